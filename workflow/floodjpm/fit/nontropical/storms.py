"""Storms in a rain record: peaks over a threshold of total depth, and which of them were tropical."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from floodjpm.arrays import Floats
from floodjpm.errors import InputError
from floodjpm.fit.records import HOUR, step_hours
from floodjpm.formats.gauges import Series
from floodjpm.formats.gridded import UNIFORM_RAIN
from floodjpm.formats.hurdat import BestTrack
from floodjpm.formats.lonlat import distance_km

WET_MM_PER_HOUR = 0.1
CYCLONE_KM = 500.0
CYCLONE_HOURS = 24
HOURS_PER_YEAR = 8766.0


@dataclass(frozen=True)
class RainRecord:
    start: np.datetime64
    """Of the first step."""
    step_hours: float
    depth_mm: Floats
    """NaN in gaps."""

    def time(self, step: int) -> np.datetime64:
        return self.start + np.timedelta64(round(step * self.step_hours * 3600), "s")

    @property
    def years(self) -> float:
        """Without the gaps."""
        return float(np.isfinite(self.depth_mm).sum() * self.step_hours / HOURS_PER_YEAR)

    def between(self, first: np.datetime64, last: np.datetime64) -> "RainRecord":
        steps = np.array([first - self.start, last - self.start]) / HOUR / self.step_hours
        low, high = np.clip([np.ceil(steps[0]), np.floor(steps[1])], 0, len(self.depth_mm)).astype(int)
        return RainRecord(self.time(low), self.step_hours, self.depth_mm[low:high])


@dataclass(frozen=True)
class RainStorm:
    start: np.datetime64
    end: np.datetime64
    depth_mm: Floats
    """By step."""


def rain_record(path: Path, series: Series) -> RainRecord:
    """A time marks the end of its step, but a bare date marks its day."""
    step = step_hours(path, series.times)
    places = (series.times - series.times[0]) / HOUR / step
    uneven = np.abs(places - np.round(places)) > 1e-6
    if uneven.any() or not 1 / 12 <= step <= 24:
        where = (
            f"{series.times[uneven.argmax()]} falls between them" if uneven.any() else "that cannot be used"
        )
        cure = "Give the rain in even steps of 5 minutes to a day."
        raise InputError(path, f"the steps are {step:g} h long, and {where}", cure)
    depth = np.full(round(places[-1]) + 1, np.nan)
    depth[np.round(places).astype(int)] = series.values
    if np.isfinite(depth).mean() < 0.5:
        problem = f"only {np.isfinite(depth).mean():.0%} of its steps have a value"
        raise InputError(path, problem, "List dry steps as 0; an absent step counts as a gap in the record.")
    dated = step == 24 and series.times[0] == series.times[0].astype("datetime64[D]")
    return RainRecord(series.times[0] - np.timedelta64(0 if dated else round(step * 3600), "s"), step, depth)


def find_storms(record: RainRecord, threshold_mm: float, dry_hours: float) -> list[RainStorm]:
    """Runs of rain, parted by dry spells of at least `dry_hours`, whose total reaches the threshold."""
    wet = np.flatnonzero(record.depth_mm >= WET_MM_PER_HOUR * record.step_hours)
    runs = np.split(wet, np.flatnonzero((np.diff(wet) - 1) * record.step_hours >= dry_hours - 1e-9) + 1)
    storms = [
        RainStorm(record.time(run[0]), record.time(run[-1] + 1), record.depth_mm[run[0] : run[-1] + 1])
        for run in runs
        if len(run)
    ]
    return [storm for storm in storms if np.nansum(storm.depth_mm) >= threshold_mm - 1e-9]


def cyclones_during(storms: Sequence[RainStorm], tracks: Sequence[BestTrack], site: Floats) -> list[str]:
    """For each storm, a cyclone of the record (remnants too) within 500 km and a day of it, or ""."""
    names = [""] * len(storms)
    starts, ends = np.array([storm.start for storm in storms]), np.array([storm.end for storm in storms])
    for track in tracks if storms else ():
        first = (starts - track.time[0]) / HOUR - CYCLONE_HOURS
        last = (ends - track.time[0]) / HOUR + CYCLONE_HOURS
        hours = track.hours
        for index in np.flatnonzero((first <= hours[-1]) & (last >= 0)):
            during = np.arange(max(first[index], 0), min(last[index], hours[-1]) + 1e-9)
            lon = np.interp(during, hours, np.unwrap(track.lonlat[:, 0], period=360))
            points = np.column_stack([lon, np.interp(during, hours, track.lonlat[:, 1])])
            if distance_km(points, site).min() <= CYCLONE_KM:
                names[index] = f"{track.id} {track.name}"
    return names


def uniform_rain_file(storm: RainStorm, step_hours: float, site: Floats) -> bytes:
    """NetCDF with the storm's rain everywhere within 5 degrees of the site, and a dry step at either end."""
    depth = np.pad(np.nan_to_num(storm.depth_mm), 1)
    offsets = np.linspace(-5, 5, 5)
    since = f"seconds since {str(storm.start).replace('T', ' ')}"
    rain = np.broadcast_to(depth[:, None, None], (len(depth), 5, 5)).astype(np.float32)
    dataset = xr.Dataset(
        {"precipitation": (("time", "lat", "lon"), rain, {"units": "mm", "cell_methods": "time: sum"})},
        coords={
            "time": ("time", np.round(np.arange(len(depth)) * step_hours * 3600), {"units": since}),
            "lat": ("lat", site[1] + offsets, {"units": "degrees_north"}),
            "lon": ("lon", site[0] + offsets, {"units": "degrees_east"}),
        },
        attrs={"Conventions": "CF-1.8", "comment": UNIFORM_RAIN},
    )
    return bytes(dataset.to_netcdf(engine="scipy"))
