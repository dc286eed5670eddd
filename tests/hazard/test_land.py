"""Normally dry land, against a beach of constant slope."""

from dataclasses import replace

import numpy as np
import pytest

from support.coast import BEACH_SLOPE, beach
from support.ensembles import make_ensemble


@pytest.mark.parametrize("strip_pixels", [10**6, 1000])
def test_land_is_counted_from_the_pixels(products, tmp_path, monkeypatch, strip_pixels):
    """The shore lies 1.5 km into a strip of 4 km2, and the compound flood stands 1.55 m above the sea."""
    monkeypatch.setattr("floodjpm.hazard.land.flooding.STRIP_PIXELS", strip_pixels)
    found = products(beach(tmp_path), aeps=[0.01]).sel(population="all", aep=0.01)
    assert found.land_area.counted_from == "terrain"
    np.testing.assert_allclose(found.land_area, [0, 0.5e6, 1e6, 1e6])
    np.testing.assert_allclose(found.calm_depth, [1.49, 0.49, 0, 0])
    np.testing.assert_allclose(found.depth_above_calm, [1.55, 1.55, 1.04, 0.04])
    assert found.flooded_land_area == pytest.approx((1.55 - 0.05) / BEACH_SLOPE / 1000)
    np.testing.assert_allclose(found.land_depth_mean, [np.nan, 1.3, 0.55, np.nan])
    np.testing.assert_allclose(found.land_depth_max, [np.nan, 1.54, 1.04, np.nan])
    assert found.cftz.values.tolist() == [1, 1, 1, 0]
    assert found.cftz_area == 3
    assert found.cftz_land_area == found.cftz_union_land_area == pytest.approx(1.5)


def test_a_terrain_given_apart_counts_the_same(products, tmp_path):
    ensemble = beach(tmp_path)
    found = products(replace(ensemble, dem=None), aeps=[0.01], terrain=ensemble.dem)
    assert found.cftz_land_area.item() == pytest.approx(1.5)


def test_without_a_terrain_a_cell_is_land_or_water(products, tmp_path):
    found = products(replace(beach(tmp_path), dem=None), aeps=[0.01]).sel(population="all", aep=0.01)
    assert found.land_area.counted_from == "cells"
    assert found.land_area.values.tolist() == [0, 0, 1e6, 1e6]
    assert found.flooded_land_area == found.cftz_land_area == 1
    np.testing.assert_allclose(found.land_depth_mean, [np.nan, np.nan, 1.04, np.nan])


def test_the_increase_above_the_baseline_does_not_depend_on_the_bed(products, tmp_path):
    """Surge alone lifts the sea by 1.2 m, and the compound flood by 0.35 m more."""
    found = products(beach(tmp_path), aeps=[0.01]).sel(aep=0.01)
    np.testing.assert_allclose(found.percent_increase[:2], [35 / 2.69, 35 / 1.69], rtol=1e-6)
    above = found.percent_increase_above_baseline
    np.testing.assert_allclose(above, [35 / 1.2, 35 / 1.2, 35 / 0.69, np.nan], rtol=1e-6)


def test_compound_runs_alone_cannot_show_the_calm(products):
    found = products(make_ensemble(list("ab"), [True] * 2, [0.5] * 2, {"compound": [[300, 0], [900, 600]]}))
    assert found.land_area.values.tolist() == [0, 1e6]
    assert "flooded land may be too small" in found.cautions
