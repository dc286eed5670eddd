"""Yearly rates as integers, so that their sums are exact in any order."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from floodjpm.arrays import Bools, Floats, Ints
from floodjpm.errors import RunError, some_of
from floodjpm.hazard.ensemble import ALL, MISSING, SCENARIOS, TC, Ensemble, Events

MAX_NAMED = 8
PAIRED = "paired"
"""The TC compound runs of just those events that the single-driver scenarios use, as one more scenario."""
TIE = 1e-12
"""Sums that agree to this relative precision are equal: 0.1 + 0.2 reaches 0.3 and does not top it."""
CURVE_AEPS = (0.5, 0.3, 0.2, 0.1, 0.07, 0.04, 0.03, 0.02, 0.01, 0.005, 0.003, 0.002, 0.001, 5e-4, 2e-4, 1e-4)


class MissingRuns(RunError):
    """More probability lacks a run than the settings allow, or than an AEP can bear."""


@dataclass(frozen=True)
class Members:
    """The events that count in one scenario, in order of id."""

    event: Ints
    run: Ints
    rate: Ints
    """In units of `Rates.unit_per_year`; at least 1."""


@dataclass(frozen=True)
class Rates:
    unit_per_year: float
    members: Mapping[str, Members]
    surge_run: Ints
    """The surge-only run of each compound member, or MISSING."""
    missing: Mapping[str, float]
    """Shares of probability without a run, keyed like `compound TC`."""
    lost_per_year: Mapping[str, Floats]
    """By scenario, the yearly rates of the TC, the NT and all events without a run."""

    def unknown(self, scenario: str, aeps: Sequence[float] | Floats) -> Bools:
        """(population, aep): where the missing runs alone could set the depth, at any height."""
        lost = self.lost_per_year[scenario][:, None]
        return np.asarray(lost * (1 + TIE) >= yearly_rate(aeps))

    def limits(self, rates_per_year: Sequence[float] | Floats) -> Ints:
        """The largest sums that do not exceed these rates. Each term of a sum was rounded by up to a unit."""
        units = np.minimum(np.asarray(rates_per_year) / self.unit_per_year * (1 + TIE), 2.0**62)
        return np.asarray(units.astype(np.int64) + len(self.members["compound"].event))


def yearly_rate(aeps: Sequence[float] | Floats) -> Floats:
    """The Poisson rate of an annual exceedance probability (Bartlett et al., annual flood depth CDF)."""
    return -np.log1p(-np.asarray(aeps, dtype=np.float64))


def whole_mm(length_m: float) -> int:
    """The most whole millimetres within a length, reading 0.29 as 290 although its float is less."""
    return math.floor(round(length_m * 1000, 6))


def weigh(ensemble: Ensemble, max_missing_share: float = 0.0, aeps: Sequence[float] = ()) -> Rates:
    """Raises MissingRuns if too much is missing, or enough to decide the depth at one of `aeps`."""
    events = ensemble.events
    unit = 2.0 ** (math.frexp((events.rate_tc + events.rate_nt) * 1.01)[1] - 61)
    in_order = bool(np.all(events.id[:-1] <= events.id[1:]))
    order = np.arange(len(events.id)) if in_order else np.argsort(events.id, kind="stable")
    type_rate = np.where(events.is_tc, events.rate_tc, events.rate_nt)
    runs = sum(ensemble.depths.block_runs)
    members: dict[str, Members] = {}
    missing: dict[str, float] = {}
    lost_per_year: dict[str, Floats] = {}
    faults: list[str] = []
    for name in (name for name in SCENARIOS if name in ensemble.scenarios):
        scenario = ensemble.scenarios[name]
        _check_weights(name, scenario.weight, events)
        rate = scenario.weight * type_rate
        absent = (rate > 0) & (scenario.run == MISSING)
        lost_per_year[name] = _by_population(events, rate * absent)
        for kind, of_kind in _types(events):
            if (lost := absent & of_kind).any():
                share = math.fsum(scenario.weight[lost]) / math.fsum(scenario.weight[of_kind])
                missing[f"{name} {kind}"] = share
                if share > max_missing_share * (1 + TIE):
                    faults.append(_describe_missing(f"{name} {kind}", events, lost, scenario.weight, share))
                else:
                    rate[of_kind] /= 1 - share
        event = order[((rate > 0) & ~absent)[order]]
        run = scenario.run[event].astype(np.int64)
        if len(run) and not 0 <= run.min() <= run.max() < runs:
            raise ValueError(f"the {name} scenario names runs outside the {runs} of the depth table")
        members[name] = Members(event, run, np.maximum(np.rint(rate[event] / unit).astype(np.int64), 1))
    if faults:
        raise MissingRuns(
            f"Runs are missing or failed: {'; '.join(faults)}. A missing run is not a dry one. "
            "Complete the runs, or allow for them with max_missing_share."
        )
    if (weight := paired_weight(ensemble)) is not None:
        compound = members["compound"]
        kept = weight[compound.event] > 0
        part = weight[compound.event[kept]]
        units = np.rint(part / math.fsum(part) * events.rate_tc / unit).astype(np.int64)
        members[PAIRED] = Members(compound.event[kept], compound.run[kept], np.maximum(units, 1))
        absent = ensemble.scenarios["compound"].run == MISSING
        lost_per_year[PAIRED] = _by_population(events, weight * type_rate * absent)
    rates = Rates(unit, members, _surge_runs(ensemble, members), missing, lost_per_year)
    for name in members:
        # Of NT storms only the compound runs give a depth.
        refuse_unknown(ensemble, rates, name, ALL if name == "compound" else TC, aeps)
    return rates


def refuse_unknown(
    ensemble: Ensemble, rates: Rates, scenario: str, population: int, aeps: Sequence[float]
) -> None:
    unknown = [aep for aep, so in zip(aeps, rates.unknown(scenario, aeps)[population], strict=True) if so]
    if not unknown:
        return
    name, events = "compound" if scenario == PAIRED else scenario, ensemble.events
    weight = ensemble.scenarios[name].weight
    lost = (weight > 0) & (ensemble.scenarios[name].run == MISSING)
    lost &= (events.is_tc == (population == TC)) | (population == ALL)
    heaviest = events.id[lost][np.argsort(-weight[lost], kind="stable")].tolist()
    rate = rates.lost_per_year[scenario][population]
    among = " among the single-driver rain fields" if scenario == PAIRED else ""
    raise MissingRuns(
        f"The missing {name} runs ({some_of(heaviest, MAX_NAMED)}) come {rate:.3g} times a year{among}. "
        f"If they are the deepest floods, they alone set the depth at an AEP of "
        f"{', '.join(f'{aep:g}' for aep in unknown)}, so it cannot be known. "
        f"Complete the runs, or ask only for AEPs well above {-math.expm1(-rate):.3g}."
    )


def _by_population(events: Events, rate: Floats) -> Floats:
    tc, nt = rate[events.is_tc].sum(), rate[~events.is_tc].sum()
    return np.array([tc, nt, tc + nt])


def paired_weight(ensemble: Ensemble) -> Floats | None:
    """The weights of the pluvial and fluvial scenarios, if these use fewer events than the compound one."""
    used = ensemble.events.is_tc & (ensemble.scenarios["compound"].weight > 0)
    for name in ("fluvial", "pluvial"):
        if name in ensemble.scenarios and not ensemble.scenarios[name].weight[used].all():
            return ensemble.scenarios[name].weight
    return None


def _types(events: Events) -> tuple[tuple[str, Bools], ...]:
    return ("TC", events.is_tc), ("NT", ~events.is_tc)


def _check_weights(name: str, weight: Floats, events: Events) -> None:
    for kind, of_kind in _types(events):
        part = weight[of_kind]
        if part.any() and not (part.min() >= 0 and abs(part.sum() - 1) <= 1.001e-3):
            raise ValueError(f"the {kind} weights of the {name} scenario must be non-negative and sum to 1")


def _describe_missing(what: str, events: Events, lost: Bools, weight: Floats, share: float) -> str:
    heaviest = events.id[lost][np.argsort(-weight[lost], kind="stable")]
    return f"{what}, {100 * share:.3g} % of the probability ({some_of(heaviest.tolist(), MAX_NAMED)})"


def _surge_runs(ensemble: Ensemble, members: Mapping[str, Members]) -> Ints:
    events = ensemble.events
    run = np.full(len(events.id), MISSING)
    if surge := members.get("surge"):
        # A TC event with no weight in this scenario has its storm's surge: rain and soil do not enter.
        tropical = events.is_tc[surge.event]
        by_storm = np.full(events.storm.max(initial=0) + 1, MISSING)
        by_storm[events.storm[surge.event[tropical]]] = surge.run[tropical]
        unweighted = events.is_tc & (ensemble.scenarios["surge"].weight == 0)
        run[unweighted] = by_storm[events.storm[unweighted]]
        run[surge.event] = surge.run
    return run[members["compound"].event]
