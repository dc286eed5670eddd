"""Mesh cells and map coordinates, as engines, products and maps share them."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from floodjpm.arrays import Floats, Ints
from floodjpm.errors import InputError

TRUE_ENOUGH = 0.005
"""A projection whose areas are this close to the ground's, as those of UTM and state planes are, is true."""


@dataclass(frozen=True)
class Cells:
    """Where depths are reported. Coordinates are in the units of `crs`; all else is in metres."""

    x: Floats
    y: Floats
    area_m2: Floats
    crs: str | None = None
    """WKT or an authority code."""
    ground_m: Floats | None = None
    """The lowest ground of each cell, from which its depth is measured."""
    node_x: Floats | None = None
    node_y: Floats | None = None
    corners: Ints | None = None
    """(cell, corner) indexes into the nodes, anticlockwise, padded with -1."""

    def __len__(self) -> int:
        return len(self.x)

    @property
    def centres(self) -> Floats:
        return np.column_stack([self.x, self.y])

    def crs_to_place(self, what: str | Path) -> str:
        if not self.crs:
            problem = "the cells have no coordinate system to place it in"
            raise InputError(what, problem, "Give the model one.")
        return self.crs


@cache
def _mover(source: str, target: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def transform(points: Floats, source: str, target: str) -> Floats:
    """Move (..., 2) points, easting or longitude first, between coordinate systems."""
    x, y = _mover(source, target).transform(*points.reshape(-1, 2).T.tolist())
    return np.column_stack([x, y]).astype(np.float64).reshape(points.shape)


def to_lonlat(points: Floats, crs: str) -> Floats:
    return transform(points, crs, "EPSG:4326")


def from_lonlat(lonlat: Floats, crs: str) -> Floats:
    return transform(lonlat, "EPSG:4326", crs)


def true_north(lonlat: Floats, crs: str) -> Floats:
    """(n, 2) unit vectors that point to true north, in the axes of `crs`. East is (north_y, -north_x)."""
    step = from_lonlat(lonlat + np.array([0.0, 1e-4]), crs) - from_lonlat(lonlat, crs)
    return np.asarray(step / np.hypot(step[:, :1], step[:, 1:]))


def area_scale(points: Floats, crs: str) -> Floats:
    """Area on the ellipsoid over area on a projected map, at (n, 2) points. All 1 where the map is true."""
    import pyproj

    step_m = 10.0
    step = step_m / pyproj.CRS(crs).axis_info[0].unit_conversion_factor

    def scale_at(places: Floats) -> Floats:
        here, east, north = (
            to_lonlat(places + move, crs).T for move in step * np.array([[0, 0], [1, 0], [0, 1]])
        )
        geod = pyproj.Geod(ellps="WGS84")
        (one_deg, _, one_m), (other_deg, _, other_m) = (
            geod.inv(*here.tolist(), *there.tolist()) for there in (east, north)
        )
        turn = np.radians(np.subtract(one_deg, other_deg))
        return np.asarray(np.multiply(one_m, other_m) * np.abs(np.sin(turn)) / step_m**2)

    outermost = points[np.concatenate([points.argmin(axis=0), points.argmax(axis=0), [len(points) // 2]])]
    if not (np.abs(scale_at(outermost) - 1) > TRUE_ENOUGH).any():
        return np.ones(len(points))
    parts = [scale_at(part) for part in np.array_split(points, len(points) // 100_000 + 1)]
    return np.nan_to_num(np.concatenate(parts), nan=1.0)
