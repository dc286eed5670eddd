"""Reading the files of a DEM model."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast, get_args

import numpy as np
import pyproj
import shapely
from rasterio.transform import xy
from scipy import ndimage

from floodjpm.arrays import Floats, Floats32
from floodjpm.config.solver import MAX_MANNING_N, MIN_MANNING_N, NLCD_MANNING_N, SolverSettings
from floodjpm.doubts import doubt
from floodjpm.engines.solver2d.grid import Terrain, pixels_per_cell
from floodjpm.engines.solver2d.lines import Kind, Line
from floodjpm.errors import InputError, Problems
from floodjpm.formats import gis, rasters
from floodjpm.formats.heights import UnitLabel
from floodjpm.geometry import area_scale, to_lonlat, transform

MAX_PIXELS = 200_000_000
MAX_CELLS = 2_000_000
MIN_CELL_PIXELS, DOUBTFUL_CELL_PIXELS = 0.02, 0.75
"""Smaller cells are taken for a slip, such as kilometres for metres, or draw a warning."""
MAX_SCALE_ERROR = 0.03


def _unit_m(path: Path, header: rasters.RasterHeader) -> float:
    """The length on the ground of one unit of the DEM's coordinates."""
    system, cure = pyproj.CRS.from_user_input(header.crs), "Warp it to a UTM or state plane system."
    if not system.is_projected:
        raise InputError(path, "the DEM is in longitude and latitude, so its cells have no one size", cure)
    unit_m = float(system.axis_info[0].unit_conversion_factor)
    middle = np.reshape(header.bounds, (2, 2)).mean(axis=0)
    lon, lat = to_lonlat(middle + np.array([[0, 0], [100, 0], [0, 100]]) / unit_m, header.crs).T
    lengths = [pyproj.Geod(ellps="WGS84").line_length(lon[[0, to]], lat[[0, to]]) for to in (1, 2)]
    if (error := max(abs(100 / length - 1) for length in lengths)) > MAX_SCALE_ERROR:
        raise InputError(path, f"its projection, {system.name}, distorts lengths here by {error:.0%}", cure)
    return unit_m * math.sqrt(area_scale(middle[None], header.crs)[0])


def _question_unit(path: Path, dem: rasters.Raster, labels: Sequence[UnitLabel]) -> None:
    """Nothing in the values tells feet from metres, so a unit in doubt never passes in silence."""
    system = pyproj.CRS.from_user_input(dem.crs)
    levels = f"its levels, {np.nanmin(dem.values):.4g} to {np.nanmax(dem.values):.4g},"
    cure = "Write `dem_unit: m` or `dem_unit: ft` beside `dem` in config.yaml."
    is_map_in_feet = system.axis_info[0].unit_conversion_factor != 1
    if not labels and is_map_in_feet:
        problem = f"{levels} have no declared unit, and under {system.name} they may be feet or metres"
        raise InputError(path, problem, cure)
    if not labels:
        doubt(path, f"{levels} have no declared unit and were read as metres, not feet", cure)
    elif is_map_in_feet and labels[0].metres == 1:
        doubt(path, f"{levels} were read as metres, as labelled, although {system.name} is in feet", cure)


def _check_cell_size(path: Path, cell_size_m: float, pixel_m: float) -> None:
    problem = (
        f"`cell_size_m` is {cell_size_m:g}, but no cell can be smaller than a pixel, which is {pixel_m:.4g} m"
    )
    cure = f"Give at least {pixel_m:.4g}, in metres, or a finer DEM."
    if cell_size_m < pixel_m * MIN_CELL_PIXELS:
        raise InputError(path, problem, cure)
    if cell_size_m < pixel_m * DOUBTFUL_CELL_PIXELS:
        doubt(path, problem, cure)


def cell_count_and_size(settings: SolverSettings) -> tuple[int, float]:
    """About how many cells the mesh has, and their size in m, without reading the DEM's values."""
    assert settings.dem is not None and settings.cell_size_m is not None
    header = rasters.probe(settings.dem)
    unit_m, domain = _unit_m(settings.dem, header), gis.read_outline(settings.domain, header.crs)
    extent = shapely.box(*header.bounds)
    if domain is not None:
        extent = extent.intersection(domain)
    pixel_m = (abs(header.transform.a) * unit_m, abs(header.transform.e) * unit_m)
    _check_cell_size(settings.dem, settings.cell_size_m, max(pixel_m))
    across, down = pixels_per_cell(pixel_m, settings.cell_size_m)
    cell_m2 = across * down * pixel_m[0] * pixel_m[1]
    pixels = extent.envelope.area * unit_m**2 / (pixel_m[0] * pixel_m[1])
    if pixels > MAX_PIXELS:
        problem = f"the model spans {pixels:,.0f} pixels, and the limit is {MAX_PIXELS:,}"
        raise InputError(settings.dem, problem, "Resample the DEM to larger pixels.")
    if (cells := math.ceil(extent.area * unit_m**2 / cell_m2)) > MAX_CELLS:
        problem = f"the mesh would have {cells:,} cells, and the limit is {MAX_CELLS:,}"
        raise InputError(settings.dem, problem, "Raise `cell_size_m`.")
    return max(cells, 1), math.sqrt(cell_m2)


def read_terrain(settings: SolverSettings) -> Terrain:
    assert settings.dem is not None
    cell_count_and_size(settings)
    header = rasters.probe(settings.dem)
    domain = gis.read_outline(settings.domain, header.crs)
    dem = rasters.read_raster(settings.dem, unit="m", stated_unit=settings.dem_unit, outline=domain)
    ground, pixel = dem.values, (dem.transform.a, -dem.transform.e)
    if domain is not None:
        # A DEM clipped to the same outline may fall a pixel or two short of it.
        core = ndimage.binary_erosion(dem.inside(domain), iterations=2)
        overhang = domain.difference(shapely.box(*dem.bounds).buffer(2 * max(pixel)))
        holes = np.argwhere(core & np.isnan(ground))
        if len(holes) or not overhang.is_empty:
            x, y = xy(dem.transform, *holes[0]) if len(holes) else overhang.point_on_surface().coords[0]
            problem = f"the DEM has no data in part of the domain, as at {x:.0f}, {y:.0f}"
            raise InputError(settings.dem, problem, "Fill the gap (lakes need a bed), or redraw the domain.")
    if settings.dem_unit is None:
        _question_unit(settings.dem, dem, header.labels)
    unit_m = _unit_m(settings.dem, header)
    bare = Terrain(ground, ground, dem.transform.c, dem.transform.f, pixel, dem.crs, unit_m)
    return replace(bare, manning_n=_roughness(settings, bare), has_cover=settings.manning_n is None)


def _roughness(settings: SolverSettings, terrain: Terrain) -> Floats32:
    """Manning's n at the centre of each pixel of the DEM."""
    path, shape = settings.landcover or settings.roughness, terrain.ground_m.shape
    if path is None:
        return np.broadcast_to(np.float32(settings.manning_n), shape)
    own, theirs = cast(str, terrain.crs), rasters.probe(path).crs
    west, south, east, north = terrain.place(np.array([shape[0], 0]), np.array([0, shape[1]])).ravel()
    mover = pyproj.Transformer.from_crs(own, theirs, always_xy=True)
    raster = rasters.read_raster(path, bounds=mover.transform_bounds(west, south, east, north))
    values, inside = np.full(shape, np.nan, np.float32), np.isfinite(terrain.ground_m)
    band = max(1_000_000 // shape[1], 1)
    for top in range(0, shape[0], band):
        row, column = np.nonzero(inside[top : top + band])
        points: Floats = terrain.centres(row + top, column)
        values[row + top, column] = raster.at(points if own == theirs else transform(points, own, theirs))
    if (missing := inside & np.isnan(values)).any():
        holes = np.argwhere(missing & ndimage.binary_erosion(inside, iterations=2))
        if len(holes) or missing.sum() == inside.sum():
            x, y = terrain.centres(*(holes if len(holes) else np.argwhere(missing))[:1].T)[0]
            problem = f"it has no data in part of the model, as at {x:.0f}, {y:.0f} of the DEM"
            raise InputError(path, problem, "Fill the gap; open water needs a value too.")
        nearest = ndimage.distance_transform_edt(
            np.isnan(values), return_distances=False, return_indices=True
        )
        values = values[tuple(nearest)]
    found, which = np.unique(values[inside], return_inverse=True)
    if settings.landcover is not None:
        table = NLCD_MANNING_N | settings.landcover_n
        if unknown := [f"{code:g}" for code in found.tolist() if code not in table]:
            problem = f"it holds codes that are not NLCD classes ({', '.join(unknown[:10])})"
            raise InputError(path, problem, "Give their Manning's n under `landcover_n`.")
        values[inside] = np.array([table[code] for code in found.tolist()], np.float32)[which]
    elif found[0] < np.float32(MIN_MANNING_N) or found[-1] > MAX_MANNING_N:
        problem = f"Manning's n runs from {found[0]:g} to {found[-1]:g}"
        cure = f"Keep it from {MIN_MANNING_N} to {MAX_MANNING_N:g}; a class raster goes under `landcover`."
        raise InputError(path, problem, cure)
    return values


def read_lines(path: Path, crs: str) -> list[Line]:
    features = gis.read_features(path, "line", ("name", "kind"), optional=("slope",), crs=crs)
    slopes = features.fields.get("slope", [None] * len(features))
    lines: list[Line] = []
    problems = Problems()
    for index, shape in enumerate(features.geometries):
        name, written = str(features.fields["name"][index]), str(features.fields["kind"][index])
        kind = written.casefold().replace(" ", "_").replace("-", "_")
        with problems.catching():
            if kind not in get_args(Kind):
                raise features.error(index, f"{written!r} is not a kind", "Use flow, stage or normal_depth.")
            if any(line.name == name for line in lines):
                raise features.error(index, f"the name {name!r} is used twice", "Rename one, or merge them.")
            slope = _number(slopes[index]) if kind == "normal_depth" else 0.0
            if kind == "normal_depth" and not 0 < slope < 1:
                cure = "Give the friction slope as a fraction, such as 0.001, in the field `slope`."
                raise features.error(index, f"{name!r} has no slope between 0 and 1", cure)
            lines.append(Line(name, cast(Kind, kind), shape, slope, path))
    problems.raise_any()
    return lines


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan
