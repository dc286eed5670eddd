"""Whether a run leaves a cell calm: dry or, under standing water, undisturbed.

A regression cannot say so, since its noise wets half of the runs that are truly dry. So each cell gets, for
each scenario, the rule that sorts its pairs best: one of the near cheap cells is its gauge, and an estimate
is calm unless it rises by more than a film. That film is thick while the gauge stays low, and thin otherwise.
"""

import numpy as np

from floodjpm.arrays import MAX_DEPTH_MM, Bools, Floats, Ints, Millimetres
from floodjpm.budget.correction import NEVER, CalmRule
from floodjpm.hazard.ensemble import SCENARIOS

_OWN, _OTHER, _UNLIKE = 4.0, 1.0, 0.05
"""What a pair counts in the rule of its own scenario, of another, and of one that can leave the cell calm
while its own never does: rain behind a levee says nothing of what surge does there."""
_COSTLY_MM, _MAX_COST = 100.0, 11.0
"""Calling a flood calm costs as much as the reverse, and that much again for each such depth of it."""
_BEYOND_CALM, _BEYOND_ERRORS = 1.5, 2.0
"""An estimate overrules a low gauge at this multiple of the calm pairs' highest, plus so many RMS errors."""
_FLOOD_MM, _OF_FLOOD = 50.0, 0.8
"""It also does at this part of any flood, deeper than that, which came while the gauge was low."""
_OF_SHALLOWEST = 0.5
"""In a scenario with no calm pair, no film is thicker than this part of its shallowest flood."""


def is_calm(real_mm: Millimetres) -> Bools:
    """(cell, pair): where the real cell is at its least depth."""
    return np.asarray(real_mm == real_mm.min(axis=1, keepdims=True))


def fit_calm_rule(
    cheap_mm: Millimetres, real_mm: Millimetres, left_out_mm: Floats, scenario: Ints
) -> CalmRule:
    """From (cell, neighbour, pair) and (cell, pair) depths, and the regression's leave-one-out residuals."""
    least_mm, is_own = real_mm.min(axis=1), scenario == np.arange(len(SCENARIOS))[:, None]
    # From here on, arrays broadcast to (cell, scenario, pair).
    calm, rise_mm = is_calm(real_mm)[:, None], (real_mm.astype(np.float64) - least_mm[:, None])[:, None]
    estimated_mm = np.rint(rise_mm - left_out_mm[:, None])
    can_be_calm = (calm & is_own).any(axis=-1)
    is_unlike = can_be_calm[..., None] & ~can_be_calm[:, None, scenario]
    counts = np.where(is_own, _OWN, np.where(is_unlike, _UNLIKE, _OTHER))
    gain = counts * np.where(calm, 1.0, -np.minimum(1 + rise_mm / _COSTLY_MM, _MAX_COST))

    gauge, low_mm, is_low = _best_gauge(cheap_mm.astype(np.float64), gain)
    thin_mm = np.maximum(_best_cuts(estimated_mm, gain * ~is_low)[0][..., 0], 0)
    highest_mm = (estimated_mm * (is_low & calm)).max(axis=-1, initial=0)
    error_mm = np.sqrt(np.mean(left_out_mm**2, axis=1, keepdims=True))
    unforeseen_mm = _least(rise_mm, is_low & (rise_mm > _FLOOD_MM) & ~is_unlike)
    thick_mm = np.minimum(_BEYOND_CALM * highest_mm + _BEYOND_ERRORS * error_mm, _OF_FLOOD * unforeseen_mm)
    thickest_mm = np.where(can_be_calm, MAX_DEPTH_MM, _OF_SHALLOWEST * _least(rise_mm, is_own))
    films_mm = np.minimum([np.maximum(thick_mm, thin_mm), thin_mm], thickest_mm).clip(0, MAX_DEPTH_MM)
    rules = np.stack([gauge, low_mm, *films_mm], axis=-1).astype(np.int32)
    return CalmRule(np.column_stack([least_mm, cheap_mm[:, 0].min(axis=1)]), rules)


def _least(values: Floats, among: Bools) -> Floats:
    return np.asarray(np.where(among, values, np.inf).min(axis=-1))


def _best_gauge(cheap_mm: Floats, gain: Floats) -> tuple[Ints, Floats, Bools]:
    """By cell and scenario: the neighbour, the depth up to which it is low, and the pairs in which it is."""
    cuts_mm, gained = _best_cuts(cheap_mm, gain)
    gauge = gained.argmax(axis=-1)
    cut_mm = np.take_along_axis(cuts_mm, gauge[..., None], axis=-1)[..., 0]
    gauge_mm = np.take_along_axis(cheap_mm, gauge[..., None], axis=1)
    is_low = gauge_mm <= cut_mm[..., None]
    next_mm = _least(gauge_mm, ~is_low)
    return gauge, np.where((cut_mm == NEVER) | np.isinf(next_mm), cut_mm, (cut_mm + next_mm) / 2), is_low


def _best_cuts(values: Floats, gain: Floats) -> tuple[Floats, Floats]:
    """The lowest value up to which the pairs' gains have their greatest sum, or NEVER, and that sum.

    Both are (cell, scenario, series), from (cell, series, pair) values and (cell, scenario, pair) gains.
    """
    order = np.argsort(values, axis=-1, kind="stable")
    rising = np.take_along_axis(values, order, axis=-1)[:, None]
    sums = np.cumsum(np.take_along_axis(gain[:, :, None], order[:, None], axis=-1), axis=-1)
    # No cut can part equal values.
    sums = np.where(np.diff(rising, append=np.inf) > 0, sums, -np.inf)
    best, gained = sums.argmax(axis=-1)[..., None], sums.max(axis=-1)
    cuts = np.take_along_axis(rising, best, axis=-1)[..., 0]
    return np.where(gained > 0, cuts, NEVER), np.maximum(gained, 0)
