"""How much normally dry land each cell holds, and how much of it a flood covers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floodjpm.arrays import Floats, Floats32, Millimetres
from floodjpm.geometry import Cells
from floodjpm.hazard.ensemble import Ensemble
from floodjpm.hazard.land.mesh import CellOutlines
from floodjpm.hazard.land.surface import Drape, Fans
from floodjpm.hazard.land.terrain import MapTerrain
from floodjpm.hazard.rates import whole_mm

FLOODED_M = 0.05
"""Land is flooded where it is deeper than this. Rain on a mesh leaves a film everywhere."""
STRIP_PIXELS = 2_000_000


@dataclass(frozen=True)
class FloodedLand:
    """`area_m2` is by cell, and the others have the shape of the depths. Depths are NaN where none floods."""

    is_from_terrain: bool
    area_m2: Floats
    flooded_m2: Floats32
    mean_m: Floats32
    greatest_m: Floats32


def standing_m(calm_m: Floats) -> Floats:
    """The cells' calm depths, without films."""
    return np.where(calm_m > FLOODED_M, calm_m, 0.0)


def on_land_m(depth_m: NDArray[Any], calm_m: NDArray[Any]) -> NDArray[Any]:
    """Of pixels whose depths are NaN where dry: the depth on flooded land, and NaN elsewhere."""
    return np.where(np.isnan(calm_m) & (depth_m > FLOODED_M), depth_m, np.nan)


def above_calm_m(depth_m: NDArray[Any], calm_m: NDArray[Any]) -> NDArray[Any]:
    """As `on_land_m`, with the rise of calm water too."""
    return np.where(np.isnan(calm_m), on_land_m(depth_m, calm_m), np.fmax(depth_m - calm_m, 0))


def flood_land(
    cells: Cells, terrain: MapTerrain | None, calm_m: Floats, depth_mm: Millimetres
) -> FloodedLand:
    """From the terrain's pixels, as the maps draw them. A cell with none is land or water as a whole."""
    calm_m, floods_mm = standing_m(calm_m), depth_mm.reshape(-1, len(cells))
    land_m2 = cells.area_m2 * (calm_m == 0)
    flooded_m2 = land_m2.astype(np.float32) * (floods_mm > whole_mm(FLOODED_M))
    mean_m = floods_mm / np.float32(1000)
    greatest_m = mean_m.copy()
    if terrain:
        counts = _count_pixels(CellOutlines(cells), terrain, calm_m, floods_mm)
        seen = counts.pixels > 0
        pixel_m2 = cells.area_m2[seen] / counts.pixels[seen]
        land_m2[seen] = counts.land[seen] * pixel_m2
        flooded_m2[:, seen] = counts.flooded[:, seen] * pixel_m2
        mean_m[:, seen] = (counts.summed_m[:, seen] / np.maximum(counts.flooded[:, seen], 1)).round(3)
        greatest_m[:, seen] = counts.greatest_m[:, seen].round(3)
    mean_m[flooded_m2 == 0] = greatest_m[flooded_m2 == 0] = np.nan
    by_flood: list[Any] = [one.reshape(depth_mm.shape) for one in (flooded_m2, mean_m, greatest_m)]
    return FloodedLand(terrain is not None, land_m2, *by_flood)


def calm_cautions(ensemble: Ensemble, calm_m: Floats) -> list[str]:
    """The least depth of any run is the calm only if sea and rain are each at rest in some runs."""
    run = ensemble.scenarios.keys()
    if "fluvial" in run or {"surge", "pluvial"} <= run or not standing_m(calm_m).any():
        return []
    return ["Ground that even the mildest run floods counts as water, so the flooded land may be too small."]


@dataclass(frozen=True)
class _Counts:
    pixels: Floats
    land: Floats
    flooded: Floats
    summed_m: Floats
    greatest_m: Floats


def drapes(mesh: CellOutlines, terrain: MapTerrain) -> Iterator[Drape]:
    """Strip by strip from the north, so that memory does not grow with the terrain."""
    rows, columns = terrain.grid.shape
    step = max(1, STRIP_PIXELS // columns)
    for top in range(0, rows, step):
        yield Drape.over(mesh, terrain.grid.strip(top, step), terrain.ground_m[top : top + step])


def _count_pixels(mesh: CellOutlines, terrain: MapTerrain, calm_m: Floats, floods_mm: Millimetres) -> _Counts:
    cells, fans = len(calm_m), Fans(mesh)
    counts = _Counts(*np.zeros((2, cells)), *np.zeros((3, *floods_mm.shape)))
    for drape in drapes(mesh, terrain):
        calm = drape.depth_m(fans, calm_m)[drape.inside]
        counts.pixels[:] += np.bincount(drape.cell, minlength=cells)
        counts.land[:] += np.bincount(drape.cell[np.isnan(calm)], minlength=cells)
        for number in np.flatnonzero(floods_mm.any(axis=1)):
            depth = on_land_m(drape.depth_m(fans, floods_mm[number] / 1000)[drape.inside], calm)
            cell, wet_m = drape.cell[np.isfinite(depth)], depth[np.isfinite(depth)].astype(np.float64)
            counts.flooded[number] += np.bincount(cell, minlength=cells)
            counts.summed_m[number] += np.bincount(cell, wet_m, minlength=cells)
            np.maximum.at(counts.greatest_m[number], cell, wet_m)
    return counts
