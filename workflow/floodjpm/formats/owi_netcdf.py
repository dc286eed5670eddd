"""Oceanweather's NetCDF wind, as ADCIRC reads it with NWS=13.

Each grid is a group with U10 and V10 on (time, yi, xi). It may be curved, and may move with the storm.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from floodjpm.arrays import Floats, Ints
from floodjpm.errors import InputError
from floodjpm.formats.cf import Clock, attribute, floats, read_clock, unit_factor
from floodjpm.formats.grid_fields import MAX_VALUES
from floodjpm.formats.gridded import MAX_WIND_MS
from floodjpm.formats.owi import MAX_NODES

NEWTON_STEPS = 30
EDGE_CELLS = 1e-3
"""Coordinates in single precision may put a point on the edge this far outside."""
FOUND_DEG = 1e-7

_CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])


def holds_owi(file: Any) -> bool:
    return any("U10" in group.variables for group in file.groups.values())


def _cells(places: Floats, shape: tuple[int, ...]) -> tuple[Ints, Floats]:
    """The four nodes round each fractional row and column, (point, 4, 2), and the place in their cell."""
    first = np.clip(np.floor(places), 0, np.array(shape[:2]) - 2).astype(np.int64)
    return first[:, None] + _CORNERS, places - first


def _weights(shares: Floats) -> Floats:
    return np.asarray(np.where(_CORNERS, shares[:, None], 1 - shares[:, None]).prod(axis=2))


def _places(lon: Floats, lat: Floats, lonlat: Floats) -> Floats:
    """The fractional row and column of each point by Newton's method, or NaN off the grid."""
    last = np.array(lon.shape) - 1
    places = np.tile(last / 2, (len(lonlat), 1))
    for _ in range(NEWTON_STEPS):
        nodes, shares = _cells(places, lon.shape)
        rows, columns = nodes[..., 0], nodes[..., 1]
        east = (lon[rows, columns] - lonlat[:, :1] + 180) % 360 - 180
        corners = np.stack([east, lat[rows, columns] - lonlat[:, 1:]], axis=2)
        miss = (corners * _weights(shares)[..., None]).sum(axis=1)
        found = np.abs(miss).max(axis=1) < FOUND_DEG
        if found.all():
            break
        along, across = shares[:, :1], shares[:, 1:]
        by_row = (corners[:, 2] - corners[:, 0]) * (1 - across) + (corners[:, 3] - corners[:, 1]) * across
        by_column = (corners[:, 1] - corners[:, 0]) * (1 - along) + (corners[:, 3] - corners[:, 2]) * along
        slopes = np.nan_to_num(np.stack([by_row, by_column], axis=2))
        step = (np.linalg.pinv(slopes) @ np.nan_to_num(miss)[..., None])[..., 0]
        places = np.clip(places - step, -1, last + 1)
    inside = found & ((places >= -EDGE_CELLS) & (places <= last + EDGE_CELLS)).all(axis=1)
    return np.where(inside[:, None], np.clip(places, 0, last), np.nan)


def _require_layout(path: Path, group: Any, points: int) -> None:
    where = f"group {group.name}"
    if absent := [name for name in ("U10", "V10", "lon", "lat", "time") if name not in group.variables]:
        raise InputError(path, f"OWI NetCDF needs a variable {absent[0]}", "Add it.", place=where)
    shape = group["U10"].shape
    fits = len(shape) == 3 and min(shape[1:]) > 1 and group["V10"].shape == shape
    fits = fits and group["time"].shape == shape[:1] and group["lon"].shape == group["lat"].shape
    if not fits or group["lon"].shape not in (shape, shape[1:]):
        cure = "Give U10 and V10 on (time, yi, xi), and lon and lat on those or on (yi, xi)."
        raise InputError(path, "its variables are not laid out as in OWI NetCDF", cure, place=where)
    if shape[1] * shape[2] > MAX_NODES or shape[0] * points > MAX_VALUES:
        problem = f"it exceeds the limit of {MAX_NODES:,} nodes, or {MAX_VALUES:,} records times points"
        raise InputError(path, problem, "Clip it to the study and the event.", place=where)


def _wind_ms(path: Path, group: Any, lonlat: Floats) -> Floats:
    moves, count = group["lon"].ndim == 3, group["time"].size
    factors = [unit_factor(path, group[name], "m/s") for name in ("U10", "V10")]
    wind = np.full((count, len(lonlat), 2), np.nan)
    for record in range(count):
        if moves or record == 0:
            lon, lat = (floats(group[name][record] if moves else group[name][:]) for name in ("lon", "lat"))
            places = _places(lon, lat, lonlat)
            held = ~np.isnan(places[:, 0])
            nodes, shares = _cells(places[held], lon.shape)
        if not held.any():
            continue
        low, high, weights = nodes.min(axis=(0, 1)), nodes.max(axis=(0, 1)) + 1, _weights(shares)
        for part, name in enumerate(("U10", "V10")):
            block = floats(group[name][record, low[0] : high[0], low[1] : high[1]]) * factors[part]
            values = np.where(weights > 0, block[nodes[..., 0] - low[0], nodes[..., 1] - low[1]], 0)
            for value in values[np.abs(values) > MAX_WIND_MS][:1]:
                cure = "Check its `units`, `scale_factor` and `_FillValue` attributes."
                raise InputError(path, f"{value:g} is no wind in m/s", cure, place=f"group {group.name}")
            wind[record, held, part] = (values * weights).sum(axis=1)
    wind[np.isnan(wind).any(axis=2)] = np.nan
    return wind


def _by_rank(path: Path, file: Any) -> list[Any]:
    groups, order = list(file.groups.values()), attribute(file, "group_order").split()
    ranks = [attribute(group, "rank") for group in groups]
    if all(map(str.isdecimal, ranks)) and len(set(map(int, ranks))) == len(ranks):
        return sorted(groups, key=lambda group: int(attribute(group, "rank")))
    if sorted(order) == sorted(file.groups):
        return [file.groups[name] for name in order]
    if len(groups) > 1:
        raise InputError(
            path, "nothing says which of its grids lies on top", "Give each group its own `rank`."
        )
    return groups


def read_grids(path: Path, file: Any, lonlat: Floats) -> Iterator[tuple[str, Clock, Floats]]:
    """From the lowest rank up: name, times and (time, point, 2) m/s, with NaN where it has no wind."""
    for group in _by_rank(path, file):
        _require_layout(path, group, len(lonlat))
        yield group.name, read_clock(path, group["time"]), _wind_ms(path, group, lonlat)
