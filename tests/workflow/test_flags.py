"""Each of Snakemake's flags does what its user expects, or is refused with the alternative."""

import subprocess
import sys

import pytest

from floodjpm import bundle
from support.forks import dispatched, jobs_foreseen
from support.studies import configure, edit, state_of

pytestmark = pytest.mark.slow

DRAWING = ["maps", "figures", "gis", "report"]


@pytest.mark.parametrize(
    ("flags", "alternative"),
    [
        ("--config seed=7", "config.yaml"),
        ("--config study=/elsewhere", "Leave out"),
        ("--forcerun hydraulics", "results/store"),
        ("--force calm", "results/store"),
        ("--forceall", "--forcerun products"),
        ("--touch", "floodjpm status"),
        ("--batch collect=1/2", "--until hydrology"),
        ("--report", "results/report.html"),
        ("--list-changes input", "floodjpm status"),
        ("--list-untracked", "floodjpm clean"),
        ("--all-temp", "floodjpm clean"),
        ("hydraulics", "--until hydraulics"),
    ],
)
def test_refused(study, flags, alternative):
    before = {path: path.stat().st_mtime_ns for path in (study / "results").glob("[!c]*")}
    said = dispatched(study, *flags.split(), code=2).stderr
    assert alternative in said.splitlines()[-1]
    assert {path: path.stat().st_mtime_ns for path in (study / "results").glob("[!c]*")} == before


def test_a_config_file_is_refused_unless_it_is_the_studys_own(study, tmp_path, cli):
    (tmp_path / "other.yaml").write_text("seed: 7")
    assert (
        "seed would be ignored"
        in cli("run", "--configfile", tmp_path / "other.yaml", "-n", study, code=2).stderr
    )
    dispatched(study, "-n", "--configfile", study / "config.yaml")


def test_plain_snakemake_refuses_too(study):
    command = [sys.executable, "-m", "snakemake", "-s", bundle.ROOT / "Snakefile", "-c1", "-R", "hydrology"]
    result = subprocess.run(command, cwd=study, capture_output=True, text=True)
    assert (result.returncode, "results/store" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("flags", "rules"),
    [
        ("--forcerun maps", ["maps", "report"]),
        ("--forcerun results/gis/README.txt", ["gis", "report"]),
        ("--forcerun reduce", ["collect", "reduce", "hazard", *DRAWING]),
        ("--force products", ["collect", "reduce", "hazard"]),
    ],
)
def test_products_can_be_forced(drawn, flags, rules):
    assert jobs_foreseen(drawn, *flags.split()) == rules


def test_forced_products_are_made_again_in_order(drawn):
    before = (drawn / "results/hazard.nc").read_bytes()
    assert "Products: 3 of 3 jobs" in dispatched(drawn, "--force", "products").stderr
    assert (drawn / "results/hazard.nc").read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "last"),
    [
        ("--until hydrology", "hydrology"),
        ("--omit-from hydraulics", "schedule"),
        ("results/events.csv", "hazard"),
        ("results/maps", "maps"),
    ],
)
def test_a_run_can_stop_part_way(drawn, flags, last):
    edit(drawn / "storms.csv", ",40,55,", ",45,55,")
    assert jobs_foreseen(drawn, *flags.split())[-1] == last


def test_the_summary_tells_what_is_out_of_date(drawn):
    def plan_for(name):
        (row,) = [line for line in dispatched(drawn, "--summary").stdout.splitlines() if f"{name}\t" in line]
        return row.split("\t")[-1]

    assert plan_for("hazard.nc") == "no update"
    configure(drawn, products={"aeps": [0.2]})
    assert plan_for("hazard.nc") == "update pending"


def test_deleting_all_output_leaves_the_store(drawn):
    dispatched(drawn, "--delete-all-output")
    state = state_of(drawn)
    assert (state["products"], state["to_run"]) == ("not made", {"hydrology": 0, "hydraulics": 0})


def test_the_jobs_are_listed_on_request(unrun):
    assert "Hydraulics, batch 1" in dispatched(unrun, "-n", "--verbose").stdout


def test_an_unknown_target_and_an_unknown_flag_are_named(study):
    assert "nonsense" in dispatched(study, "nonsense", code=1).stderr
    (said,) = dispatched(study, "--nonsense", code=2).stderr.splitlines()
    assert "--nonsense" in said
