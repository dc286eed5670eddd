"""Making a plan from a survey of the study, and starting on it."""

from floodjpm.check.inputs import check_study
from floodjpm.check.time_limits import check_time_limit
from floodjpm.pipeline.plan import Plan, load_paths, new_name, read_plan, write_plan
from floodjpm.pipeline.receipts import outdated_rules
from floodjpm.pipeline.resources import size_jobs
from floodjpm.pipeline.status.reasons import record_run
from floodjpm.pipeline.status.summary import seconds_per_run
from floodjpm.store.inventory import Inventory
from floodjpm.store.prepared_models import is_prepared
from floodjpm.store.provenance import hash_inputs, products_key

MIN_GUARDED_RUN_S = 60
"""Shorter runs are too uncertain to estimate, and too cheap to guard from their time limit."""


def new_plan(inventory: Inventory, cores: int) -> Plan:
    """`cores` is 1 on a cluster."""
    for stage in inventory.study.stages:
        if (
            inventory.runs(stage).to_run
            and (seconds := seconds_per_run(inventory, stage)) >= MIN_GUARDED_RUN_S
        ):
            check_time_limit(inventory.study, stage, seconds)
    return Plan(new_name(), products_key(inventory), size_jobs(inventory, cores))


def unspent_plan(inventory: Inventory) -> Plan | None:
    """The last plan, if its products are current and it can still draw whatever of the report is missing."""
    folders, last, key = inventory.folders, read_plan(inventory.folders), products_key(inventory)
    if last is None or any(inventory.runs(stage).to_run for stage in inventory.study.stages):
        return None
    outdated = outdated_rules(folders, last, key)
    if not outdated:
        return last
    if "hazard" in outdated:
        return None
    try:
        shards = {
            path
            for stage in inventory.study.hydraulic_stages
            for path in load_paths(folders, last, f"{stage}-shards")
        }
    except (OSError, ValueError):
        return None
    intact = all(is_prepared(inventory.model_folder(stage)) for stage in inventory.study.hydraulic_stages)
    return last if intact and shards <= set(inventory.hydraulics.index.shards) else None


def begin(inventory: Inventory, plan: Plan, config: bytes) -> None:
    """Start on a new plan or take up the last. `config` is the content of the config.yaml that was read."""
    is_new = plan != read_plan(inventory.folders)
    if is_new:
        check_study(inventory.study, every_storm=False)
    write_plan(inventory.folders, plan, config, hash_inputs(inventory))
    if is_new:
        record_run(inventory, complete=False)


def early_warnings(inventory: Inventory) -> list[str]:
    """What `check` would warn of, for a user who is about to spend hours without having asked it."""
    from floodjpm.check.review import review_study
    from floodjpm.check.survey import QUICK

    review = review_study(inventory.study.folder, QUICK)
    return [*review.past_bounds, *review.doubts]
