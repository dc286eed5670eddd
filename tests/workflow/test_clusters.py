"""The generic profile, against stand-ins for the commands of PBS and LSF. Slurm's test has a real one."""

import os
import subprocess

import pytest

from floodjpm import bundle
from support.forks import dispatched
from support.hms import install_hms
from support.studies import configure, edit, state_of
from support.study_kinds import on_hec

pytestmark = pytest.mark.slow

GENERIC = bundle.ROOT / "profiles/generic"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A function that puts a shell script on the PATH."""
    (folder := tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)

    def write(name, script):
        (folder / name).write_text(f"#!/bin/bash\n{script}\n")
        (folder / name).chmod(0o755)

    return write


def pbs_job(state, more=""):
    return f"echo 'Job Id: 7.server\n    Job_Name = floodjpm\n    job_state = {state}\n    {more}'"


def pbs_finished(status):
    history = pbs_job("F", f"Exit_status = {status}")
    return f'if [ "$1" = -x ]; then {history}; else echo "qstat: 7.server Job has finished" >&2; exit 35; fi'


@pytest.mark.parametrize(
    ("command", "script", "state"),
    [
        *[("qstat", pbs_job(state), "running") for state in "QRHEW"],
        ("qstat", pbs_finished(0), "success"),
        ("qstat", pbs_finished(271), "failed"),
        ("qstat", pbs_job("C", "exit_status = 0"), "success"),
        ("qstat", pbs_job("C"), "failed"),
        ("qstat", "echo 'qstat: Unknown Job Id 7.server' >&2; exit 153", "success"),
        ("qstat", "echo 'qstat: cannot connect to server' >&2; exit 1", "running"),
        *[("bjobs", f"echo {state}", "running") for state in ("PEND", "RUN", "SSUSP", "UNKWN")],
        ("bjobs", "echo DONE", "success"),
        ("bjobs", "echo EXIT", "failed"),
        ("bjobs", "echo 'Job <7> is not found' >&2", "success"),
        ("bjobs", "echo 'LSF is down. Please wait ...' >&2; exit 255", "running"),
    ],
)
def test_the_status_commands(install, command, script, state):
    install(command, script)
    name = {"qstat": "pbs-status.sh", "bjobs": "lsf-status.sh"}[command]
    assert subprocess.check_output(["sh", GENERIC / name, "7"], text=True) == f"{state}\n"


def test_pbs_jobs_that_are_killed_or_forgotten_are_tried_again(study, finished, install, tmp_path):
    """The stand-in runs a job at once, but drops the first two: one as killed, and one without a trace."""
    log = tmp_path / "qsub.log"
    install(
        "qsub",
        f'echo "$@" >> {log}; n=$(wc -l < {log}); [ $n -le 2 ] || bash "${{@: -1}}" >/dev/null 2>&1; echo $n',
    )
    install("qstat", f'if [ "${{@: -1}}" = 1 ]; then {pbs_finished(271)}; else echo "Unknown Job Id"; fi')
    (own := study / "profiles/generic").mkdir(parents=True)
    (own / "config.yaml").write_text((GENERIC / "config.yaml").read_text())
    edit(own / "config.yaml", """pbs_scratch: "''\"""", """pbs_scratch: "'scratch_local'\"""")
    (study / "results/store/models").rename(tmp_path / "models")
    quickly = ["--seconds-between-status-checks=1", "--latency-wait=1"]
    said = dispatched(study, "--profile=generic", *quickly, "--until", "calm").stderr
    assert "The job calm was killed" in said
    asked = log.read_text().splitlines()
    assert [int(line.split("walltime=")[1].split()[0]) // 60 for line in asked] == [31, 62, 124]
    assert all("floodjpm-calm" in line and "select=1:ncpus=1:mem=" in line for line in asked)
    assert ":scratch_local=100mb" in asked[0]
    assert sorted(os.listdir(study / "results/store/models")) == sorted(os.listdir(tmp_path / "models"))  # noqa: PTH208


def test_lsf_is_asked_for_scratch(study, install, tmp_path):
    log, lines = tmp_path / "bsub.log", (GENERIC / "config.yaml").read_text().splitlines()
    pbs, lsf, end = (next(at for at, line in enumerate(lines) if line.startswith(mark)) for mark in MARKS)
    (own := study / "profiles/generic").mkdir(parents=True)
    (own / "config.yaml").write_text(
        "\n".join([*lines[:pbs], *(line[2:] for line in lines[lsf + 1 : end]), *lines[end:]])
    )
    install("bsub", f'echo "$@" >> {log}; echo "Job <7> is submitted to default queue <normal>."')
    install("bjobs", '[ "${@: -1}" = 7 ] && echo EXIT')
    edit(study / "storms.csv", ",40,55,", ",45,55,")
    flags = ["--set-resources", "hydrology:disk_mb=1234", "--until", "hydrology", "--retries=0"]
    dispatched(study, "--profile=generic", "--seconds-between-status-checks=1", *flags, code=1)
    assert "tmp=1234MB]" in log.read_text()


MARKS = ("# PBS Pro", "# LSF", "jobs:")


def test_threads_reach_hec_ras_and_a_space_in_tmpdir_does_not_stop_hec_hms(tmp_path, install, cli):
    study, seen = on_hec(tmp_path / "study"), tmp_path / "threads"
    install("RasUnsteady", f"echo $OMP_NUM_THREADS >> {seen}; exit 1")
    # HEC's launcher passes its arguments on unquoted.
    install("hec-hms.sh", f"exec {install_hms(tmp_path / 'hms')} $*")
    (scratch := tmp_path / "my scratch").mkdir()
    configure(study, nontropical=None, tropical={"rain_fields": 1}, hydraulics={"batch_size": 1000})
    flags = ["--cores", 2, "--set-threads", "hydraulics=2"]
    cli("run", study, *flags, code=1, env=os.environ | {"TMPDIR": str(scratch)})
    assert state_of(study)["to_run"]["hydrology"] == 0
    assert set(seen.read_text().split()) == {"2"}
