"""How benchmarks/budget.py sets maps against the true ones."""

from typing import NamedTuple

import numpy as np
from cases.budget_studies import MAX_MISSING_SHARE

from floodjpm.budget.shares import LARGE_POINTS
from floodjpm.config.products import ProductSettings
from floodjpm.hazard.ensemble import ALL, POPULATIONS, TC
from floodjpm.hazard.land.flooding import FLOODED_M
from floodjpm.hazard.rates import weigh, whole_mm
from floodjpm.hazard.reduction import QUARTILES, Reduction

SETTINGS = ProductSettings(max_missing_share=MAX_MISSING_SHARE)
SCORE_90 = 1.645
FAR_OFF_POINTS = 20
TABLES = (
    {"error_cm": "95th percentile error, cm", "within": "% within 5 cm", "overlap": "zone overlap"},
    {"called_wet": "% dry called wet", "called_dry": "% wet called dry", "missed_cm": "deepest of it, cm"},
    {"stated_cm": "depth_error RMS, cm", "true_cm": "true RMS, cm", "covered": "% within 1.645 stated"},
    {"stated_share": "share error RMS", "true_share": "true RMS", "share_covered": "% within 1.645 stated"},
)  # fmt: skip
"""Of all storms, by AEP."""
TOTALS = {
    "all_called_wet": "% dry called wet",
    "worst_called_wet": "in the worst map",
    "all_called_dry": "% wet called dry",
    "worst_called_dry": "in the worst map",
    "worst_missed_cm": "deepest of it, cm",
    "far_off": f"% shares {FAR_OFF_POINTS} off",
    "flagged": "% of those flagged",
    "all_flagged": "% of all flagged",
    "land_or_water": "% land/water swap",
}
"""Over all populations and AEPs."""


class Maps(NamedTuple):
    depth_m: np.ndarray
    """(cell, population, aep)"""
    zone: np.ndarray
    """(cell, aep): where the excess tops epsilon."""
    share: np.ndarray
    """The median hydrologic share, as `depth_m`."""
    calm_m: np.ndarray


def maps(ensemble, is_sample=False):
    """A sample's scenarios have different events, so it has neither shares nor paired depths."""
    reduction, cells = Reduction(ensemble, SETTINGS, weigh(ensemble, MAX_MISSING_SHARE)), len(ensemble.cells)
    if is_sample:
        parts = [reduction.depths(rows) for _, rows in reduction.row_order.rows(0, cells)]
    else:
        parts = [part for _, part in reduction.blocks(0, cells)]
    found = {name: np.concatenate([part[name] for part in parts]).astype(float) for name in parts[0]}
    compound_mm = found["depth_mm"][:, TC] if is_sample else found["paired_mm"]
    zone = compound_mm - found["driver_mm"].max(axis=1) > whole_mm(SETTINGS.epsilon_m)
    share = None if is_sample else found["hydrologic_share"][..., QUARTILES.index(0.5)]
    return Maps(found["depth_mm"] / 1000, zone, share, found["calm_mm"] / 1000)


def _percent(part, whole, axis=0):
    """0 where there is no whole."""
    return 100 * np.sum(part * (whole > 0), axis=axis) / np.maximum(np.sum(whole, axis=axis), 1e-300)


def _rms(values):
    return np.sqrt(np.nanmean(values**2, axis=0))


def score(found, wanted, area, estimated=None):
    """`estimated` is the ensemble of a budget, which states its errors."""
    is_wet, called_wet, of_cell = wanted.depth_m > 0, found.depth_m > 0, area[:, None, None]
    error = np.where(is_wet, abs(found.depth_m - wanted.depth_m), np.nan)
    result = {
        "error_cm": 100 * np.nanquantile(error, 0.95, axis=0),
        "within": _percent(error <= 0.05 + 1e-9, is_wet),
        "overlap": area @ (found.zone & wanted.zone) / (area @ (found.zone | wanted.zone)),
        "missed_cm": 100 * (wanted.depth_m * ~called_wet).max(axis=0),
        "land_or_water": _percent(area * ((found.calm_m > FLOODED_M) != (wanted.calm_m > FLOODED_M)), area),
    }
    for prefix, axis in (("", 0), ("all_", None)):
        result[f"{prefix}called_wet"] = _percent(of_cell * called_wet, of_cell * ~is_wet, axis)
        result[f"{prefix}called_dry"] = _percent(of_cell * ~called_wet, of_cell * is_wet, axis)
    result |= {f"worst_{name}": result[name].max() for name in ("called_wet", "called_dry", "missed_cm")}
    if estimated is None:
        return result
    stated = np.where(is_wet, np.moveaxis(estimated.depth_error_m, -1, 0), np.nan)
    off = abs(found.share - wanted.share)
    has_share, far_off = np.isfinite(off), off > FAR_OFF_POINTS
    stated_off = np.where(has_share, np.moveaxis(estimated.share_error, -1, 0), np.nan)
    return result | {
        "stated_cm": 100 * _rms(stated),
        "true_cm": 100 * _rms(error),
        "covered": _percent(error <= SCORE_90 * stated, is_wet),
        "stated_share": _rms(stated_off),
        "true_share": _rms(off),
        "share_covered": _percent(off <= SCORE_90 * stated_off, has_share),
        "far_off": _percent(far_off, has_share, None),
        "flagged": _percent(stated_off > LARGE_POINTS, far_off, None),
        "all_flagged": _percent(stated_off > LARGE_POINTS, has_share, None),
    }


def show(scores):
    """Scores by method and number of runs."""
    print(f"Columns are the AEPs {', '.join(map(str, SETTINGS.aeps))}, for all storms.")
    for table in TABLES:
        print(f"{'':24}{'runs':>5}" + "".join(f"{heading:>28}" for heading in table.values()))
        for (method, runs), one in sorted(scores.items()):
            if table.keys() <= one.keys():
                values = [one[name] if name == "overlap" else one[name][ALL] for name in table]
                print(f"{method:24}{runs:5}" + "".join(f"{value:7.2f}" for value in np.concatenate(values)))
    print(
        f"{'Over ' + ', '.join(POPULATIONS):24}{'runs':>5}" + "".join(f"{one:>20}" for one in TOTALS.values())
    )
    for (method, runs), one in sorted(scores.items()):
        if TOTALS.keys() <= one.keys():
            print(f"{method:24}{runs:5}" + "".join(f"{one[name]:20.2f}" for name in TOTALS), flush=True)
