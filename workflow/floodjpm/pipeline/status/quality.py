"""What `status` says of the stored runs' cell errors, spikes and warnings."""

import json
from typing import Any

from floodjpm.hazard.cell_errors import cell_error_cautions, describe_cell_errors
from floodjpm.hazard.spikes.record import aep_names, describe_spike, list_spikes, spike_summary
from floodjpm.pipeline.receipts import HAZARD
from floodjpm.store import prepared_models
from floodjpm.store.inventory import Inventory
from floodjpm.store.quality import Quality

MAX_SPIKES_SHOWN = 10


def _in_products(inventory: Inventory) -> dict[str, Any] | None:
    import netCDF4

    try:
        with netCDF4.Dataset(inventory.folders.results / HAZARD) as file:
            return dict(json.loads(file.getncattr("spikes")))
    except (OSError, AttributeError, ValueError):
        return None


def _spikes(inventory: Inventory, quality: Quality, is_reduced: bool) -> dict[str, Any]:
    """Of the accepted runs. Which maps they reach is known only from current products."""
    spikes = quality.accepted_spikes()
    if is_reduced and len(spikes) and (record := _in_products(inventory)):
        return record | {"unsearched": 0}
    folder = inventory.model_folder("hydraulics")
    has_places = len(spikes) and prepared_models.is_prepared(folder)
    cells = prepared_models.read_layout(folder).cells if has_places else None
    listed = [entry | {"reaches": None} for entry in list_spikes(spikes, inventory.catalogue.id, cells)]
    return spike_summary(spikes, inventory.catalogue.is_tc) | {
        "listed": listed,
        "reaches": None if listed or quality.unsearched else [],
        "unsearched": quality.unsearched,
    }


def quality_status(inventory: Inventory, quality: Quality, is_reduced: bool) -> dict[str, Any]:
    return {
        "cell_errors": quality.cell_errors(),
        "spikes": _spikes(inventory, quality, is_reduced),
        "warnings": {stage: quality.warnings(stage) for stage in inventory.study.stages},
    }


def _describe_spikes(spikes: dict[str, Any]) -> list[str]:
    if not spikes["runs"]:
        return []
    shares = [f"{100 * share:.3g} % of {kind.upper()}" for kind, share in spikes["share"].items() if share]
    lines = [
        f"RUNS WITH SPIKES: {spikes['runs']:,}" + (f" ({' and '.join(shares)} probability)" if shares else "")
    ]
    for spike in spikes["listed"][:MAX_SPIKES_SHOWN]:
        reach = f"; sets the map of {aep_names(spike['reaches'])} AEP" if spike["reaches"] else ""
        lines.append(
            f"  {spike['run']}: {describe_spike(spike)}; {100 * spike['share']:.3g} % of probability{reach}"
        )
    if len(spikes["listed"]) > MAX_SPIKES_SHOWN:
        lines.append("  and more, which `floodjpm status --json` lists")
    if spikes["reaches"] is None:
        lines.append("Whether they reach a map is known once the products are made.")
    elif spikes["reaches"]:
        lines.append(f"THEY REACH THE MAPS OF {aep_names(spikes['reaches'])} AEP.")
    else:
        lines.append("No map's depth is that of a spike.")
    return [*lines, "They count in the products. Set hydraulics.max_spike_m to count them as failed."]


def describe_quality(state: dict[str, Any]) -> list[str]:
    lines = [
        f"Warnings from the {stage} engine: {warnings['count']:,}, in {warnings['runs']:,} of the runs. "
        "`floodjpm doctor` shows those of one event."
        for stage, warnings in state["warnings"].items()
        if warnings["runs"]
    ]
    if state["cell_errors"]["known"]:
        lines.append(f"Cell error: {describe_cell_errors(state['cell_errors'])}")
        lines += cell_error_cautions(state["cell_errors"])
    if unsearched := state["spikes"]["unsearched"]:
        lines.append(f"Not yet searched for spikes: {unsearched:,} stored runs. The next `run` does that.")
    return lines + _describe_spikes(state["spikes"])
