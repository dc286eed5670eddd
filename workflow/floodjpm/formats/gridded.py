"""Rain and wind on a longitude-latitude grid in NetCDF: AORC, and others that follow CF."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from floodjpm.arrays import Floats
from floodjpm.doubts import doubt
from floodjpm.errors import InputError
from floodjpm.formats import rain_records, units
from floodjpm.formats.cf import Clock, Times, attribute, floats, opened, read_clock, unit_factor
from floodjpm.formats.grid_fields import GridField, Possible, find_field, sample
from floodjpm.formats.notes import Misreading, Note, Stamp, read_note
from floodjpm.formats.wind_heights import require_surface_wind

MAX_RAIN_MM_PER_HOUR = 600.0
MAX_TOTAL_MM = 9_000.0
MAX_WIND_MS = 120.0
PACKING_NOISE_MM = 0.05
RAIN_CODES = (999.0, 999.9, 999.99, 9999.0, 327.67, 655.35, 3276.7, 6553.5)
"""The last four are the largest packed integers, in hundredths and tenths."""
WIND_CODES = (-99.0, -99.9, -99.99, 99.0, 99.9, 99.99)
UNIFORM_RAIN = "One rain record, assumed uniform in space."
"""The comment of the files that `fit nontropical` writes, whose times close their steps."""
ERA5_TOTAL_HOURS = (3, 24)
"""Steps that `tp` may really cover: in ERA5's ensemble, and in daily sums and ERA5-Land's midnights."""

_RAIN = (
    "APCP_surface APCP precipitation_amount rainfall_amount lwe_thickness_of_precipitation_amount "
    "thickness_of_rainfall_amount precipitation_flux rainfall_flux rainfall_rate lwe_precipitation_rate "
    "precipitation precip precip_rate rainfall rain rain_mm rainrate rainf prcp prate pr tp"
)
_DAY_STAMPED = re.compile(r"(?i)chirps|gridmet|daymet|livneh|persiann|\bcpc\b")
_EASTWARD = "UGRD_10maboveground u10 u10m uas eastward_wind UGRD wind_u uwnd u"
_NORTHWARD = "VGRD_10maboveground v10 v10m vas northward_wind VGRD wind_v vwnd v"


def _bounds(file: Any, field: GridField) -> Any:
    time = field.axes["time"]
    bounds = file.variables.get(attribute(time, "bounds"))
    return bounds if bounds is not None and bounds.shape == (time.size, 2) else None


def _intervals(file: Any, field: GridField, note: Note) -> tuple[Clock, Floats]:
    """The time of each record, or its end if it has bounds, and its length."""
    time, bounds = field.axes["time"], _bounds(file, field)
    clock = read_clock(field.path, time)
    cure = "Add the missing records; missing rain is never taken as zero."
    if bounds is not None and note.says.rain != "running total":
        sides = np.sort(floats(bounds[:])).T
        if (np.diff(sides[0]) == 0).any():
            problem = "several of its intervals start at one time, so it is a running total"
            raise field.error(problem, f"To have it taken apart, {note.cure('rain: running total')}.")
        # xarray may give the bounds units of their own.
        owner = bounds if attribute(bounds, "units") else time
        starts, clock = (read_clock(field.path, owner, side) for side in sides)
        for index in np.flatnonzero(np.abs(starts.seconds[1:] - clock.seconds[:-1]) > 1)[:1].tolist():
            problem = (
                f"an interval ends at {clock.label(index)}, and the next starts {starts.label(index + 1)}"
            )
            raise field.error(problem, cure)
        lengths = clock.seconds - starts.seconds
    else:
        lengths = np.diff(clock.seconds)
    if len(clock.seconds) < 2:
        raise field.error("it has only one record", "Join the event's records into one file.")
    for index in np.flatnonzero(lengths > lengths.min() * 1.02)[:1].tolist():
        problem = f"the records are {lengths.min() / 3600:g} h apart, but not after {clock.label(index)}"
        raise field.error(problem, cure)
    return clock, np.full(len(clock.seconds), lengths.mean())


def _rain_factor(field: GridField, lengths_s: Floats) -> Floats:
    rate = units.factor(attribute(field.variable, "units"), "mm/s")
    if rate is not None:
        return rate * lengths_s
    return np.full(len(lengths_s), unit_factor(field.path, field.variable, "mm"))


def _is_day_stamped(file: Any, field: GridField) -> bool:
    """CHIRPS, gridMET, CPC and their like give a day's rain under its date."""
    variable = field.variable
    return (
        units.factor(attribute(variable, "units"), "mm/day") == 1
        or attribute(variable, "time_step") == "day"
        or field.axes["time"].name.lower() in ("day", "date")
        or bool(_DAY_STAMPED.search(f"{attribute(file, 'title')} {attribute(variable, 'dataset')}"))
    )


def _stated_stamp(file: Any, field: GridField, note: Note) -> Stamp | None:
    if _bounds(file, field) is not None or note.says.rain == "running total":
        return "end"
    return note.says.stamp or ("end" if attribute(file, "comment") == UNIFORM_RAIN else None)


def _stamp(file: Any, field: GridField, note: Note, times: Times | None) -> Stamp:
    """Where in its step a record's time lies."""
    if stated := _stated_stamp(file, field, note):
        return stated
    dated = times is not None and rain_records.has_whole_days(times) and _is_day_stamped(file, field)
    return "start" if dated else "end"


def _doubt_stamp(field: GridField, note: Note, times: Times, step_s: float, stamp: Stamp) -> None:
    """For a file that does not state it."""
    if abs(rain_records.seconds_of(times)[0] % step_s - step_s / 2) < 1:
        problem = "its times lie halfway through the usual steps, but each is taken for the end of its step"
        doubt(field.path, problem, f"To say which it is, {note.cure('stamp: middle')}, or `stamp: end`.")
    elif rain_records.is_daily(times):
        verb, other = ("starts", "end") if stamp == "start" else ("ends", "start")
        problem = f"its days have no time bounds, and each value is taken for the day that {verb} at its time"
        cure = f"Give the time axis CF bounds, or {note.cure(f'stamp: {stamp}')} (or `stamp: {other}`)."
        doubt(field.path, problem, cure)


def _described_hours(variable: Any) -> float | None:
    """The time that a depth covers, where its description says."""
    described = f"{attribute(variable, 'long_name')} {attribute(variable, 'description')}".lower()
    if found := re.search(r"(?<![\d.-])(\d+)[ -]?(?:h|hr|hour|hourly)s?\b(?! forecast)", described):
        return float(found[1])
    return 1.0 if re.search(r"(?<!-)(?<!half )\bhourly", described) else None


def _is_era5(variable: Any) -> bool:
    is_tp = "tp" in (variable.name, attribute(variable, "GRIB_shortName"))
    return attribute(variable, "units") == "m" and (
        is_tp or attribute(variable, "long_name") == "Total precipitation"
    )


def _refuse_samples(field: GridField, note: Note, hours: float) -> None:
    """Records picked from a finer series hold only a part of the rain between them."""
    if note.says.rain:
        return
    variable, apart = field.variable, f"the records are {hours:g} h apart"
    methods, step_type = attribute(variable, "cell_methods"), attribute(variable, "GRIB_stepType")
    cure = "Give every record, or sums over the steps."
    cure += f" If each value covers its whole step, {note.cure('rain: per step')}."
    if units.factor(attribute(variable, "units"), "mm/s") is not None:
        if hours > 1.01 and (step_type == "instant" or re.search(r"time: *point", methods)):
            doubt(field.path, f"each rate is that of an instant, but is held for {hours:g} h", cure)
        return
    # Picking records keeps a variable's attributes, so `cell_methods` overrules only its name.
    is_summed = re.search(r"time: *(sum|mean)", methods)
    is_hourly = not is_summed and (_is_era5(variable) or variable.name == "APCP_surface")
    stated = _described_hours(variable) or (1.0 if is_hourly else None)
    if stated is None or abs(stated / hours - 1) <= 0.02:
        return
    from_era5 = is_hourly and _is_era5(variable) and step_type == "accum"
    if from_era5 and hours > stated and hours not in ERA5_TOTAL_HOURS:
        raise field.error(f"ERA5's tp is the rain of one hour, but {apart}", cure, Misreading)
    problem = (
        f"{variable.name} is usually the rain of {stated:g} h, but {apart} and each is read as its step's"
    )
    doubt(field.path, problem, cure)


def _doubt_described_total(field: GridField, note: Note) -> None:
    """A short record may not show by its shape what its description says."""
    described = f"{attribute(field.variable, 'long_name')} {attribute(field.variable, 'description')}"
    found = re.search(
        r"(?i)\bcumulative|running total|since (the )?(\w+ )?(start|beginning|init\w*)", described
    )
    if found and note.says.rain is None:
        problem = f"it is described as {found[0]!r}, but is read as the rain of each step"
        doubt(field.path, problem, f"To say which, {note.cure('rain: running total')}, or `rain: per step`.")


def _claim(variable: Any) -> rain_records.Claim:
    if "time:" in attribute(variable, "cell_methods"):
        return "declared"
    return "by name" if variable.name == "APCP_surface" else "none"


def rain_stamp(path: Path) -> Stamp:
    """How `read_rain` takes the file's times."""
    note = read_note(path)
    with opened(path) as file:
        field = find_field(path, file, _RAIN, "rain")
        return _stamp(file, field, note, read_clock(path, field.axes["time"]).times)


def read_rain(path: Path, lonlat: Floats, *, pixel_deg: float | None = None) -> tuple[Clock, Floats]:
    """The ends of equal intervals, and the mm that fell in each, (time, point).

    Each point has the rain of the grid cell that holds it or, given `pixel_deg`, the mean over its pixel.
    """
    note = read_note(path)
    note.refuse("unit", "time_zone")
    with opened(path) as file:
        field = find_field(path, file, _RAIN, "rain")
        clock, lengths_s = _intervals(file, field, note)
        factor, step_s = _rain_factor(field, lengths_s), float(lengths_s[0])
        is_total = note.says.rain == "running total"
        if is_total and units.factor(attribute(field.variable, "units"), "mm") is None:
            raise field.error("it is a rate, and its note calls it a running total", "Correct one of them.")
        # The world's heaviest rains grow about as the square root of their duration.
        most_mm = MAX_RAIN_MM_PER_HOUR * np.sqrt(step_s / 3600)
        # A running total may pass that, and is named as such below.
        possible = Possible(
            -PACKING_NOISE_MM / factor[0], np.inf if is_total else MAX_TOTAL_MM / factor[0], RAIN_CODES
        )
        rain_mm = sample(field, clock, lonlat, field.stencil(lonlat, pixel_deg or 0.0), possible)
        rain_mm = np.maximum(rain_mm, 0) * factor[:, None]
        clock_s = clock.seconds if clock.times is None else rain_records.seconds_of(clock.times)
        rain_mm = rain_records.per_step(note, clock_s, rain_mm, _claim(field.variable), one_field=True)
        if np.isnan(rain_mm[0]).any():
            clock, rain_mm = Clock(clock.seconds[1:], clock.origin), rain_mm[1:]
        if rain_mm.max(initial=0) > most_mm:
            problem = f"{rain_mm.max():,.0f} mm in {step_s / 3600:g} h is more than has ever been measured"
            raise field.error(problem, "Check its `units`, `scale_factor` and `_FillValue` attributes.")
        if _bounds(file, field) is None:
            _refuse_samples(field, note, step_s / 3600)
            _doubt_described_total(field, note)
        stamp = _stamp(file, field, note, clock.times)
        if clock.times is not None and not _stated_stamp(file, field, note):
            _doubt_stamp(field, note, clock.times, step_s, stamp)
        ahead_s = rain_records.SHARE_AHEAD[stamp] * step_s
        return Clock(clock.seconds + ahead_s, clock.origin), rain_mm


def read_wind(path: Path, lonlat: Floats) -> tuple[Clock, Floats]:
    """The times, and the wind to the east and north in m/s, (time, point, 2), bilinear in space."""
    with opened(path) as file:
        east = find_field(path, file, _EASTWARD, "eastward wind")
        north = find_field(path, file, _NORTHWARD, "northward wind")
        if east.axes["time"].name != north.axes["time"].name:
            problem = "the two wind components have different times"
            raise InputError(path, problem, "Put them on one time axis.")
        clock, parts = read_clock(path, east.axes["time"]), []
        for field in (east, north):
            require_surface_wind(path, file, field.variable)
            factor = unit_factor(path, field.variable, "m/s")
            possible = Possible(-MAX_WIND_MS / factor, MAX_WIND_MS / factor, WIND_CODES)
            parts.append(sample(field, clock, lonlat, field.stencil(lonlat, None), possible) * factor)
        return clock, np.stack(parts, axis=-1)
