"""The fine DEM under a mesh."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from floodjpm.arrays import Bools, Floats, Floats32
from floodjpm.errors import InputError
from floodjpm.formats import gis, rasters
from floodjpm.formats.units import FOOT_M
from floodjpm.geometry import Cells, transform
from floodjpm.hazard.land.mesh import CellOutlines, PixelGrid

SAMPLED_CELLS = 2000
MAX_MISFIT_M = 0.5
MAX_UNCOVERED = 0.02


def shape_of(chosen: Bools, grid: PixelGrid) -> Any:
    """The chosen pixels as one shapely geometry."""
    from rasterio.features import shapes

    parts = shapes(chosen.view(np.uint8), mask=chosen, transform=grid.transform)
    return shapely.MultiPolygon([shapely.geometry.shape(part) for part, _ in parts])


@dataclass(frozen=True)
class MapTerrain:
    grid: PixelGrid
    ground_m: Floats32
    """NaN outside the model."""

    @cached_property
    def footprint(self) -> Any:
        """The pixels that have ground, as a shapely geometry."""
        return shape_of(np.isfinite(self.ground_m), self.grid)

    def at(self, points: Floats) -> Floats:
        """The ground of the pixels that hold (n, 2) points; NaN where there is none."""
        grid = self.grid
        place = np.array([(grid.north - points[:, 1]) / grid.height, (points[:, 0] - grid.west) / grid.width])
        row, column = np.floor(place).astype(int)
        within = (row >= 0) & (row < grid.shape[0]) & (column >= 0) & (column < grid.shape[1])
        return np.where(within, self.ground_m[row * within, column * within], np.nan).astype(np.float64)

    def on(self, grid: PixelGrid) -> Floats32:
        """The ground at the centres of another grid's pixels: bilinear, or nearest beside a gap."""
        x, y = grid.centres(np.arange(grid.shape[0]), np.arange(grid.shape[1]))
        rows, columns = self.grid.shape
        down = np.clip((self.grid.north - y) / self.grid.height - 0.5, 0, rows - 1)[:, None]
        across = np.clip((x - self.grid.west) / self.grid.width - 0.5, 0, columns - 1)
        top, left = down.astype(int), across.astype(int)
        bottom, right = np.minimum(top + 1, rows - 1), np.minimum(left + 1, columns - 1)
        z, u, v = self.ground_m, across - left, down - top
        smooth = (1 - v) * ((1 - u) * z[top, left] + u * z[top, right])
        smooth += v * ((1 - u) * z[bottom, left] + u * z[bottom, right])
        nearest = z[np.rint(down).astype(int), np.rint(across).astype(int)]
        return np.asarray(np.where(np.isnan(smooth), nearest, smooth), dtype=np.float32)


def read_terrain(dem: Path, domain: Path | None, unit: str | None) -> MapTerrain:
    outline = gis.read_outline(domain, rasters.probe(dem).crs)
    return _as_terrain(rasters.read_raster(dem, unit="m", stated_unit=unit, outline=outline), 1.0)


def _as_terrain(raster: rasters.Raster, metres_per_value: float) -> MapTerrain:
    width, _, west, _, height, north = raster.transform[:6]
    np.multiply(raster.values, metres_per_value, out=raster.values)
    return MapTerrain(PixelGrid(west, north, width, -height, raster.shape), raster.values)


def _lowest(raster: rasters.Raster, centres: Floats, half_sides: Floats) -> Floats:
    """The lowest value in a square round each centre; NaN where the centre has none."""
    lowest = raster.at(centres).astype(np.float64)
    width, _, west, _, height, north = raster.transform[:6]
    columns, rows = ((centres - [west, north]) / [width, height]).T
    for cell in np.flatnonzero(np.isfinite(lowest)):
        reach = half_sides[cell] / width
        top, left = (max(round(at[cell] - reach), 0) for at in (rows, columns))
        window = raster.values[top : round(rows[cell] + reach), left : round(columns[cell] + reach)]
        lowest[cell] = np.nanmin(window, initial=lowest[cell])
    return lowest


def terrain_under(dem: Path, cells: Cells) -> MapTerrain:
    """A DEM that comes apart from its mesh. The cells' ground proves it, and tells feet from metres."""
    if not cells.crs or cells.ground_m is None:
        problem = "the cells have no coordinate system or no ground levels, so nothing can be laid over it"
        raise InputError(dem, problem, "Give the model both, or leave the terrain out.")
    header, sample = rasters.probe(dem), slice(None, None, len(cells) // SAMPLED_CELLS + 1)
    centres = cells.centres[sample]
    if not np.abs(transform(centres, cells.crs, header.crs) - centres).max() < abs(header.transform.a) / 2:
        raise InputError(dem, "it is not in the mesh's coordinate system", "Reproject it in a GIS.")
    sides = np.sqrt(cells.area_m2) / pyproj.CRS(cells.crs).axis_info[0].unit_conversion_factor
    outline = CellOutlines(cells).dissolve(np.ones(len(cells), bool))
    raster = rasters.read_raster(dem, unit="m", stated_unit=header.unit, outline=outline)
    lowest = _lowest(raster, centres, sides[sample] / 2)
    if (uncovered := np.isnan(lowest).mean()) > MAX_UNCOVERED:
        problem = f"it has no data at {100 * uncovered:.0f} % of the cells"
        raise InputError(dem, problem, "Give the whole terrain, with the beds of lakes and rivers.")
    labels = header.labels
    is_declared = any(not one.is_note for one in labels) and all(one.agrees_with(labels[0]) for one in labels)
    scales = [1.0] if is_declared else [1.0, FOOT_M, 1 / FOOT_M] if labels else [1.0, FOOT_M]
    misfits = {scale: np.abs(lowest * scale - cells.ground_m[sample]) for scale in scales}
    scale = min(scales, key=lambda one: float(np.nanmean(misfits[one])))
    if (misfit := np.nanmedian(misfits[scale])) > MAX_MISFIT_M:
        problem = f"its levels differ from the cells' lowest ground by {misfit:.2f} m at the median"
        raise InputError(dem, problem, "Give the terrain that the mesh was made from, on the same datum.")
    return _as_terrain(raster, scale)


def terrain_of(
    cells: Cells, apart: Path | None, dem: Path | None, domain: Path | None, unit: str | None
) -> MapTerrain | None:
    """The DEM that was given apart from the mesh or, failing that, the one that the mesh was made from."""
    if apart:
        return terrain_under(apart, cells)
    return read_terrain(dem, domain, unit) if dem else None
