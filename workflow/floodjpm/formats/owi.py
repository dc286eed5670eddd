"""Oceanweather (OWI) wind files, as ADCIRC reads them with NWS=12.

After a title, each snapshot has a grid line and then values ten characters wide, eight to a line, from the
south-west with longitude fastest. Wind has all of U, then all of V on a new line.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from floodjpm.arrays import Bools, Floats
from floodjpm.errors import InputError
from floodjpm.formats.cf import Clock, checked_clock
from floodjpm.formats.foreign import refuse_archive, refuse_foreign
from floodjpm.formats.gridded import MAX_WIND_MS
from floodjpm.formats.sampling import Stencil, stencil
from floodjpm.formats.tables.times import parse_time
from floodjpm.formats.text import streaming

MAX_NODES = 20_000_000
COMPONENTS, VALUES_PER_LINE = 2, 8

_GRID = re.compile(
    rb"\s*iLat=\s*(\d+)\s*iLong=\s*(\d+)\s*DX=(.+?)DY=(.+?)SWLat=(.+?)SWLon=(.+?)DT=\s*(\d{10,12})", re.I
)
_CURE = "Copy the file again, and check that the program that wrote it finished."


@dataclass(frozen=True)
class _Grid:
    rows: int
    columns: int
    dx: float
    dy: float
    south: float
    west: float

    def holds(self, lonlat: Floats) -> Bools:
        east, north = (lonlat[:, 0] - self.west) % 360, lonlat[:, 1] - self.south
        return (east <= self.dx * (self.columns - 1)) & (north >= 0) & (north <= self.dy * (self.rows - 1))

    def stencil(self, path: Path, lonlat: Floats) -> Stencil:
        lon, lat = self.west + self.dx * np.arange(self.columns), self.south + self.dy * np.arange(self.rows)
        return stencil(path, lon, lat, lonlat)


def _grid_line(path: Path, line: bytes, number: int) -> tuple[_Grid, np.datetime64]:
    try:
        found = _GRID.match(line)
        if not found:
            raise ValueError
        grid = _Grid(int(found[1]), int(found[2]), *map(float, found.groups()[2:6]))
        time = np.datetime64(parse_time(found[7].decode()), "s")
    except ValueError:
        cure = "Give an Oceanweather wind file such as fort.222, the fort.22 of NWS=12, or NetCDF."
        problem = "an OWI grid line (iLat=...) is expected"
        raise InputError(path, problem, cure, place=f"line {number}") from None
    if not 0 < grid.rows * grid.columns <= MAX_NODES:
        problem = f"the grid must have from 1 to {MAX_NODES:,} nodes"
        raise InputError(path, problem, "Clip it to the study.", place=f"line {number}")
    return grid, time


def _values(path: Path, lines: Iterator[bytes], grid: _Grid, nodes: Stencil, number: int) -> Floats:
    """One component at the points. Only the numbers that they draw on are parsed."""
    count, where = grid.rows * grid.columns, f"the snapshot at line {number}"
    block = b"".join(map(bytes.rstrip, islice(lines, math.ceil(count / VALUES_PER_LINE))))
    if b"=" in block[:10] or not block:
        problem = "there is one value for each node, where wind has two"
        raise InputError(path, problem, "Give the wind file, not the pressure file.", place=where)
    try:
        if len(block) != 10 * count:
            raise ValueError
        values = np.frombuffer(block, "S10")[nodes.rows * grid.columns + nodes.columns].astype(np.float64)
    except ValueError:
        problem = f"there are not {count:,} numbers, each ten characters wide"
        raise InputError(path, problem, _CURE, place=where) from None
    for value in values[~(np.abs(values) <= MAX_WIND_MS)][:1]:
        cure = "Check that the wind and pressure files are not swapped, and that no data are missing."
        raise InputError(path, f"{value:g} is no wind in m/s", cure, place=where)
    return np.asarray((values * nodes.weights).sum(axis=1))


def _title_end(title: bytes) -> np.datetime64 | None:
    found = re.search(rb"\d{10}\s+(\d{10})\s*$", title)
    try:
        return np.datetime64(parse_time(found[1].decode()), "s") if found else None
    except ValueError:
        return None


def read_wind(path: Path, lonlat: Floats, *, nested: bool = False) -> tuple[Clock, Floats]:
    """The times, and the wind to the east and north in m/s, (time, point, 2), bilinear in space.

    A `nested` grid need not hold all the points, and gives NaN at the others.
    """
    refuse_foreign(path)
    refuse_archive(path)
    times, records, number = [], [], 2
    known: _Grid | None = None
    with streaming(path) as lines:
        end = _title_end(next(lines, b""))
        for line in filter(bytes.strip, lines):
            grid, time = _grid_line(path, line, number)
            if grid != known:
                held = grid.holds(lonlat) if nested else np.ones(len(lonlat), dtype=bool)
                known, nodes = grid, grid.stencil(path, lonlat[held])
            times.append(time)
            records.append(np.full((COMPONENTS, len(lonlat)), np.nan))
            records[-1][:, held] = [_values(path, lines, grid, nodes, number) for _ in range(COMPONENTS)]
            number += 1 + COMPONENTS * math.ceil(grid.rows * grid.columns / VALUES_PER_LINE)
    if not times:
        raise InputError(path, "the file has no snapshots", _CURE)
    if end is not None and times[-1] < end:
        problem = f"the snapshots stop at {times[-1]}, but the title says that they end at {end}"
        cure = "Copy the file again or, if it was cut on purpose, correct its title."
        raise InputError(path, problem, cure)
    seconds = (np.array(times) - times[0]) / np.timedelta64(1, "s")
    return checked_clock(path, seconds, times[0]), np.array(records).transpose(0, 2, 1)
