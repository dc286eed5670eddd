import fcntl
import shutil

import pytest

from support.engine_calls import Calls
from support.studies import run_jobs, write_study


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """Up to hazard.nc. Not to be changed."""
    study = write_study(tmp_path_factory.mktemp("finished") / "study")
    run_jobs(study)
    return study


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study")


@pytest.fixture
def unrun(study):
    shutil.rmtree(study / "results")
    return study


@pytest.fixture
def drawn(finished, tmp_path, tmp_path_factory, worker_id):
    """A copy of the study with its report, which is drawn once for all of pytest's workers."""
    base = tmp_path_factory.getbasetemp()
    original = (base if worker_id == "master" else base.parent) / "drawn"
    with original.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (original / "results/report.html").exists():
            run_jobs(shutil.copytree(finished, original, dirs_exist_ok=True), last="report")
    return shutil.copytree(original, tmp_path / "drawn")


@pytest.fixture
def calls(tmp_path, monkeypatch):
    return Calls(tmp_path / "calls", monkeypatch)
