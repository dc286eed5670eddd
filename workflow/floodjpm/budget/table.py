"""The expensive model's ensemble, with estimates for the runs that were not made."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from floodjpm.arrays import Ints, Millimetres
from floodjpm.budget.correction import Correction, read_correction
from floodjpm.budget.pairs import pair_runs
from floodjpm.budget.runs import list_runs, read_cells
from floodjpm.hazard.ensemble import COMPOUND, MISSING, SCENARIOS, DepthTable, Ensemble, Scenario

_CHEAP_DEPTHS = 1 << 27
"""The most that are held at once."""


@dataclass(frozen=True)
class CorrectedTable:
    """An estimate for each listed run, then the real runs. Estimates are made as they are read."""

    cheap: DepthTable
    stored: Ints
    """The number of each listed run in `cheap`."""
    real: DepthTable
    correction: Correction

    @property
    def block_runs(self) -> Sequence[int]:
        return [len(self.stored), *self.real.block_runs]

    def blocks(self, cells: slice) -> Sequence[Millimetres]:
        near = self.correction.near
        first, last, _ = cells.indices(len(near))
        out = np.empty((max(0, last - first), len(self.stored)), dtype=np.uint16)
        step = max(1, _CHEAP_DEPTHS // (len(self.stored) * near.shape[1]))
        for start in range(first, last, step):
            chunk = slice(start, min(start + step, last))
            needed = np.unique(near[chunk])
            cheap, row = read_cells(self.cheap, needed, self.stored), np.searchsorted(needed, near[chunk])
            self.correction.estimate(chunk, slice(None), cheap, row, out[start - first :])
        return [out, *self.real.blocks(cells)]

    def read_run(self, run: int) -> Millimetres:
        near = self.correction.near
        if run >= len(self.stored):
            return self.real.read_run(run - len(self.stored))
        cheap = self.cheap.read_run(int(self.stored[run])).reshape(-1, 1)
        out = np.empty((len(near), 1), dtype=np.uint16)
        self.correction.estimate(slice(None), slice(run, run + 1), np.ascontiguousarray(cheap), near, out)
        return out[:, 0]


def corrected(cheap: Ensemble, real: Ensemble, path: Path) -> Ensemble:
    """`path` is what `fit_correction` wrote for these two. A run that both lack stays MISSING."""
    runs = list_runs(cheap)
    pairs = pair_runs(runs, cheap, real)
    correction = read_correction(path, pairs.recipe)
    if correction is None:
        return real
    scenarios = {
        name: Scenario(
            np.where(one.run == MISSING, runs.of_event[SCENARIOS.index(name)], one.run + len(runs)),
            one.weight,
        )
        for name, one in real.scenarios.items()
    }
    return replace(
        real,
        depths=CorrectedTable(cheap.depths, runs.stored, real.depths, correction),
        scenarios=scenarios,
        depth_error_m=correction.error_m,
        share_error=correction.share_error.astype(np.float64),
        estimated=pairs.estimated[COMPOUND],
        cautions=(*real.cautions, *correction.cautions.tolist()),
    )
