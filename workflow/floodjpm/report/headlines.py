"""The page's headline numbers and tables. They lead with normally dry land."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from floodjpm.arrays import Bools, Floats
from floodjpm.hazard.land.flooding import FLOODED_M
from floodjpm.report.limits import source_table
from floodjpm.report.point_storms import MAX_POINTS
from floodjpm.report.results import Results, aep_label, area_text, percent

Row = dict[str, str]


def _metres(values: Floats, chosen: Bools, statistic: Any = np.max) -> str:
    return f"{statistic(values[chosen]):.2f}" if chosen.any() else "none"


def _mean_depth(results: Results, number: int) -> str:
    flooded, mean = (
        results.values(name, population="all")[number] for name in ("flooded_land", "land_depth_mean")
    )
    return f"{np.nansum(flooded * mean) / flooded.sum():.2f}" if flooded.any() else "none"


def _zone_on_land(results: Results, number: int) -> Bools:
    flooded = results.values("flooded_land", population="tc")[number]
    return np.asarray((results.values("cftz")[number] > 0) & (flooded > 0))


def _frequency(aep: float) -> Row:
    years = f"{1 / aep:,.4g}" if aep > 1e-4 else f"{1 / aep:,.0f}"
    return {"AEP": f"{percent(aep)} %", "About 1 year in": years}


def _flooded_by_rain(results: Results) -> Bools:
    """(aep, cell): beyond the reach of sea and rivers, or flooded by rain to which they add nothing.

    It is known for tropical storms only, since others have no single-driver runs.
    """
    if "cftz" not in results or results.has_storms("nt") or "pluvial" not in results.values("driver"):
        return np.zeros((len(results.aeps), len(results.cells)), bool)
    others = results.values("driver_depth")[results.values("driver") != "pluvial"]
    is_rain = (others.max(axis=0, initial=0) <= FLOODED_M) & (results.values("cftz") == 0)
    return np.asarray(is_rain | (results.values("rain_only") > 0))


def _land_rows(results: Results) -> list[Row]:
    """Ponds of rain stand apart, since the deepest are often hollows that the mesh cannot drain."""
    flooded_m2, greatest_m = (
        results.values(name, population="all") for name in ("flooded_land", "land_depth_max")
    )
    ponds = (flooded_m2 > 0) & _flooded_by_rain(results)
    rows = []
    for number, (flooded, greatest, pond) in enumerate(zip(flooded_m2, greatest_m, ponds, strict=True)):
        row = _frequency(results.aeps[number]) | {"Flooded land (km²)": area_text(flooded.sum() / 1e6)}
        row["Mean depth (m)"] = _mean_depth(results, number)
        if ponds.any():
            row["Greatest by sea or river (m)"] = _metres(greatest, (flooded > 0) & ~pond)
            row["Flooded by rain alone (km²)"] = area_text(flooded[pond].sum() / 1e6)
            row["Deepest pond of rain (m)"] = _metres(greatest, pond)
        else:
            row["Greatest depth (m)"] = _metres(greatest, flooded > 0)
        if results.has_storms("nt") and results.has_storms("tc"):
            added = results.values("nt_contribution")[number]
            row["Most added by non-tropical storms (m)"] = _metres(added, flooded > 0)
        rows.append(row)
    return rows


def _zone_row(results: Results, number: int) -> Row:
    excess, on_land = results.values("excess")[number], _zone_on_land(results, number)
    compounded = np.rint(1000 * excess) > round(1000 * results.dataset.attrs["epsilon_m"])
    left_out = compounded & (results.values("rain_only")[number] > 0)
    flooded = results.values("flooded_land", population="tc")[number]
    return _frequency(results.aeps[number]) | {
        "On flooded land (km²)": area_text(results.values("cftz_land_area")[number]),
        "Median excess there (m)": _metres(excess, on_land, np.median),
        "Greatest excess there (m)": _metres(excess, on_land),
        "Whole cells, with water (km²)": area_text(results.values("cftz_area")[number]),
        "Land left out as rain alone (km²)": area_text(flooded[left_out].sum() / 1e6),
    }


def _cards(results: Results) -> list[tuple[str, str, str]]:
    attributes, at = results.dataset.attrs, results.headline
    label, land_km2 = aep_label(results.aeps[at]), results.values("land_area").sum() / 1e6
    flooded = area_text(results.values("flooded_land_area", population="all")[at])
    cards = [
        (flooded, "km²", f"of land flooded at {label}, of {area_text(land_km2)} km² that is normally dry")
    ]
    cards.append((_mean_depth(results, at), "m", "mean depth on that land"))
    if "cftz" in results:
        on_land, whole = (area_text(results.values(name)[at]) for name in ("cftz_land_area", "cftz_area"))
        meaning = f"of land in the transition zone at {label}; {whole} km² in whole cells, with water"
        cards.append((on_land, "km²", meaning))
        excess = _metres(results.values("excess")[at], _zone_on_land(results, at))
        cards.append((excess, "m", "most that compounding adds there to the deepest single driver"))
    events = f"{attributes['events_tc'] + attributes['events_nt']:,}"
    known = [card for card in cards if card[0] != "none"]
    return [*known, (events, "events", f"on {len(results.cells):,} cells")]


def _point_rows(results: Results) -> list[dict[str, Any]]:
    """Levels where the ground is known, else depths. Each has its limits and its height over the point."""
    names = list(results.points)[:MAX_POINTS]
    cells = [results.points[name] for name in names]
    lowest = results.values("ground")[cells] if "ground" in results else np.zeros(len(cells))
    ground = lowest
    if results.terrain:
        ground = results.terrain.at(results.point_xy[:MAX_POINTS])
        ground = np.where(np.isnan(ground), lowest, ground)
    calm_m, depth = results.values("calm_depth")[cells], results.values("depth", population="all")[:, cells]
    in_water = (calm_m > FLOODED_M) & (lowest + calm_m > ground)
    above = lowest + depth - np.where(in_water, lowest + calm_m, ground)
    limits, rows = _limits(results, cells, lowest), []
    for at, name in enumerate(names):
        base, floods = "calm water" if in_water[at] else "ground", []
        for number in range(len(results.aeps)):
            level = f"{lowest[at] + depth[number, at]:.2f}" if depth[number, at] > 0 else "dry"
            height = f"{above[number, at]:.2f} above {base}"
            if above[number, at] <= 0:
                height = (
                    "" if level == "dry" or in_water[at] else f"{abs(above[number, at]):.2f} below ground"
                )
            floods.append((level, limits[number, at], height))
        rows.append({"name": name, "ground": f"{ground[at]:.2f}", "floods": floods})
    return rows


def _limits(results: Results, cells: list[int], lowest: Floats) -> np.ndarray:
    """(aep, point) texts."""
    limits = np.full((len(results.aeps), len(cells)), "", dtype=object)
    if "depth_lower" in results:
        names = ("depth_lower", "depth_upper", "few_storms")
        low, high, few = (results.values(name, population="all")[:, cells] for name in names)
        for at in zip(*np.nonzero(high > 0), strict=True):
            limits[at] = f"{(lowest + low)[at]:.2f} to {(lowest + high)[at]:.2f}{' †' if few[at] else ''}"
    return limits


def _storm_rows(results: Results, storms: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Each design point's usable sets at the headline AEP, for all storms."""
    aep = results.aeps[results.headline]
    chosen = [one for one in storms if one["population"] == "all" and np.isclose(one["aep"], aep, atol=0)]
    rows = [
        {"name": name, "sets": [one for one in chosen if one["cell"] == cell]}
        for name, cell in list(results.points.items())[:MAX_POINTS]
    ]
    return [row for row in rows if row["sets"]]


def _source_rows(results: Results) -> list[Row]:
    """The median half-width of the limits by source and AEP."""
    rows: dict[str, Row] = {}
    table = source_table(results).to_dict("records")
    for one in table:
        rows.setdefault(one["source"], {"Source": one["label"]})[aep_label(one["aep"])] = (
            f"{one['median_m']:.2f}"
        )
    remedies = {one["source"]: one["remedy"] for one in table}
    return [row | {"What would shrink it": remedies[source]} for source, row in rows.items()]


def headlines(results: Results, storms: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    zoned = range(len(results.aeps) if "cftz" in results else 0)
    return {
        "cards": _cards(results),
        "counts_whole_cells": results.counts_whole_cells,
        "land_rows": _land_rows(results),
        "zone_rows": [_zone_row(results, number) for number in zoned],
        "aep_labels": [aep_label(aep) for aep in results.aeps],
        "point_rows": _point_rows(results),
        "points_left_out": max(0, len(results.points) - MAX_POINTS),
        "has_ground": "ground" in results,
        "source_rows": _source_rows(results),
        "storm_rows": _storm_rows(results, storms),
    }
