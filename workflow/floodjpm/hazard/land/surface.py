"""Laying the cells' water surface over the fine DEM.

A level that is flat across a large cell on a slope draws a false pond along the cell's lower edge. So the
surface is a fan of triangles, from the cell's own level at its centre to a mean level at each corner.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from floodjpm.arrays import Bools, Floats, Floats32, Ints
from floodjpm.hazard.land.mesh import NO_CELL, CellOutlines, PixelGrid


@dataclass(frozen=True)
class Fans:
    """Values at the corners of each cell, from the cells that meet there."""

    mesh: CellOutlines

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints]:
        """Each corner of a cell, as an index into the flat corners, paired with each cell at its node."""
        corners = self.mesh.cells.corners
        assert corners is not None
        real = np.flatnonzero(corners.ravel() >= 0)
        by_node = real[np.argsort(corners.ravel()[real], kind="stable")]
        count = np.bincount(corners.ravel()[real])
        node = self.mesh.corners.ravel()
        corner = np.repeat(np.arange(len(node)), count[node])
        rank = np.arange(len(corner)) - (np.cumsum(count[node]) - count[node])[corner]
        return corner, by_node[(np.cumsum(count) - count)[node[corner]] + rank] // corners.shape[1]

    def _mean(self, values: Floats, counts: Bools) -> Floats32:
        corner, other = self._pairs
        total = np.bincount(corner, np.where(counts, values[other], 0))
        mean = total / np.maximum(np.bincount(corner, counts), 1)
        return np.asarray(mean.reshape(self.mesh.corners.shape) - values[:, None], dtype=np.float32)

    def rise(self, values: Floats) -> Floats32:
        """(cell, corner): the mean of the known values at a corner, less the cell's own."""
        return self._mean(values, np.isfinite(values)[self._pairs[1]])

    def water_rise_m(self, depth_m: Floats) -> Floats32:
        """As `rise`, for water levels. A neighbour whose lowest ground stands above the cell's water is left
        out: its rain is running off a slope, and must not pull the flood up that slope."""
        ground = self.mesh.cells.ground_m
        assert ground is not None
        corner, other = self._pairs
        level, own = ground + depth_m, corner // self.mesh.corners.shape[1]
        return self._mean(level, (depth_m[other] > 0) & (ground[other] < level[own]))


@dataclass(frozen=True)
class Drape:
    """Where the pixels that have ground lie in the fans. Arrays run over those pixels."""

    inside: Bools
    ground_m: Floats32
    cell: Ints
    corners: Ints
    """(2, pixel) indexes into the flat corners."""
    weights: Floats32
    """(2, pixel) barycentric; the centre has the rest."""

    @classmethod
    def over(cls, mesh: CellOutlines, grid: PixelGrid, ground_m: Floats32) -> Self:
        labels = mesh.labels(grid)
        inside = (labels != NO_CELL) & np.isfinite(ground_m)
        cell = labels[inside].astype(np.int64)
        x, y = grid.centres(*np.nonzero(inside))
        x, y = (x - mesh.cells.x[cell]).astype(np.float32), (y - mesh.cells.y[cell]).astype(np.float32)
        spokes = mesh.rings - mesh.cells.centres[:, None]
        sides = spokes.shape[1]
        corners, weights = np.tile(cell * sides, (2, 1)), np.zeros((2, len(cell)), np.float32)
        left = np.arange(len(cell))
        for side in range(sides):
            after = (side + 1) % sides
            (ax, ay), (bx, by) = spokes[:, side].T, spokes[:, after].T
            area = ax * by - ay * bx
            inverse = np.array([by, -bx, -ay, ax]) / np.where(area == 0, np.nan, area)
            m, px, py = inverse.astype(np.float32)[:, cell[left]], x[left], y[left]
            both = np.array([m[0] * px + m[1] * py, m[2] * px + m[3] * py])
            found = both.min(axis=0) >= -1e-6
            both = both[:, found]
            weights[:, left[found]] = both / np.maximum(both.sum(axis=0), 1)
            corners[:, left[found]] += np.array([[side], [after]])
            left = left[~found]
        return cls(inside, ground_m[inside], cell, corners, weights)

    def _between(self, values: Floats, rise: Floats32) -> Floats32:
        return np.asarray(
            values.astype(np.float32)[self.cell] + (rise.ravel()[self.corners] * self.weights).sum(axis=0)
        )

    def image(self, values: Floats32 | Floats) -> Floats32:
        image = np.full(self.inside.shape, np.nan, np.float32)
        image[self.inside] = values
        return image

    def smooth(self, fans: Fans, values: Floats) -> Floats32:
        return self.image(self._between(values, fans.rise(values)))

    def depth_m(self, fans: Fans, depth_m: Floats) -> Floats32:
        """NaN where dry. No pixel is deeper than its cell, whose depth is taken at its lowest ground."""
        ground = fans.mesh.cells.ground_m
        assert ground is not None
        level = self._between(ground + depth_m, fans.water_rise_m(depth_m))
        depth = np.minimum(level - self.ground_m, depth_m.astype(np.float32)[self.cell])
        return self.image(np.where(depth >= 0.0005, depth, np.nan))
