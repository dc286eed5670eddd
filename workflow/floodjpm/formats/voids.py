"""Marks for no data that a file does not declare, which would pass for ground."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floodjpm.arrays import Bools, Floats32
from floodjpm.doubts import doubt
from floodjpm.errors import InputError

SURE_MARKS = (-9999.0, -32767.0, -32768.0, -99999.0, -999999.0)
"""Never values of any raster."""
_MARKS = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -8888.0, -9998.0, -9999.9)
_HIGH_MARKS = (999.0, 999.9, 9999.0, 32767.0, 65535.0, 99999.0)
"""These and `_MARKS` may be true levels, so they count only where they stand apart from the ground."""
_CLOSE = 0.05
"""Levels within this part of a mark are close to it."""
_SHEER_M, _SHEER_SLOPE = 500.0, 2.0
"""No sea bed drops this far and this steeply from one pixel to the next."""
_STEEP_M, _STEEP_SLOPE = 50.0, 0.5
"""Few do this."""
_COLLAR_STEP_M, _COLLAR_SHARE = 5.0, 0.01
"""Zeros are in doubt if the ground beside them is this far off, and they fill this much of the raster."""
_DEEPEST_SEA_M, _HIGHEST_PEAK_M = -11_000.0, 9_000.0
_APART_M = 20.0
"""The highest or lowest level is in doubt this far from all others, if that is half their range too."""
_ROWS_AT_ONCE = 256


def undeclared(path: Path, mark: float) -> InputError:
    problem = f"the raster holds {mark:g}, which is not declared as its no-data value"
    cure = f"Declare it (`gdal_edit -a_nodata {mark:g} {path.name}`), or fill those pixels."
    return InputError(path, problem, cure)


def refuse_unearthly(path: Path, ground_m: NDArray[Any], place: str = "") -> None:
    for level_m in (np.nanmin(ground_m), np.nanmax(ground_m)):
        if not _DEEPEST_SEA_M <= level_m <= _HIGHEST_PEAK_M:
            problem = f"{level_m:g} m is not a level on earth"
            raise InputError(path, problem, "Check the unit and the no-data value.", place=place)


def doubt_lone_extremes(path: Path, ground_m: NDArray[Any], place: str = "") -> None:
    """Whatever a mark's value or unit, no ground comes near it."""
    lowest, highest = float(np.nanmin(ground_m)), float(np.nanmax(ground_m))
    if lowest == highest:
        return
    next_lowest = float(np.min(ground_m, where=ground_m > lowest, initial=highest))
    next_highest = float(np.max(ground_m, where=ground_m < highest, initial=lowest))
    # Ground that was drawn with a few flat levels has no range to judge by.
    if (range_m := next_highest - next_lowest) <= 0:
        return
    for level_m, gap_m in ((lowest, next_lowest - lowest), (highest, highest - next_highest)):
        if gap_m > max(_APART_M, range_m / 2):
            problem = f"the level of {level_m:g} m lies {gap_m:,.0f} m from all other ground"
            doubt(path, problem, "If it stands for no data, declare it so.", place=place)


def lone_mark(values: NDArray[Any]) -> float | None:
    """A usual mark among levels that have no known neighbours, if no other level is close to it."""
    for mark in (*SURE_MARKS, *_MARKS, *_HIGH_MARKS):
        is_mark = np.isclose(values, mark, rtol=1e-6)
        others = values[~is_mark]
        if is_mark.any() and (mark in SURE_MARKS or len(others)) and not (others / mark > 0.5).any():
            return mark
    return None


def _beside(values: Floats32, chosen: Bools) -> Floats32:
    """The other values that share a side with the chosen pixels."""
    found = []
    for grid, mask in ((values, chosen), (values.T, chosen.T)):
        found += [grid[1:][mask[:-1] & ~mask[1:]], grid[:-1][mask[1:] & ~mask[:-1]]]
    beside: Floats32 = np.concatenate(found)
    return np.asarray(beside[~np.isnan(beside)])


def refuse_marks(path: Path, stored: Floats32) -> None:
    """`stored` has the values as the file has them, and NaN where they do not matter."""
    lowest, highest = np.nanmin(stored), np.nanmax(stored)
    for mark in map(np.float32, (*_MARKS, *_HIGH_MARKS)):
        if not lowest <= mark <= highest or not (is_mark := stored == mark).any():
            continue
        close = np.count_nonzero(np.abs(stored - mark) < _CLOSE * abs(mark))
        beside = _beside(stored, is_mark)
        stands_apart = len(beside) and np.median(np.abs(beside - mark)) > abs(mark) / 2
        if stands_apart and np.count_nonzero(is_mark) > close / 2:
            raise undeclared(path, float(mark))


def _steepest_pit(ground_m: Floats32) -> tuple[float, int, int]:
    """The greatest drop from a pixel to a neighbour that lies well below the sea, and the row and column."""
    steepest = (0.0, 0, 0)
    for top in range(0, len(ground_m), _ROWS_AT_ONCE):
        rows = ground_m[top : top + _ROWS_AT_ONCE + 1]
        if not (rows < -_STEEP_M).any():
            continue
        framed = np.pad(rows, 1, constant_values=np.nan)
        sides = [framed[:-2, 1:-1], framed[2:, 1:-1], framed[1:-1, :-2], framed[1:-1, 2:]]
        rim = np.fmax.reduce(sides)
        # The foot of an escarpment has deep water on every side.
        drop = np.where((rows < -_STEEP_M) & (rim > rows / 2), rim - rows, 0)
        row, column = np.unravel_index(drop.argmax(), drop.shape)
        steepest = max(steepest, (float(drop[row, column]), top + int(row), int(column)))
    return steepest


def judge_ground(path: Path, ground_m: Floats32, pixel_m: float, place: Callable[[int, int], str]) -> None:
    """Find what is left of marks after resampling, scaling or clipping. `place` names a row and column."""
    refuse_unearthly(path, ground_m)
    drop_m, row, column = _steepest_pit(ground_m)
    if drop_m > max(_STEEP_M, _STEEP_SLOPE * pixel_m):
        problem = (
            f"the ground drops by {drop_m:,.0f} m in one pixel, to {ground_m[row, column]:g} m, "
            "as it does at a no-data value that is undeclared or was resampled"
        )
        cure = "Declare the no-data value of the original raster, and make this one again."
        if drop_m > max(_SHEER_M, _SHEER_SLOPE * pixel_m):
            raise InputError(path, problem, cure, place=place(row, column))
        doubt(path, problem, cure, place=place(row, column))
    else:
        doubt_lone_extremes(path, ground_m)
    is_zero = ground_m == 0
    if (share := is_zero.sum() / np.isfinite(ground_m).sum()) > _COLLAR_SHARE:
        beside = _beside(ground_m, is_zero)
        if len(beside) and (step_m := np.median(np.abs(beside))) > _COLLAR_STEP_M:
            problem = f"{share:.0%} of the ground is exactly 0, with a step of {step_m:.0f} m at its edge"
            doubt(path, problem, "If 0 stands for no data, declare it; if for water, give the bed.")
