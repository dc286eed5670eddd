"""The test against neighbours: patches of cells whose water is higher and deeper than all around them."""

from typing import NamedTuple

import numpy as np

from floodjpm.arrays import Floats, Millimetres
from floodjpm.geometry import Cells
from floodjpm.hazard.neighbours import touching
from floodjpm.hazard.spikes.mound_kernel import measure_mounds
from floodjpm.hazard.spikes.record import MIN_HEIGHT_M

MAX_SMALL_CELLS = 12
MAX_LARGE_CELLS = 5000
MAX_MOUNDS_PER_RUN = 8
MIN_SURE_HEIGHT_MM = 5000
"""Rain fills ponds on ridges to a few metres above their neighbours."""
WET_MM = 100
"""Rain on the mesh leaves a thinner film everywhere."""


class Mound(NamedTuple):
    is_isolated: bool
    """It is small and tops even the dry ground around it. Any other mound may be a pit or a leveed river."""
    height_mm: int
    cell: int
    """Its peak."""
    rim: int
    """The cell around it that comes nearest to the peak, and from which the height is measured."""
    cells: int

    @property
    def is_spike(self) -> bool:
        """Whatever other runs show."""
        return self.is_isolated and self.height_mm >= MIN_SURE_HEIGHT_MM


class MoundFinder:
    def __init__(self, cells: Cells, usual_depth_m: Floats | None = None) -> None:
        """Where the ground is unknown, the water surface is taken to be level at each cell's usual depth."""
        neighbours = touching(cells)
        neighbours.sort_indices()
        self._graph = neighbours.indptr.astype(np.int64), neighbours.indices.astype(np.int64)
        self._has_ground = cells.ground_m is not None
        ground_m = cells.ground_m
        if ground_m is None:
            ground_m = np.zeros(len(cells)) if usual_depth_m is None else -usual_depth_m
        self._ground_mm = np.rint(1000 * np.nan_to_num(ground_m)).astype(np.int64)
        self._found = np.empty((len(cells), 4), np.int64)

    def _measure(self, depth_mm: Millimetres, max_cells: int, wet_mm: int, isolated: bool) -> list[Mound]:
        # Water over half of the mesh is a flood.
        max_cells = max(1, min(max_cells, (len(depth_mm) - 1) // 2))
        count = measure_mounds(
            depth_mm, self._ground_mm, *self._graph, max_cells, wet_mm, 1000 * MIN_HEIGHT_M, self._found
        )
        rows = self._found[:count].tolist()
        return [Mound(isolated, height, peak, rim, size) for peak, rim, size, height in rows]

    def find(self, depth_mm: Millimetres) -> list[Mound]:
        """One run's mounds, one to a peak: isolated ones first, and then by height."""
        depth_mm = np.ascontiguousarray(depth_mm)
        mounds = self._measure(depth_mm, MAX_LARGE_CELLS, 0, isolated=False)
        if self._has_ground:
            mounds += self._measure(depth_mm, MAX_SMALL_CELLS, 0, isolated=True)
            mounds += self._measure(depth_mm, MAX_SMALL_CELLS, WET_MM, isolated=False)
        by_peak: dict[int, Mound] = {}
        for mound in sorted(mounds, reverse=True):
            known = by_peak.setdefault(mound.cell, mound)
            # A spike on a broad base is as high as both together.
            if mound.height_mm > known.height_mm:
                by_peak[mound.cell] = mound._replace(is_isolated=known.is_isolated)
        return sorted(by_peak.values(), reverse=True)[:MAX_MOUNDS_PER_RUN]
