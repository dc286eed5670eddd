"""Water laid over fine terrain, and outlines of cells."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from floodjpm.geometry import Cells
from floodjpm.hazard.land.mesh import CellOutlines
from floodjpm.hazard.land.surface import Drape, Fans
from support.coast import WEST, grid_of_cells

SIDE, FINE = 1000.0, 20


def draped(ground_at, level_at):
    """Pixels' ground and depth on 6 x 3 cells. `level_at` takes the cells' eastings and lowest ground."""
    cells = grid_of_cells(6, 3, SIDE)
    grid = CellOutlines(cells).grid(6 * FINE)
    x = (np.arange(6 * FINE) + 0.5) * SIDE / FINE
    ground = np.tile(ground_at(x), (3 * FINE, 1)).astype(np.float32)
    lowest = np.tile(ground[0].reshape(6, FINE).min(axis=1), 3).astype(np.float64)
    mesh = CellOutlines(replace(cells, ground_m=lowest))
    depth = np.maximum(level_at(cells.x - WEST, lowest) - lowest, 0)
    return x, ground, Drape.over(mesh, grid, ground).depth_m(Fans(mesh), depth)


def test_a_lake_is_level_up_to_its_shore():
    _, ground, depth = draped(lambda x: x / 1000 - 2, lambda x, lowest: 1.3)
    np.testing.assert_allclose(depth, np.where(ground < 1.3, 1.3 - ground, np.nan), atol=1e-5)


def test_a_sloping_river_has_no_steps():
    x, _, depth = draped(lambda x: x / 2000, lambda x, lowest: x / 2000 + 3)
    np.testing.assert_allclose(depth[:, (x > SIDE) & (x < 5 * SIDE)], 3, atol=1e-5)


def test_rain_on_a_slope_draws_no_ponds():
    x, ground, depth = draped(lambda x: x / 250, lambda x, lowest: lowest + 0.5)
    flat = np.repeat(ground[0].reshape(6, FINE).min(axis=1), FINE) + 0.5 > ground[0]
    assert flat[x > SIDE].sum() == 15
    assert np.isnan(depth[:, x > SIDE]).all()


def test_rain_on_a_bluff_does_not_lift_the_flood_below():
    x, _, depth = draped(
        lambda x: np.where(x < 3000, x / 3000, 20), lambda x, lowest: np.maximum(lowest + 0.05, 2)
    )
    np.testing.assert_allclose(depth[0, x < 3000], 2 - x[x < 3000] / 3000, atol=1e-5)


def test_guessed_outlines_hold_their_centres_and_do_not_overlap():
    x, y = np.random.default_rng(0).uniform(0, 1000, (2, 200))
    polygons = CellOutlines(Cells(x, y, np.full(200, 5000.0))).polygons
    assert shapely.contains_xy(polygons, x, y).all()
    assert shapely.union_all(polygons).area == pytest.approx(shapely.area(polygons).sum())


def test_a_mesh_in_feet_with_no_coordinate_system_has_its_true_size():
    cells = grid_of_cells(6, 3, 1000.0)
    mesh = CellOutlines(replace(cells, crs=None, area_m2=cells.area_m2 * 0.3048**2))
    assert mesh.extent_m == pytest.approx([1828.8, 914.4])
