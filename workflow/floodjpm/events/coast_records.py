"""What may be wrong with a record of coastal levels: holes, a lost peak, or another datum."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from floodjpm.arrays import Bools, Floats
from floodjpm.doubts import doubt
from floodjpm.formats.gauges import GAUGE_ZERO
from floodjpm.formats.holes import BRIDGED_HOURS, require_unbroken
from floodjpm.formats.notes import Misreading, read_note
from floodjpm.formats.surge_tables import CoastLevels

TIDAL_DAY_HOURS = 24.84
DATUM_DOUBT_M = 0.5
"""Seasons and ordinary weather move a day's mean level less than this."""
OTHER_DATUM = "its datum probably differs"
COARSEST_HOURS = 3.01
SURGE_M = 0.5
NEAR_LANDFALL_HOURS = 6.0
LOW_OR_HIGH_DATUMS = ("MLLW", "MLW", "MHW", "MHHW", "STND", GAUGE_ZERO)
"""No terrain is on these."""


def _dry_spells(dry: Bools) -> list[tuple[int, int]]:
    """The wet records before and after each."""
    wet = np.flatnonzero(~dry)
    return [(int(wet[at]), int(wet[at + 1])) for at in np.flatnonzero(np.diff(wet) > 1)]


def _stands_high(level_m: Floats) -> Bools:
    """Where a station cannot be dry one record away, as its ground lies below its lowest level."""
    fastest_m = np.nan_to_num(np.abs(np.diff(level_m))).max(initial=0)
    return np.asarray(level_m - np.fmin.reduce(level_m) > max(SURGE_M, 2 * fastest_m))


def false_dryness(levels_m: Floats) -> Bools:
    """(time, boundary): spells marked dry that are really missing, as the water stands high around them."""
    missing = np.zeros(levels_m.shape, dtype=bool)
    for column, level_m in enumerate(levels_m.T):
        high = _stands_high(level_m)
        for before, after in _dry_spells(np.isnan(level_m)):
            missing[before + 1 : after, column] = high[before] and high[after]
    return missing


def without_false_dryness(record: CoastLevels, hours: Floats, needed: tuple[float, float]) -> CoastLevels:
    """ADCIRC's marks are bridged only on a note's word, which thus tells those runs from older ones."""
    note = read_note(record.path)
    if record.is_table or note.says.gaps == "bridge":
        return record
    for column, missing in enumerate(record.missing.T):
        for before, after in _dry_spells(missing):
            if hours[after] > needed[0] and hours[before] < needed[1]:
                problem = (
                    f"there is a gap of {hours[after] - hours[before]:.3g} h in the levels of "
                    f"{record.names[column]}, which is marked dry from {record.clock.label(before)} to "
                    f"{record.clock.label(after)} while the water stands high"
                )
                cure = f"Choose another station or, if a straight line will do, {note.cure('gaps: bridge')}."
                raise Misreading(record.path, problem, cure)
    return replace(record, missing=np.zeros_like(record.missing))


def bridged(
    record: CoastLevels, hours: Floats, needed: tuple[float, float], bridged_hours: float = BRIDGED_HOURS
) -> Floats:
    """The levels with short holes filled. A long one within the hours `needed` is refused."""
    levels_m, label = record.levels_m.copy(), record.clock.label
    alike = (record.missing == record.missing[:, :1]).all()
    for column, missing in enumerate(record.missing.T):
        if column == 0 or not alike:
            what = "levels" if alike else f"levels of {record.names[column]}"
            present = ~missing
            # Rows without a level at either end are a hole too.
            present[[0, -1]] = True
            require_unbroken(
                record.path, what, hours, needed, label, bridged_hours=bridged_hours, present=present
            )
        known = np.isfinite(levels_m[:, column])
        if missing.any() and known.any():
            levels_m[missing, column] = np.interp(hours[missing], hours[known], levels_m[known, column])
    return levels_m


def doubt_lost_peak(record: CoastLevels, hours: Floats, calm_m: float) -> None:
    """`hours` count from the storm's reference time, and `calm_m` is on the record's datum."""
    levels_m = record.levels_m
    highest_m = np.nan_to_num(levels_m, nan=-np.inf).max(axis=0)
    if ((levels_m[-1] == highest_m) & (levels_m[-1] > levels_m[-2]) & (highest_m > calm_m + SURGE_M)).any():
        problem = (
            f"the level is still rising when the record ends, {hours[-1]:.3g} h after the reference time"
        )
        doubt(record.path, problem, "Check that the run finished, because a later peak is lost.")
    # The steps on both sides of the highest record, and the one that holds the reference time.
    peak = int(np.nan_to_num(levels_m, nan=-np.inf).max(axis=1).argmax())
    steps = np.diff(hours)
    step = max(steps[np.searchsorted(hours, 0) - 1], *steps[max(peak - 1, 0) : peak + 1])
    if step > COARSEST_HOURS:
        problem = f"its records are {step:.3g} h apart as the storm passes"
        doubt(record.path, problem, "Give them every hour or less, because the peak may lie between two.")
    for problem in islice(_doubtful_dryness(record, hours), 1):
        doubt(record.path, problem, "Check that those records are not missing.")


def _doubtful_dryness(record: CoastLevels, hours: Floats) -> Iterator[str]:
    label = record.clock.label
    for name, level_m, missing in zip(record.names, record.levels_m.T, record.missing.T, strict=True):
        dry = np.isnan(level_m) & ~missing
        for before, after in _dry_spells(dry):
            if hours[before] < NEAR_LANDFALL_HOURS and hours[after] > -NEAR_LANDFALL_HOURS:
                span = f"from {label(before)} to {label(after)}"
                yield f"{name} is dry {span}, as the storm passes, and is given no surge"
        for last in np.flatnonzero(_stands_high(level_m)[:-1] & dry[1:]).tolist():
            yield f"{name} goes dry at once from {level_m[last]:.2f} m, after {label(last)}"


def doubt_datum(record: CoastLevels, hours: Floats, offset_m: float | None, calm_m: float, key: str) -> None:
    """Away from the storm, the water should stand near the calm level. `key` is where the offset is set."""
    cure = f"Set {key} to the height of the record's zero on the terrain's datum"
    always_wet = ~(np.isnan(record.levels_m) & ~record.missing).any(axis=0)
    timed = ~record.missing.any(axis=1)
    if always_wet.any() and timed.any():
        level, at = record.levels_m[timed][:, always_wet].mean(axis=1) + (offset_m or 0), hours[timed]
        first_day, last_day = at < at[0] + TIDAL_DAY_HOURS, at > at[-1] - TIDAL_DAY_HOURS
        # Surge may fill any one of these, but a datum shifts them all.
        above_m = np.array([level[first_day].mean(), level[last_day].mean(), np.median(level)]) - calm_m
        least_m = above_m[np.abs(above_m).argmin()]
        if abs(least_m) > DATUM_DOUBT_M and (above_m * least_m > 0).all():
            side = "above" if least_m > 0 else "below"
            problem = f"its usual level lies about {abs(least_m):.1f} m {side} the calm level of {calm_m:g} m"
            doubt(record.path, f"{problem}, so {OTHER_DATUM}", f"{cure}, and check its unit.")
            return
    if not offset_m and record.datum in LOW_OR_HIGH_DATUMS:
        doubt(record.path, f"its levels count from {record.datum}, and have no datum offset", f"{cure}.")
