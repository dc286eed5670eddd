"""Where on Earth a plan's cells, stage lines and weather pixels lie."""

from dataclasses import dataclass, replace

import numpy as np
import pyproj

from floodjpm import geometry
from floodjpm.arrays import Floats, Ints
from floodjpm.engines.contract import STAGE_LINE_POINTS, Layout
from floodjpm.engines.ras.model import RasPlan
from floodjpm.errors import InputError
from floodjpm.formats.map_areas import with_true_areas
from floodjpm.formats.ras import hdf, mesh, stage_lines
from floodjpm.formats.ras.weather import WeatherRaster

MARGIN_PIXELS = 2
"""HEC-RAS's weights may reach past the pixel under a cell."""
_NAME_IT = "Set hydraulics.ras.crs in config.yaml to the mesh's system, such as EPSG:3452."


@dataclass(frozen=True)
class Placement:
    layout: Layout
    rain_pixels: Ints
    """The raster's pixel of each of the layout's rain points. Others lie far from the mesh, and stay zero."""
    wind_pixels: Ints
    wind_north: Floats
    """(wind point, 2): true north in the mesh's axes."""


def _crs(model: RasPlan, crs: str | None) -> str:
    if crs is None:
        raise InputError(model.files.plan, "it records no projection", _NAME_IT)
    try:
        projected = pyproj.CRS(crs).is_projected
    except pyproj.exceptions.CRSError:
        projected = False
    if not projected:
        raise InputError(model.files.plan, f"{crs[:60]!r} is no projected coordinate system", _NAME_IT)
    return crs


def _pixels(
    model: RasPlan, raster: WeatherRaster | None, cells: geometry.Cells, crs: str
) -> tuple[Ints, Floats]:
    """The pixels on and round the mesh, and their longitudes and latitudes."""
    if raster is None:
        return np.empty(0, dtype=np.int64), np.empty((0, 2))
    assert cells.node_x is not None and cells.node_y is not None
    points = np.column_stack([np.append(cells.x, cells.node_x), np.append(cells.y, cells.node_y)])
    row, column = raster.locate(points, crs, model.files.plan, len(cells))

    def span(along: Floats, count: int) -> Ints:
        low, high = int(along.min()) - MARGIN_PIXELS, int(along.max()) + MARGIN_PIXELS
        return np.arange(max(low, 0), min(high + 1, count))

    pixels = (span(row, raster.rows)[:, None] * raster.columns + span(column, raster.columns)).ravel()
    lonlat = geometry.to_lonlat(raster.centres(pixels), raster.crs or crs)
    lonlat[lonlat[:, 0] > 180, 0] -= 360
    return pixels, lonlat


def place(model: RasPlan, crs_given: str | None) -> Placement:
    with hdf.open_plan(model.files.plan) as file:
        cells = replace(mesh.read_cells(file), ground_m=mesh.read_ground_m(file))
        stages = stage_lines.read_places(file, model.stages, STAGE_LINE_POINTS)
    crs = _crs(model, crs_given or cells.crs)
    if not np.isfinite(geometry.to_lonlat(cells.centres[0], crs)).all():
        raise InputError(model.files.plan, "in its coordinate system the mesh lies off the Earth", _NAME_IT)
    rain_pixels, rain_points = _pixels(model, model.rain, cells, crs)
    wind_pixels, wind_points = _pixels(model, model.wind, cells, crs)
    layout = Layout(
        cells=with_true_areas(model.files.plan, replace(cells, crs=crs)),
        flow_boundaries=[boundary.name for boundary in model.flows],
        stage_boundaries=stages.names,
        stage_points=geometry.to_lonlat(stages.points, crs),
        rain_points=rain_points,
        wind_points=wind_points,
        stage_lines=geometry.to_lonlat(stages.stretches, crs),
    )
    return Placement(layout, rain_pixels, wind_pixels, geometry.true_north(wind_points, crs))
