"""Whether a run leaves a cell calm: dry or, under standing water, undisturbed.

A regression cannot say so, since its noise wets half of the runs that are truly dry. So each cell gets, for
each scenario, the rule that sorts its pairs best: one of the near cheap cells is its gauge, and an estimate
is calm unless it rises by more than a film. That film is thick while the gauge stays low, and thin otherwise.
"""

import numpy as np

from floodjpm.arrays import Bools, Floats, Ints, Millimetres
from floodjpm.budget.correction import NEVER, CalmRule
from floodjpm.hazard.ensemble import SCENARIOS

_OWN_SCENARIO = 4.0
"""A scenario's pairs count this much more than the others. Behind a levee, rain wets what surge does not."""
_COSTLY_MM, _MAX_COST = 50.0, 11.0
"""Calling a flood calm costs as much as the reverse, and that much again for each such depth of it."""
_MARGIN, _MARGIN_MM = 1.5, 50.0
"""A low gauge is overruled by an estimate that lies this far beyond those of all the calm pairs."""


def is_calm(real_mm: Millimetres) -> Bools:
    """(cell, pair): where the real cell is at its least depth."""
    return np.asarray(real_mm == real_mm.min(axis=1, keepdims=True))


def fit_calm_rule(
    cheap_mm: Millimetres, real_mm: Millimetres, left_out_mm: Floats, scenario: Ints
) -> CalmRule:
    """From (cell, neighbour, pair) and (cell, pair) depths, and the regression's leave-one-out residuals."""
    least_mm, calm = real_mm.min(axis=1), is_calm(real_mm)
    rise_mm = real_mm.astype(np.float64) - least_mm[:, None]
    estimated_mm = np.rint(rise_mm - left_out_mm)
    own = np.where(scenario == np.arange(len(SCENARIOS))[:, None], _OWN_SCENARIO, 1.0)
    # (cell, scenario, pair): what calling the pair calm gains.
    gain = np.where(calm, 1.0, -np.minimum(1 + rise_mm / _COSTLY_MM, _MAX_COST))[:, None] * own

    cuts_mm, gained = _best_cuts(cheap_mm.astype(np.float64), gain)
    gauge = gained.argmax(axis=-1)
    low_mm = np.take_along_axis(cuts_mm, gauge[..., None], axis=-1)[..., 0]
    is_low = np.take_along_axis(cheap_mm, gauge[..., None], axis=1) <= low_mm[..., None]

    thin_mm = np.maximum(_best_cuts(estimated_mm[:, None], gain * ~is_low)[0][..., 0], 0)
    highest_mm = (estimated_mm[:, None] * (is_low & calm[:, None])).max(axis=-1, initial=0)
    thick_mm = np.maximum(_MARGIN * highest_mm + _MARGIN_MM, thin_mm)
    rules = np.stack([gauge, low_mm, thick_mm, thin_mm], axis=-1).clip(NEVER, np.iinfo(np.int32).max)
    return CalmRule(np.column_stack([least_mm, cheap_mm[:, 0].min(axis=1)]), rules.astype(np.int32))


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
