"""Holes in a record: times that are left out, and codes that stand for missing values."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from floodjpm.arrays import Bools, Floats, Ints
from floodjpm.doubts import doubt
from floodjpm.formats.notes import Misreading, read_note

BRIDGED_HOURS = 3.0
"""A straight line across a longer hole may cut off a storm's peak."""
HOLE_STEPS = 1.5
NEARBY_STEPS = 5
STEADY_STEPS, EVEN_RATIO = 3, 1.02

_CODES = (-999.0, -9999.0, -99999.0, -999999.0)
# These might be measured, as in a tidal river, so each is a code only where no value comes near it.
_LIKELY_CODES = (
    *(-901.0, -902.0, -888.0, -8888.0, -7777.0, -32767.0, -32768.0, -9999999.0),
    *(-9.99, -9.999, -99.9, -99.99, -99.999, -999.9, -999.99, -999.999, -9999.9, -9999.99),
    *(99.99, 99.999, 999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 32767.0, 99999.0, 999999.0),
)
_BEYOND_MEASURE = 1e19
"""HEC-DSS marks a gap with -3.4e38, NetCDF with 9.97e36, and climate models with 1e20."""
_NEAR_RATIO = 2.0


def _likely_codes(written: Floats) -> Bools:
    likely = np.zeros(written.shape, dtype=bool)
    # Single precision turns -999.9 into -999.90002.
    written = np.round(written, 3)
    coded = np.isin(written, _LIKELY_CODES)
    for code in np.unique(written[coded]):
        ratio = written[~coded] / code
        if not ((ratio > 1 / _NEAR_RATIO) & (ratio < _NEAR_RATIO)).any():
            likely |= written == code
    return likely


def without_codes(path: Path, values: Floats, scale: float = 1.0) -> Floats:
    """NaN for the codes of missing data, in values already multiplied by `scale`."""
    written = values / scale
    sure = np.isin(np.round(written, 6), _CODES) | (np.abs(written) > _BEYOND_MEASURE)
    likely = _likely_codes(np.where(sure, np.nan, written))
    if (positive := written[likely & (written > 0)]).size:
        problem = f"{positive[0]:g} lies far above all other values, and is taken for a code of missing data"
        doubt(path, problem, "If it was measured, change its last digit.")
    return np.where(sure | likely, np.nan, values)


def doubt_negative_strays(path: Path, written: Floats) -> None:
    """One round negative number among positive flows is more likely a code than a flow upstream."""
    negative = np.unique(np.round(written[written < 0], 6))
    if len(negative) == 1 and negative[0] % 1 == 0 and (written > 0).any():
        problem = f"its only negative value is {negative[0]:g}, which may be a code of missing data"
        doubt(path, problem, "If it is, leave those cells blank.")


def holes(hours: Floats) -> Ints:
    """The records after which some are left out. A change to another steady step is no hole."""
    steps = np.diff(hours)
    steady = np.zeros(len(steps), dtype=bool)
    if len(steps) >= STEADY_STEPS:
        runs = np.lib.stride_tricks.sliding_window_view(steps, STEADY_STEPS)
        is_even = runs.max(axis=1) < EVEN_RATIO * runs.min(axis=1)
        steady = np.convolve(is_even, np.ones(STEADY_STEPS)) > 0
    found = []
    for index in np.flatnonzero(~steady & (steps > HOLE_STEPS * steps.min(initial=np.inf))).tolist():
        sides = (steps[max(index - NEARBY_STEPS, 0) : index], steps[index + 1 : index + 1 + NEARBY_STEPS])
        usual = [sorted(side)[(len(side) - 1) // 2] for side in sides if len(side) > 1] or [steps.min()]
        if steps[index] > HOLE_STEPS * max(usual):
            found.append(index)
    return np.array(found, dtype=np.int64)


def require_unbroken(
    path: Path,
    what: str,
    hours: Floats,
    needed: tuple[float, float],
    label: Callable[[int], str],
    *,
    bridged_hours: float = BRIDGED_HOURS,
    present: Bools | None = None,
) -> None:
    """Refuse a long hole within the hours `needed`, and doubt a short one. `label` names a record.

    Records that are not `present` have a time but no value.
    """
    kept = np.arange(len(hours)) if present is None else np.flatnonzero(present)
    starts, ends = kept[:-1], kept[1:]
    broken = (ends - starts > 1) | np.isin(starts, holes(hours))
    broken &= (hours[ends] > needed[0]) & (hours[starts] < needed[1])
    if not broken.any():
        return
    lengths = np.where(broken, hours[ends] - hours[starts], 0)
    longest, note = int(lengths.argmax()), read_note(path)
    problem = (
        f"there is a gap of {lengths[longest]:.3g} h in the {what}, "
        f"from {label(starts[longest])} to {label(ends[longest])}"
    )
    if lengths[longest] > bridged_hours + 1e-6 and note.says.gaps != "bridge":
        cure = f"Add the missing records or, if a straight line will do, {note.cure('gaps: bridge')}."
        raise Misreading(path, problem, cure)
    others = f" (the longest of {broken.sum()})" if broken.sum() > 1 else ""
    doubt(path, f"{problem}{others}, which a straight line bridges", "A peak within it is lost.")
