"""The storms behind a cell's deepest floods: how few they are, and the deeper one that a sample may lack."""

import math
from dataclasses import dataclass

import numpy as np

from floodjpm.arrays import Floats, Floats32, Ints, Millimetres
from floodjpm.hazard.curves import tail_storms
from floodjpm.hazard.ensemble import NT, TC, Events
from floodjpm.hazard.resampling_kernels import deepest_tc_group, rate_reaching
from floodjpm.hazard.row_order import ScenarioOrder

TC_SCALE_STORMS = 10
"""The TC curve's slope is taken down to this many times the rate of its deepest storm."""


@dataclass(frozen=True)
class UnseenStorm:
    """It reaches `start_mm`, and tops it by an exponential excess of mean `scale_mm`."""

    rate: float
    start_mm: int
    scale_mm: float


class DeepestStorms:
    def __init__(self, events: Events, compound: ScenarioOrder) -> None:
        self._order = compound
        storm = 2 * events.storm[compound.event[compound.first[:-1]]] + compound.kind
        self._by_storm = np.argsort(storm, kind="stable")
        self._storm_first = np.unique(storm[self._by_storm], return_index=True)[1]
        self._storm_kind = compound.kind[self._by_storm][self._storm_first]
        self._rate_of_storm = np.bincount(storm, compound.total)[storm]
        """By group."""

        entries = np.flatnonzero(~events.is_tc[compound.event])
        entries = entries[np.argsort(events.storm[compound.event[entries]], kind="stable")]
        _, self._nt_first, nt_storm = np.unique(
            events.storm[compound.event[entries]], return_index=True, return_inverse=True
        )
        group = np.searchsorted(compound.first, entries, side="right") - 1
        self._nt_place = compound.start[group] + entries - compound.first[group]
        rate = compound.rate[entries].astype(np.float64)
        self._nt_rate, self._share_of_storm = rate.sum(), rate / np.bincount(nt_storm, rate)[nt_storm]
        self.nt_scale_storms = tail_storms(len(self._nt_first))

    def unseen_nt(self, row: Millimetres) -> UnseenStorm:
        """Its rate is that of all NT storms, of which each resample takes its share."""
        if not (count := self.nt_scale_storms):
            return UnseenStorm(0, 0, 0)
        mean = np.sort(np.add.reduceat(row[self._nt_place] * self._share_of_storm, self._nt_first))
        return UnseenStorm(self._nt_rate, round(mean[-1]), float(mean[-count:].mean() - mean[-count - 1]))

    def unseen_tc(self, row: Millimetres, above: Floats) -> UnseenStorm:
        """As likely as the deepest storm. In a suite that reaches far into the tail, that is very rare."""
        order = self._order
        rate = self._rate_of_storm[deepest_tc_group(row, order.first, order.start, order.kind)]
        rare, common = rate / 2, min(TC_SCALE_STORMS * rate, order.total[order.kind == TC].sum() / 2)
        start, lower = np.searchsorted(-above, [-rare, -common])
        return UnseenStorm(
            rate, int(start), (start - lower) / math.log(common / rare) if common > rare else 0
        )

    def effective_storms(self, row: Millimetres, depth_mm: Ints) -> Floats32:
        """Kish's size of the storms' shares in the rate of reaching each depth. NaN where dry."""
        order = self._order
        by_group = np.zeros((depth_mm.size, len(order.start)), dtype=np.int64)
        rate_reaching(row, order.first, order.start, order.rate, depth_mm.flatten(), by_group)
        rate = np.add.reduceat(by_group[:, self._by_storm], self._storm_first, axis=1).astype(np.float64)
        rate = rate.reshape(*depth_mm.shape, len(self._storm_kind))
        rate[TC][:, self._storm_kind == NT] = rate[NT][:, self._storm_kind == TC] = 0
        with np.errstate(invalid="ignore"):
            return np.asarray(rate.sum(axis=-1) ** 2 / (rate**2).sum(axis=-1), dtype=np.float32)
