"""Calm water, flooded land and the transition zone on land as polygons, and the shoreline."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from floodjpm.arrays import Bools
from floodjpm.hazard.land.flooding import drapes, on_land_m, standing_m
from floodjpm.hazard.land.surface import Fans
from floodjpm.hazard.land.terrain import MapTerrain, shape_of
from floodjpm.report.results import Results


@dataclass(frozen=True)
class LandShapes:
    """Shapely geometries. The lists are by AEP, and `zone` is empty if the study has no transition zone."""

    water: Any
    shoreline: Any
    flooded: list[Any]
    zone: list[Any]


def land_shapes(results: Results) -> LandShapes:
    zones = results.values("cftz") > 0 if "cftz" in results else np.zeros((0, len(results.cells)), bool)
    if results.terrain:
        water, land, *others = _of_pixels(results, results.terrain, zones)
    else:
        is_land = results.values("land_area") > 0
        flooded, tropical = (results.values("flooded_land", population=name) > 0 for name in ("all", "tc"))
        masks = [~is_land, is_land, *flooded, *(zones & tropical[: len(zones)])]
        water, land, *others = map(results.outline, masks)
    aeps = len(results.aeps)
    return LandShapes(water, _shared_lines(water, land), others[:aeps], others[aeps:])


def _of_pixels(results: Results, terrain: MapTerrain, zones: Bools) -> list[Any]:
    """Water, land, the floods and the zones. Masks are held as bits until their turn comes."""
    fans, calm_m = Fans(results.mesh), standing_m(results.values("calm_depth"))
    floods, tropical = (results.values("depth", population=name) for name in ("all", "tc"))
    strips = []
    for drape in drapes(results.mesh, terrain):
        calm = drape.depth_m(fans, calm_m)
        masks = [np.isfinite(calm), drape.inside & np.isnan(calm)]
        masks += [np.isfinite(on_land_m(drape.depth_m(fans, depth), calm)) for depth in floods]
        for zone, depth in zip(zones, tropical, strict=False):
            in_zone = drape.image(1.0 * zone[drape.cell]) == 1
            masks.append(in_zone & np.isfinite(on_land_m(drape.depth_m(fans, depth), calm)))
        strips.append(np.packbits(masks, axis=-1))
    columns = terrain.grid.shape[1]
    return [
        shape_of(np.unpackbits(bits, axis=-1, count=columns).view(bool), terrain.grid)
        for bits in np.concatenate(strips, axis=1)
    ]


def only_polygons(shape: Any) -> Any:
    """Without the lines and points that an intersection can leave."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon" and not part.is_empty])


def _shared_lines(water: Any, land: Any) -> Any:
    """Without the model's own edge, which is no shore."""
    if water.is_empty or land.is_empty:
        return shapely.MultiLineString()
    parts = shapely.get_parts(
        shapely.boundary(only_polygons(water)).intersection(shapely.boundary(only_polygons(land)))
    )
    lines = shapely.MultiLineString(
        [part for part in parts if part.geom_type == "LineString" and part.length]
    )
    return shapely.MultiLineString(list(shapely.get_parts(shapely.line_merge(lines))))
