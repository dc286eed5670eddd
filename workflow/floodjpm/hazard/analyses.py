"""Analyses beside the products: the zone of one event, and convergence in rain fields and soil states."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from floodjpm.arrays import Floats, Ints
from floodjpm.config.products import ProductSettings
from floodjpm.hazard.cell import CellDepths, exceeded_mm, rate_above
from floodjpm.hazard.ensemble import DRIVERS, MISSING, Ensemble
from floodjpm.hazard.rates import Rates, weigh, yearly_rate
from floodjpm.hazard.reach import reached_in_event
from floodjpm.hazard.zones import zone

_FIELD_COUNTS = (1, 2, 3, 5, 10, 20, 30, 50, 75, 100, 150, 200, 300, 500)


def zoned_events(ensemble: Ensemble) -> Ints:
    """The TC events that have a run in every scenario of the ensemble."""
    complete = ensemble.events.is_tc & (len(ensemble.scenarios) > 1)
    for name, scenario in ensemble.scenarios.items():
        if name != "surge":
            complete &= (scenario.weight > 0) & (scenario.run != MISSING)
    if "surge" in ensemble.scenarios:
        rates = weigh(ensemble, max_missing_share=1 - 1e-9)
        complete[rates.members["compound"].event[rates.surge_run == MISSING]] = False
    return np.flatnonzero(complete)


def event_zone(ensemble: Ensemble, settings: ProductSettings, event_id: str) -> NDArray[np.int8]:
    """Each cell's index into `zones.ZONES`, after Bilskie and Hagen (2018) as Bartlett et al. describe it.

    Raises KeyError unless the event is one of `zoned_events`.
    """
    candidates = zoned_events(ensemble)
    if not len(found := candidates[ensemble.events.id[candidates] == event_id]):
        raise KeyError(f"{event_id} is not a TC event with compound and single-driver runs")
    runs = {name: int(scenario.run[found[0]]) for name, scenario in ensemble.scenarios.items()}
    if "surge" in runs:
        rates = weigh(ensemble, settings.max_missing_share)
        runs["surge"] = int(rates.surge_run[rates.members["compound"].event == found[0]][0])
    drivers = {name: ensemble.depths.read_run(runs[name]) for name in DRIVERS if name in runs}
    compound = ensemble.depths.read_run(runs["compound"])
    return zone(compound, drivers, settings.epsilon_m, reached_in_event(ensemble.cells, compound, drivers))


def convergence(
    ensemble: Ensemble, settings: ProductSettings, cells: Sequence[int] | Ints, trials: int = 10
) -> pd.DataFrame:
    """How TC AEP depths at some cells change with fewer rain fields or soil states.

    Columns: `varied` (`rain fields` or `soil states`), `count`, `aep`, and `rms_error_m` and `bias_m` over
    the wet cells and the trials. Rain fields are drawn at random within each storm. Soil states are merged
    by probability, each new state taking the one at its middle. A factor with one level gives no rows.
    """
    rates = weigh(ensemble, settings.max_missing_share)
    members, events = rates.members["compound"], ensemble.events
    tropical = events.is_tc[members.event]
    event, rate = members.event[tropical], members.rate[tropical]
    rows = [
        CellDepths.read(ensemble, settings, int(cell), rates).row_mm[members.run[tropical]] for cell in cells
    ]
    found = []
    if len(event) and rows:
        full = _depths_m(rows, rate, settings, rates)
        keys = events.storm[event].astype(np.int64) << 32 | events.rain_field[event]
        keys, field = np.unique(keys, return_inverse=True)
        storm = np.unique(keys >> 32, return_inverse=True)[1]
        rng = np.random.default_rng(abs(ensemble.seed))
        thinned = [
            ("rain fields", count, [_fewer_fields(rate, field, storm, count, rng) for _ in range(trials)])
            for count in _up_to(int(np.bincount(storm).max()))
        ]
        thinned += [
            ("soil states", n, [_fewer_soils(rate, field, n)]) for n in _up_to(int(np.bincount(field).max()))
        ]
        for varied, count, variants in thinned:
            error = np.array([_depths_m(rows, variant, settings, rates) - full for variant in variants])
            for number, aep in enumerate(settings.aeps):
                if (wet := error[:, full[:, number] > 0, number]).size:
                    found.append((varied, count, aep, np.sqrt(np.mean(wet**2)), wet.mean()))
    return pd.DataFrame(found, columns=["varied", "count", "aep", "rms_error_m", "bias_m"])


def _up_to(levels: int) -> list[int]:
    counts = range(1, levels) if levels <= 10 else [count for count in _FIELD_COUNTS if count < levels]
    return [*counts, levels] if levels > 1 else []


def _depths_m(rows: Sequence[Ints], rate: Ints, settings: ProductSettings, rates: Rates) -> Floats:
    limits, kept = rates.limits(yearly_rate(settings.aeps)), np.flatnonzero(rate)
    return np.array([exceeded_mm(rate_above(row[kept], rate[kept]), limits) for row in rows]) / 1000


def _fewer_fields(rate: Ints, field: Ints, storm: Ints, count: int, rng: np.random.Generator) -> Ints:
    """`field` numbers each event's field through all storms, and `storm` gives each field's storm."""
    rank = np.empty(len(storm), dtype=np.int64)
    rank[np.argsort(storm + rng.random(len(storm)))] = np.arange(len(storm)) - np.searchsorted(storm, storm)
    kept = rate * (rank < count)[field]
    scale = np.bincount(storm[field], rate) / np.bincount(storm[field], kept)
    return np.asarray(np.rint(kept * scale[storm[field]]), dtype=np.int64)


def _fewer_soils(rate: Ints, field: Ints, count: int) -> Ints:
    """Events of one field are its soil states, in order of id."""
    if count >= np.bincount(field).max():
        return rate
    order = np.argsort(field, kind="stable")
    reached = np.cumsum(rate[order])
    total = np.add.reduceat(rate[order], np.unique(field[order], return_index=True)[1])
    fewer = np.zeros_like(rate)
    for state in range(count):
        middle = np.cumsum(total) - total + np.maximum(total // (2 * count) * (2 * state + 1), 1)
        np.add.at(fewer, order[np.searchsorted(reached, middle)], total // count)
    return fewer
