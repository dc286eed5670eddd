"""The commands that run a study and look after its store."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

StudyFolder = Annotated[Path, typer.Argument(help="The study's folder.")]


def run(context: typer.Context, study: Annotated[str, typer.Argument(help="The study's folder.")]) -> None:
    """Run the workflow. It takes Snakemake's flags: -n, --dag, --cores 4, --profile slurm, --verbose."""
    from floodjpm.pipeline.dispatch.launcher import launch

    raise typer.Exit(launch([study, *context.args]))


def status(
    study: StudyFolder,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every failed run.")] = False,
) -> None:
    """Show the runs that are done, failed and stale, why, and the cost to finish."""
    from floodjpm.pipeline.status import summary
    from floodjpm.store.inventory import Inventory
    from floodjpm.study.study import Study

    state = summary.status(Inventory(Study(study)))
    print(json.dumps(state, indent=2) if as_json else summary.describe(state))


def clean(
    study: StudyFolder,
    yes: Annotated[bool, typer.Option("--yes", help="Remove without asking.")] = False,
) -> None:
    """Show, then remove, the results that no current event uses."""
    from floodjpm.clean import find_unused, remove
    from floodjpm.store.inventory import Inventory
    from floodjpm.store.lock import lock
    from floodjpm.study.study import Study

    inventory = Inventory(Study(study))
    lock(inventory.folders.results)
    unused = find_unused(inventory)
    if unused.held_back:
        print(unused.held_back)
    if not unused.lines:
        print("There is nothing to remove.")
        return
    print("\n  ".join(["No current event uses:", *unused.lines]))
    question = "Remove them? Undoing a change to the study would then cost new runs."
    if yes or (sys.stdin.isatty() and typer.confirm(question)):
        remove(inventory, unused)
        print("Removed.")
    else:
        print("Nothing was removed. Add --yes to remove them.")
