"""GIS layers: cloud-optimised GeoTIFFs, and a GeoPackage of zones, cells and points."""

import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyogrio.raw
import pyproj
import rasterio
import rasterio.shutil
import shapely
from numpy.typing import NDArray

from floodjpm.arrays import Floats
from floodjpm.atomic import PARTIAL_PREFIX, publishing
from floodjpm.formats.units import FOOT_M
from floodjpm.hazard.land.mesh import NO_CELL, PixelGrid
from floodjpm.hazard.land.surface import Drape, Fans
from floodjpm.hazard.zones import COASTAL, HYDROLOGIC, ZONES
from floodjpm.report.folder import Folder
from floodjpm.report.results import Results, aep_label, aep_tag

METRES = {"m": 1.0, "ft": FOOT_M}
SKETCHED = "Outlines are guessed from the cells' centres; trust the area fields."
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
    draped: Literal["", "depth", "surface"] = ""
    """If so, `values` are depths to lay over the DEM."""


def write_gis(results: Results, path: Path) -> None:
    folder = Folder(path, results.title, *results.notes)
    layers = list(_layers(results))
    if terrain := results.terrain:
        draped = [layer for layer in layers if layer.draped]
        _write_rasters(results, folder, terrain.grid, draped)
    write_cell_rasters(results, folder, [layer for layer in layers if not layer.draped])
    _write_package(results, folder)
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
        if fine:
            yield Layer(f"depth_{tag}", heading, unit, depth, "depth")
            yield Layer(f"water_surface_{tag}", level, unit, depth, "surface")
        else:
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
    profile |= {"crs": _crs(results), "transform": grid.transform, "nodata": NO_DATA}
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
        for layer in layers:
            # Each water surface follows the depth that it is made from.
            if layer.draped == "depth":
                depth = drape.depth_m(fans, layer.values)
            yield depth if layer.draped == "depth" else ground + depth
        return
    labels = results.mesh.labels(strip)
    if terrain:
        labels[np.isnan(terrain.on(strip))] = NO_CELL
    for layer in layers:
        yield np.append(layer.values, np.nan)[labels]


def _crs(results: Results) -> str:
    assert results.cells.crs is not None
    return pyproj.CRS(results.cells.crs).to_wkt()


def _cell_fields(results: Results) -> dict[str, NDArray[Any]]:
    unit = results.settings.units
    fields: dict[str, NDArray[Any]] = {"cell": np.arange(len(results.cells), dtype=np.int32)}
    fields["area_km2"] = results.cells.area_m2 / 1e6
    if "ground" in results:
        fields[f"ground_{unit}"] = results.values("ground") / METRES[unit]
    chosen: dict[str, dict[str, Any]] = {
        name: {"population": "all"}
        for name in ("depth", "water_surface", "depth_lower", "depth_upper", "depth_error", "few_storms")
    }
    chosen |= {name: {} for name in ("excess", "nt_contribution", "cftz", "cftz_probability")}
    chosen["hydrologic_share"] = {"population": results.attributed, "quartile": 0.5}
    for name, labels in chosen.items():
        if name in results:
            is_length = results.dataset[name].attrs.get("units") == "m"
            for aep, values in zip(results.aeps, results.values(name, **labels), strict=True):
                if is_length:
                    fields[f"{name}_{aep_tag(aep)}_{unit}"] = values / METRES[unit]
                else:
                    fields[f"{name}_{aep_tag(aep)}"] = (
                        values.astype(np.int16) if values.itemsize == 1 else values
                    )
    return fields


def _write_package(results: Results, folder: Folder) -> None:
    cells, fields = results.cells, _cell_fields(results)
    about = SKETCHED if results.mesh.is_sketched else ""
    path = folder.add(
        "hazard.gpkg", "Zones, cells with the values of hazard.nc, design points and transect", about
    )
    notes = {"TITLE": results.title, "DESCRIPTION": f"{results.notice} {about}".strip()}
    with publishing(path) as partial:

        def write(layer: str, kind: str, shapes: Any, columns: Mapping[str, Any]) -> None:
            values = [np.asarray(column) for column in columns.values()]
            pyogrio.raw.write(
                partial,
                shapely.to_wkb(np.asarray(shapes, dtype=object)),
                [column.astype(object) if column.dtype.kind == "U" else column for column in values],
                list(columns),
                layer=layer,
                driver="GPKG",
                geometry_type=kind,
                crs=_crs(results),
                promote_to_multi=kind == "MultiPolygon",
                layer_metadata={key: text for key, text in notes.items() if text},
                dataset_options={"VERSION": "1.2"},  # Older QGIS and ArcGIS warn of later ones.
            )

        def zones(layer: str, masks: Any, columns: Mapping[str, Any]) -> None:
            areas = {"area_km2": [cells.area_m2[mask].sum() / 1e6 for mask in masks]}
            shapes = [_polygons(results.outline(mask)) for mask in masks]
            write(
                layer, "MultiPolygon", shapes, {**columns, **areas, "notice": [results.notice] * len(masks)}
            )

        if "cftz" in results:
            zones("cftz", results.values("cftz") > 0, {"aep": results.aeps})
            zones("cftz_union", [results.values("cftz_union") > 0], {})
            kinds = range(COASTAL, HYDROLOGIC + 1)
            masks = [zone == kind for zone in results.values("zone") for kind in kinds]
            names = [ZONES[kind] for kind in kinds] * len(results.aeps)
            zones("zones", masks, {"aep": np.repeat(results.aeps, len(kinds)), "zone": names})
        write("cells", "Polygon", results.mesh.polygons, fields)
        at = np.array(list(results.points.values()))
        at_points = {name: values[at] for name, values in fields.items()}
        points = shapely.points(results.point_xy)
        write("design_points", "Point", points, {"name": list(results.points), **at_points})
        if transect := results.transect:
            line = shapely.LineString(transect.vertices)
            write("transect", "LineString", [line], {"km": [transect.length_km]})


def _polygons(shape: Any) -> Any:
    """Without the lines and points that an intersection can leave."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon" and not part.is_empty])
