"""HURDAT2 best tracks from the National Hurricane Center, with or without the Rmax field of 2022."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np

from floodjpm.errors import InputError
from floodjpm.formats import ibtracs
from floodjpm.formats.best_track import (
    KNOT_MS,
    MAX_WIND_KT,
    NAUTICAL_MILE_KM,
    PRESSURE_RANGE_HPA,
    STORM_ID,
    TROPICAL_STATUSES,
    BestTrack,
    Typo,
    archive_text,
    numbered_lines,
    other_format,
    report_typos,
)
from floodjpm.formats.text import first_bytes

__all__ = ["BestTrack", "read_hurdat"]

CURE = "Correct the line, or download the HURDAT2 text file from the National Hurricane Center again."
GIVE_TRACKS = "Give HURDAT2 as text, or IBTrACS version 4 as CSV or NetCDF."
_PACKED = {b"PK": "a ZIP archive or a workbook", b"\0\0\x27\x0a": "a shapefile", b"SQLite": "a GeoPackage"}
_FIELD_COUNTS = (20, 21)
_HEADER = re.compile(rf"\s*({STORM_ID.pattern})[,\s]+([^,]*?)[,\s]+([1-9]\d{{0,4}})[,\s]*")

Line = tuple[int, str]
Fix = tuple[datetime, tuple[float, ...]]


def read_hurdat(path: Path) -> list[BestTrack]:
    """IBTrACS may stand in for HURDAT2. A line with a typo is mended or passed over, with a warning."""
    start = first_bytes(path)
    if start.startswith((b"CDF", b"\x89HDF")):
        return ibtracs.read_netcdf(path)
    for sign, name in _PACKED.items():
        if start.startswith(sign):
            raise InputError(path, f"this is {name}, from which tracks are not read", GIVE_TRACKS)
    text = archive_text(path)
    if ibtracs.is_csv(text):
        return ibtracs.read_csv(path, text)
    lines = numbered_lines(path, text, GIVE_TRACKS)
    headers = {at: found for at, (_, line) in enumerate(lines) if (found := _HEADER.fullmatch(line[:200]))}
    if 0 not in headers:
        if known := other_format(text):
            raise InputError(path, f"this is not HURDAT2 but {known}", GIVE_TRACKS)
        problem = f"expected a storm's header such as 'AL122005, KATRINA, 34', not {lines[0][1][:40]!r}"
        raise InputError(path, problem, GIVE_TRACKS, place=f"line {lines[0][0]}")
    if len(lines) - 1 not in headers and (fields := len(_fields(lines[-1][1]))) < min(_FIELD_COUNTS) - 1:
        problem = f"the file is cut short: its last line has {fields} fields"
        raise InputError(path, problem, CURE, place=f"line {lines[-1][0]}")
    tracks: dict[str, BestTrack] = {}
    typos: list[Typo] = []
    for at, end in pairwise([*headers, len(lines)]):
        storm, name, count = headers[at].groups()
        rows, place = lines[at + 1 : end], f"line {lines[at][0]}"
        if lacking := int(count) - len(rows):
            problem = f"{storm} announces {count} fixes and has {len(rows)}"
            if abs(lacking) > 1 or (lacking > 0 and end == len(lines)):
                raise InputError(path, problem, CURE, place=place)
            typos.append(Typo(place, problem))
        if storm in tracks:
            raise InputError(path, f"{storm} appears twice", "Keep one copy of each storm.", place=place)
        if fixes := _in_order(path, storm, _read_fixes(storm, rows, typos), typos):
            tracks[storm] = _track(storm, name, fixes)
    report_typos(path, typos, len(lines) - len(headers), CURE)
    return list(tracks.values())


def _fields(line: str) -> list[str]:
    return [field.strip() for field in line.rstrip(", \t").split(",")]


def _read_fixes(storm: str, rows: Sequence[Line], typos: list[Typo]) -> dict[int, Fix]:
    """By line number. A lost comma is put back, if that makes the line as long as the storm's others."""
    fixes, split = {}, [(number, _fields(line)) for number, line in rows]
    widest = max((len(fields) for _, fields in split), default=0)
    for number, fields in split:
        if len(fields) < widest:
            parted = [part for field in fields for part in re.split(r"\s+|(?<=\d[NS])(?=\d)", field)]
            fields = parted if len(parted) == widest else fields
        try:
            fixes[number] = _fix(fields)
        except ValueError as error:
            typos.append(Typo(f"line {number}", f"a fix of {storm} is unreadable: {error}"))
    return fixes


def _in_order(path: Path, storm: str, fixes: dict[int, Fix], typos: list[Typo]) -> list[Fix]:
    """Of two fixes whose times run backwards, leave out each whose absence restores the order."""
    numbers, times = list(fixes), [datetime.min, *(time for time, _ in fixes.values()), datetime.max]
    for at, (earlier, later) in enumerate(pairwise(numbers)):
        before, one, other, after = times[at : at + 4]
        if other < one:
            problem = f"the time of a fix of {storm} comes before that of the line above"
            if before > other and one > after:
                raise InputError(path, problem, CURE, place=f"line {later}")
            typos.append(Typo(f"line {later}", problem))
            for number, restores in ((earlier, before <= other), (later, one <= after)):
                if restores:
                    fixes.pop(number, None)
    ordered: list[Fix] = []
    for fix in fixes.values():
        if not ordered or fix[0] > ordered[-1][0]:
            ordered.append(fix)
    return ordered


def _track(storm: str, name: str, fixes: Sequence[Fix]) -> BestTrack:
    table = np.array([values for _, values in fixes])
    wind_kt, pressure_hpa, rmax_nm = np.where(table[:, 4:] > 0, table[:, 4:], np.nan).T
    return BestTrack(
        id=storm,
        name=name,
        season=int(storm[4:]),
        time=np.array([time for time, _ in fixes], dtype="datetime64[m]"),
        lonlat=table[:, :2],
        tropical=table[:, 2] > 0,
        landfall=table[:, 3] > 0,
        wind_ms=wind_kt * KNOT_MS,
        pressure_hpa=pressure_hpa,
        rmax_km=rmax_nm * NAUTICAL_MILE_KM,
    )


def _fix(fields: list[str]) -> Fix:
    if len(fields) not in _FIELD_COUNTS:
        raise ValueError(f"it has {len(fields)} fields in place of 20 or 21")
    day, clock = fields[0], fields[1].zfill(4)
    if len(day) != 8 or len(clock) != 4:
        raise ValueError(f"{day}, {clock} is not a time such as 20050829, 1110")
    time = datetime(int(day[:4]), int(day[4:6]), int(day[6:]), int(clock[:2]), int(clock[2:]))
    lat, lon = _degrees(fields[4], "NS", 90), (_degrees(fields[5], "EW", 360) + 180) % 360 - 180
    wind, pressure, rmax = int(fields[6]), int(fields[7]), int(fields[20]) if len(fields) == 21 else -999
    if wind > MAX_WIND_KT or not (
        pressure <= 0 or PRESSURE_RANGE_HPA[0] <= pressure <= PRESSURE_RANGE_HPA[1]
    ):
        raise ValueError(f"{wind} kt and {pressure} hPa are not those of a cyclone")
    return time, (lon, lat, fields[3] in TROPICAL_STATUSES, fields[2] == "L", wind, pressure, rmax)


def _degrees(text: str, sides: str, most: float) -> float:
    if not text or text[-1] not in sides or not abs(float(text[:-1])) <= most:
        raise ValueError(f"{text!r} is not a position such as 29.3{sides[0]}")
    return float(text[:-1]) * (1 if text[-1] == sides[0] else -1)
