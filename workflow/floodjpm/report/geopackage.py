"""hazard.gpkg: land and water, zones, cells and points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyogrio.raw
import pyproj
import shapely
from numpy.typing import NDArray

from floodjpm.atomic import publishing
from floodjpm.formats.units import FOOT_M
from floodjpm.hazard.zones import COASTAL, HYDROLOGIC, ZONES
from floodjpm.report.folder import Folder
from floodjpm.report.land_shapes import land_shapes, only_polygons
from floodjpm.report.results import Results, aep_tag

METRES = {"m": 1.0, "ft": FOOT_M}
SKETCHED = "Outlines are guessed from the cells' centres; trust the area fields."
_OF_ALL_STORMS = (
    *("depth", "water_surface", "depth_lower", "depth_upper", "depth_error", "few_storms"),
    *("depth_above_calm", "land_depth_mean", "land_depth_max", "flooded_land"),
)
_BY_AEP = (
    "excess",
    "nt_contribution",
    "cftz",
    "cftz_probability",
    "rain_only",
    "percent_increase_above_baseline",
)


def crs_wkt(results: Results) -> str:
    assert results.cells.crs is not None
    return pyproj.CRS(results.cells.crs).to_wkt()


def _cell_fields(results: Results) -> dict[str, NDArray[Any]]:
    unit = results.settings.units
    fields: dict[str, NDArray[Any]] = {"cell": np.arange(len(results.cells), dtype=np.int32)}
    fields["area_km2"] = results.cells.area_m2 / 1e6
    if "ground" in results:
        fields[f"ground_{unit}"] = results.values("ground") / METRES[unit]
    fields[f"calm_depth_{unit}"] = results.values("calm_depth") / METRES[unit]
    fields["land_km2"] = results.values("land_area") / 1e6
    chosen: dict[str, dict[str, Any]] = {name: {"population": "all"} for name in _OF_ALL_STORMS}
    chosen |= {name: {} for name in _BY_AEP}
    chosen["hydrologic_share"] = {"population": results.attributed, "quartile": 0.5}
    chosen["hydrologic_share_error"] = {"population": results.attributed}
    for name, labels in chosen.items():
        if name in results:
            units = results.dataset[name].attrs.get("units")
            for aep, values in zip(results.aeps, results.values(name, **labels), strict=True):
                if units == "m":
                    fields[f"{name}_{aep_tag(aep)}_{unit}"] = values / METRES[unit]
                elif units == "m2":
                    fields[f"{name}_{aep_tag(aep)}_km2"] = values / 1e6
                else:
                    fields[f"{name}_{aep_tag(aep)}"] = (
                        values.astype(np.int16) if values.itemsize == 1 else values
                    )
    return fields


def write_package(results: Results, folder: Folder) -> None:
    cells, fields = results.cells, _cell_fields(results)
    about = SKETCHED if results.mesh.is_sketched else ""
    path = folder.add(
        "hazard.gpkg", "Zones, flooded land, shoreline, cells with the values of hazard.nc, and places", about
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
                crs=crs_wkt(results),
                promote_to_multi=kind == "MultiPolygon",
                layer_metadata={key: text for key, text in notes.items() if text},
                dataset_options={"VERSION": "1.2"},  # Older QGIS and ArcGIS warn of later ones.
            )

        def zones(layer: str, masks: Any, columns: Mapping[str, Any]) -> None:
            areas = {"area_km2": [cells.area_m2[mask].sum() / 1e6 for mask in masks]}
            shapes = [only_polygons(results.outline(mask)) for mask in masks]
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

        def on_land(layer: str, shapes: list[Any], km2: Any) -> None:
            columns = {"aep": results.aeps, "area_km2": km2, "notice": [results.notice] * len(shapes)}
            write(layer, "MultiPolygon", list(map(only_polygons, shapes)), columns)

        land = land_shapes(results)
        on_land("flooded_land", land.flooded, results.values("flooded_land_area", population="all"))
        if land.zone:
            on_land("cftz_land", land.zone, results.values("cftz_land_area"))
        water_km2 = (cells.area_m2 - results.values("land_area")).sum() / 1e6
        write("calm_water", "MultiPolygon", [only_polygons(land.water)], {"area_km2": [water_km2]})
        write("shoreline", "MultiLineString", [land.shoreline], {"method": [results.land_method]})
