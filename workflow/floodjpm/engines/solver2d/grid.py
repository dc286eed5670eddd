"""Square cells over a raster: which pixels make each cell, and which pixel edges part the cells."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio.features import shapes
from scipy import ndimage

from floodjpm.arrays import Bools, Floats, Floats32, Ints
from floodjpm.geometry import Cells

NORMALS = np.array([[1.0, 0.0], [0.0, -1.0], [-1.0, 0.0], [0.0, 1.0]])
"""East, south, west and north: the sides of a pixel."""
STEPS = np.array([[0, 1], [1, 0], [0, -1], [-1, 0]])
"""The row and column steps across those sides."""

Labels = NDArray[np.int32]


@dataclass(frozen=True)
class Terrain:
    """Rasters from the north-west corner. Coordinates are in the units of `crs`."""

    ground_m: Floats32
    """NaN outside the model."""
    manning_n: Floats32
    west: float
    north: float
    pixel: tuple[float, float]
    """Width and height."""
    crs: str | None = None
    unit_m: float = 1.0
    has_cover: bool = False
    """Whether `manning_n` is a map, and so tells what stands on the ground."""

    def centres(self, row: Ints, column: Ints) -> Floats:
        return self.place(row + 0.5, column + 0.5)

    def place(self, row: NDArray[Any], column: NDArray[Any]) -> Floats:
        return np.column_stack([self.west + column * self.pixel[0], self.north - row * self.pixel[1]])


@dataclass(frozen=True)
class Edges:
    """Pixel edges, each named by a pixel of cell `a` and a side of it."""

    row: Ints
    column: Ints
    side: Ints
    a: Ints
    b: Ints
    """The cell beyond, or -1."""

    def __getitem__(self, which: Ints | Bools) -> "Edges":
        return Edges(*(values[which] for values in (self.row, self.column, self.side, self.a, self.b)))

    def middles(self, terrain: Terrain) -> Floats:
        return np.asarray(terrain.centres(self.row, self.column) + NORMALS[self.side] * terrain.pixel / 2)

    def width_m(self, terrain: Terrain) -> Floats:
        return np.asarray(np.array(terrain.pixel[::-1])[self.side % 2] * terrain.unit_m)


def pixels_per_cell(pixel_m: tuple[float, float], cell_size_m: float) -> tuple[int, int]:
    """Across and down."""
    return max(round(cell_size_m / pixel_m[0]), 1), max(round(cell_size_m / pixel_m[1]), 1)


def find_edges(labels: Labels) -> Edges:
    """Every edge between two cells, once, and every edge of the model."""
    padded, parts = np.pad(labels, 1, constant_values=-1), []
    for side, (down, across) in enumerate(STEPS):
        beyond = padded[1 + down :, 1 + across :][: labels.shape[0], : labels.shape[1]]
        row, column = np.nonzero((labels >= 0) & ((beyond != labels) if side < 2 else (beyond < 0)))
        parts.append([row, column, np.full(len(row), side), labels[row, column], beyond[row, column]])
    return Edges(*np.concatenate(parts, axis=1).astype(np.int64))


def label_cells(terrain: Terrain, size: tuple[int, int]) -> Labels:
    """The cell of each pixel, -1 outside the model.

    A square that the outline cuts to less than half joins the neighbour that it touches most.
    """
    inside = np.isfinite(terrain.ground_m)
    row, column = (np.arange(n, dtype=np.int32) // k for n, k in zip(inside.shape, size[::-1], strict=True))
    shape = (int(row[-1]) + 1, int(column[-1]) + 1)
    squares = np.where(inside, row[:, None] * np.int32(shape[1]) + column, np.int32(-1))
    counts = np.bincount(squares[inside], minlength=shape[0] * shape[1])
    # A model narrower than a square has no full ones.
    small, owner = counts < counts.max() / 2, np.arange(len(counts))
    edges = find_edges(squares)
    pairs = np.column_stack([edges.a, edges.b])[edges.b >= 0]
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    pairs, contact = np.unique(pairs[small[pairs[:, 0]] & ~small[pairs[:, 1]]], axis=0, return_counts=True)
    for sliver, neighbour in pairs[np.argsort(contact, kind="stable")]:
        owner[sliver] = neighbour
    cell = np.full(len(counts) + 1, -1, np.int32)
    cell[:-1][counts > 0] = np.unique(owner[counts > 0], return_inverse=True)[1]
    return cell[squares]


def _ring(framed: Labels, cell: int) -> Ints:
    """The (row, column) corners of a cell's largest piece, anticlockwise, from labels with a pixel's frame.

    The pixels' staircase is smoothed only along the model's edge, so that no gap opens between cells.
    """
    inside = framed[1:-1, 1:-1] == cell
    pieces = [shapely.Polygon(one["coordinates"][0]) for one, _ in shapes(inside.view(np.uint8), inside)]
    piece = max(pieces, key=lambda one: one.area)
    points = np.rint(shapely.get_coordinates(piece.segmentize(1))).astype(np.int64)
    other = (framed >= 0) & (framed != cell)
    shared = (other[:-1, :-1] | other[:-1, 1:] | other[1:, :-1] | other[1:, 1:])[points[:, 1], points[:, 0]]
    shared[[0, -1]] = True
    stretches = [points[start : end + 1] for start, end in pairwise(np.flatnonzero(shared))]
    lines = shapely.simplify(list(map(shapely.LineString, stretches)), max(inside.shape) / 25)
    smooth = shapely.Polygon(shapely.get_coordinates(lines))
    smooth = smooth.simplify(0) if smooth.is_valid else piece
    # Rows count southward, which mirrors the sense of turning.
    corners = shapely.get_coordinates(shapely.orient_polygons(smooth, exterior_cw=True))
    return np.asarray(corners[:-1, ::-1].astype(np.int64))


def outline_cells(terrain: Terrain, labels: Labels, ground_m: Floats) -> Cells:
    """Cells with the centroids, areas and outlines of their pixels."""
    row, column = np.nonzero(labels >= 0)
    cell = labels[row, column]
    pixels = np.bincount(cell)
    x, y = terrain.place(np.bincount(cell, row) / pixels + 0.5, np.bincount(cell, column) / pixels + 0.5).T

    windows, stride = ndimage.find_objects(labels + 1), labels.shape[1] + 1
    top, bottom, left, right = np.array([(r.start, r.stop, c.start, c.stop) for r, c in windows]).T
    framed = np.pad(labels, 1, constant_values=-1)
    rings = {
        at: (
            _ring(framed[top[at] : bottom[at] + 2, left[at] : right[at] + 2], int(at))
            + np.array([top[at], left[at]])
        )
        @ [stride, 1]
        for at in np.flatnonzero(pixels != (bottom - top) * (right - left))
    }
    corners = np.full((len(pixels), max([4, *map(len, rings.values())])), -1)
    corners[:, :4] = (np.array([bottom, bottom, top, top]) * stride + np.array([left, right, right, left])).T
    for at, ring in rings.items():
        corners[at], corners[at, : len(ring)] = -1, ring
    nodes, corners[corners >= 0] = np.unique(corners[corners >= 0], return_inverse=True)
    node_x, node_y = terrain.place(nodes // stride, nodes % stride).T
    area = pixels * terrain.pixel[0] * terrain.pixel[1] * terrain.unit_m**2
    return Cells(x, y, area, terrain.crs, ground_m, node_x, node_y, corners)
