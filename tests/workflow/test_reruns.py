"""What each kind of change reruns, counted at the engines."""

import hashlib
import json
import os
import re
import shutil

import numpy as np
import pytest
import xarray as xr

from floodjpm.store.inventory import BASEFLOW, Inventory
from floodjpm.study.study import Study
from support.forks import dispatched
from support.studies import assert_same_products, configure, edit, products_of, run_jobs, state_of, write_dem

pytestmark = pytest.mark.slow

NONE = ([], [])
# 16 TC and 8 NT events. Hydrology: each TC event, each NT storm and the baseflow.
ALL_HYDROLOGY = 16 + 2 + 1
# Compound, surge (TC by storm), pluvial (by storm and field) and fluvial.
ALL_HYDRAULICS = (16 + 8) + (4 + 8) + 8 + 16


def from_scratch(study, calls):
    """A copy of the inputs, run in full. Returns it with its calls."""
    copy = study.with_name("scratch")
    shutil.copytree(study, copy, ignore=shutil.ignore_patterns("results", ".snakemake"))
    run_jobs(copy)
    return copy, calls.take()


def reweigh(study):
    edit(study / "storms.csv", "0.18", "0.28")
    edit(study / "storms.csv", "0.5\n", "0.4\n")
    products = {"aeps": [0.2, 0.05], "epsilon_m": 0.05, "tolerance_m": 0.03}
    configure(study, tropical={"rate_per_year": 1.3}, nontropical={"rate_per_year": 3}, products=products)


def regrade(study):
    dem = study / "model" / "dem.tif"
    before = dem.stat()
    write_dem(dem, raised_m=0.5)
    os.utime(dem, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert dem.stat().st_size == before.st_size


def add_storm(study):
    edit(study / "storms.csv", "0.3\n", "0.2\n5,29.1,-90.5,10,50,35,20,0.1\n")


def of_storm(name):
    return lambda run: run.startswith(name)


def never(run):
    return False


def always(run):
    return True


def third_field(run):
    return run.startswith("TC") and run[8:11] == "003"


CHANGES = {
    "weights": (reweigh, never, never, None),
    "geometry": (regrade, never, always, "terrain changed"),
    "roughness": (
        lambda s: configure(s, hydraulics={"builtin": {"manning_n": 0.06}}),
        never,
        always,
        "Manning",
    ),
    "storm": (
        lambda s: edit(s / "storms.csv", ",40,55,", ",45,55,"),
        *[of_storm("TC-0002")] * 2,
        "TC 2 changed",
    ),
    "fields": (
        lambda s: configure(s, tropical={"rain_fields": 3}),
        third_field,
        third_field,
        "new rain field",
    ),
    "storms": (add_storm, *[of_storm("TC-0005")] * 2, "new storm"),
    "sea level": (
        lambda s: configure(s, change={"sea_level_rise_m": 0.3}),
        never,
        always,
        "calm level changed",
    ),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_reruns_only_what_it_touches_and_undoing_it_reruns_nothing(
    name, study, finished, calls, cli
):
    change, in_hydrology, in_hydraulics, reason = CHANGES[name]
    state_of(study)
    change(study)
    foreseen = state_of(study)
    if name == "storm":
        cli("run", study, "products")
    else:
        run_jobs(study)
    hydrology, hydraulics = calls.take()

    scratch, (all_hydrology, all_hydraulics) = from_scratch(study, calls)
    assert hydrology == list(filter(in_hydrology, all_hydrology))
    assert hydraulics == list(filter(in_hydraulics, all_hydraulics))
    assert foreseen["to_run"]["hydrology"] == len(hydrology)
    assert foreseen["to_run"]["hydraulics"] >= len(hydraulics)
    assert foreseen["upper_bound"] or foreseen["to_run"]["hydraulics"] == len(hydraulics)
    assert all(reason in given for given in foreseen["reasons"]["hydraulics"])
    assert_same_products(study, scratch)
    assert not products_of(study).equals(products_of(finished))

    shutil.copytree(finished, study, dirs_exist_ok=True, ignore=shutil.ignore_patterns("results"))
    run_jobs(study)
    assert calls.take() == NONE
    assert_same_products(study, finished)


def test_a_basin_parameter_reruns_the_hydraulics_whose_inflow_changed(study, finished, calls):
    edit(study / "model" / "river.basin", "Percolation Rate: 1.5", "Percolation Rate: 2.5")
    foreseen = state_of(study)
    assert foreseen["reasons"]["hydrology"] == {"basin model changed": ALL_HYDROLOGY}
    assert foreseen["upper_bound"]
    run_jobs(study)
    hydrology, hydraulics = calls.take()
    assert len(hydrology) == ALL_HYDROLOGY

    old, new = Inventory(Study(finished)), Inventory(Study(study))
    assert np.array_equal(old.stored_runoff(BASEFLOW), new.stored_runoff(BASEFLOW))
    changed = [
        event_id
        for event, event_id in enumerate(new.catalogue.ids)
        if not np.array_equal(old.stored_runoff(event), new.stored_runoff(event))
    ]
    assert 0 < len(changed) < len(new.catalogue)
    partner = {"TC": "fluvial", "NT": "surge"}
    assert hydraulics == sorted([*changed, *(f"{one}-{partner[one[:2]]}" for one in changed)])
    assert_same_products(study, from_scratch(study, calls)[0])

    shutil.copy(finished / "model" / "river.basin", study / "model")
    run_jobs(study)
    assert calls.take() == NONE
    assert_same_products(study, finished)


def test_times_paths_comments_and_batch_sizes_rerun_nothing(drawn, calls, cli):
    for path in sorted(drawn.rglob("*"), reverse=True):
        os.utime(path)
    moved = drawn.rename(drawn.with_name("it's a {moved} $tudy; é"))
    configure(moved, hydrology={"batch_size": 3}, hydraulics={"batch_size": 5})
    with (moved / "config.yaml").open("a") as file:
        file.write("# a remark\n")
    state = json.loads(cli("status", moved, "--json").stdout)
    assert (state["to_run"], state["products"]) == ({"hydrology": 0, "hydraulics": 0}, "current")
    for flags in (["-n"], [], ["products"]):
        assert "Nothing to be done" in dispatched(moved, *flags).stderr

    (page := moved / "results" / "report.html").unlink()
    cli("run", moved)
    assert "Tiny" in page.read_text()
    assert [log.name for log in moved.glob("results/logs/*/*.log")] == ["report.log"]
    assert calls.take() == NONE


def test_the_dry_run_says_why_and_runs_nothing(study, calls):
    regrade(study)
    stored = sorted((study / "results" / "store").rglob("*"))
    said = dispatched(study, "--dry-run").stderr
    runs = state_of(study)["to_run"]["hydraulics"]
    assert 0.9 * ALL_HYDRAULICS < runs <= ALL_HYDRAULICS
    assert f"{runs}  hydraulic model: terrain changed" in said
    assert calls.take() == NONE
    assert sorted((study / "results" / "store").rglob("*")) == stored


def test_results_do_not_depend_on_batches_or_cores(study, finished, cli):
    shutil.rmtree(study / "results")
    configure(study, hydrology={"batch_size": 7}, hydraulics={"batch_size": 13}, products={"jobs": 3})
    cli("run", study, "products", "--cores", "2")
    assert_same_products(study, finished)
    ours, theirs = (Inventory(Study(one)).hydraulics.index for one in (study, finished))
    assert len(ours.shards) > len(theirs.shards)


def test_equal_runs_are_made_once_and_massless_storms_never(study, calls):
    shutil.rmtree(study / "results")
    (study / "soil.csv").write_text(
        "subbasin,p_saturated,mean,sd\nUpper,1,.5,.2\nSide,1,.5,.2\nLower,1,.5,.2\n"
    )
    edit(study / "storms.csv", "0.3\n", "0.3\n5,29.1,-90.5,10,50,35,20,0\n")
    run_jobs(study)
    hydrology, hydraulics = calls.take()
    assert len(hydrology) == 8 + 2 + 1
    assert not [run for run in hydraulics if re.match(r"TC-0005|TC-\d+-\d+-2", run)]


def test_scenarios_of_change(study, finished):
    before = products_of(finished).depth.sel(population="all")
    for change in ({"sea_level_rise_m": 0.5}, {"rain_factor": 1.3}):
        configure(study, change=None)
        configure(study, change=change)
        rise = run_jobs(study).depth.sel(population="all") - before
        assert rise.min() > -0.02
        assert rise.max() > 0.1
    configure(study, change=None)
    configure(study, change={"tc_rate_factor": 2, "nt_rate_factor": 1.5})
    by_factor = run_jobs(study).depth
    configure(study, change=None, tropical={"rate_per_year": 2}, nontropical={"rate_per_year": 3})
    xr.testing.assert_equal(run_jobs(study).depth, by_factor)


def test_clean_removes_only_what_is_unused(study, calls, cli):
    edit(study / "storms.csv", ",40,55,", ",45,55,")
    assert "known only once the hydrology has run" in cli("clean", study).stdout
    run_jobs(study)
    before = products_of(study)
    files = sorted((study / "results" / "store").rglob("*.nc"))
    shown = cli("clean", study, input="").stdout
    assert "4 hydrology runs" in shown
    assert "11 hydraulic runs" in shown
    assert sorted((study / "results" / "store").rglob("*.nc")) == files

    cli("clean", study, "--yes")
    inventory = Inventory(Study(study))
    assert len(inventory.hydraulics.index.runs) == len(inventory.hydraulics.keys)
    calls.take()
    xr.testing.assert_identical(run_jobs(study), before)
    assert calls.take() == NONE
    assert "nothing to remove" in cli("clean", study).stdout


def test_products_record_their_making(finished):
    about = products_of(finished).attrs
    hashes = json.loads(about["input_sha256"])
    for name in ("storms.csv", "model/dem.tif", "model/river.basin", "weather/2016-08-14.nc"):
        assert hashes[name] == hashlib.sha256((finished / name).read_bytes()).hexdigest()
    assert json.loads(about["configuration"])["tropical"]["storms"] == "storms.csv"
    assert (about["seed"], about["floodjpm_version"][0].isdigit()) == ("1", True)
    assert "Synthetic" in about["notice"]
    assert "screening level" in about["notice"]
