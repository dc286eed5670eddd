"""A variable on time, latitude and longitude in NetCDF, and its values at points."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from floodjpm.arrays import Floats
from floodjpm.errors import InputError
from floodjpm.formats.cf import Clock, attribute, floats
from floodjpm.formats.notes import Misreading
from floodjpm.formats.sampling import Stencil, stencil

MAX_VALUES = 200_000_000
"""Records times points."""
MAX_AXIS = 100_000
DECLARE_FILL = "If it marks missing data, declare it in the `_FillValue` attribute."

_BLOCK_VALUES = 4_000_000


@dataclass(frozen=True)
class Possible:
    """The values that a node can hold, in the file's unit."""

    least: float
    most: float
    codes: tuple[float, ...] = ()
    """Values between the two that stand for missing data."""


@dataclass(frozen=True)
class GridField:
    path: Path
    variable: Any
    axes: dict[str, Any]
    """The coordinate variables of time, lat and lon."""

    def error(self, problem: str, cure: str, kind: type[InputError] = InputError) -> InputError:
        return kind(self.path, problem, cure, place=f"variable {self.variable.name}")

    def stencil(self, lonlat: Floats, box_deg: float | None) -> Stencil:
        return stencil(self.path, floats(self.axes["lon"][:]), floats(self.axes["lat"][:]), lonlat, box_deg)

    def block(self, time: slice, lat: slice, lon: slice) -> Floats:
        """(time, lat, lon), whatever the order in the file."""
        dimensions = [self.axes[role].dimensions[0] for role in ("time", "lat", "lon")]
        slices = dict(zip(dimensions, (time, lat, lon), strict=True))
        kept = [name for name in self.variable.dimensions if name in slices]
        values = floats(self.variable[tuple(slices.get(name, 0) for name in self.variable.dimensions)])
        return values.transpose([kept.index(name) for name in dimensions])


def _role(variable: Any) -> str | None:
    name, unit = variable.name.lower(), attribute(variable, "units").lower()
    for role, word, direction in (("lon", "longitude", "e"), ("lat", "latitude", "n")):
        named = name in (role, word) or attribute(variable, "standard_name") == word
        if named or unit.startswith((f"degrees_{direction}", f"degree_{direction}")):
            return role
    return "time" if name in ("time", "valid_time") or " since " in unit else None


def _refuse_other_layouts(path: Path, file: Any) -> None:
    to_grid = "Convert it to plain NetCDF on a longitude-latitude grid."
    if "XLAT" in file.variables or "WRF" in attribute(file, "TITLE"):
        raise InputError(path, "this is WRF output, which floodjpm does not read", to_grid)
    if {"element", "windx"} & set(file.variables):
        problem = "this is ADCIRC output, on a mesh or at stations"
        raise InputError(path, problem, "Give the weather that drove the run, on its own grid.")
    if file.groups:
        problem = (
            f"its variables lie in groups ({', '.join(list(file.groups)[:6])}), as in HDF5 or OWI NetCDF"
        )
        raise InputError(path, problem, to_grid)


def find_field(path: Path, file: Any, names: str, what: str) -> GridField:
    arrays = [variable for variable in file.variables.values() if variable.ndim >= 2]
    for name in names.lower().split():
        found = [one for one in arrays if one.name.lower() == name]
        found = found or [one for one in arrays if attribute(one, "standard_name") == name]
        if len(found) > 1:
            problem = f"{' and '.join(one.name for one in found)} could each be the {what}"
            raise InputError(path, problem, "Keep one of them in the file.")
        if found:
            break
    else:
        _refuse_other_layouts(path, file)
        problem = f"there is no {what} among its variables ({', '.join(one.name for one in arrays[:12])})"
        raise InputError(path, problem, f"Name it {names.split()[0]}, or give it its CF standard name.")
    field = GridField(path, found[0], {})
    coordinates = [one for one in file.variables.values() if one.ndim == 1]
    for dimension, size in zip(field.variable.dimensions, field.variable.shape, strict=True):
        along = [one for one in coordinates if one.dimensions == (dimension,) and _role(one)]
        along.sort(key=lambda one: (one.name != "valid_time", one.name != dimension))
        if along and (role := str(_role(along[0]))) not in field.axes:
            field.axes[role] = along[0]
        elif size != 1:
            problem = f"its dimension {dimension!r} is none of time, latitude and longitude"
            raise field.error(problem, "Give one member and level, on a longitude-latitude grid.")
    if absent := [role for role in ("time", "lat", "lon") if role not in field.axes]:
        raise field.error(f"it has no {absent[0]} axis", "Give it on (time, latitude, longitude).")
    if max(field.axes["lat"].size, field.axes["lon"].size) > MAX_AXIS:
        raise field.error(f"the grid exceeds the limit of {MAX_AXIS:,} nodes a side", "Clip it to the study.")
    return field


def _refuse_codes(field: GridField, values: Floats, possible: Possible) -> None:
    """Node by node, because one code in a pixel's mean would pass for heavy weather."""
    least, most = values.min(), values.max()
    if least < possible.least:
        raise field.error(f"it holds the impossible value {least:g}", DECLARE_FILL)
    if most > possible.most:
        problem = f"its value {most:g} is more than has ever been measured"
        raise field.error(
            problem, "Check its `units`, `scale_factor` and `_FillValue` attributes.", Misreading
        )
    for value in (least, most):
        if (
            round(float(value), 3) in possible.codes
            and not (np.abs(values[values != value] / value - 1) < 0.2).any()
        ):
            raise field.error(f"it holds {value:g}, far from all its other values", DECLARE_FILL, Misreading)


def sample(field: GridField, clock: Clock, lonlat: Floats, nodes: Stencil, possible: Possible) -> Floats:
    """(time, point) in the file's unit. Missing nodes are left out of a mean, never counted as zero."""
    count, points = len(clock.seconds), len(lonlat)
    if count * points > MAX_VALUES:
        problem = f"{count:,} records at {points:,} points exceed the limit of {MAX_VALUES:,} values"
        raise field.error(problem, "Cut the file to the event.")
    sums, cover = np.zeros((count, points)), np.zeros((count, points))
    if not points:
        return sums
    lat, lon = (slice(int(index.min()), int(index.max()) + 1) for index in (nodes.rows, nodes.columns))
    step = max(1, _BLOCK_VALUES // max((lat.stop - lat.start) * (lon.stop - lon.start), nodes.rows.size))
    for start in range(0, count, step):
        time = slice(start, start + step)
        values = field.block(time, lat, lon)[:, nodes.rows - lat.start, nodes.columns - lon.start]
        weights = np.where(np.isfinite(values), nodes.weights, 0)
        values = np.where(weights > 0, values, 0)
        _refuse_codes(field, values, possible)
        sums[time], cover[time] = (values * weights).sum(axis=2), weights.sum(axis=2)
    # Nodes that are always missing, like the sea in AORC, do not count against a coastal pixel.
    gaps = (cover == 0) | (cover < cover.max(axis=0) / 2)
    if gaps.any():
        record, point = np.argwhere(gaps)[0]
        when = "in every record" if gaps[:, point].all() else f"at {clock.label(record)}"
        problem = f"data are missing around {lonlat[point, 0]:.3f}, {lonlat[point, 1]:.3f} {when}"
        raise field.error(problem, "Fill the gaps; missing data are never taken as zero.")
    return sums / cover
