"""The table of design storms at named points."""

from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from floodjpm.config.products import ProductSettings
from floodjpm.hazard.cell import SET_COLUMNS, Band, CellDepths
from floodjpm.hazard.ensemble import POPULATIONS, Ensemble
from floodjpm.hazard.rates import Rates
from floodjpm.hazard.reach import reached
from floodjpm.hazard.tiles import Tiles
from floodjpm.hazard.usable_sets import advice, usable_sets

_OF_USABLE_SET = ("event_id", "probability", "depth_m", "surge_depth_m", "hydrologic_share", "source")
USABLE_COLUMNS = tuple(f"usable_{name}" for name in (*_OF_USABLE_SET, "tolerance_m"))
_COLUMNS = (
    *("point", "cell", "x", "y", "population", "aep", "target_depth_m", "baseline_m"),
    *SET_COLUMNS,
    *("band_count", "band_effective_size", "warning", "study", "notice"),
    *USABLE_COLUMNS,
)


def design_storm_table(
    ensemble: Ensemble,
    settings: ProductSettings,
    rates: Rates,
    points: Mapping[str, int],
    smooth: bool = False,
) -> pd.DataFrame:
    """One row for each point, population, AEP and set; one that says why, where there are no sets."""
    rows = []
    for name, cell in points.items():
        depths = CellDepths.read(ensemble, settings, cell, rates)
        place = {"point": name, "cell": cell, "x": ensemble.cells.x[cell], "y": ensemble.cells.y[cell]}
        place |= {
            "study": ensemble.attributes.get("title", ""),
            "notice": ensemble.attributes.get("notice", ""),
        }
        for population in POPULATIONS:
            for aep in settings.aeps:
                band = depths.band(aep, population, smooth=smooth)
                usable = usable_sets(depths, band, aep, population, smooth)
                common = place | {
                    "population": population,
                    "aep": aep,
                    "target_depth_m": band.target_m,
                    "baseline_m": band.baseline_m,
                    "band_count": band.count,
                    "band_effective_size": band.effective_size,
                    "warning": advice(depths, band, usable, aep, population),
                }
                beside = zip_longest(band.set_rows, _usable_rows(usable))
                rows += [{**common, **(one or {}), **(other or {})} for one, other in beside] or [common]
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype({"set": "Int64", "events": "Int64"})
    digits = dict.fromkeys(("x", "y", "probability", "tc_fraction", "usable_probability"), 6)
    digits |= dict.fromkeys(("hydrologic_share", "usable_hydrologic_share", "band_effective_size"), 2)
    return table.astype(dict.fromkeys(digits, "float64")).round(digits)


def _usable_rows(usable: Band) -> list[dict[str, Any]]:
    return [
        {f"usable_{name}": row[name] for name in _OF_USABLE_SET} | {"usable_tolerance_m": usable.tolerance_m}
        for row in usable.set_rows
    ]


def default_point(ensemble: Ensemble, settings: ProductSettings, tiles: Tiles) -> dict[str, int]:
    """The one place of a study that names none."""
    excess = tiles["paired_mm"].astype(np.int64) - tiles["driver_mm"].max(axis=0, initial=0)
    excess *= reached(ensemble, settings.aeps, tiles)
    return {"largest compound excess": int(excess.sum(axis=0).argmax())}
