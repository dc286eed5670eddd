"""Scatter inside the integral, the fitted NT tail, missing runs and the paired excess."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats
from typer.testing import CliRunner

from floodjpm.cli import build_app
from floodjpm.config.products import ProductSettings
from floodjpm.errors import InputError
from floodjpm.hazard.cell import CellDepths
from floodjpm.hazard.ensemble import MISSING
from floodjpm.hazard.rates import MissingRuns, yearly_rate
from support.ensembles import as_dataset, make_ensemble, storm_suite, worked_example

AEPS = np.array([0.1, 0.02, 0.01, 0.002])
RATES = yearly_rate(AEPS)


def storms(depths_mm, tropical=True, rate=1.0, weight=None, **scenarios):
    """One event to a storm, all of one type. Depths are (storm, cell)."""
    count = len(depths_mm)
    weight = np.full(count, 1 / count) if weight is None else weight
    ids, depths = [f"{number:05d}" for number in range(count)], {"compound": np.rint(depths_mm), **scenarios}
    return make_ensemble(ids, np.full(count, tropical), weight, depths, (rate, 0) if tropical else (0, rate))


def without(ensemble, *events, scenario="compound"):
    one = ensemble.scenarios[scenario]
    run = np.where(np.isin(ensemble.events.id, events), MISSING, one.run)
    return replace(ensemble, scenarios={**ensemble.scenarios, scenario: replace(one, run=run)})


def test_scatter_raises_an_exponential_curve_by_its_variance_over_twice_the_scale(products):
    depths = np.arange(2000, 12_000, 5)
    weight = np.exp(-depths / 500) / np.exp(-depths / 500).sum()
    ensemble = storms(np.c_[depths], rate=20, weight=weight, surge=np.c_[depths])
    found = products(ensemble, scatter={"absolute_m": 0.3})
    exact = 1.9975 + 0.5 * np.log(20 / RATES)
    np.testing.assert_allclose(found.depth[0, :, 0], exact + 0.3**2 / (2 * 0.5), atol=0.002)
    np.testing.assert_allclose(found.depth_simulated[0, :, 0], exact, atol=0.003)
    assert not found.excess.any()
    assert "scatter" in found.cautions


def test_scatter_about_one_flood_is_its_normal_law_and_dry_ground_stays_dry(products):
    ensemble, keys = storms(np.array([[0, 500, 4000]])), {"scatter": {"absolute_m": 0.3, "relative": 0.2}}
    found = products(ensemble, uncertainty={"tc_record_years": 25}, **keys).isel(population=0)

    def exact(rate):
        return np.array([0, 0.5, 4]) + np.outer(stats.norm.isf(RATES / rate), [0, 0.1, 0.3])

    np.testing.assert_allclose(found.depth, exact(1), atol=0.002)
    for limit, share in ((found.depth_lower, 0.05), (found.depth_upper, 0.95)):
        np.testing.assert_allclose(limit, exact(stats.gamma.ppf(share, 25) / 25), atol=0.002)
    cell = CellDepths.read(ensemble, ProductSettings(**keys), 2)
    np.testing.assert_array_equal(cell.depth_m(AEPS), found.depth[:, 2])


def record():
    """44 NT storms: in open water, and behind a levee that two of them top."""
    depths = np.sort(np.random.default_rng(0).gamma(4, 250, 44)).round()
    return depths, storms(np.c_[depths, np.where(depths >= depths[-2], depths, 0)], False, 2.2)


def test_the_tail_is_the_exponential_fit_to_the_deepest_storms(products):
    depths, ensemble = record()
    for settings, count in (({}, 10), ({"storms": 20}, 20)):
        found = products(ensemble, nontropical_tail=settings)
        start, scale = stats.expon.fit(depths[-count:], floc=depths[-count - 1])
        exact = stats.expon.isf(RATES / (2.2 * count / 44), start, scale) / 1000
        np.testing.assert_allclose(found.depth[1:, :, 0], [exact, exact], atol=0.001)
    assert len(set(found.depth_simulated.values[1, 1:, 0])) == 1
    np.testing.assert_array_equal(found.depth[..., 1], found.depth_simulated[..., 1])
    assert "No NT tail" in products(worked_example(), nontropical_tail={}).cautions


def test_a_scattered_tail_and_its_limits(products):
    depths, ensemble = record()
    keys = {"nontropical_tail": {}, "uncertainty": {"leave_out": ["rates"]}, "aeps": [0.002]}
    start, scale = stats.expon.fit(depths[-10:], floc=depths[-11])
    tail, both = (
        products(ensemble, scatter=one, **keys).isel(population=1, aep=0, cell=0)
        for one in (None, {"absolute_m": 0.2})
    )
    assert both.depth - tail.depth == pytest.approx(200**2 / (2 * scale) / 1000, abs=0.002)

    def chance_below(depth, above):
        """The rate of topping the start follows a beta law, and the scale an inverse gamma."""
        share = stats.beta.ppf((np.arange(200) + 0.5) / 200, above, 45 - above)
        return stats.gamma.sf(10 * scale * np.log(2.2 * share / RATES[-1]) / (depth - start), 10).mean()

    for end, above, chance in (("lower", 10, 0.05), ("upper", 11, 0.95)):
        exact = optimize.brentq(lambda d, a=above, c=chance: chance_below(d, a) - c, start + 1, 30_000) / 1000
        assert tail[f"depth_{end}"] == pytest.approx(exact, rel=0.03)
        assert both[f"depth_{end}"] == pytest.approx(exact + 0.2**2 / (2 * scale / 1000), rel=0.04)


def test_missing_runs_count_as_the_deepest_floods_in_the_upper_limit(products):
    """Without t8, 0.005 a year is missing. An AEP of 1.2 % allows 0.0121, and t7 has 0.01."""
    ensemble = without(worked_example(), "t8")
    keys = {"aeps": [0.012], "max_missing_share": 0.01}
    found = products(ensemble, uncertainty={"leave_out": ["tc_storms", "rates"]}, **keys)
    at = found.isel(population=0, aep=0, cell=0)
    assert (at.depth_lower, at.depth, at.depth_upper, at.depth_if_missing_flood) == (2.01, 2.01, 2.012, 2.012)
    assert at.depth_uncertainty.sel(source="missing_runs") == pytest.approx(0.001)
    blank = found.depth_curve.isnull().isel(cell=0)
    assert (blank == np.outer([True, False, True], yearly_rate(found.curve_aep) <= 0.005)).all()
    assert "no depth at 0.499 % or rarer can be known" in products(ensemble, **keys).cautions


def test_one_failed_storm_cannot_lower_the_upper_limit_beneath_the_full_depth(products):
    depths, weight = np.c_[[500, 1000, 3000, 5000]], [0.9, 0.089, 0.004, 0.007]
    whole = storms(depths, weight=weight)
    found = products(without(whole, "00003"), aeps=[0.01], max_missing_share=0.01, uncertainty={})
    assert (found.depth[0, 0, 0], products(whole, aeps=[0.01]).depth[0, 0, 0]) == (1, 3)
    assert found.depth_upper[0, 0, 0] >= 3
    assert "too low by up to 2.00 m at 1 %" in found.cautions


@pytest.mark.parametrize(
    ("event", "scenario", "aeps"),
    [("t8", "compound", "0.002"), ("n3", "compound", "0.01, 0.002"), ("t8", "surge", "0.002")],
)
def test_an_aep_that_missing_runs_reach_is_refused(products, event, scenario, aeps):
    with pytest.raises(MissingRuns, match=rf"{scenario} runs \({event}\).* AEP of {aeps}, so"):
        products(without(worked_example(), event, scenario=scenario), max_missing_share=0.1)


def test_one_cell_knows_no_more_than_the_maps():
    settings = ProductSettings(max_missing_share=0.01, aeps=[0.1])
    cell = CellDepths.read(without(worked_example(), "t8"), settings, 0)
    np.testing.assert_array_equal(cell.depth_m([0.1, 0.002]), [1, np.nan])
    assert cell.band(0.002, "nt").target_m == 2.008
    with pytest.raises(MissingRuns, match="cannot be known"):
        cell.band(0.002)


def test_the_excess_comes_from_the_fields_that_the_single_drivers_have(products):
    """Compound depth is fluvial depth plus 0.1 or 0.101 m, in every event."""
    storm, field = np.indices((10, 16)).reshape(2, -1)
    fluvial = np.random.default_rng(0).integers(3000, size=(160, 1)) + np.array([0, 0])
    depths = {"compound": fluvial + np.array([100, 101]), "fluvial": fluvial}
    ids = [f"{number:03d}" for number in range(160)]
    whole = make_ensemble(ids, np.ones(160, bool), np.full(160, 1 / 160), depths, (1, 0), storm, field)
    few = replace(whole.scenarios["fluvial"], weight=(field < 4) / 40)
    for left_out in ([], ["tc_storms"]):
        found = products(
            replace(whole, scenarios={**whole.scenarios, "fluvial": few}), uncertainty={"leave_out": left_out}
        )
        assert found.excess.values.tolist() == [[0.1, 0.101]] * 4
        assert found.cftz_probability.values.tolist() == [[0, 1]] * 4
    np.testing.assert_allclose(found.paired_depth - found.driver_depth[0], found.excess)
    np.testing.assert_array_equal(found.depth, products(whole).depth)
    assert (found.paired_depth != found.depth[0]).any()


def test_the_command_takes_the_settings(products, tmp_path):
    def run(*arguments):
        return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False).output

    ensemble = storm_suite(np.random.default_rng(0), cells=2)
    as_dataset(ensemble).to_netcdf(path := tmp_path / "ensemble.nc")
    command = "hazard", path, "-o", tmp_path / "out.nc", "--no-report"
    flags = "--scatter 0.3 --relative-scatter 0.2 --nt-tail --tc-record-years 30 --leave-out tc_storms"
    assert "leave out the flood model's own error" in run(*command, *flags.split())
    expected = products(
        ensemble,
        scatter={"absolute_m": 0.3, "relative": 0.2},
        nontropical_tail={},
        uncertainty={"tc_record_years": 30, "leave_out": ["tc_storms"]},
    )
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "out.nc").depth_upper, expected.depth_upper)
    for flag, value in (("--scatter", "-1"), ("--relative-scatter", "20"), ("--leave-out", "rain")):
        with pytest.raises(InputError, match=f"^{flag}:"):
            run(*command, flag, value)
