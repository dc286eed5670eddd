"""Past events, with their hourly rain on each subbasin."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from floodjpm.arrays import Floats
from floodjpm.drivers.weather_grid import pixels_under
from floodjpm.engines.contract import Subbasin
from floodjpm.errors import InputError, Problems
from floodjpm.fit.output import named_file
from floodjpm.fit.records import HOUR
from floodjpm.formats import cf, gridded
from floodjpm.formats.rain_records import table_rain
from floodjpm.formats.series import TIME
from floodjpm.formats.tables import Column, read_table
from floodjpm.study.names import refuse_repeats
from floodjpm.study.nontropical import STORM_COLUMNS
from floodjpm.study.subbasins import read_outlines

PIXEL_DEG = 0.05
MAX_HOURS = 2400
MAX_EVENTS = 2000


@dataclass(frozen=True)
class RainEvent:
    id: int
    start: np.datetime64
    rain_mm: Floats
    """(hour, subbasin)"""
    rain_step_hours: float


def read_events(path: Path, subbasins: Sequence[Subbasin], outlines: Path | None) -> list[RainEvent]:
    table, problems = read_table(path, STORM_COLUMNS), Problems()
    frame = table.frame
    if len(frame) > MAX_EVENTS:
        raise InputError(path, f"it lists {len(frame):,} events", f"Keep it to {MAX_EVENTS:,}.")
    refuse_repeats(table, "storm_id", problems)
    pixels = pixels_under(read_outlines(outlines, subbasins), PIXEL_DEG) if outlines else None
    starts, ends = (frame[name].to_numpy("datetime64[s]") for name in ("start", "end"))
    events, last_file = [], None
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        with problems.catching():
            if not 1 <= (end - start) / HOUR <= MAX_HOURS:
                raise table.error(
                    row, "end", f"an event lasts 1 to {MAX_HOURS:,} hours", "Correct the times."
                )
            file = named_file(str(frame["rain_file"][row]), path)
            if file != last_file:
                if not cf.is_netcdf(file):
                    times, rain = _from_table(file, subbasins)
                elif pixels is None:
                    raise InputError(file, "gridded rain needs the subbasins' outlines", "Give --subbasins.")
                else:
                    clock, rain = gridded.read_rain(file, pixels[0], pixel_deg=PIXEL_DEG)
                    if clock.times is None:
                        raise InputError(file, "its times have no date", "Give them a CF time unit.")
                    times, rain = clock.times, (pixels[1] @ rain.T).T
                last_file = file
            events.append(_event(file, int(frame["storm_id"][row]), start, end, times, rain))
    problems.raise_any()
    return events


def _from_table(path: Path, subbasins: Sequence[Subbasin]) -> tuple[cf.Times, Floats]:
    depths = [Column(subbasin.name, low=0, high=2000, unit="mm") for subbasin in subbasins]
    table = read_table(path, [TIME, *depths])
    if len(table.frame) < 2:
        raise InputError(path, "it has only one time", "Give the rain of each step.")
    return table_rain(table, [column.name for column in depths])


def _event(
    file: Path, storm_id: int, start: np.datetime64, end: np.datetime64, ends: cf.Times, rain: Floats
) -> RainEvent:
    """Each value is the rain of the step that ends at its time."""
    hours = (ends - start) / HOUR
    step, length = float(np.diff(hours).min()), (end - start) / HOUR
    if step == 0:
        raise InputError(file, "a time appears twice", "Keep one row for each time.")
    inside = (hours > 0) & (hours - step < length)
    limits = np.concatenate([hours[inside][:1] - step, hours[inside]])
    if not inside.any() or limits[0] > 0 or limits[-1] < length or np.diff(limits).max() > 1.02 * step:
        problem = f"its rain does not cover storm {storm_id}, {start} to {end}, in even steps"
        raise InputError(file, problem, "Fill the gaps; missing rain is never taken as zero.")
    fallen = np.cumsum(np.vstack([np.zeros(rain.shape[1]), rain[inside]]), axis=0)
    wanted = np.minimum(np.arange(np.ceil(length) + 1), length)
    depth = np.diff([np.interp(wanted, limits, column) for column in fallen.T]).T
    return RainEvent(storm_id, start, np.maximum(depth, 0), step)
