"""Stored runs that blew up, whether this release or an earlier one stored them."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from floodjpm.engines.contract import Done, Failed
from floodjpm.engines.ras import RasHydraulics
from floodjpm.engines.runoff import BuiltinHydrology
from floodjpm.engines.solver2d import BuiltinHydraulics
from floodjpm.formats.shards import read_values
from floodjpm.hazard.rates import MissingRuns
from floodjpm.pipeline.status.summary import describe
from floodjpm.report.page import write_page
from floodjpm.report.results import Results
from floodjpm.store import index
from floodjpm.store.batch import write_runs
from floodjpm.store.inventory import Inventory
from floodjpm.study.study import Study
from support.studies import configure, run_jobs, state_of, write_study

pytestmark = pytest.mark.slow

RUN, CELL = "TC-0002-001-1", 12
NOTHING = {"hydrology": 0, "hydraulics": 0}


def alter(monkeypatch, engine, change):
    """Pass each outcome of the engine through `change(name, outcome)`."""
    run = engine.run

    def altered(self, events, *folders):
        events = list(events)
        return map(change, [event.name for event in events], run(self, events, *folders))

    monkeypatch.setattr(engine, "run", altered)


def stored_files(study):
    return {path: path.read_bytes() for path in study.glob("results/store/hydr*/*/*.nc")}


def test_a_spike_is_loud_and_a_limit_judges_it_anew(tmp_path, monkeypatch):
    """The event has about 0.18 / 4 of the probability at one storm a year, so it sets the 1 % map alone."""

    def spiked(name, done):
        return replace(done, values=done.values + 61 * (np.arange(len(done.values)) == CELL) * (name == RUN))

    alter(monkeypatch, BuiltinHydraulics, spiked)
    alter(
        monkeypatch, BuiltinHydrology, lambda name, done: replace(done, warnings=["a", "b"] * (name == RUN))
    )
    study = write_study(tmp_path / "study")
    products = run_jobs(study)
    assert "REACH THE MAPS OF 1 % AEP" in products.cautions
    state = state_of(study)
    (spike,) = state["spikes"]["listed"]
    weight = pd.read_csv(study / "results/events.csv", comment="#", index_col="event_id").weight[RUN]
    assert (spike["run"], spike["cell"], spike["share"]) == (RUN, CELL, pytest.approx(weight, rel=1e-5))
    assert spike["height_m"] == pytest.approx(61, abs=2)
    assert state["warnings"]["hydrology"] == {"runs": 1, "count": 2, "unknown": 0}
    assert (state["cell_errors"]["known"], state["failed"]) == (0, [])
    write_page(Results(products), page := tmp_path / "report.html")
    assert f"<td>{RUN}</td><td>{CELL}</td>" in page.read_text()

    (study / "results/store/spikes.npz").unlink()
    assert f"{RUN}: " in describe(state_of(study)), "a run records its own spike when it is made"
    before = stored_files(study)
    configure(study, hydraulics={"max_spike_m": 10})
    state = state_of(study)
    assert (state["to_run"], [one["run"] for one in state["failed"]]) == (NOTHING, [RUN])
    with pytest.raises(MissingRuns, match=f"{RUN}.*Ease the limit"):
        run_jobs(study)
    configure(study, products={"max_missing_share": 0.06, "aeps": [0.3]})
    without = run_jobs(study)
    assert without.depth.max() < 10
    assert "leave out 1 of the runs" in without.cautions
    configure(study, hydraulics={"max_spike_m": 63}, products={"aeps": [0.1, 0.01]})
    np.testing.assert_array_equal(run_jobs(study).depth, products.depth)
    assert stored_files(study) == before


@pytest.fixture
def released(data, tmp_path):
    return shutil.copytree(data.parent / "released/65a09bd/hec", tmp_path / "hec")


def rewrite(study, name, change):
    """Change one run of a store, and leave its shard with the fields that it had."""
    inventory = Inventory(Study(study))
    runs = inventory.hydraulics
    stored = runs.stored[runs.of_event[0][inventory.catalogue.find(name, inventory.study)]]
    number = runs.index.shard_of(stored)
    shard, row = runs.index.shards[number], stored - runs.index.starts[number]
    figures, values = index.runs_of(shard), read_values(shard)
    change(figures[row], values[row])
    write_runs(shard.parent, figures, values)
    shard.unlink()


def test_runs_of_an_earlier_release_are_searched_and_judged(released):
    def spoil(figures, depth_mm):
        figures["volume_error_percent"] = 0.8
        depth_mm[CELL] += 40_000

    rewrite(released, RUN, spoil)
    state = state_of(released)
    assert state["spikes"]["unsearched"] == state["cell_errors"]["unknown"] == state["done"]["hydraulics"]
    assert "Not yet searched" in describe(state)

    # A limit that would end any run must not keep a finished study from its products.
    configure(released, hydraulics={"ras": {"time_limit_minutes": 0.001}})
    assert f"The highest, in {RUN}" in run_jobs(released).cautions
    state = state_of(released)
    assert (state["to_run"], state["spikes"]["unsearched"]) == (NOTHING, 0)
    assert "THEY REACH THE MAPS OF 1 % AEP" in describe(state)

    configure(released, hydraulics={"ras": {"max_volume_error_percent": 0.5, "max_cell_error_m": 0.001}})
    state = state_of(released)
    (failed,) = state["failed"]
    assert (state["to_run"], failed["run"], state["products"]) == (NOTHING, RUN, "out of date")
    assert "the volume error is 0.8 %, over the limit of 0.5 %" in failed["cause"]


def test_a_run_over_a_limit_is_kept_for_when_the_limit_is_eased(released, monkeypatch):
    runs = Inventory(Study(released)).hydraulics
    lost = runs.index.shards[0]
    depths_m = read_values(lost)[0] / np.float32(1000)
    lost.unlink()
    limits = []

    def run(self, events, prepared, scratch):
        for _ in events:
            limits.append(self._settings.time_limit_minutes)
            yield Failed("over the limit", result=Done(depths_m, 0.1, cell_error_m=35))

    monkeypatch.setattr(RasHydraulics, "run", run)
    configure(released, hydraulics={"ras": {"max_cell_error_m": 20}})
    with pytest.raises(MissingRuns, match="Ease the limit"):
        run_jobs(released)
    made = len(limits)
    assert min(limits) >= 20 * 60
    assert [one["cause"][:22] for one in state_of(released)["failed"]] == ["the cell error is 35 m"] * made
    configure(released, hydraulics={"ras": {"max_cell_error_m": None}})
    products = run_jobs(released)
    assert len(limits) == made
    assert "up to 35 m" in products.cautions
    assert json.loads(products.run_health)["hydraulics"]["cell_errors"]["known"] == made
