"""Reading what a fit needs of both models, a few cells at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from floodjpm.arrays import Ints, Millimetres
from floodjpm.budget.calm import is_calm
from floodjpm.budget.regression import Regression, Ridge, hinges, place_knots
from floodjpm.budget.runs import read_cells
from floodjpm.hazard.ensemble import COMPOUND, Ensemble

_DEPTHS_READ = 1 << 23
_DEPTHS_FITTED = 1 << 17
"""Cells times runs that are read, and fitted, at once."""


@dataclass(frozen=True)
class Depths:
    """Of a few real cells."""

    real: Millimetres
    """(cell, pair)"""
    cheap: Millimetres
    """(cell, neighbour, pair)"""
    probed: Millimetres
    """(cell, neighbour, probe)"""
    scenario: Ints
    """Of each pair."""

    def fit(self, ridge: Ridge) -> tuple[Millimetres, Regression]:
        calm = is_calm(self.real)
        # Where every compound run wets the cell, as rain does, its depth has no onset to bend at.
        has_onset = calm[:, self.scenario == COMPOUND].any(axis=1, keepdims=True)
        knots = place_knots(self.cheap, calm & has_onset)
        return knots, ridge.fit(hinges(self.cheap, knots), self.real.astype(np.float64) - self.cheap[:, 0])


@dataclass(frozen=True)
class Reader:
    cheap: Ensemble
    real: Ensemble
    near: Ints
    cheap_runs: Ints
    """The stored numbers of the pairs, then of the probes."""
    real_runs: Ints
    scenario: Ints

    def read(self, cells: Ints) -> Iterator[Depths]:
        pairs = len(self.real_runs)
        for many in _parts(cells, _DEPTHS_READ // len(self.cheap_runs)):
            needed = np.unique(self.near[many])
            cheap = read_cells(self.cheap.depths, needed, self.cheap_runs)
            real = read_cells(self.real.depths, many, self.real_runs)
            for few in _parts(np.arange(len(many)), _DEPTHS_FITTED // len(self.cheap_runs)):
                near = cheap[np.searchsorted(needed, self.near[many[few]])]
                yield Depths(real[few], near[..., :pairs], near[..., pairs:], self.scenario)


def _parts(values: Ints, size: int) -> list[Ints]:
    return np.split(values, range(max(size, 1), len(values), max(size, 1)))
