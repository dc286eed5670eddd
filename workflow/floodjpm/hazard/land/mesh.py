"""The outlines of cells, and the cell under each pixel of a grid."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyproj
import shapely
from affine import Affine
from numpy.typing import NDArray

from floodjpm.arrays import Bools, Floats, Ints
from floodjpm.geometry import Cells

METRES_PER_DEGREE = 111_195.0
NO_CELL = -1


@dataclass(frozen=True)
class PixelGrid:
    """Pixels from the north-west corner."""

    west: float
    north: float
    width: float
    height: float
    shape: tuple[int, int]

    @property
    def transform(self) -> Any:
        return Affine(self.width, 0, self.west, 0, -self.height, self.north)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east, north."""
        rows, columns = self.shape
        return self.west, self.north - rows * self.height, self.west + columns * self.width, self.north

    def centres(self, row: Ints, column: Ints) -> tuple[Floats, Floats]:
        return self.west + (column + 0.5) * self.width, self.north - (row + 0.5) * self.height

    def strip(self, top: int, rows: int) -> Self:
        shape = (min(rows, self.shape[0] - top), self.shape[1])
        return type(self)(self.west, self.north - top * self.height, self.width, self.height, shape)


@dataclass(frozen=True)
class CellOutlines:
    cells: Cells

    @property
    def is_sketched(self) -> bool:
        """Whether the outlines are guessed from the cells' centres and areas."""
        return self.cells.corners is None

    @cached_property
    def unit_m(self) -> Floats:
        """The metres in a unit of x and of y."""
        if not self.cells.crs:
            if self.is_sketched:
                return np.ones(2)
            # A HEC-RAS mesh with no projection may be in feet.
            return np.full(2, np.sqrt(np.median(self.cells.area_m2 / shapely.area(self.polygons))))
        crs = pyproj.CRS(self.cells.crs)
        if crs.is_geographic:
            return np.array([np.cos(np.radians(self.cells.y.mean())) * METRES_PER_DEGREE, METRES_PER_DEGREE])
        return np.full(2, crs.axis_info[0].unit_conversion_factor)

    @property
    def size_m(self) -> float:
        """The side of a typical cell."""
        return float(np.sqrt(np.median(self.cells.area_m2)))

    @cached_property
    def corners(self) -> Ints:
        """Nodes by (cell, corner). A cell with fewer corners repeats its first."""
        corners = self.cells.corners
        assert corners is not None
        return np.where(corners < 0, corners[:, :1], corners)

    @cached_property
    def rings(self) -> Floats:
        """(cell, corner, 2), padded as `corners` is."""
        cells = self.cells
        if cells.node_x is not None and cells.node_y is not None and not self.is_sketched:
            return np.column_stack([cells.node_x, cells.node_y])[self.corners]
        origin = np.array([cells.x.min(), cells.y.min()])
        centres = (cells.centres - origin) * self.unit_m
        return np.asarray(_sketch(centres, np.sqrt(cells.area_m2)) / self.unit_m + origin)

    @cached_property
    def polygons(self) -> NDArray[np.object_]:
        return np.asarray(shapely.remove_repeated_points(shapely.polygons(self.rings)))

    @cached_property
    def bounds(self) -> Floats:
        """West, south, east, north."""
        return np.concatenate([self.rings.min(axis=(0, 1)), self.rings.max(axis=(0, 1))])

    @property
    def extent_m(self) -> Floats:
        return (self.bounds[2:] - self.bounds[:2]) * self.unit_m

    def grid(self, pixels: int) -> PixelGrid:
        """Square pixels over the mesh, so many along its longer side."""
        columns, rows = np.maximum(np.rint(pixels * self.extent_m / self.extent_m.max()), 1).astype(int)
        west, south, east, north = self.bounds
        return PixelGrid(
            west, north, (east - west) / columns, (north - south) / rows, (int(rows), int(columns))
        )

    def labels(self, grid: PixelGrid) -> NDArray[np.int32]:
        """The cell that holds each pixel's centre, or NO_CELL."""
        from rasterio.features import rasterize

        _, south, _, north = grid.bounds
        y = self.rings[..., 1]
        near = np.flatnonzero((y.max(axis=1) >= south) & (y.min(axis=1) <= north))
        labels = np.full(grid.shape, NO_CELL, np.int32)
        for some in np.array_split(near, len(near) // 50_000 + 1) if len(near) else []:
            shapes = [
                ({"type": "Polygon", "coordinates": [[*ring, ring[0]]]}, cell)
                for ring, cell in zip(self.rings[some].tolist(), some.tolist(), strict=True)
            ]
            rasterize(shapes, out=labels, transform=grid.transform)
        return labels

    def dissolve(self, chosen: Bools) -> Any:
        polygons = self.polygons[chosen]
        if not len(polygons):
            return shapely.MultiPolygon()
        try:
            # Far quicker, but right only where neighbours share their corners.
            shape = shapely.coverage_union_all(polygons)
            if shape.is_valid:
                return shape
        except shapely.errors.GEOSException:
            pass
        return shapely.union_all(shapely.make_valid(polygons))


def _sketch(centres: Floats, side: Floats) -> Floats:
    """Squares of the cells' areas where those do not overlap; else the ground nearest to each centre."""
    from scipy.spatial import KDTree

    square = side[:, None, None] * np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])
    gap = KDTree(centres).query(centres, k=[2], p=np.inf)[0][:, 0]
    if (gap >= 0.99 * side).all() or not gap.all():
        return np.asarray(centres[:, None] + square)
    reach = shapely.polygons(centres[:, None] + 1.6 * square)
    frame = shapely.box(*shapely.total_bounds(reach))
    nearest = shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=frame, ordered=True)
    shapes = shapely.intersection(shapely.get_parts(nearest), reach)
    counts = shapely.get_num_coordinates(shapes)
    place = np.minimum(np.arange(counts.max() - 1), counts[:, None] - 1)
    return np.asarray(shapely.get_coordinates(shapes)[(np.cumsum(counts) - counts)[:, None] + place])
