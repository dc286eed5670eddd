import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from scipy import stats
from scipy.special import ndtri

from floodjpm.config.drivers import NoiseComponent, Rain
from floodjpm.drivers.noise import RainNoise
from floodjpm.errors import InputError
from floodjpm.fit.rain import fitting, totals
from floodjpm.fit.rain.model import fit_mixture
from support.best_tracks import storm_text

# The mean multiplier is 1: 0.25 exp(-1.2 + 0.5^2 / 2) + 0.75 exp(0.1673 + 0.25^2 / 2).
MIXTURE = [NoiseComponent(weight=0.25, mean=-1.2, sd=0.5), NoiseComponent(weight=0.75, mean=0.1673, sd=0.25)]


def pairs(storms, noise_of, seed=1):
    random = np.random.default_rng(seed)
    points = random.uniform([-94, 29], [-88, 34], (300, 2))
    noise, frames = noise_of(points), []
    for storm in range(storms):
        ipet = 15 + random.uniform(100, 400) * np.exp(-np.abs(points[:, 0] - random.uniform(-94, -88)))
        observed = 0.6 * ipet**1.15 * noise(storm)
        columns = {"lon": points[:, 0], "lat": points[:, 1], "observed_mm": observed, "ipet_mm": ipet}
        frames.append(pd.DataFrame({"storm": f"S{storm}", **columns}))
    return pd.concat(frames, ignore_index=True)


def generator(points):
    noise = RainNoise(points, 50, MIXTURE)
    return lambda storm: noise.multiplier(1, storm, 1)


def test_the_generators_own_settings_are_recovered(cli, tmp_path):
    pairs(50, generator).to_csv(path := tmp_path / "totals.csv", index=False)
    cli("fit", "rain", path, "-o", tmp_path)
    lines = (tmp_path / "fit_rain.txt").read_text().split("For config.yaml:")[1]
    rain = Rain.model_validate(yaml.safe_load(lines)["tropical"]["rain"])
    assert rain.bias_exponent == pytest.approx(1.15, abs=0.04)
    assert rain.bias_coefficient * 80**rain.bias_exponent == pytest.approx(0.6 * 80**1.15, rel=0.04)
    assert rain.correlation_km == pytest.approx(50, rel=0.06)
    assert len(rain.mixture) == 2
    for found, true in zip(rain.mixture, MIXTURE, strict=True):
        assert (found.weight, found.mean, found.sd) == pytest.approx(
            (true.weight, true.mean, true.sd), abs=0.06
        )


@pytest.mark.slow
def test_a_plain_gaussian_field_gives_one_component():
    def cholesky(points):
        km = points * 111.195 * [np.cos(np.radians(31.5)), 1]
        covariance = np.exp(-((km[:, None] - km) ** 2).sum(axis=2) / 120**2) + 1e-8 * np.eye(len(km))
        root, random = np.linalg.cholesky(covariance), np.random.default_rng(2)
        return lambda _: np.exp(0.4 * root @ random.normal(size=len(km)) - 0.08)

    fit = fitting.fit_pairs(Path("totals.csv"), pairs(40, cholesky))
    rain = fit.config["tropical"]["rain"]
    assert rain["correlation_km"] == pytest.approx(120, rel=0.1)
    assert rain["mixture"] == [pytest.approx({"weight": 1, "mean": -0.08, "sd": 0.4}, abs=0.03)]
    assert not fit.warnings


@pytest.fixture
def hurdat(tmp_path):
    hours = range(-48, 49, 6)
    (path := tmp_path / "h.txt").write_text(
        storm_text(1, datetime(2005, 8, 10), -90, 30, 0, 20, 80, 37.04, hours=hours)
    )
    return path


def along_a_line(miss_km, hours):
    """IPET's total at a place that a straight track misses by this much, on its left."""
    at = np.linspace(*hours, 20_001)
    return np.trapezoid(10.74 * np.exp(-0.3 * np.maximum(np.hypot(miss_km, 20 * at) / 37.04 - 1, 0)), at)


def test_ipet_totals_follow_the_best_track(hurdat, tmp_path):
    (path := tmp_path / "totals.csv").write_text(
        "storm,lon,lat,observed (in),start,end\n"
        "AL012005,-91,30,10,,\nAL012005,-89,30,10,,\n"
        "Madeup 2005,-91,30,10,2005-08-10 00:00,2005-08-10 05:00\n"
    )
    found, whole = totals.from_points(path, hurdat, None), along_a_line(96.3, (-48, 48))
    assert found["ipet_mm"].tolist() == pytest.approx(
        [whole, 1.5 * whole, along_a_line(96.3, (0, 5))], rel=0.005
    )
    assert found["observed_mm"].tolist() == pytest.approx([254] * 3)
    path.write_text(path.read_text().replace("Madeup", "Other"))
    with pytest.raises(InputError, match=r"row 4.*'Other 2005' is not in"):
        totals.from_points(path, hurdat, None)


def test_gridded_rain_is_summed_over_the_same_hours_as_ipet(hurdat, tmp_path):
    times = pd.date_range("2005-08-10 01:00", periods=100, freq="h")
    xr.Dataset(
        {"APCP_surface": (("time", "lat", "lon"), np.full((100, 2, 2), 2.0), {"units": "kg/m^2"})},
        {"time": times, "lat": [29.0, 31], "lon": [-92.0, -90]},
    ).to_netcdf(tmp_path / "rain.nc")
    (tmp_path / "files.csv").write_text("storm,rain_file\nAL012005,rain.nc\n")
    ring = [[-91.04, 30.01], [-91.01, 30.01], [-91.01, 30.04], [-91.04, 30.01]]
    area = {"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    (tmp_path / "area.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [area]}))
    (row,) = totals.from_grids(tmp_path / "files.csv", tmp_path / "area.geojson", hurdat, None).itertuples()
    assert (row.lon, row.lat, row.observed_mm) == pytest.approx((-91.025, 30.025, 96))
    assert row.ipet_mm == pytest.approx(along_a_line(98.7, (-0.139, 47.86)), rel=0.005)


def test_totals_that_cannot_be_fitted_say_why():
    table = pairs(4, generator)
    with pytest.raises(InputError, match="of 2 storms"):
        fitting.fit_pairs(Path("t.csv"), table[:600])
    with pytest.raises(InputError, match="bias_"):
        fitting.fit_pairs(Path("t.csv"), table.assign(observed_mm=stats.rankdata(-table["observed_mm"])))
    inches = fitting.fit_pairs(Path("t.csv"), table.assign(observed_mm=table["observed_mm"] / 25.4))
    assert "Check the unit" in " ".join(inches.warnings)


def test_a_dry_tail_gives_the_mixture_no_wet_one():
    """A seventh of the storms miss. Sixty independent totals cannot pay for two widths."""
    steps = (np.arange(100) + 0.5) / 100
    values = np.concatenate([ndtri(steps) * 0.6 - 2.5, *[ndtri(steps) * 0.6] * 6])
    mixture = fit_mixture(values, independent=60)
    found = np.array([mixture.weight, mixture.mean, mixture.sd])
    assert found == pytest.approx(np.array([[1 / 7, 6 / 7], [-2.5, 0], [0.6, 0.6]]), abs=0.02)
    assert mixture.sd[0] == mixture.sd[1]
