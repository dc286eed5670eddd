"""Tables of modelled and observed values, from any model."""

import unicodedata
from dataclasses import replace
from pathlib import Path

import numpy as np

from floodjpm.arrays import Floats
from floodjpm.errors import InputError, Problems
from floodjpm.formats import units
from floodjpm.formats.gauges import datum_named
from floodjpm.formats.holes import doubt_negative_strays, without_codes
from floodjpm.formats.notes import read_note
from floodjpm.formats.series import DATUM, SITE, TIME
from floodjpm.formats.tables import Column, read_table
from floodjpm.validate.scores import Comparison

LOWEST_LEVEL = -50.0
"""In metres or feet. A level below zero is usual, but not one below this."""

_NAMES = {
    "modelled": ("modelled", "modeled", "model", "simulated", "computed", "hec_ras", "hec_hms"),
    "observed": ("observed", "obs", "measured"),
}
_STORM = Column("storm", "text", required=False, blank_ok=True, aliases=("storm_id", "event", "tc_name"))


def _value_column(role: str, unit: str, stated: bool) -> Column:
    """Unless the unit is `stated` apart, each header must give its own."""
    ending = "" if stated else f"_{unit.replace('/', '')}"
    name, *aliases = (f"{stem}{peak}{ending}" for stem in _NAMES[role] for peak in ("", "_peak", "_peaks"))
    hint = f"The {role} values need a column, with their unit in its header or in --unit."
    return Column(name, blank_ok=True, aliases=aliases, unit=unit, hint=hint)


def _doubt_level_codes(path: Path, written: Floats) -> None:
    doubt_negative_strays(path, np.where(written > LOWEST_LEVEL, np.abs(written), written))


def read_comparison(
    path: Path, *, series: bool, unit: str | None, sheet: str | None
) -> tuple[Comparison, list[str]]:
    """The rows that have both values, and a warning if some do not."""
    if unit and not (units.is_unit(unit) if series else units.factor(unit, "m")):
        problem = f"{unit!r} is not a known unit" + ("" if series else " of level")
        raise InputError("--unit", problem, "Give m or ft or, with --series, also m3/s or cfs.")
    shown_unit = unit or ("m3/s" if series else "m")
    values = {role: _value_column(role, shown_unit, stated=bool(unit)) for role in _NAMES}
    columns = [*values.values(), _STORM, replace(SITE, blank_ok=not series), *([TIME] if series else [])]
    note = read_note(path)
    note.refuse("unit")
    table = read_table(path, [*columns, DATUM], sheet=sheet, zone=note.says.time_zone)
    if units.factor(shown_unit, "m"):
        datum_named(path, [*table.headers.values(), *table.frame.get("datum", ())])
    frame = table.frame.rename(columns={column.name: role for role, column in values.items()})
    for role, column in values.items():
        frame[role] = without_codes(path, frame[role].to_numpy(), table.scales[column.name])
        if not units.factor(shown_unit, "m"):
            doubt_negative_strays(path, frame[role].to_numpy() / table.scales[column.name])
        else:
            _doubt_level_codes(path, frame[role].to_numpy() / table.scales[column.name])
    frame = frame.assign(**{name: "" for name in ("site", "storm") if name not in frame})
    for name in ("site", "storm"):
        # Isaac and ISAAC are one storm, under the spelling that comes first.
        same = frame[name].map(lambda text: unicodedata.normalize("NFKC", text).casefold().rstrip("."))
        frame[name] = frame[name].groupby(same).transform("first")
    if series:
        problems = Problems()
        for index in frame.index[frame.duplicated(["site", "storm", "time"])]:
            cure = "Delete the repeat, or tell the series apart in columns `site` and `storm`."
            problems.add(table.error(index, "time", "this time is given twice", cure))
        problems.raise_any()
        frame = frame.sort_values(["site", "time"], kind="stable")
    whole = frame.dropna(subset=list(_NAMES))[["site", "storm", *(["time"] if series else []), *_NAMES]]
    if whole.empty:
        raise table.error(None, None, "no row has both a modelled and an observed value", "Fill them in.")
    left_out = len(frame) - len(whole)
    warnings = [f"{left_out} of {len(frame)} rows lack a value and are left out."] if left_out else []
    return Comparison(whole, shown_unit), warnings
