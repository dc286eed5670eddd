"""One rain record through a basin model, from table to table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from floodjpm.engines.basin_engine import MAX_RAIN_MM
from floodjpm.engines.runoff.left_out import left_out
from floodjpm.engines.runoff.network import EventGroup, Network
from floodjpm.engines.runoff.reading import read_model
from floodjpm.errors import InputError, Problems
from floodjpm.formats.hms.basin import read_basin
from floodjpm.formats.rain_records import table_rain
from floodjpm.formats.series import TIME
from floodjpm.formats.tables import Column, Table, read_table, write_table
from floodjpm.formats.tables.columns import bracketed, key

MAX_NAMES_SHOWN = 10
RAIN = Column("", blank_ok=True, low=0, high=MAX_RAIN_MM, unit="mm", hint="Give the mm of rain in each step.")
REMARK = Column("", "text", required=False, blank_ok=True, unchecked=True)


def runoff(basin_file: Path, rain_file: Path, output: Path) -> list[str]:
    """Write every element's flow, and return warnings."""
    if output.is_dir():
        raise InputError(output, "this is a folder", "Give the name of a file to write.")
    model = read_model(read_basin(basin_file))
    inputs = [basin_file, rain_file, *model.section_files, *model.data_files]
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(output, "the output would replace an input", "Give it another name.")
    elements = list(model.basin.elements)
    if TIME.name in elements:
        raise model.basin.elements[TIME.name].error("the name is that of the time column", "Rename it.")
    table = _read_rain(rain_file, list(model.catchments))
    columns = _columns_of(list(model.catchments), table)
    step_s = _step_s(table)
    ends, rain_mm = table_rain(table, columns)
    times = pd.date_range(end=ends[-1], periods=len(rain_mm) + 1, freq=f"{step_s}s")

    own_soil = np.full((len(columns), 1), np.nan)
    event = EventGroup(
        rain_mm.T[:, :, None].astype(np.float32, order="C"), own_soil, np.array([len(rain_mm)])
    )
    results = Network(model, step_s, times[0].to_pydatetime()).run(event, elements)
    if results.failures:
        problem, _, cure = results.failures[0].rpartition(". ")
        raise InputError(basin_file, problem, f"{cure}.")
    flows = {name: flow[:, 0].astype(np.float32) for name, flow in zip(elements, results.series, strict=True)}
    write_table(output, pd.DataFrame({"time": times.strftime("%Y-%m-%dT%H:%M"), **flows}))

    warnings = [*model.warnings, *left_out(model)]
    if unused := [table.headers[name] for name in table.frame.columns[1:] if name not in columns]:
        names = ", ".join(map(repr, unused[:MAX_NAMES_SHOWN]))
        warnings.append(f"these columns of {rain_file} name no subbasin and were not used: {names}")
    return warnings


def _read_rain(path: Path, subbasins: Sequence[str]) -> Table:
    """Columns that name no subbasin are read as text, because they may hold remarks."""
    headers = read_table(path, [TIME], others=REMARK).frame.columns[1:]
    names = {key(name) + unit for name in subbasins for unit in ("", "mm")}
    unused = [header for header in headers if not names & {key(header), key(bracketed(header)[0])}]
    remarks = [replace(REMARK, name=header) for header in unused]
    return read_table(path, [TIME, *remarks], others=RAIN)


def _columns_of(subbasins: Sequence[str], table: Table) -> list[str]:
    """Each subbasin's column. Case and punctuation may differ where that leaves no doubt."""
    headers, problems, found = list(table.frame.columns[1:]), Problems(), []
    for name in subbasins:
        alike = [header for header in headers if key(header) in (key(name), f"{key(name)}mm")]
        if name in headers:
            found.append(name)
        elif len(alike) == 1 and sum(key(other) == key(name) for other in subbasins) == 1:
            found.append(alike[0])
        else:
            cure = "Give each subbasin a column, named as in the basin file."
            problems.add(table.error(None, None, f"there is no column for the subbasin '{name}'", cure))
    problems.raise_any()
    return found


def _step_s(table: Table) -> int:
    times = table.frame["time"].to_numpy().astype("datetime64[s]").astype(np.int64)
    if len(times) < 2:
        raise table.error(None, "time", "one row does not show the time step", "Give at least two rows.")
    steps = np.diff(times)
    values, counts = np.unique(steps, return_counts=True)
    step_s = int(values[counts.argmax()])
    if len(odd := np.flatnonzero((steps != step_s) | (steps <= 0))):
        problem = f"the time is {steps[odd[0]] / 60:g} minutes after the row above"
        cure = "Give rising times at equal steps, with 0 for no rain and no daylight-saving shift."
        raise table.error(int(odd[0]) + 1, "time", problem, cure)
    if step_s % 60 or times[0] % 60 or step_s > 86400:
        raise table.error(
            1, "time", f"the step is {step_s} s", "Use whole minutes, and steps of up to a day."
        )
    return step_s
