"""A generated ensemble on a coastal plain of square cells, for the maps and the report."""

from dataclasses import replace

import numpy as np
import rasterio

from floodjpm.geometry import Cells
from support.ensembles import MemoryTable, make_ensemble, storm_suite

CRS, WEST, SOUTH = "EPSG:26915", 720_000.0, 3_340_000.0
BEACH_SLOPE = 0.001


def grid_of_cells(columns, rows, side_m):
    """Numbered from the south-west. The ground falls to the east."""
    row, column = np.indices((rows, columns)).reshape(2, -1)
    node_row, node_column = np.indices((rows + 1, columns + 1)).reshape(2, -1)
    return Cells(
        x=WEST + side_m * (column + 0.5),
        y=SOUTH + side_m * (row + 0.5),
        area_m2=np.full(len(row), side_m**2),
        crs=CRS,
        ground_m=(2 - 3 * column / columns).round(2),
        node_x=WEST + side_m * node_column,
        node_y=SOUTH + side_m * node_row,
        corners=(row * (columns + 1) + column)[:, None] + np.array([0, 1, columns + 2, columns + 1]),
    )


def coastal_plain(columns=8, rows=5, side_m=1000.0, rough_mm=0, **suite):
    """Surge falls to the west and runoff to the east; floods fade to the north, whose last row is dry."""
    rng = np.random.default_rng(1)
    strip = storm_suite(rng, cells=columns, **suite)
    fade = np.append(np.linspace(1, 0.5, rows - 1), 0).astype(np.float32)
    rough = rng.uniform(0, rough_mm, (rows, columns)).astype(np.float32) * (fade > 0)[:, None]
    depth = np.array(
        [(run * fade[:, None] + rough).astype(np.uint16).ravel() for run in strip.depths.depth_mm]
    )
    return replace(strip, cells=grid_of_cells(columns, rows, side_m), depths=MemoryTable(depth))


def beach(folder):
    """Four cells of 1 km on a DEM of 20 m that rises to the east through a calm sea at 0, 1.5 km in.

    One of two storms is calm. The other's levels are flat: 1.2 m from surge alone, and 1.55 m compound.
    """
    profile = BEACH_SLOPE * (np.arange(10, 4000, 20) - 1500)
    ground = profile[::50]
    levels = {"compound": 1.55, "surge": 1.2, "pluvial": 0.0, "fluvial": 0.3}
    depths = {
        name: np.rint(1000 * np.maximum(np.c_[[0, level]] - ground, 0)) for name, level in levels.items()
    }
    transform = rasterio.Affine(20, 0, WEST, 0, -20, SOUTH + 1000)
    with rasterio.open(folder / "dem.tif", "w", "GTiff", 200, 50, 1, CRS, transform, "float32") as file:
        file.write(np.tile(profile, (50, 1)), 1)
        file.units = ("m",)
    ensemble = make_ensemble(["calm", "storm"], [True] * 2, [0.5] * 2, depths, (1, 0), dem=folder / "dem.tif")
    return replace(ensemble, cells=replace(grid_of_cells(4, 1, 1000.0), ground_m=ground))
