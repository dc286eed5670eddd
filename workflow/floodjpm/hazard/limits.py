"""Confidence limits: AEP depths on a cell's resampled curves, with rates and model errors varied too."""

import math

import numpy as np
from scipy import special

from floodjpm.arrays import Floats, Floats32, Ints, Millimetres, Statistics
from floodjpm.config.products import ProductSettings, UncertaintySettings
from floodjpm.hazard import draws
from floodjpm.hazard.ensemble import ALL, DRIVERS, NT, POPULATIONS, TC, Ensemble
from floodjpm.hazard.missing import MissingFloods
from floodjpm.hazard.rates import PAIRED, Rates, whole_mm
from floodjpm.hazard.resampling import Resampled, Resampling
from floodjpm.hazard.resampling_kernels import depths_at
from floodjpm.hazard.row_order import RowOrder
from floodjpm.hazard.scatter import size_mm
from floodjpm.hazard.sources import recorded_storms, sources_of

ROUNDING = 1 + 1e-6
"""Resampled rates are summed in single precision."""


class Limits:
    def __init__(
        self,
        ensemble: Ensemble,
        products: ProductSettings,
        settings: UncertaintySettings,
        rates: Rates,
        row_order: RowOrder,
    ) -> None:
        self._settings, self._epsilon_mm = settings, whole_mm(products.epsilon_m)
        self._scenarios = row_order.scenarios.keys()
        self._sources = sources_of(ensemble, settings, rates)
        tc_exact = "tc_storms" not in self._sources
        self._resampling = Resampling(ensemble, products, rates, row_order, tc_exact=tc_exact)
        self._missing = MissingFloods(rates, products.aeps)
        self._limits = self._missing.limits_if_dry
        self._beyond = (1 - settings.confidence) / 2
        self._score = float(special.ndtri(1 - self._beyond))

        rng = draws.generator(ensemble, draws.SCORES, 1)
        self._model_score, self._budget_score = (
            special.ndtri(rng.permutation(draws.EVEN_SHARES)) for _ in range(2)
        )
        self._rate_factor = np.ones((2, draws.RESAMPLES), dtype=np.float32)
        for storm_type, count in enumerate(recorded_storms(ensemble, settings, rates)):
            if count and "rates" in self._sources:
                # A Poisson rate, given a count, follows a gamma law.
                self._rate_factor[storm_type] = (
                    special.gammaincinv(count, rng.permutation(draws.EVEN_SHARES)) / count
                )
        budget_m = 0.0 if ensemble.depth_error_m is None else ensemble.depth_error_m
        if not np.all(np.isfinite(budget_m) & (np.asarray(budget_m) >= 0)):
            raise ValueError("depth_error_m must be finite and not negative")
        self._budget_m = np.broadcast_to(
            budget_m, (len(POPULATIONS), len(products.aeps), len(ensemble.cells))
        )

    def of(self, first_cell: int, rows: Millimetres, found: Statistics) -> Statistics:
        known = {name: values.astype(np.int64) for name, values in found.items() if name.endswith("_mm")}
        cells = [
            self._of_cell(first_cell + at, row, {name: values[at] for name, values in known.items()})
            for at, row in enumerate(rows)
        ]
        return {name: np.stack([cell[name] for cell in cells]) for name in cells[0]}

    def _of_cell(self, cell: int, row: Millimetres, known: Statistics) -> Statistics:
        depth, budget_mm = known["depth_mm"], 1000 * self._budget_m[..., cell]
        curves = self._resampling.compound(row, depth)
        tc, nt = self._rate_factor * self._missing.kept[:, None].astype(np.float32)
        low = self._depths(curves.knots, curves.tc * tc, curves.nt * nt, self._missing.limits_if_dry)
        high = self._depths(
            curves.knots, curves.tc_upper * tc, curves.nt_upper * nt, self._missing.limits_if_flooded
        )
        budget = budget_mm[..., None] * self._budget_score
        lower, upper = self._ends(
            *(np.maximum(self._with_model_error(one) + budget, 0) for one in (low, high))
        )
        least, most = (self._corrected(known.get(name, depth)) for name in ("if_dry_mm", "if_flooded_mm"))
        result: Statistics = {
            "lower_mm": np.minimum(np.rint(lower).astype(np.int32), least),
            "upper_mm": np.maximum(np.rint(upper).astype(np.int32), most),
            "effective_storms": self._resampling.deepest.effective_storms(row, known["simulated_mm"]),
        }
        if self._settings.model_bias:
            result["corrected_mm"] = self._corrected(depth)
        if self._sources:
            result["by_source_mm"] = np.rint(self._by_source(curves, known, budget_mm)).astype(np.int32)
        if any(name in self._scenarios for name in DRIVERS):
            result["cftz_probability"] = self._zone_probability(row, curves, known, budget[TC])
        return result

    def _by_source(self, curves: Resampled, known: Statistics, budget_mm: Floats) -> Floats:
        """(source, population, aep): half the width that the limits would have from each source alone."""
        knots, (tc, nt), sources = curves.knots, curves.estimate, self._sources
        half: dict[str, Floats] = {"run_budget": self._score * budget_mm}
        half["model_error"] = self._score * np.abs(size_mm(self._settings.model_error, known["depth_mm"]))
        half["rain_fields"] = self._half_width(knots, (curves.rain, nt), varied=TC)
        if "tc_storms" in sources:
            with_rain = self._half_width(knots, (curves.tc, nt), (curves.tc_upper, nt), varied=TC)
            half["tc_storms"] = np.sqrt(np.maximum(with_rain**2 - half["rain_fields"] ** 2, 0))
        if "nt_storms" in sources:
            half["nt_storms"] = self._half_width(knots, (tc, curves.nt), (tc, curves.nt_upper), varied=NT)
        if "rates" in sources:
            half["rates"] = self._half_width(knots, (tc * self._rate_factor[TC], nt * self._rate_factor[NT]))
        if "missing_runs" in sources:
            half["missing_runs"] = (known["if_flooded_mm"] - known["if_dry_mm"]) / 2
        return np.array([half[name] for name in sources])

    def _half_width(
        self, knots: Ints, *cases: tuple[Floats32, Floats32], varied: int | None = None
    ) -> Floats:
        """From the lower end of the first pair of TC and NT curves to the upper end of the last."""
        populations = [TC, NT, ALL] if varied is None else [varied, ALL]
        depths = [self._depths(knots, tc, nt, self._limits, populations) for tc, nt in cases]
        lower, upper = self._ends(depths[0], depths[-1])
        half = np.zeros(self._limits.shape)
        half[populations] = (upper - lower) / 2
        return half

    def _zone_probability(
        self, row: Millimetres, curves: Resampled, known: Statistics, budget_mm: Floats
    ) -> Floats32:
        def depths(knots: Ints, tc: Floats32) -> Floats32:
            return depths_at(knots, tc * self._rate_factor[TC], self._limits[TC] * ROUNDING)

        if PAIRED in self._scenarios:
            compound = depths(*self._resampling.tropical(row, PAIRED, known["paired_mm"]))
        else:
            compound = depths(curves.knots, curves.paired)
        drivers = zip([name for name in DRIVERS if name in self._scenarios], known["driver_mm"], strict=True)
        single = np.max([depths(*self._resampling.tropical(row, *driver)) for driver in drivers], axis=0)
        excess = np.maximum(self._with_model_error(compound) + budget_mm, 0) - self._with_model_error(single)
        return np.asarray((np.rint(excess) > self._epsilon_mm).mean(axis=-1), dtype=np.float32)

    def _depths(
        self, knots: Ints, tc: Floats32, nt: Floats32, limits: Floats, populations: list[int] | None = None
    ) -> Floats32:
        """(population, aep, resample)"""
        curves = tc, nt, tc + nt
        return np.array(
            [depths_at(knots, curves[one], limits[one] * ROUNDING) for one in populations or range(ALL + 1)]
        )

    def _ends(self, low: Floats | Floats32, high: Floats | Floats32) -> tuple[Floats, Floats]:
        return _quantile(low, self._beyond), _quantile(high, 1 - self._beyond)

    def _corrected(self, depth_mm: Ints) -> Ints:
        return np.rint(np.maximum(depth_mm - size_mm(self._settings.model_bias, depth_mm), 0)).astype(
            np.int32
        )

    def _with_model_error(self, depth_mm: Floats32) -> Floats:
        """The error is taken to be systematic: one score for all events and scenarios of a resample."""
        depth = depth_mm.astype(np.float64)
        if not (self._settings.model_bias or self._settings.model_error):
            return depth
        bias, spread = (
            size_mm(one, depth) for one in (self._settings.model_bias, self._settings.model_error)
        )
        return np.asarray(np.maximum(depth - bias + np.abs(spread) * self._model_score, 0))


def _quantile(values: Floats | Floats32, share: float) -> Floats:
    """Hazen's, along the last axis. numpy.quantile takes ten times as long on arrays this small."""
    in_order, last = np.sort(values), values.shape[-1] - 1
    place = min(max(share * (last + 1) - 0.5, 0), last)
    below, above = (in_order[..., at].astype(np.float64) for at in (math.floor(place), math.ceil(place)))
    return np.asarray(below + place % 1 * (above - below))
