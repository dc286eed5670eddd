"""The compiled passes behind the confidence limits.

A resampled hazard curve is kept at a few hundred depths, its knots, and is straight between them. Arrays of
curves are (knot, resample) rates of topping each knot.
"""

import numpy as np

from floodjpm.arrays import Floats, Floats32, Ints, Millimetres
from floodjpm.compiled import kernel
from floodjpm.hazard.draws import Counts
from floodjpm.hazard.kernels import extent

KNOT_STEP = 0.08
"""Between knots more than a millimetre apart, no storm type's rate changes by more than this share."""


@kernel
def choose_knots(above: Floats, least_rate: float) -> Ints:
    """Ascending from 0 to the curve's end. Rates below `least_rate` need be no better resolved than it."""
    knots = np.empty(above.shape[1], dtype=np.int64)
    count, depth = 0, above.shape[1] - 1
    while depth > 0:
        knots[count] = depth
        count += 1
        tc = above[0, depth] + KNOT_STEP * max(above[0, depth], least_rate)
        nt = above[1, depth] + KNOT_STEP * max(above[1, depth], least_rate)
        depth -= 1
        while depth > 0 and above[0, depth - 1] <= tc and above[1, depth - 1] <= nt:
            depth -= 1
    knots[count] = 0
    return knots[count::-1].copy()


@kernel
def resampled_curves(
    row: Millimetres,
    first: Ints,
    start: Ints,
    kind: Ints,
    counts: Counts,
    unit: Ints,
    rate: Floats32,
    scale: Floats32,
    knots: Ints,
) -> Floats32:
    """(storm type, knot, resample), for as many storm types as `scale` has.

    A unit's events are summed between knots first, which saves most of the work.
    """
    resamples = counts.shape[1]
    # A depth's level is the number of knots that it tops.
    level_of = np.zeros(knots[-1] + 1, dtype=np.uint16)
    for knot in range(1, len(knots)):
        level_of[knots[knot - 1] + 1 : knots[knot] + 1] = knot
    by_level = np.zeros((len(scale), len(knots) + 1, resamples), dtype=np.float32)
    of_unit, touched = np.zeros(len(knots), dtype=np.float32), np.zeros(len(knots) + 1, dtype=np.uint16)
    for group in range(len(start)):
        if kind[group] >= len(scale):
            continue
        units, rates = unit[first[group] : first[group + 1]], rate[first[group] : first[group + 1]]
        depths, of_type, found = row[start[group] : start[group] + len(rates)], by_level[kind[group]], 0
        for i in range(len(rates)):
            level = level_of[depths[i]]
            touched[found] = level
            found += of_unit[level] == 0
            of_unit[level] += rates[i]
            if i + 1 < len(rates) and units[i + 1] == units[i]:
                continue
            drawn = counts[units[i]]
            for k in range(found):
                into, total = of_type[touched[k]], of_unit[touched[k]]
                of_unit[touched[k]] = 0
                for r in range(resamples):
                    into[r] += total * np.float32(drawn[r])
            found = 0
    for storm_type in range(len(scale)):
        of_type, factor = by_level[storm_type], scale[storm_type]
        for knot in range(len(knots) - 1, 0, -1):
            into, deeper = of_type[knot], of_type[knot + 1]
            for r in range(resamples):
                into[r] = into[r] * factor[r] + deeper[r]
    return by_level[:, 1:]


@kernel
def depths_at(knots: Ints, curves: Floats32, limits: Floats) -> Floats32:
    """(limit, resample): the smallest whole depth that is topped at a rate of at most the limit."""
    resamples, last = curves.shape[1], len(knots) - 1
    depths, beyond = (
        np.empty((len(limits), resamples), dtype=np.float32),
        np.empty(resamples, dtype=np.uint64),
    )
    for i in range(len(limits)):
        # All resamples are bisected in step, so that none waits for its own last comparison.
        limit, span = np.float32(limits[i]), len(knots)
        beyond[:] = 0
        while span > 1:
            half = span // 2
            for r in range(resamples):
                beyond[r] += np.uint64(half * (curves[beyond[r] + np.uint64(half - 1), r] > limit))
            span -= half
        for r in range(resamples):
            knot = np.int64(beyond[r])
            depths[i, r] = knots[knot]
            if knot > 0 and (knot < last or curves[knot, r] <= limit):
                part = (limit - curves[knot, r]) / (curves[knot - 1, r] - curves[knot, r])
                depths[i, r] -= min(
                    np.floor(part * (knots[knot] - knots[knot - 1])), knots[knot] - knots[knot - 1] - 1
                )
    return depths


@kernel
def deepest_tc_group(row: Millimetres, first: Ints, start: Ints, kind: Ints) -> int:
    deepest, top = 0, -1
    for group in range(len(start)):
        high = extent(row[start[group] : start[group] + first[group + 1] - first[group]])[1]
        if high > top and kind[group] == 0:
            deepest, top = group, high
    return deepest


@kernel
def rate_reaching(row: Millimetres, first: Ints, start: Ints, rate: Ints, targets: Ints, out: Ints) -> None:
    """`out[target, group]` is the rate of the group's events that are at least as deep as the target."""
    for group in range(len(start)):
        rates = rate[first[group] : first[group + 1]]
        depths = row[start[group] : start[group] + len(rates)]
        high = extent(depths)[1]
        for t in range(len(targets)):
            total, target = 0, np.uint16(targets[t])
            if 0 < target <= high:
                for i in range(len(depths)):
                    step = rates[i]
                    total += step if depths[i] >= target else 0
            out[t, group] = total
