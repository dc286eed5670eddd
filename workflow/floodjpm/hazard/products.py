"""The variables of hazard.nc, derived from the tiles' statistics one at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floodjpm.arrays import Floats32, Ints
from floodjpm.config.products import ProductSettings
from floodjpm.hazard.ensemble import ALL, DRIVERS, POPULATIONS, TC, Ensemble
from floodjpm.hazard.land.flooding import FLOODED_M, FloodedLand, flood_land
from floodjpm.hazard.land.terrain import terrain_of
from floodjpm.hazard.rates import CURVE_AEPS
from floodjpm.hazard.reach import reached
from floodjpm.hazard.reduction import NO_EVENT, QUARTILES
from floodjpm.hazard.tiles import Tiles
from floodjpm.hazard.zones import TRANSITION, ZONES, excess_mm, zone

BY_AEP = "aep cell"
BY_POPULATION = "population aep cell"
_BY_SET = "population aep design_set cell"


@dataclass(frozen=True)
class Variable:
    name: str
    dimensions: str
    values: NDArray[Any]
    long_name: str
    units: str | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)


def _flags(*meanings: str) -> dict[str, Any]:
    return {"flag_values": np.arange(len(meanings), dtype=np.int8), "flag_meanings": " ".join(meanings)}


def variables(ensemble: Ensemble, settings: ProductSettings, tiles: Tiles) -> Iterator[Variable]:
    yield from _depths(ensemble, settings, tiles)
    terrain = terrain_of(ensemble.cells, settings.terrain, ensemble.dem, ensemble.domain, ensemble.dem_unit)
    land = flood_land(ensemble.cells, terrain, tiles["calm_mm"] / 1000, tiles["depth_mm"])
    yield from _land(tiles, land)
    if drivers := [name for name in DRIVERS if name in ensemble.scenarios]:
        yield from _transition_zone(ensemble, settings, tiles, drivers, land.flooded_m2[TC])
    yield from _attribution(ensemble, tiles)
    if "design_event" in tiles:
        yield from _design_storms(ensemble, settings, tiles)


def _depths(ensemble: Ensemble, settings: ProductSettings, tiles: Tiles) -> Iterator[Variable]:
    yield Variable("population", "population", np.array(POPULATIONS), "tropical, non-tropical or all storms")
    yield Variable("aep", "aep", np.array(settings.aeps), "annual exceedance probability", "1")
    yield Variable("curve_aep", "curve_aep", np.array(CURVE_AEPS), "annual exceedance probability", "1")
    depth_mm = tiles["depth_mm"].astype(np.int32)
    yield Variable("depth", BY_POPULATION, depth_mm / 1000, "compound flood depth", "m")
    if ensemble.depth_error_m is not None:
        error = np.broadcast_to(ensemble.depth_error_m, depth_mm.shape)
        yield Variable("depth_error", BY_POPULATION, error, "cross-validated standard error of depth", "m")
    if (ground := ensemble.cells.ground_m) is not None:
        surface = np.where(depth_mm > 0, ground + depth_mm / 1000, np.nan)
        yield Variable("water_surface", BY_POPULATION, surface, "compound water surface elevation", "m")
    added = (depth_mm[ALL] - depth_mm[TC]) / 1000
    yield Variable("nt_contribution", BY_AEP, added, "depth added by non-tropical storms", "m")
    curve = tiles["curve_mm"] / np.float32(1000)
    yield Variable("depth_curve", "population curve_aep cell", curve, "compound hazard curve", "m")


def _land(tiles: Tiles, land: FloodedLand) -> Iterator[Variable]:
    calm_mm = tiles["calm_mm"]
    yield Variable("calm_depth", "cell", calm_mm / 1000, "least depth of any run", "m")
    above = np.maximum(tiles["depth_mm"].astype(np.int32) - calm_mm, 0) / 1000
    yield Variable("depth_above_calm", BY_POPULATION, above, "flood depth above ground or calm water", "m")
    counted = {"counted_from": "terrain" if land.is_from_terrain else "cells"}
    yield Variable("land_area", "cell", land.area_m2, "normally dry land in the cell", "m2", counted)
    counted_deeper = counted | {"flooded_above_m": FLOODED_M}
    long_name = "normally dry land that is flooded"
    flooded = land.flooded_m2
    yield Variable("flooded_land", BY_POPULATION, flooded, f"{long_name} in the cell", "m2", counted_deeper)
    total = flooded.sum(axis=-1, dtype=np.float64) / 1e6
    yield Variable("flooded_land_area", "population aep", total, long_name, "km2", counted_deeper)
    for name, word, depth in (("mean", "mean", land.mean_m), ("max", "greatest", land.greatest_m)):
        long_name = f"{word} depth on the cell's flooded land"
        yield Variable(f"land_depth_{name}", BY_POPULATION, depth, long_name, "m", counted_deeper)


def _percent_of(excess_mm: Ints, depth_mm: Ints) -> Floats32:
    return np.where(depth_mm > 0, 100 * excess_mm / np.maximum(depth_mm, 1), np.nan).astype(np.float32)


def _transition_zone(
    ensemble: Ensemble, settings: ProductSettings, tiles: Tiles, drivers: list[str], flooded_m2: Floats32
) -> Iterator[Variable]:
    yield Variable("driver", "driver", np.array(drivers), "flood driver simulated alone")
    driver_mm, compound_mm = tiles["driver_mm"], tiles["paired_mm"]
    yield Variable("driver_depth", "driver aep cell", driver_mm / 1000, "tropical single-driver depth", "m")
    curve = tiles["driver_curve_mm"] / np.float32(1000)
    yield Variable("driver_curve", "driver curve_aep cell", curve, "tropical single-driver hazard curve", "m")

    by_driver = dict(zip(drivers, driver_mm, strict=True))
    excess, single = excess_mm(compound_mm, by_driver), driver_mm.max(axis=0).astype(np.int64)
    yield Variable(
        "excess", BY_AEP, excess / 1000, "tropical compound minus deepest single-driver depth", "m"
    )
    percent = _percent_of(excess, single)
    yield Variable("percent_increase", BY_AEP, percent, "excess over deepest single-driver depth", "percent")
    percent = _percent_of(excess, single - tiles["baseline_mm"])
    long_name = "excess over the deepest single driver's depth above the baseline"
    yield Variable("percent_increase_above_baseline", BY_AEP, percent, long_name, "percent")

    within_reach = reached(ensemble, settings.aeps, tiles)
    long_name, flags = "rain that neither sea nor river reaches", _flags("other", "rain_only")
    yield Variable("rain_only", BY_AEP, (~within_reach).astype(np.int8), long_name, None, flags)
    zones = zone(compound_mm, by_driver, settings.epsilon_m, within_reach)
    yield Variable("zone", BY_AEP, zones, "flood zone", None, _flags(*ZONES))
    inside = zones == TRANSITION
    name, flags = "compound flood transition zone", _flags("outside", "inside")
    yield Variable("cftz", BY_AEP, inside.astype(np.int8), name, None, flags)
    union = inside.any(axis=0)
    yield Variable("cftz_union", "cell", union.astype(np.int8), f"{name} of any AEP", None, flags)
    area = ensemble.cells.area_m2
    areas = np.array([area[of_aep].sum() for of_aep in inside], dtype=np.float64) / 1e6
    yield Variable("cftz_area", "aep", areas, f"area of the {name}", "km2")
    yield Variable(
        "cftz_union_area", "", np.array(area[union].sum() / 1e6), f"area of the {name} of any AEP", "km2"
    )
    on_land, long_name = inside * flooded_m2.astype(np.float64) / 1e6, f"flooded land in the {name}"
    yield Variable("cftz_land_area", "aep", on_land.sum(axis=1), long_name, "km2")
    of_any = np.array(on_land.max(axis=0).sum())
    yield Variable("cftz_union_land_area", "", of_any, f"{long_name} of any AEP", "km2")


def _attribution(ensemble: Ensemble, tiles: Tiles) -> Iterator[Variable]:
    for name, long_name in (
        ("band_count", "number of events within the tolerance of the depth"),
        ("band_effective_size", "effective number of events within the tolerance of the depth"),
        ("tc_fraction", "tropical fraction of the rate within the tolerance of the depth"),
    ):
        yield Variable(name, BY_POPULATION, tiles[name], long_name, "1")
    if "hydrologic_share" in tiles:
        yield Variable("baseline", "cell", tiles["baseline_mm"] / 1000, "depth that is not attributed", "m")
        yield Variable("quartile", "quartile", np.array(QUARTILES), "cumulative probability", "1")
        share, long_name = tiles["hydrologic_share"], "hydrologic share of the depth above the baseline"
        yield Variable("hydrologic_share", "population aep quartile cell", share, long_name, "percent")
        if ensemble.share_error is not None:
            median = share[:, :, QUARTILES.index(0.5)]
            error = np.where(np.isnan(median), np.nan, ensemble.share_error).astype(np.float32)
            long_name = "cross-validated standard error of the median hydrologic share"
            yield Variable("hydrologic_share_error", BY_POPULATION, error, long_name, "percent")


def _design_storms(ensemble: Ensemble, settings: ProductSettings, tiles: Tiles) -> Iterator[Variable]:
    sets = np.arange(1, settings.design_sets + 1, dtype=np.int32)
    yield Variable("design_set", "design_set", sets, "design storm set, by rising surge share", "1")
    event = tiles["design_event"]
    # Only the events that represent some set are listed. The extra last place takes NO_EVENT.
    used = np.zeros(len(ensemble.events.id) + 1, dtype=bool)
    used[event] = True
    used[NO_EVENT], used[0] = False, used[0] or not used[:-1].any()
    number = np.where(used, np.cumsum(used) - 1, NO_EVENT).astype(np.int32)
    yield Variable("event_id", "event", ensemble.events.id[used[:-1]], "event that represents a design set")
    if ensemble.estimated is not None:
        estimated = ensemble.estimated[used[:-1]].astype(np.int8)
        yield Variable(
            "event_estimated", "event", estimated, "source of depths", None, _flags("run", "estimated")
        )
    yield Variable("design_event", _BY_SET, number[event], "index into event_id, or -1 for none", "1")
    yield Variable("design_probability", _BY_SET, tiles["design_probability"], "probability of the set", "1")
    share = tiles["design_hydrologic_share"]
    yield Variable(
        "design_hydrologic_share", _BY_SET, share, "hydrologic share of the design event", "percent"
    )
