"""One cell's hazard curves in resampled ensembles."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from floodjpm.arrays import Floats, Floats32, Ints, Millimetres
from floodjpm.config.products import ProductSettings
from floodjpm.hazard import draws
from floodjpm.hazard.curves import Curve, Extension, Tail, simulated_curve
from floodjpm.hazard.deepest_storms import DeepestStorms, UnseenStorm
from floodjpm.hazard.draws import EVEN_SHARES, RESAMPLES, Draws
from floodjpm.hazard.ensemble import NT, TC, Ensemble
from floodjpm.hazard.kernels import DEPTHS
from floodjpm.hazard.rates import Rates, yearly_rate
from floodjpm.hazard.resampling_kernels import choose_knots, resampled_curves
from floodjpm.hazard.row_order import RowOrder

RAIN_RESAMPLES = 64
"""Enough for the rain's part in the spread. Rain fields are many, so their resamples cost the most."""
LATTICE_STEP = 99
"""Near RESAMPLES over the golden ratio squared, so that an unseen storm's weights and scales pair evenly."""
TAIL_KNOTS = np.geomspace(1, 41, 32) - 1
"""In scales above the start of an exponential tail."""


@dataclass(frozen=True)
class Resampled:
    """(knot, resample) rates of topping each knot. An `upper` curve has the storm that the sample lacks."""

    knots: Ints
    tc: Floats32
    tc_upper: Floats32
    nt: Floats32
    nt_upper: Floats32
    rain: Floats32
    """The TC curve when only the rain fields are resampled."""
    paired: Floats32
    """The TC curve under just the draws that the single drivers share."""
    estimate: Floats32
    """(TC or NT, knot, 1), without resampling."""


class Resampling:
    """Resampled TC storms take their rain fields along, so they show the sampling of both.

    A balanced suite has only a part of its storms' error, but all of their rain's. The rest of that is added
    from the resampled rain fields.
    """

    def __init__(
        self,
        ensemble: Ensemble,
        settings: ProductSettings,
        rates: Rates,
        row_order: RowOrder,
        *,
        tc_exact: bool,
    ) -> None:
        self._orders, self._extension = row_order.scenarios, Extension(ensemble, settings, rates)
        compound, events = self._orders["compound"], ensemble.events
        self.deepest = DeepestStorms(events, compound)
        self._least_rate = float(rates.limits(yearly_rate(settings.aeps)).min()) / 4

        weights = draws.storm_weights(ensemble, compound, tc_exact=tc_exact)
        self._tc_error = weights.tc_error
        self._storms = {
            name: draws.storm_draws(events, one, weights, with_nt=name == "compound")
            for name, one in self._orders.items()
        }
        self._fields: dict[str, Draws] = {}
        if (draws.fields_per_storm(events, compound.event) > 1).any():
            names = ["compound"] if self._tc_error else [name for name in self._orders if name != "surge"]
            resamples = RAIN_RESAMPLES if self._tc_error else RESAMPLES
            self._fields = {
                n: draws.field_draws(ensemble, self._orders[n], compound, resamples) for n in names
            }

        rng = draws.generator(ensemble, draws.SCORES, 0)
        self._unseen_nt = weights.unseen_nt.astype(np.float32)
        self._unseen_tc = (self._tc_error * -np.log(rng.permutation(EVEN_SHARES))).astype(np.float32)
        # The mean of k exponential excesses is the true scale times Gamma(k) / k.
        storms = max(self._extension.tail_storms or self.deepest.nt_scale_storms, 1)
        shares = EVEN_SHARES[np.arange(RESAMPLES) * LATTICE_STEP % RESAMPLES]
        self._nt_stretch = (storms / special.gammaincinv(storms, shares)).astype(np.float32)

    def compound(self, row: Millimetres, depth_mm: Ints) -> Resampled:
        """The curves are exact at `depth_mm`."""
        curve = self._curve(row, "compound")
        unseen_tc = (
            self.deepest.unseen_tc(row, curve.simulated[TC]) if self._tc_error else UnseenStorm(0, 0, 0)
        )
        unseen_nt = self.deepest.unseen_nt(row)
        knots = self._knots(curve, depth_mm, unseen_tc, curve.tail or unseen_nt)
        estimate = _at_knots(curve.unscattered, knots).astype(np.float32)[..., None]

        tc, nt = self._resampled(row, "compound", self._storms, knots)
        rain = self._resampled(row, "compound", self._fields, knots)[TC] if self._fields else estimate[TC]
        paired = tc
        if not self._tc_error:
            tc = paired = np.ascontiguousarray(np.broadcast_to(rain, tc.shape))
        elif self._fields and self._tc_error < 1:
            rest = (rain - estimate[TC]) * np.float32(math.sqrt(1 - self._tc_error**2))
            tc = tc + np.tile(rest, RESAMPLES // RAIN_RESAMPLES)
        tc_upper = tc + _unseen_curve(unseen_tc, knots, self._unseen_tc, np.ones(1, np.float32))

        if curve.tail:
            nt_upper = nt + np.float32(unseen_nt.rate) * self._unseen_nt
            nt, nt_upper = (self._with_tail(one, curve.tail, knots) for one in (nt, nt_upper))
        else:
            nt_upper = nt + _unseen_curve(unseen_nt, knots, self._unseen_nt, self._nt_stretch)
        found = Resampled(knots, tc, tc_upper, nt, nt_upper, rain, paired, estimate)
        if (scatter := self._scatter(curve, knots)) is None:
            return found
        curves = {name: scatter @ values for name, values in vars(found).items() if name != "knots"}
        return replace(found, **curves)

    def tropical(self, row: Millimetres, scenario: str, depth_mm: Ints) -> tuple[Ints, Floats32]:
        """The knots and TC curves of another scenario, under the draws of `Resampled.paired`."""
        curve = self._curve(row, scenario)
        knots = self._knots(curve, depth_mm)
        tc = self._resampled(
            row, scenario, self._fields if scenario in self._fields else self._storms, knots
        )[TC]
        scatter = self._scatter(curve, knots)
        return knots, tc if scatter is None else scatter @ tc

    def _curve(self, row: Millimetres, scenario: str) -> Curve:
        return self._extension.of(simulated_curve(row, self._orders[scenario]), scenario)

    def _knots(self, curve: Curve, depth_mm: Ints, *tails: UnseenStorm | Tail) -> Ints:
        knots = [choose_knots(curve.above, self._least_rate), depth_mm.ravel(), depth_mm.ravel() - 1]
        for tail in tails:
            knots.append(tail.start_mm + np.append(-1, tail.scale_mm * TAIL_KNOTS).astype(np.int64))
        return draws.distinct(np.concatenate(knots).clip(0, DEPTHS - 1))

    def _resampled(self, row: Millimetres, scenario: str, drawn: dict[str, Draws], knots: Ints) -> Floats32:
        first, start, kind, *_ = self._orders[scenario]
        one = drawn[scenario]
        return resampled_curves(row, first, start, kind, one.counts, one.unit, one.rate, one.scale, knots)

    def _with_tail(self, nt: Floats32, tail: Tail, knots: Ints) -> Floats32:
        start, tailed = np.searchsorted(knots, tail.start_mm), nt.copy()
        scales = ((knots[start:, None] - tail.start_mm) / tail.scale_mm).astype(np.float32)
        tailed[start:] = nt[start] * np.exp(-scales / self._nt_stretch)
        return tailed

    def _scatter(self, curve: Curve, knots: Ints) -> Floats32 | None:
        """The matrix that scatters curves. The floods between two knots are put at their mean depth."""
        if not self._extension.scattering:
            return None
        above = curve.unscattered[TC] + curve.unscattered[NT]
        rate = -np.diff(above, prepend=above[0])
        level = np.searchsorted(knots, np.arange(len(rate)))
        total, moment = (np.bincount(level, of, len(knots))[1:] for of in (rate, rate * np.arange(len(rate))))
        middle = (knots[:-1] + knots[1:] + 1) / 2
        depth = np.divide(moment, total, out=middle, where=total > 0)
        chances = self._extension.scattering.chances(knots, depth)
        # A level's rate is the difference of the curve at its two knots. What tops the last knot, tops all.
        edges = np.zeros((len(knots), 1), np.float32), chances, np.ones((len(knots), 1), np.float32)
        return np.diff(np.hstack(edges), axis=1)


def _at_knots(above: Floats, knots: Ints) -> Floats:
    return np.ascontiguousarray(above[:, np.minimum(knots, above.shape[1] - 1)])


def _unseen_curve(storm: UnseenStorm, knots: Ints, weight: Floats32, stretch: Floats32) -> Floats32:
    rate, past = np.float32(storm.rate) * weight, np.searchsorted(knots, storm.start_mm)
    curve = np.zeros((len(knots), RESAMPLES), dtype=np.float32)
    curve[:past] = rate
    if storm.scale_mm:
        scales = (knots[past:, None] + 1 - storm.start_mm) / storm.scale_mm
        curve[past:] = rate * np.exp(-scales.astype(np.float32) / stretch)
    return curve
