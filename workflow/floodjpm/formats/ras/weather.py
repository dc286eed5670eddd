"""The rasters on which a plan takes rain and wind.

The layout of rain is known from a real file. No file with wind was at hand, so wind is expected to look like
rain, with two datasets of components, and whatever differs from that is refused.
"""

import re
from dataclasses import dataclass

import h5py
import numpy as np

from floodjpm.arrays import Floats, Ints
from floodjpm.errors import InputError
from floodjpm.formats.ras import hdf
from floodjpm.formats.ras.conditions import METEOROLOGY, holds_data, is_enabled
from floodjpm.formats.units import FOOT_M
from floodjpm.settings.ras import WindDatasets

STAMPS = "Timestamp"
MOST_PIXELS = 4_000_000
_MM = {"in": 25.4, "inches": 25.4, "mm": 1.0}
_METRES_PER_SECOND = {"m/s": 1.0, "ft/s": FOOT_M, "mph": 0.44704, "km/h": 1 / 3.6, "knots": 1852 / 3600}
_USE_GRIDS = "In HEC-RAS give the plan gridded {} over the whole mesh, of any values, and compute it again."


@dataclass(frozen=True)
class Raster:
    """Pixels are numbered row by row from the north-west corner."""

    group: str
    datasets: tuple[str, ...]
    """Rain's depth per interval, or wind's velocities along x and y."""
    si_per_unit: float
    """The mm or m/s in one unit of those."""
    crs: str | None
    left: float
    top: float
    size: float
    rows: int
    columns: int

    def centres(self, pixels: Ints) -> Floats:
        row, column = np.divmod(pixels, self.columns)
        return np.column_stack([self.left + (column + 0.5) * self.size, self.top - (row + 0.5) * self.size])


def _refusal(group: h5py.Group, problem: str, cure: str) -> InputError:
    return InputError(group.file.filename, problem, cure, place=group.name.lstrip("/"))


def _raster(group: h5py.Group, datasets: tuple[str, ...], si_per_unit: float, what: str) -> Raster:
    cure = _USE_GRIDS.format(what)
    names = [f"Raster {name}" for name in ("Left", "Top", "Cellsize", "Rows", "Cols")]
    missing = [name for name in names if name not in group.attrs]
    missing += [name for name in (STAMPS, *datasets) if name not in group]
    if missing:
        raise _refusal(group, f"the {what} lacks {', '.join(missing)}", cure)
    held = {name for name, member in group.items() if isinstance(member, h5py.Dataset)}
    if extra := held - {STAMPS, *datasets}:
        raise _refusal(group, f"the meaning of {', '.join(sorted(extra))} is unknown", cure)
    left, top, size, rows, columns = (float(np.ravel(group.attrs[name])[0]) for name in names)
    if not (size > 0 and 0 < rows * columns <= MOST_PIXELS):
        raise _refusal(
            group, f"its raster is empty or has over {MOST_PIXELS:,} pixels", "Clip the grids to the model."
        )
    for name in datasets:
        if group[name].shape != (len(group[STAMPS]), rows * columns) or group[name].dtype.kind != "f":
            raise _refusal(group, f"{name} is not a table of numbers by time and pixel", cure)
    crs = hdf.attribute(group, "Projection") or None
    return Raster(group.name, datasets, si_per_unit, crs, left, top, size, int(rows), int(columns))


def _enabled(file: h5py.File, prefix: str) -> dict[str, h5py.Group]:
    groups = hdf.members(file, METEOROLOGY)
    return {name: group for name, group in groups.items() if name.startswith(prefix) and is_enabled(group)}


def read_rain(file: h5py.File) -> Raster | None:
    group = _enabled(file, "Precipitation").get("Precipitation")
    if group is None:
        return None
    mode, kind, unit = (hdf.attribute(group, name) for name in ("Mode", "Data Type", "Units"))
    if mode != "Gridded" or kind.lower() != "per-cum" or unit.lower() not in _MM:
        problem = (
            f"its rain is {mode!r}, {kind!r} in {unit!r}; only 'Gridded', 'per-cum' in mm or in is known"
        )
        raise _refusal(group, problem, _USE_GRIDS.format("rain"))
    return _raster(group, ("Values",), _MM[unit.lower()], "rain")


def areas_with_weights(file: h5py.File, raster: Raster) -> set[str]:
    """The 2D flow areas whose cells HEC-RAS has tied to the raster's pixels."""
    areas = hdf.members(file[raster.group], "2D Flow Areas")
    return {name for name, area in areas.items() if holds_data(area)}


def _components(group: h5py.Group) -> tuple[str, ...]:
    names = [name for name, member in group.items() if isinstance(member, h5py.Dataset)]
    for axes in ("xy", "uv"):
        found = [[n for n in names if re.search(rf"(^|^v|[ _]){axis}$", n.lower())] for axis in axes]
        if [len(matches) for matches in found] == [1, 1]:
            return found[0][0], found[1][0]
    problem = f"the wind's components cannot be told among {', '.join(names)}"
    raise _refusal(group, problem, "Name them under hydraulics.ras.wind in config.yaml.")


def read_wind(file: h5py.File, named: WindDatasets | None = None) -> Raster | None:
    enabled = _enabled(file, "Wind") | (_enabled(file, named.group) if named else {})
    computed = {name: group for name, group in enabled.items() if holds_data(group)}
    if not enabled and named is None:
        return None
    if len(computed) != 1 or (named and named.group not in computed):
        wanted = f"the group {named.group}" if named else "one group"
        problem = f"wind grids are expected in {wanted}, but lie in {', '.join(computed) or 'none'}"
        raise InputError(file.filename, problem, _USE_GRIDS.format("wind"), place=METEOROLOGY)
    (group,) = computed.values()
    datasets = (named.x, named.y) if named else _components(group)
    nodes = [group, *(group[name] for name in datasets if name in group)]
    units = {hdf.attribute(node, "Units").lower() for node in nodes} - {""}
    if len(units) > 1 or not units <= set(_METRES_PER_SECOND):
        raise _refusal(group, f"its unit, {' and '.join(sorted(units))}, is unknown", "Give the wind in m/s.")
    scale = _METRES_PER_SECOND[units.pop()] if units else hdf.metres_per_unit(file)
    return _raster(group, datasets, scale, "wind")


def other_series(file: h5py.File, *known: Raster | None) -> list[str]:
    """Weather that changes with time, besides the rasters given."""
    ours = {raster.group for raster in known if raster}
    return [
        name for name, group in _enabled(file, "").items() if holds_data(group) and group.name not in ours
    ]
