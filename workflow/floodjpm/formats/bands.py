"""Values by AEP with their confidence band, and the table in which people publish them."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from floodjpm.arrays import Floats
from floodjpm.errors import InputError
from floodjpm.formats.gauges import UNITS, Quantity, choose_site
from floodjpm.formats.tables import Column, Table, has_columns, read_table

MAX_ROWS = 1000
AEP = Column("aep", low=1e-7, high=1, hint="Give a fraction, or name the column `aep (%)`.")
RETURN_PERIOD = Column(
    "return_period_years", aliases=("return_period", "return period (years)"), low=1, high=1e7
)
SITE = Column("site", "text", required=False, aliases=("site_no", "station", "gauge", "gage"))
_VALUE_NAMES: dict[Quantity, tuple[str, ...]] = {
    "flow": ("flow", "discharge", "peak_flow"),
    "level": ("level", "water_level", "stage", "peak_level"),
    "rain": ("rain", "rainfall", "precipitation"),
}


@dataclass(frozen=True)
class Band:
    """From frequent to rare, in the quantity's entry of UNITS."""

    aeps: Floats
    values: Floats
    lower: Floats
    """NaN, as is `upper`, where the source gives no limits."""
    upper: Floats
    maxima: Floats = field(default_factory=lambda: np.zeros(0))
    """The annual maxima that it was fitted to, if it comes from a record."""
    lonlat: tuple[float, float] | None = None

    def converted(self, factor: float, offset: float) -> "Band":
        names = ("values", "lower", "upper", "maxima")
        return replace(self, **{name: getattr(self, name) * factor + offset for name in names})


def _in_unit(quantity: Quantity, *stems: str) -> Column:
    unit = UNITS[quantity]
    name, *aliases = (f"{stem}_{unit.replace('/', '')}" for stem in stems)
    return Column(name, aliases=aliases, unit=unit, low=None if quantity == "level" else 0)


def value_column(quantity: Quantity) -> Column:
    return _in_unit(quantity, *_VALUE_NAMES[quantity], "value", "peak", "highest")


def rows_of_site(table: Table, site: str | None) -> Table:
    if "site" not in table.frame:
        return table
    sites = table.frame["site"]
    kept = np.flatnonzero(sites == choose_site(table.path, sites.tolist(), site))
    frame = table.frame.iloc[kept].reset_index(drop=True)
    return replace(table, frame=frame, rows=[table.rows[row] for row in kept.tolist()])


def is_band_table(path: Path) -> bool:
    return has_columns(path, [AEP]) or has_columns(path, [RETURN_PERIOD])


def read_band_table(path: Path, quantity: Quantity, site: str | None = None) -> Band:
    rarity, value = AEP if has_columns(path, [AEP]) else RETURN_PERIOD, value_column(quantity)
    limits = [replace(_in_unit(quantity, end), required=False, blank_ok=True) for end in ("lower", "upper")]
    table = rows_of_site(read_table(path, [rarity, value, *limits, SITE]), site)
    frame = table.frame
    if len(frame) > MAX_ROWS:
        raise InputError(path, f"it lists {len(frame):,} AEPs", f"Keep it to {MAX_ROWS:,}.")
    aeps = frame[rarity.name].to_numpy(float) ** (1 if rarity is AEP else -1)
    values = frame[value.name].to_numpy(float)
    lower, upper = frame.reindex(columns=[limit.name for limit in limits]).to_numpy(float).T
    for row in np.flatnonzero((lower > values) | (upper < values) | (np.isnan(lower) != np.isnan(upper))):
        cure = "Give both limits as values, not as distances from the estimate, or neither."
        raise table.error(
            int(row), value.name, "the value does not lie between a lower and an upper limit", cure
        )
    order = np.argsort(-aeps, kind="stable")
    for row in order[1:][(np.diff(aeps[order]) == 0) | (np.diff(values[order]) < 0)]:
        cure = "Give each AEP once, as the yearly chance of being exceeded: 0.01 is the 100-year value."
        raise table.error(int(row), rarity.name, "the values do not rise as the AEP falls", cure)
    order = order[aeps[order] < 1]
    if not len(order):
        raise table.error(None, rarity.name, "an AEP of 1 is certain", "Give a fraction: 0.01 for 1 %.")
    return Band(aeps[order], values[order], lower[order], upper[order])
