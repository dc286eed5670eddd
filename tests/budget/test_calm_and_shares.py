import numpy as np
import pytest

from floodjpm.budget.calm import fit_calm_rule
from floodjpm.budget.correction import NEVER, settle
from floodjpm.budget.shares import _swapped, _variance_of_median

SEA = [100, 200, 300, 400, 600, 700]
RIVER = [500, 100, 700, 300, 200, 600]


def rule_of(real_mm, left_out_mm=10.0):
    """One cell, whose nearest cheap cell follows a river and whose second follows the sea."""
    cheap, real = np.array([[RIVER, SEA]], np.uint16), np.array([real_mm], np.uint16)
    return fit_calm_rule(cheap, real, np.full(real.shape, left_out_mm), np.zeros(len(SEA), np.int64))


def settled(rule, sea_mm, estimates_mm):
    cheap, out = np.array([[400] * len(sea_mm), sea_mm], np.uint16), np.empty((1, len(sea_mm)), np.uint16)
    scenario = np.zeros(len(sea_mm), np.int8)
    settle(np.array([estimates_mm], float), cheap, np.array([[0, 1]]), *rule, scenario, 0, out)
    return out[0].tolist()


def test_the_gauge_is_the_cell_that_parts_wet_from_dry_and_a_deep_estimate_overrules_it():
    rule = rule_of([0, 0, 0, 0, 80, 300])
    assert rule.by_scenario[0, 0].tolist() == [1, 500, 20, 0]
    assert settled(rule, [500, 500, 501, 501], [20, 21, 5, -5]) == [0, 21, 5, 0]


def test_standing_water_is_calm_at_its_own_depth():
    assert settled(rule_of([900, 900, 900, 900, 980, 1200]), [300, 300, 650], [915, 700, 915]) == [
        900,
        900,
        915,
    ]


def test_a_deep_flood_outweighs_the_dry_runs_around_it():
    assert rule_of([0, 0, 0, 900, 0, 300]).by_scenario[0, 0, :2].tolist() == [1, 350]


def test_where_no_cheap_cell_tells_wet_from_dry_none_is_a_gauge():
    assert rule_of([500, 500, 0, 500, 500, 500]).by_scenario[0, 0, 1] == NEVER


@pytest.mark.parametrize("error", [0.1, 1.0, 5.0])
def test_the_part_of_a_band_that_errors_swap(error):
    rng = np.random.default_rng(0)
    moved = rng.uniform(-1, 1, 100_000) + rng.normal(0, error, 100_000)
    assert _swapped(np.array(error)) == pytest.approx(np.mean(abs(moved) > 1), abs=0.005)


@pytest.mark.parametrize("size", [1, 5, 21])
def test_the_variance_of_a_median_of_sea_and_river_floods(size):
    shares, weight = np.array([100.0, 0, 60]), np.array([0.375, 0.375, 0.25])
    medians = np.median(np.random.default_rng(0).choice(shares, (40_000, size), p=weight), axis=1)
    found = _variance_of_median(shares[None], weight[None, None], np.array([[float(size)]]))
    assert found[0, 0] == pytest.approx(medians.var(), rel=0.03)
