"""The table of usable design storms at the design points, which the figures write and the page shows."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from floodjpm.formats.tables import Column, read_table
from floodjpm.hazard.cell import CellDepths
from floodjpm.hazard.ensemble import POPULATIONS
from floodjpm.report.folder import Folder, contents
from floodjpm.report.results import Results
from floodjpm.report.storms import usable_band

TABLE = "usable_design_storms.csv"
MAX_POINTS = 40
_OF_SET = ("set", "event_id", "probability", "depth_m", "surge_depth_m", "hydrologic_share", "source")
_SHOWN = (
    *(Column(name) for name in ("cell", "aep", "target_depth_m", "tolerance_m")),
    *(Column(name) for name in ("set", "probability", "depth_m", "hydrologic_share")),
    *(Column(name, "text", blank_ok=True) for name in ("population", "event_id", "source", "warning")),
)


def write_point_storms(results: Results, folder: Folder, places: Mapping[str, CellDepths]) -> None:
    rows = []
    for name, here in places.items():
        for population in POPULATIONS:
            for aep in results.aeps:
                band, warning = usable_band(here, aep, population)
                flood = {"point": name, "cell": results.points[name], "population": population, "aep": aep}
                flood |= {"target_depth_m": band.target_m, "tolerance_m": band.tolerance_m}
                rows += [
                    flood | {key: row[key] for key in _OF_SET} | {"warning": warning} for row in band.set_rows
                ]
    if rows:
        table = pd.DataFrame(rows).round({"probability": 6, "hydrologic_share": 2})
        folder.table(TABLE, f"Usable design storms at the first {MAX_POINTS} design points", table)


def read_point_storms(folders: Sequence[Path]) -> list[dict[str, Any]]:
    """The rows of the table, if one of the folders has it. Points that share a cell have the same."""
    for folder in folders:
        if TABLE in contents(folder):
            rows = read_table(folder / TABLE, _SHOWN).frame.drop_duplicates().to_dict("records")
            return [{str(name): value for name, value in row.items()} for row in rows]
    return []
