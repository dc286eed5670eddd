"""Run by `make test-slurm`, which starts the cluster."""

import re
import subprocess
import sys
import time

import pytest

from support.studies import assert_same_products, run_jobs, write_study

pytestmark = pytest.mark.slurm


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=30).stdout


def test_the_shipped_profile_survives_a_cancelled_job_and_gives_the_local_products(tmp_path):
    local = write_study(tmp_path / "local")
    run_jobs(local)
    study = write_study(tmp_path / "on the cluster", hydraulics={"batch_size": 30})
    polling = ["--slurm-init-seconds-before-status-checks=6", "--seconds-between-status-checks=1"]
    command = [
        sys.executable,
        "-m",
        "floodjpm",
        "run",
        str(study),
        "products",
        "--profile",
        "slurm",
        *polling,
    ]
    log, cancelled, deadline = tmp_path / "run.log", None, time.monotonic() + 1200
    with log.open("w") as file, subprocess.Popen(command, stdout=file, stderr=file) as run:
        while run.poll() is None:
            if time.monotonic() > deadline:
                run.terminate()
            queue = slurm("squeue", "--noheader", "--states=RUNNING", "--format=%i %k")
            if not cancelled and (found := re.search(r"^(\d+) rule_hydraulics", queue, re.MULTILINE)):
                cancelled = found[1]
                slurm("scancel", cancelled)
            time.sleep(0.3)
    assert run.returncode == 0, log.read_text()

    listed = slurm("squeue", "--noheader", "--states=all", "--format=%i %T %l %k %d").splitlines()
    jobs = {number: rest for number, *rest in map(str.split, listed)}
    ending, limit, name, scratch = jobs[cancelled]
    assert ending == "CANCELLED"
    (retry,) = [job for number, job in jobs.items() if job[2] == name and number != cancelled]
    assert retry[0] == "COMPLETED"
    assert int(retry[1].split(":")[0]) == 2 * int(limit.split(":")[0])
    assert (scratch, retry[3]) == ("100M", "200M")
    assert "was killed" in log.read_text()
    assert_same_products(study, local)
