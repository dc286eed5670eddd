"""No finished run is made again without need, and no time is spent on runs that must fail."""

import os
import re
import shutil

import numpy as np
import pytest

from floodjpm.engines import underway
from floodjpm.engines.contract import Failed
from floodjpm.engines.solver2d import BuiltinHydraulics, solver
from floodjpm.errors import RunError
from floodjpm.events import driver, sea
from floodjpm.formats.shards import read_values
from floodjpm.hazard import tiles
from floodjpm.pipeline import resources
from floodjpm.store.failures import MAX_KEPT
from floodjpm.store.inventory import Inventory
from floodjpm.study.study import Study
from support.forks import exit_code, forked
from support.storm_files import write_study_from_files
from support.studies import assert_same_products, configure, do_rules, edit, planned, run_jobs, state_of
from support.study_kinds import on_hec

pytestmark = pytest.mark.slow

NOTHING = {"hydrology": 0, "hydraulics": 0}


def from_scratch(study):
    copy = shutil.copytree(study, study.with_name("scratch"), ignore=shutil.ignore_patterns("results"))
    run_jobs(copy)
    return copy


def test_late_peaks_are_found_before_any_hydraulics(unrun, calls, cli):
    configure(unrun, timing={"hydrology_hours": 100, "crossing_hours": 60})
    said = cli("run", unrun, code=1).stderr
    assert calls.take()[1] == []
    failed = state_of(unrun)["failed"]
    assert failed
    assert all("timing.hydrology_hours" in failure["cause"] for failure in failed)
    configure(unrun, timing={"hydrology_hours": int(re.search(r"Raise it to (\d+) or more", said)[1])})
    assert run_jobs(unrun).missing_share == 0


def test_a_longer_hydrology_reruns_only_the_hydraulics_that_differ(study, calls, cli):
    """A new storm's rain comes too late for the hours that served the others."""
    inventory = Inventory(Study(study))
    stored = len(inventory.hydraulics.keys)
    edit(study / "storms.csv", "0.3\n", "0.2\n5,29.1,-90.5,10,50,35,20,0.1\n")
    configure(study, timing={"hydrology_hours": 200})
    assert state_of(study)["upper_bound"]
    assert "may still serve" in cli("clean", study, "--yes").stdout
    cli("run", study, "products")
    hydraulics = calls.take()[1]
    assert {run[:7] for run in hydraulics} == {"TC-0005"}
    assert state_of(study)["done"]["hydraulics"] == stored + len(hydraulics)
    assert_same_products(study, from_scratch(study))

    calls.take()
    cli("clean", study, "--yes")
    for hours in (200, 160):
        configure(study, timing={"hydrology_hours": hours})
        run_jobs(study)
        assert calls.take()[1] == []


def test_a_run_that_outlasted_its_hydrograph_is_made_again(unrun, calls):
    """The coast peaks so long after the river that the run holds the last flow, which more hours change."""
    configure(unrun, nontropical={"lags_hours": [-24, 90]})
    run_jobs(unrun)
    calls.take()
    configure(unrun, timing={"hydrology_hours": 240})
    run_jobs(unrun)
    late = {f"NT-0{storm}-{factor}-2" for storm in (1, 2) for factor in (1, 2)}
    assert {run.removesuffix("-surge") for run in calls.take()[1]} == late
    assert_same_products(unrun, from_scratch(unrun))


def test_a_limit_that_only_checks_voids_nothing_even_in_an_older_store(tmp_path, monkeypatch, calls):
    study = write_study_from_files(tmp_path / "study")
    configure(study, tropical={"adcirc": {"max_distance_km": 9}})
    with monkeypatch.context() as older_release:
        keyed_in_full = lambda label, value, older_value=None: driver.Ingredient(label, older_value or value)  # noqa: E731
        older_release.setattr(sea, "Ingredient", keyed_in_full)
        run_jobs(study)
        older = Inventory(Study(study)).hydraulics.keys
    assert not np.array_equal(Inventory(Study(study)).hydraulics.keys, older)
    assert state_of(study)["to_run"] == NOTHING
    run_jobs(study)
    for limit in (20, None):
        configure(study, tropical={"adcirc": {"max_distance_km": limit}})
        assert state_of(study)["to_run"] == NOTHING


def test_an_unused_template_voids_nothing(tmp_path):
    study = on_hec(tmp_path / "study")
    (study / "ras/Valley.u04").unlink()

    def keys():
        inventory = Inventory(Study(study))
        return inventory.hydrology.keys.tolist(), inventory.hydraulics.keys.tolist()

    before = keys()
    (study / "ras-templates/flow.u.j2").write_text("The plan has no flow file to make from this.")
    for engine in ("hms", "ras"):
        (study / f"{engine}-templates/old.j2").write_text("A spare copy.")
    with pytest.warns(UserWarning, match="old.j2: this template is not used"):
        assert keys() == before


@pytest.fixture
def on_ras(tmp_path):
    study = on_hec(tmp_path / "study")
    configure(study, hydrology={"engine": "builtin"}, hydraulics={"batch_size": 2})
    return study


def test_a_program_that_cannot_start_halts_the_study(on_ras, tmp_path, cli):
    program, tried = tmp_path / "RasUnsteady", tmp_path / "tried"
    program.write_text(
        f"#!/bin/sh\necho >> {tried}\necho 'libmkl.so: cannot open shared object file'\nexit 127\n"
    )
    program.chmod(0o755)
    configure(on_ras, hydraulics={"ras": {"executable": str(program)}})
    said = cli("run", on_ras, "--cores", 1, code=1).stderr
    assert said.count("HEC-RAS cannot start") == 1
    assert "libmkl.so" in said
    assert "Failed runs: 3" in said
    assert len(tried.read_text()) == len(list(on_ras.glob("results/failed/hydraulics/*"))) == 3
    assert len(list(on_ras.glob("results/logs/*/hydraulics-*[0-9].tsv"))) == 1, "of 30 batches, one finished"


def test_a_program_that_is_not_installed_halts_the_study(on_ras):
    configure(on_ras, hydraulics={"ras": {"executable": "/no/RasUnsteady"}})
    with pytest.raises(RunError, match="there is no program"):
        do_rules(work := planned(on_ras))
    with pytest.raises(RunError, match="there is no program"):
        do_rules(work, "collect")


def test_only_a_few_directories_of_failed_runs_are_kept(unrun, monkeypatch):
    def run(self, events, prepared, scratch):
        for event in events:
            (scratch / event.name).mkdir()
            yield Failed("it went unstable", scratch / event.name)

    monkeypatch.setattr(BuiltinHydraulics, "run", run)
    for _ in range(2):
        do_rules(planned(unrun), last="hydraulics")
        failed = state_of(unrun)["failed"]
        assert len(failed) > 50
        kept = sorted(path.name for path in unrun.glob("results/failed/hydraulics/*"))
        assert kept == sorted(one["run"] for one in failed if one["directory"])
        assert len(kept) == MAX_KEPT


def test_a_killed_group_goes_on_from_where_it_was_in_another_batch(unrun, finished, monkeypatch):
    monkeypatch.setattr(solver, "CELLS_PER_CALL", 0)
    real, begun = solver.Solver._advance, []

    def dying(self, forcing, control, first, last):
        if self._prepared and first == 20:
            os._exit(9)
        real(self, forcing, control, first, last)

    def killed():
        underway.SAVE_EVERY_S, solver.Solver._advance = 0, dying
        configure(unrun, hydraulics={"batch_size": 20})
        run_jobs(unrun)

    def noting(self, forcing, control, first, last):
        begun.append(first)
        real(self, forcing, control, first, last)

    assert exit_code(forked(killed)) == 9
    configure(unrun, hydraulics={"batch_size": 45})
    monkeypatch.setattr(solver.Solver, "_advance", noting)
    run_jobs(unrun)
    assert begun[0] == 20
    ours, theirs = (Inventory(Study(one)).hydraulics for one in (unrun, finished))
    np.testing.assert_array_equal(depths(ours), depths(theirs))
    assert not list(unrun.glob(f"results/store/models/*/*/{underway.FOLDER}/*"))


def depths(runs):
    return np.vstack([read_values(shard) for shard in runs.index.shards])[runs.stored]


def test_a_killed_reduction_keeps_its_finished_parts(study, finished, monkeypatch):
    monkeypatch.setattr(resources, "MAX_PART_DEPTHS", 500)
    real, reduced = tiles.reduce_tile, []

    def dying(ensemble, settings, tile, count, out):
        if tile == 3:
            os._exit(9)
        real(ensemble, settings, tile, count, out)

    def killed():
        tiles.reduce_tile = dying
        run_jobs(study)

    def noting(ensemble, settings, tile, count, out):
        reduced.append((tile, count))
        real(ensemble, settings, tile, count, out)

    assert exit_code(forked(killed)) == 9
    (damaged,) = study.glob("results/cache/tiles/*/2-of-4")
    damaged.write_bytes(damaged.read_bytes()[:-50])
    monkeypatch.setattr(tiles, "reduce_tile", noting)
    run_jobs(study)
    assert reduced == [(1, 4), (3, 4)]
    assert_same_products(study, finished)
    assert not (study / "results/cache/tiles").exists()
