"""A run budget through the workflow. The statistics are tested in tests/budget."""

import json
from dataclasses import replace

import pandas as pd
import pytest
import xarray as xr

from floodjpm.budget.records import read_choice
from floodjpm.engines.solver2d.engine import BuiltinHydraulics
from floodjpm.store.inventory import Inventory
from floodjpm.study.study import Study
from support import ras_model
from support.studies import (
    CONFIG,
    assert_same_products,
    configure,
    products_of,
    run_jobs,
    state_of,
    write_study,
)

pytestmark = pytest.mark.slow

DEAR = {"builtin": {"cell_size_m": 1000, "manning_n": 0.07}, "screening": CONFIG["hydraulics"]["builtin"]}


def test_raising_the_budget_reuses_every_run_and_ends_at_the_full_result(study, calls, tmp_path):
    configure(study, budget=12, hydraulics=DEAR)
    assert state_of(study)["to_run"] == {"hydrology": 0, "screening": 0, "hydraulics": 12}
    assert "estimated" in run_jobs(study).attrs["notice"]
    assert len(calls.take()[1]) == 12

    configure(study, budget=20)
    assert state_of(study)["to_run"]["hydraulics"] == 8
    run_jobs(study)
    assert len(calls.take()[1]) == 8
    fresh = write_study(tmp_path / "fresh", budget=20, hydraulics=DEAR)
    run_jobs(fresh)
    assert_same_products(study, fresh)

    configure(study, budget=1000)
    everything = run_jobs(study)
    calls.take()
    configure(study, budget=None)
    xr.testing.assert_equal(run_jobs(study).depth, everything.depth)
    assert calls.take() == ([], [])


def test_a_design_storm_can_be_confirmed(study, calls):
    def sources():
        table = pd.read_csv(study / "results" / "design_storms.csv", comment="#")
        return table.dropna(subset="event_id").set_index("event_id")["source"].to_dict()

    configure(study, budget=6, hydraulics=DEAR, products={"tolerance_m": 5})
    run_jobs(study)
    estimated = [event_id for event_id, source in sources().items() if source == "estimated"]
    assert estimated
    calls.take()
    configure(study, hydraulics={"confirm": estimated})
    run_jobs(study)
    assert 0 < len(calls.take()[1]) <= 2 * len(estimated)
    assert {sources().get(event_id, "run") for event_id in estimated} == {"run"}


def test_through_the_hec_ras_stand_in_with_its_cost_in_the_dry_run(study, cli, tmp_path, monkeypatch):
    plan, log = ras_model.write_project(study / "ras", flows=ras_model.FLOWS[:1]), tmp_path / "ras.log"
    river, ras = (
        ras_model.FLOWS[0],
        {"plan": str(plan), "executable": str(ras_model.install_standin(tmp_path))},
    )
    configure(study, inflows=None, products={"design_points": None})
    hydraulics = {"engine": "ras", "builtin": None, "ras": ras}
    configure(
        study, inflows={river: "Mouth"}, nontropical={"main_river": river}, budget=6, hydraulics=hydraulics
    )
    monkeypatch.setenv("RAS_STANDIN_CALLS", str(log))
    said = cli("run", study, "-n").stderr
    assert "Hydraulics: 0 runs done, at most 6 to run" in said
    assert "Screening: 0 runs done" in said
    assert "Cost to finish" in said
    cli("run", study, "products")
    assert len(log.read_text().splitlines()) == 6
    budgeted = products_of(study)
    assert json.loads(budgeted.attrs["run_health"])["hydraulics"]["done"] == 6

    configure(
        study, budget=None, hydraulics={"engine": "builtin", "ras": None, "builtin": {"plan": str(plan)}}
    )
    assert state_of(study)["to_run"]["hydraulics"] == 0
    assert abs(run_jobs(study).depth - budgeted.depth).max() < 0.02


def test_a_corrected_cheap_solver_keeps_the_runs_that_were_paid_for(study, monkeypatch):
    def chosen():
        return read_choice(Inventory(Study(study)).choice_file).tolist()

    def recipe(self, before=BuiltinHydraulics.recipe):
        found = before(self)
        is_cheap = self.settings.cell_size_m != DEAR["builtin"]["cell_size_m"]
        return replace(found, values={**found.values, "solver": "corrected"}) if is_cheap else found

    configure(study, budget=8, hydraulics=DEAR)
    run_jobs(study)
    paid = chosen()
    monkeypatch.setattr(BuiltinHydraulics, "recipe", recipe)
    configure(study, hydraulics={"screening": {"manning_n": 0.2}})
    to_run = state_of(study)["to_run"]
    assert to_run["screening"] > 0 and to_run["hydraulics"] == 0
    configure(study, budget=10)
    run_jobs(study)
    assert chosen()[:8] == paid and len(chosen()) == 10
    configure(study, products={"aeps": [0.3]})
    assert chosen() == []
