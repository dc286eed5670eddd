"""What may be wrong with a record of coastal levels: holes, a lost peak, or another datum."""

import numpy as np

from floodjpm.arrays import Bools, Floats
from floodjpm.doubts import doubt
from floodjpm.formats.gauges import GAUGE_ZERO
from floodjpm.formats.holes import BRIDGED_HOURS, require_unbroken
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


def false_dryness(levels_m: Floats) -> Bools:
    """(time, boundary): spells marked dry that are really missing.

    A station dries only when the water falls to its ground, which lies below its lowest level.
    """
    missing = np.zeros(levels_m.shape, dtype=bool)
    for column, level in enumerate(levels_m.T):
        fastest_m = np.nan_to_num(np.abs(np.diff(level))).max(initial=0)
        for before, after in _dry_spells(np.isnan(level)):
            above_lowest_m = min(level[before], level[after]) - np.nanmin(level)
            missing[before + 1 : after, column] = above_lowest_m > max(SURGE_M, 2 * fastest_m)
    return missing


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
    step = np.diff(hours)[np.searchsorted(hours, 0) - 1]
    if step > COARSEST_HOURS:
        problem = f"its records are {step:.3g} h apart as the storm passes"
        doubt(record.path, problem, "Give them every hour or less, because the peak may lie between two.")
    all_dry = np.asarray((np.isnan(levels_m) & ~record.missing).all(axis=1))
    for before, after in _dry_spells(all_dry):
        if hours[before] < NEAR_LANDFALL_HOURS and hours[after] > -NEAR_LANDFALL_HOURS:
            span = f"from {record.clock.label(before)} to {record.clock.label(after)}"
            problem = f"every boundary is dry {span}, as the storm passes, and is given no surge"
            doubt(record.path, problem, "Check that those records are not missing.")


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
