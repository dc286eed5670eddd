"""Kills, full disks, damaged files, failed events and rival runs lose nothing and falsify nothing."""

import contextlib
import glob
import json
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

from floodjpm.engines.contract import Failed
from floodjpm.engines.solver2d import BuiltinHydraulics
from floodjpm.errors import RunError
from floodjpm.store import batch
from floodjpm.store import index as store
from floodjpm.store.lock import lock
from floodjpm.store.paths import Folders
from support.forks import dispatched, exit_code, forked
from support.studies import assert_same_products, configure, run_jobs, state_of, write_dem

pytestmark = pytest.mark.slow


def start(study):
    command = [sys.executable, "-m", "floodjpm", "run", str(study), "products"]
    return subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True
    )


def kill(run):
    with contextlib.suppress(psutil.NoSuchProcess):
        family = psutil.Process(run.pid).children(recursive=True)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
        for process in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
    run.wait()


def wait_for(run, condition):
    deadline = time.monotonic() + 300
    while run.poll() is None and not condition() and time.monotonic() < deadline:
        time.sleep(0.02)


def shards(study, stage):
    return store.shards_in(study / "results" / "store" / stage, "*/*.nc")


def test_twenty_kills_at_random_moments(study, finished):
    """Each kill falls at a random time after a random number of jobs have ended, so all stages are hit."""
    moments, work = random.Random(20), study / "results" / "work"
    configure(study, hydrology={"batch_size": 10}, hydraulics={"batch_size": 30})
    for round_ in range(20):
        if round_ % 5 == 0:
            shutil.rmtree(study / "results")
        old, jobs = set(work.glob("*/receipts/*")), moments.randrange(8)
        child = psutil.Process(forked(run_jobs, study))
        while child.status() != psutil.STATUS_ZOMBIE and len(receipts(work) - old) < jobs:
            time.sleep(0.005)
        time.sleep(moments.uniform(0, 0.08))
        child.kill()
        assert exit_code(child.pid) in (0, -signal.SIGKILL)
        assert not state_of(study)["damaged_shards"]
        if round_ % 5 == 4:
            run_jobs(study)
            assert_same_products(study, finished)


def receipts(work):
    """A new plan removes the old one's as they are listed."""
    return set(map(Path, glob.glob(f"{work}/*/receipts/*")))  # noqa: PTH207


def test_a_killed_workflow_goes_on_with_the_same_command(unrun, finished, cli):
    run = start(unrun)
    wait_for(run, lambda: list(unrun.glob("results/logs/*/hydraulics-1.log")))
    assert run.poll() is None
    kill(run)
    assert "Hydrology: 19 runs done, 0 to run" in cli("run", unrun, "products").stderr
    assert_same_products(unrun, finished)
    first, second = sorted(unrun.glob("results/logs/*"))
    assert "18 runs done, 0 failed" in (first / "hydrology-1.log").read_text()
    made = state_of(unrun)["done"]["hydraulics"]
    assert f"Runs to make: {made}, from TC-0001-001-1" in (second / "hydraulics-1.log").read_text()
    assert pd.read_csv(second / "hydraulics-1.tsv", sep="\t")["max_rss"][0] > 50


def test_a_kill_loses_only_the_work_in_flight(study, finished, calls, monkeypatch):
    shutil.rmtree(study / "results")
    real = BuiltinHydraulics.run

    def one_by_one(self, events, *rest):
        for count, event in enumerate(events):
            if count == 20:
                os._exit(9)
            yield from real(self, [event], *rest)

    code = os.fork()
    if not code:
        monkeypatch.setattr(batch, "SAVE_EVERY_S", 0)
        monkeypatch.setattr(BuiltinHydraulics, "run", one_by_one)
        try:
            run_jobs(study)
        finally:
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(code, 0)[1]) == 9
    first = calls.take()[1]
    assert state_of(study)["done"]["hydraulics"] == len(first) == 20
    run_jobs(study)
    hydrology, second = calls.take()
    assert not hydrology
    assert not set(first) & set(second)
    assert_same_products(study, finished)


@pytest.mark.parametrize("limit_bytes", [3_000, 16_000, 40_000])
def test_a_disk_that_refuses_writes(unrun, finished, limit_bytes):
    """A limit on file size fails writes part-way, as a full disk does, and needs no root."""

    def limited():
        sys.dont_write_bytecode = True
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit_bytes, limit_bytes))
        run_jobs(unrun)

    assert exit_code(forked(limited)) != 0
    run_jobs(unrun)
    assert_same_products(unrun, finished)


def flip(path):
    content = bytearray(path.read_bytes())
    index = json.loads(content[content.rindex(b'{"version"') : -16])
    content[index["values_at"] + 40] ^= 4
    path.write_bytes(content)


def truncate(path):
    path.write_bytes(path.read_bytes()[:-700])


@pytest.mark.parametrize("stage", ["hydrology", "hydraulics"])
@pytest.mark.parametrize("damage", [flip, truncate, os.remove])
def test_a_damaged_shard_is_found_and_recomputed(study, finished, calls, stage, damage):
    state_of(study)
    victim = shards(study, stage)[0]
    lost = len(store.runs_of(victim))
    damage(victim)
    assert state_of(study)["reasons"][stage] == {"its shard is missing or damaged": lost}
    run_jobs(study)
    assert [len(names) for names in calls.take()] == ([lost, 0] if stage == "hydrology" else [0, lost])
    assert_same_products(study, finished)


def test_rot_that_leaves_the_file_times_alone_is_found_when_read(study, finished, cli, monkeypatch):
    victim = shards(study, "hydraulics")[0]
    flip(victim)
    monkeypatch.setattr(store, "verify", lambda shard: None)
    store.read_index(Folders(study), "hydraulics")
    assert state_of(study)["to_run"]["hydraulics"] == 0
    (study / "results/hazard.nc").unlink()
    assert "fails its checksum" in cli("run", study, "products").stderr
    assert_same_products(study, finished)


def test_damaged_caches_and_prepared_models_are_made_again(study, finished, calls):
    state_of(study)
    results = study / "results"
    for path in [
        *results.glob("cache/*"),
        *results.glob("store/models/*/*/*"),
        results / "work" / "plan.json",
    ]:
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 1
        path.write_bytes(content)
    run_jobs(study)
    assert calls.take() == ([], [])
    assert_same_products(study, finished)


def test_a_failed_run_is_listed_kept_and_alone_retried(study, finished, calls, cli, monkeypatch):
    shutil.rmtree(study / "results")
    real = BuiltinHydraulics.run

    def flawed(self, events, prepared, scratch):
        events = list(events)
        for event, outcome in zip(events, real(self, events, prepared, scratch), strict=True):
            if event.name == "TC-0002-001-2":
                (scratch / "run").mkdir()
                (scratch / "run" / "engine.log").write_text("evidence")
                outcome = Failed("it went unstable", scratch / "run")
            yield outcome

    with monkeypatch.context() as patch:
        patch.setattr(BuiltinHydraulics, "run", flawed)
        with pytest.raises(RunError, match=r"% of the probability \(TC-0002-001-2\)"):
            run_jobs(study)
        assert not (study / "results" / "hazard.nc").exists()
        (failure,) = state_of(study)["failed"]
        assert (study / failure["directory"] / "engine.log").read_text() == "evidence"
        assert "TC-0002-001-2 (hydraulics): it went unstable" in cli("status", study).stdout
        configure(study, products={"max_missing_share": 0.1, "aeps": [0.3]})
        assert 0.03 < run_jobs(study).attrs["missing_share"] < 0.06

    calls.take()
    configure(study, products={"max_missing_share": None, "aeps": [0.1, 0.01]})
    run_jobs(study)
    assert calls.take() == ([], ["TC-0002-001-2"])
    assert not state_of(study)["failed"]
    assert_same_products(study, finished)


def test_an_input_edited_during_a_run_is_never_stored_under_the_old_key(study, finished, monkeypatch):
    shutil.rmtree(study / "results")
    real = BuiltinHydraulics.run

    def meddling(self, *arguments):
        write_dem(study / "model" / "dem.tif", raised_m=1)
        return real(self, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(BuiltinHydraulics, "run", meddling)
        with pytest.raises(RunError, match=r"dem\.tif changed while the study ran"):
            run_jobs(study)
    assert not shards(study, "hydraulics")


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_signal_to_the_command_alone_frees_the_study(unrun, finished, number):
    run = start(unrun)
    try:
        wait_for(run, lambda: list(unrun.glob("results/logs/*/catalogue.log")))
        run.send_signal(number)
        assert run.wait(60) in (-number, 128 + number)
        deadline = time.monotonic() + 3
        while exit_code(forked(lock, unrun / "results")):
            assert time.monotonic() < deadline
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
    run_jobs(unrun)
    assert_same_products(unrun, finished)


def test_a_second_run_of_one_study_is_turned_away(unrun, cli):
    first = start(unrun)
    try:
        wait_for(first, (unrun / "results" / "work" / "plan.json").exists)
        os.killpg(first.pid, signal.SIGSTOP)
        plan = (unrun / "results" / "work" / "plan.json").read_text()
        assert "in use by another run" in dispatched(unrun, "products", code=1).stderr
        assert "in use by another run" in cli("clean", unrun, "--yes", code=1).stderr
        dispatched(unrun, "--dry-run")
        assert (unrun / "results" / "work" / "plan.json").read_text() == plan
    finally:
        kill(first)
