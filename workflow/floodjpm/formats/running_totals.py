"""Telling a running total of rain from the rain of each step by its shape, and taking it apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from floodjpm.arrays import Bools, Floats

DAY_S = 86400
CYCLES_HOURS = (24, 12, 6, 3)
"""After which forecasts and reanalyses count from zero again."""
FEW_RISES, SOME_RISES, MANY_RISES, BEYOND_CHANCE_RISES = 2, 4, 6, 10
"""Without a fall between them, or with falls only at restarts."""
RISES_PER_RESTART = 5
"""The rain of each step falls about as often as it rises."""
SAW_TEETH, SAW_RECORDS = 5, 4
HELD_RECORDS = 3
JAGGED_TURNS = 3
ROUNDING_MM = 0.3
"""A little over a hundredth of an inch."""
ROUGH_SHARE = 0.06
"""Of the highest value: the most noise through which a total is still suspected."""
EXACT_MM = 1e-6
MAX_POINTS = 200
RECORD_MM_IN_AN_HOUR = 422.0
RECORD_EXPONENT = 0.475
"""The envelope of the world's heaviest rains is about 422 mm x hours ^ 0.475."""


@dataclass(frozen=True)
class Suspicion:
    """Why values look like a running total."""

    restarts: bool
    restart_hours: Sequence[float] = ()
    """The hours of the day after which it restarts, if that is regular."""
    long_rise: bool = False
    """It rises many times, and never falls."""
    natural: bool = False
    """Its growth is that of real rain, which no ramp or repeated block of a design storm has."""
    impossible: bool = False
    """As the rain of each step, it would pass the world's records."""


def noise_mm(values_mm: Floats) -> float:
    """The most that rounding and packing can take from a total."""
    peak = float(values_mm.max(initial=0))
    return max(0.005 * peak, min(ROUNDING_MM, 0.02 * peak), EXACT_MM)


def falls(values_mm: Floats, noise: float) -> Bools:
    """(time, point)"""
    return np.asarray(np.diff(values_mm, axis=0, prepend=values_mm[:1]) < -noise)


def cycle(clock_s: Floats, fell: Bools) -> list[float]:
    """The hours of the day that all the falls follow, if they keep to a cycle."""
    before = np.rint(clock_s[np.flatnonzero(fell) - 1]).astype(np.int64)
    for hours in CYCLES_HOURS if len(before) else ():
        phases = np.unique(before % (3600 * hours))
        # Only a gauge's day starts at an hour of its own, and it takes several days to show.
        aligned = phases[0] == 0 or (hours == 24 and len(before) > 1)
        if len(phases) == 1 and aligned and 3600 * hours >= 2 * np.diff(clock_s).min():
            return [float(hour + phases[0] / 3600) for hour in range(0, 24, hours)]
    return []


def restarts_at(clock_s: Floats, restart_hours: list[float]) -> Bools:
    """The first record after each restart."""
    previous = np.append(2 * clock_s[0] - clock_s[1], clock_s[:-1])
    days = [
        (np.ceil((clock_s - 3600 * hour) / DAY_S), np.ceil((previous - 3600 * hour) / DAY_S))
        for hour in restart_hours
    ]
    return np.asarray(np.any([now > before for now, before in days], axis=0))


def differenced(totals_mm: Floats, restarted: Bools) -> Floats:
    """The rain of each step, with the first record's taken as its whole value. Both are (time, point).

    Each part is held at its highest so far, so that noise makes no rain.
    """
    steps = np.empty_like(totals_mm)
    patterns, pattern_of_point = np.unique(restarted, axis=1, return_inverse=True)
    for number, pattern in enumerate(patterns.T):
        points = pattern_of_point.ravel() == number
        for start, end in pairwise([0, *np.flatnonzero(pattern[1:]) + 1, len(totals_mm)]):
            steps[start:end, points] = np.diff(
                np.maximum.accumulate(totals_mm[start:end, points]), axis=0, prepend=0
            )
    return steps


def _rises(part: Floats, noise: float) -> int:
    """At the point that has most. Growth that is slower than the noise counts once it has added up."""
    levels = np.floor(np.maximum.accumulate(part) / noise)
    return int((np.diff(levels, axis=0) > 0).sum(axis=0).max())


def _holds(part: Floats, noise: float) -> bool:
    """Whether it stays level above zero at every point, as a total does when the rain stops."""
    if len(part) < HELD_RECORDS:
        return False
    windows = np.lib.stride_tricks.sliding_window_view(part, HELD_RECORDS, axis=0)
    level = (np.ptp(windows, axis=2) <= noise).all(axis=1)
    return bool((level & (windows.min(axis=2).max(axis=1) > part.max() / 2) & (part.max() > noise)).any())


def _is_jagged(steps: Floats, noise: float) -> bool:
    for changes in np.diff(steps[1:], axis=0).T:
        if (np.diff(np.sign(changes[np.abs(changes) > noise])) != 0).sum() >= JAGGED_TURNS:
            return True
    return False


def _passes_the_record(values_mm: Floats, step_hours: float) -> bool:
    fallen = np.cumsum(values_mm[:, values_mm.sum(axis=0).argmax()])
    counts = [count for count in 2 ** np.arange(1, 12) if count < len(fallen)]
    return any(
        (fallen[count:] - fallen[:-count]).max()
        > RECORD_MM_IN_AN_HOUR * (count * step_hours) ** RECORD_EXPONENT
        for count in counts
    )


def _one_of_each_block(values_mm: Floats, step_s: float) -> slice:
    """Rain spread evenly over finer steps stays level, and falls only on the clock, as a total does."""
    changes = np.flatnonzero((np.abs(np.diff(values_mm, axis=0)) > EXACT_MM).any(axis=1))
    if len(changes) > FEW_RISES:
        records = int(np.gcd.reduce(np.diff(changes)))
        if DAY_S % max(round(records * step_s), 1) == 0:
            return slice(changes[0] % records, None, records)
    return slice(None)


def _is_sawtooth(values_mm: Floats, noise: float) -> bool:
    """Whether it falls only every so many records, whatever their time of day."""
    restarts = np.flatnonzero(falls(values_mm, noise).any(axis=1))
    # Pulses at equal intervals fall so too, but each rises only once.
    rises = (np.diff(values_mm, axis=0) > noise).any(axis=1).sum()
    grows = rises >= FEW_RISES * len(restarts)
    return len(restarts) >= SAW_TEETH and grows and np.gcd.reduce(np.diff(restarts)) >= SAW_RECORDS


def suspect(clock_s: Floats, values_mm: Floats) -> Suspicion | None:
    """None if (time, point) values fall as the rain of each step does. `clock_s` counts from a midnight."""
    if len(values_mm) <= FEW_RISES or not values_mm.size:
        return None
    kept = _one_of_each_block(values_mm, float(np.median(np.diff(clock_s))))
    clock_s, values_mm, noise = clock_s[kept], values_mm[kept], noise_mm(values_mm)
    if found := _suspect(clock_s, values_mm, noise):
        return found
    if _is_sawtooth(values_mm, noise):
        return Suspicion(restarts=True)
    # Coarse rounding, and a gauge that weighs its catch, make more noise. So does a storm that only grows.
    found = _suspect(clock_s, values_mm, max(noise, ROUGH_SHARE * float(values_mm.max())))
    if found is None or not found.natural or (found.restarts and not found.restart_hours):
        return None
    return replace(found, natural=False, long_rise=False)


def _suspect(clock_s: Floats, values_mm: Floats, noise: float) -> Suspicion | None:
    fell = np.asarray(falls(values_mm, noise).any(axis=1))
    if 2 * fell.sum() > len(fell):
        return None
    values_mm = values_mm[:, np.argsort(-values_mm.max(axis=0), kind="stable")[:MAX_POINTS]]
    hours, restarts = cycle(clock_s, fell), np.flatnonzero(fell)
    if not hours and (values_mm[restarts].sum(axis=1) > values_mm[restarts - 1].sum(axis=1) / 2).any():
        return None
    parts = np.split(values_mm, restarts)
    if any((np.maximum.accumulate(part) - part).max() > 2 * noise for part in parts):
        return None
    rises = [_rises(part, noise) for part in parts]
    growth = np.diff(values_mm, axis=0)
    if (growth >= -EXACT_MM).all():
        rises = [int((growth > EXACT_MM).any(axis=1).sum())]
    holds = any(count >= FEW_RISES and _holds(part, noise) for count, part in zip(rises, parts, strict=True))
    if sum(rises) < max(
        FEW_RISES if holds else SOME_RISES, 0 if hours else RISES_PER_RESTART * len(restarts)
    ):
        return None
    steps = differenced(values_mm, np.broadcast_to(fell[:, None], values_mm.shape))
    enough = sum(rises) >= (BEYOND_CHANCE_RISES if len(restarts) else MANY_RISES)
    natural = (holds and sum(rises) > FEW_RISES) or (enough and (hours == [0] or _is_jagged(steps, noise)))
    # One burst that grows and then stops short is a storm as well as a total.
    if len(restarts) and sum(count > 0 for count in rises) < 2 and not hours:
        natural = False
    step_hours = float(np.median(np.diff(clock_s))) / 3600
    long_rise = not len(restarts) and sum(rises) >= MANY_RISES
    return Suspicion(len(restarts) > 0, hours, long_rise, natural, _passes_the_record(values_mm, step_hours))
