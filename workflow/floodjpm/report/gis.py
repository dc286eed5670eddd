"""GIS layers: cloud-optimised GeoTIFFs, beside the GeoPackage."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray

from floodjpm.arrays import Floats
from floodjpm.atomic import PARTIAL_PREFIX, publishing
from floodjpm.hazard.land.flooding import FLOODED_M, above_calm_m, on_land_m, standing_m
from floodjpm.hazard.land.mesh import NO_CELL, PixelGrid
from floodjpm.hazard.land.surface import Drape, Fans
from floodjpm.report.folder import Folder
from floodjpm.report.geopackage import METRES, crs_wkt, write_package
from floodjpm.report.results import Results, aep_label, aep_tag

NO_DATA = -9999.0
COG = {"driver": "COG", "compress": "deflate", "level": "1", "resampling": "nearest", "bigtiff": "if_safer"}
TILE = 256
STRIP_PIXELS = 2_000_000
PIXELS_PER_CELL, MAX_SIDE = 4, 3000
"""Along a side, of the rasters that hold cells' values."""


@dataclass(frozen=True)
class Layer:
    name: str
    heading: str
    unit: str
    values: Floats
    """By cell, in SI."""
    draped: Literal["", "depth", "surface", "on_land", "above_calm"] = ""
    """If so, `values` are depths to lay over the DEM."""


def write_gis(results: Results, path: Path) -> None:
    folder = Folder(path, results.title, *results.notes)
    layers = list(_layers(results))
    if terrain := results.terrain:
        draped = [layer for layer in layers if layer.draped]
        _write_rasters(results, folder, terrain.grid, draped)
    write_cell_rasters(results, folder, [layer for layer in layers if not layer.draped])
    write_package(results, folder)
    folder.finish()


def write_cell_rasters(results: Results, folder: Folder, layers: list[Layer]) -> None:
    _write_rasters(results, folder, _cell_grid(results), layers)


def _layers(results: Results) -> Iterator[Layer]:
    unit, fine = results.settings.units, results.terrain is not None
    for aep in results.aeps:
        tag, label = aep_tag(aep), aep_label(aep)
        depth = results.values("depth", population="all", aep=aep)
        heading = f"{label} flood depth from all storms"
        level = f"{label} water surface from all storms"
        on_land = f"{label} flood depth on normally dry land, where over {FLOODED_M:g} m"
        above_calm = f"{label} flood depth above the ground or calm water"
        if fine:
            yield Layer(f"depth_{tag}", heading, unit, depth, "depth")
            yield Layer(f"water_surface_{tag}", level, unit, depth, "surface")
            yield Layer(f"land_depth_{tag}", on_land, unit, depth, "on_land")
            yield Layer(f"above_calm_{tag}", above_calm, unit, depth, "above_calm")
        else:
            calm = standing_m(results.values("calm_depth"))
            wet = [np.where(one > 0, one, np.nan) for one in (depth, calm)]
            yield Layer(f"land_depth_{tag}", on_land, unit, on_land_m(*wet))
            yield Layer(f"above_calm_{tag}", above_calm, unit, above_calm_m(*wet))
            yield Layer(f"depth_{tag}", heading, unit, np.where(depth > 0, depth, np.nan))
            if "water_surface" in results:
                surface = results.values("water_surface", population="all", aep=aep)
                yield Layer(f"water_surface_{tag}", level, unit, surface)
        if "excess" in results:
            heading = f"{label} tropical compound depth minus the deepest single driver's"
            yield Layer(f"compound_increase_{tag}", heading, unit, results.values("excess", aep=aep))
        if "hydrologic_share" in results:
            share = results.values("hydrologic_share", population=results.attributed, aep=aep, quartile=0.5)
            heading = f"{label} median hydrologic share, population {results.attributed}"
            yield Layer(f"hydrologic_share_{tag}", heading, "percent", share)


def _cell_grid(results: Results) -> PixelGrid:
    """Equal rectangles get whole pixels; other meshes a grid a few times finer than their small cells."""
    mesh = results.mesh
    west, south, east, north = mesh.bounds
    if results.terrain and max(results.terrain.grid.shape) <= MAX_SIDE:
        return results.terrain.grid
    sides = np.ptp(mesh.rings, axis=1)
    counts = np.array([east - west, north - south]) / sides[0]
    if mesh.rings.shape[1] == 4 and np.allclose(sides, sides[0], atol=0) and counts.prod() < 50 * len(sides):
        columns, rows = np.rint(counts).astype(int).tolist()
        return PixelGrid(west, north, (east - west) / columns, (north - south) / rows, (rows, columns))
    small_m = np.sqrt(np.percentile(mesh.cells.area_m2, 5))
    return mesh.grid(min(MAX_SIDE, int(np.ceil(PIXELS_PER_CELL * mesh.extent_m.max() / small_m))))


def _write_rasters(results: Results, folder: Folder, grid: PixelGrid, layers: list[Layer]) -> None:
    """Strip by strip into tiled scratch files, so that memory does not grow with the layers."""
    if not layers:
        return
    folder.path.mkdir(parents=True, exist_ok=True)
    rows, columns = grid.shape
    profile = {"driver": "GTiff", "height": rows, "width": columns, "count": 1, "dtype": "float32"}
    profile |= {"crs": crs_wkt(results), "transform": grid.transform, "nodata": NO_DATA}
    profile |= {"tiled": True, "compress": "zstd", "zstd_level": 1, "bigtiff": "if_safer", "sparse_ok": True}
    step = TILE * max(1, STRIP_PIXELS // (TILE * columns))
    with (
        tempfile.TemporaryDirectory(prefix=PARTIAL_PREFIX, dir=folder.path) as scratch,
        rasterio.Env(GDAL_CACHEMAX=128, GDAL_PAM_ENABLED="NO"),
    ):
        fans = Fans(results.mesh)
        for top in range(0, rows, step):
            strip = grid.strip(top, step)
            for layer, image in zip(layers, _images(results, fans, strip, top, layers), strict=True):
                values = np.nan_to_num(image / METRES.get(layer.unit, 1), nan=NO_DATA).astype(np.float32)
                options = {"mode": "r+"} if top else {"mode": "w", **profile}
                with rasterio.open(Path(scratch) / f"{layer.name}.tif", **options) as file:
                    file.write(values, 1, window=((top, top + strip.shape[0]), (0, columns)))
                    if not top:
                        file.update_tags(TITLE=results.title, NOTICE=results.notice, METHOD=_method(layer))
                        file.descriptions, file.units = (layer.heading,), (layer.unit,)
        for layer in layers:
            path = folder.add(f"{layer.name}.tif", f"{layer.heading} ({layer.unit})", _method(layer))
            with publishing(path) as partial:
                rasterio.shutil.copy(Path(scratch) / path.name, partial, **COG)


def _method(layer: Layer) -> str:
    if layer.draped:
        return "Water levels are interpolated between cells and laid over the DEM. Dry ground has no data."
    return "Each pixel holds the value of its cell."


def _images(
    results: Results, fans: Fans, strip: PixelGrid, top: int, layers: list[Layer]
) -> Iterator[NDArray[Any]]:
    terrain = results.terrain
    if terrain and layers[0].draped:
        ground = terrain.ground_m[top : top + strip.shape[0]]
        drape = Drape.over(results.mesh, strip, ground)
        calm = drape.depth_m(fans, standing_m(results.values("calm_depth")))
        for layer in layers:
            # The others follow the depth that they are made from.
            if layer.draped == "depth":
                depth = drape.depth_m(fans, layer.values)
                yield depth
            elif layer.draped == "surface":
                yield ground + depth
            else:
                yield (on_land_m if layer.draped == "on_land" else above_calm_m)(depth, calm)
        return
    labels = results.mesh.labels(strip)
    if terrain:
        labels[np.isnan(terrain.on(strip))] = NO_CELL
    for layer in layers:
        yield np.append(layer.values, np.nan)[labels]
