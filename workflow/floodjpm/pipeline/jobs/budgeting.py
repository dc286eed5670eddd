"""The jobs of a study with a run budget."""

from pathlib import Path

import numpy as np

from floodjpm.budget.records import extend_choice, read_choice, write_choice
from floodjpm.errors import some_of
from floodjpm.hazard.ensemble import Ensemble
from floodjpm.hazard.rates import MissingRuns, weigh
from floodjpm.pipeline.jobs.runs import run_batch
from floodjpm.pipeline.jobs.scheduling import deal_out
from floodjpm.pipeline.status.summary import describe_failures, failed_runs
from floodjpm.pipeline.work import Work
from floodjpm.store.collection import as_ensemble, collect, correction_file
from floodjpm.store.inventory import Inventory
from floodjpm.store.quality import Quality


def schedule_screening(work: Work) -> None:
    deal_out(work, "screening")


def screening(work: Work, number: int) -> None:
    run_batch(work, "screening", number)


def choose(work: Work) -> None:
    """Spend the budget."""
    from floodjpm.budget.choice import choose_runs

    inventory, config = work.inventory(), work.study.config
    print(*describe_failures(failed_runs(inventory, Quality(inventory))), sep="\n", flush=True)
    cheap = as_ensemble(
        work.study, inventory.catalogue, collect(inventory, "screening", inventory.screening.done), {}
    )
    weigh(cheap, config.products.max_missing_share, config.products.aeps)
    runs, chosen = inventory.hydraulics, read_choice(inventory.choice_file)
    if config.budget and runs.unchosen:
        chosen = extend_choice(chosen, choose_runs(cheap, config.products, config.budget), runs.of_event)
    write_choice(inventory.own_choice_file, chosen, inventory.screening_solver)


def correct(inventory: Inventory, quality: Quality, cheap: Ensemble, real: Ensemble) -> Path:
    from floodjpm.budget.fitting import fit_correction

    runs, settings = inventory.hydraulics, inventory.study.config.products
    missing = runs.to_run + len(quality.rejected)
    if missing > settings.max_missing_share * runs.wanted.sum():
        names = [quality.name(run) for run in np.flatnonzero(runs.wanted & ~quality.accepted()).tolist()]
        raise MissingRuns(
            f"{missing:,} of the budget's runs are missing or failed, such as {some_of(names)}. "
            "Complete them, or allow for their share with max_missing_share."
        )
    fit_correction(cheap, real, settings, correction_file(inventory))
    return correction_file(inventory)
