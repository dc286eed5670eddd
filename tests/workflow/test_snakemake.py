"""The workflow through Snakemake's own front doors, and from an installed copy."""

import json
import math
import os
import re
import subprocess
import sys
import sysconfig
import venv

import pytest
import yaml

from floodjpm import bundle
from support.forks import dispatched
from support.studies import assert_same_products, configure, state_of

pytestmark = pytest.mark.slow

RULES = ("catalogue", "calm", "hydrology", "schedule", "hydraulics", "collect", "reduce", "hazard")


def call(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return result.stdout + result.stderr


def snakemake(*flags, cwd):
    return call(sys.executable, "-m", "snakemake", *flags, cwd=cwd)


def test_a_dry_run_of_sixty_thousand_jobs_fills_one_screen_and_ends_with_the_cost(cli, tmp_path):
    cli("init", tmp_path, "--size", "paper")
    configure(tmp_path, hydraulics={"batch_size": 12})
    dry = cli("run", "-n", tmp_path)
    lines = dry.stderr.splitlines()
    runs = int(re.search(r"at most ([\d,]+) to run", dry.stderr)[1].replace(",", ""))
    (row,) = [line.split() for line in lines if line.startswith("hydraulics")]
    assert row[1] == f"{math.ceil(runs / 12):,}"
    assert "322,500 TC and 1,100 NT events" in dry.stderr
    assert "SYNTHETIC" in dry.stderr
    assert not (tmp_path / "results" / "store").exists()
    assert (dry.stdout, len(lines) <= 24) == ("", True)
    assert lines[-1].startswith("Cost to finish")


@pytest.mark.parametrize("flag", ["--dag", "--rulegraph"])
def test_graphs_are_plain_dot(unrun, flag):
    graph = dispatched(unrun, flag).stdout
    assert graph.startswith("digraph")
    assert all(f'"{rule}' in graph for rule in RULES)
    assert not (unrun / "results" / "work").exists()


def test_lint_is_clean(unrun):
    assert "Congratulations" in snakemake("--lint", "-s", bundle.ROOT / "Snakefile", cwd=unrun)


def test_plain_snakemake_writes_the_example_when_no_study_is_named(tmp_path):
    assert "Lake Maurepas example" in snakemake("-n", "-s", bundle.ROOT / "Snakefile", cwd=tmp_path)
    assert (tmp_path / "example" / "config.yaml").exists()


def test_as_a_module_of_another_workflow(unrun, finished):
    """The other workflow depends on the bare path of a product that is out of date."""
    (unrun / "results").mkdir()
    (unrun / "results" / "hazard.nc").write_text("stale")
    (unrun.parent / "Snakefile").write_text(f"""
module flood:
    snakefile: {str(bundle.ROOT / "Snakefile")!r}
    config: {{"study": "study"}}

use rule * from flood as flood_*

rule mine:
    input: "study/results/hazard.nc"
    output: "mine.nc"
    shell: "cp study/results/hazard.nc {{output}}"
""")
    snakemake("--cores", "2", "mine", cwd=unrun.parent)
    assert (unrun.parent / "mine.nc").read_bytes() == (unrun / "results" / "hazard.nc").read_bytes()
    assert_same_products(unrun, finished)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_outside_the_checkout(source, unrun, finished, tmp_path):
    """The new environment borrows this one's dependencies, but not its floodjpm."""
    if not (bundle.ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    home, pip = tmp_path / "venv", [sys.executable, "-m", "pip", "--quiet"]
    venv.create(home)
    python, offline = home / "bin" / "python", ["--no-deps", "--no-build-isolation", "--no-index"]
    (next(home.glob("lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    target = f"git+{bundle.ROOT.as_uri()}"
    if source == "wheel":
        call(*pip, "wheel", *offline, "--wheel-dir", tmp_path, bundle.ROOT)
        target = next(tmp_path.glob("*.whl"))
    clean = {
        "cwd": tmp_path,
        "env": {name: value for name, value in os.environ.items() if name != "PYTHONPATH"},
    }
    call(python, "-m", "pip", "install", "--quiet", "--ignore-installed", *offline, target, **clean)
    assert str(home) in call(python, "-c", "from floodjpm import bundle; print(bundle.ROOT)", **clean)

    floodjpm = home / "bin" / "floodjpm"
    call(floodjpm, "init", "new", **clean)
    assert "Lake Maurepas example" in call(floodjpm, "run", "new", "-n", "--profile", "local", **clean)
    if source == "wheel":
        call(floodjpm, "run", unrun, **clean)
        assert_same_products(unrun, finished)
        assert json.loads(call(floodjpm, "status", unrun, "--json", **clean)) == state_of(unrun)


def test_the_conda_environment_needs_no_other_file():
    """Snakemake copies it alone. No conda has been at hand to build it."""
    pinned = (bundle.ROOT / "envs/requirements.txt").read_text().splitlines()[1:]
    assert yaml.safe_load((bundle.ROOT / "envs/floodjpm.yaml").read_text())["dependencies"][-1] == {
        "pip": pinned
    }
