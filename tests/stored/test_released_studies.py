"""Studies that a release finished. HEC runs cost days, so no later release may void them."""

import json
import shutil

import pandas as pd
import pytest
import xarray as xr

import floodjpm
from floodjpm.engines import process
from floodjpm.engines.solver2d import engine as solver2d
from support.studies import configure, products_of, run_jobs

RELEASE = "released/65a09bd"
RELEASED_SOLVER = 3


@pytest.fixture(params=["hec", "builtin"])
def released(request, data):
    return data.parent / RELEASE / request.param


@pytest.fixture
def study(released, tmp_path):
    copy = shutil.copytree(released, tmp_path / "study", copy_function=shutil.copyfile)
    for folder in [copy, *copy.rglob("*/")]:
        folder.chmod(0o755)
    return copy


def test_only_a_corrected_engine_has_runs_to_do(cli, released, study):
    """The built-in solver has been corrected since. Nothing may make the HEC study stale."""
    state = json.loads(cli("status", study, "--json").stdout)
    assert state["to_run"]["hydrology"] == 0
    stale, current = state["to_run"]["hydraulics"], state["done"]["hydraulics"]
    assert (stale > 0, current > 0) == (released.name == "builtin", released.name == "hec")
    assert state["damaged_shards"] == []


def test_its_products_open_whole(released):
    stored, opened = products_of(released), floodjpm.open_hazard(released / "results/hazard.nc")
    for name in stored.data_vars:
        xr.testing.assert_equal(opened[name].variable, stored[name].variable)


def test_its_stored_runs_give_the_same_depths(released, study, monkeypatch):
    monkeypatch.setattr(process.Program, "find", lambda *_: pytest.fail("a HEC program was wanted"))
    monkeypatch.setattr(solver2d, "ALGORITHM", RELEASED_SOLVER)
    shards = sorted(study.glob("results/store/**/*.nc"))
    for name in ("hazard.nc", "events.csv", "design_storms.csv"):
        (study / "results" / name).unlink()
    stored, again = products_of(released), run_jobs(study)
    assert sorted(study.glob("results/store/hydr*/**/*.nc")) == shards
    assert stored["depth"].max() > 1
    # The release's limits left out the errors of the storm suite and of the rates, and so were too narrow.
    for name in set(stored.data_vars) - {"depth_lower", "depth_upper", "cftz_probability"}:
        xr.testing.assert_equal(again[name].variable, stored[name].variable)
    events = [pd.read_csv(folder / "results/events.csv", comment="#") for folder in (released, study)]
    pd.testing.assert_frame_equal(events[1][events[0].columns], events[0])


def test_it_can_be_compared_until_it_is_changed(study):
    assert not floodjpm.compare(study, study)["depth_change"].any()
    original = (study / "config.yaml").read_text()
    for change in ({"coupling": {"stage_along_line": "mean"}}, {"seed": 99}):
        configure(study, **change)
        with pytest.raises(floodjpm.InputError, match="has changed since"):
            floodjpm.compare(study, study)
        (study / "config.yaml").write_text(original)
