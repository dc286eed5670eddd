"""Where the sea or a river reaches. Elsewhere there is only rain, which has nothing to compound with.

Wind acts in compound runs and not in pluvial ones, so it gives a pond on a hill an excess too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from floodjpm.arrays import Bools, Floats, Millimetres
from floodjpm.config.products import ProductSettings
from floodjpm.geometry import Cells
from floodjpm.hazard.ensemble import DRIVERS, Ensemble
from floodjpm.hazard.neighbours import touching
from floodjpm.hazard.rates import CURVE_AEPS
from floodjpm.hazard.tiles import Tiles
from floodjpm.hazard.zones import tops_epsilon

FILM_MM = 10
"""A driver that leaves no more than this has not reached a cell."""
RARER = 10
"""A driver that comes this many times more rarely than a flood still adds to that flood's rate."""
LOWLAND_MARGIN_M = 1.0
"""The coastal lowland ends this far above the sea's highest level, since backwater climbs a little."""
NEAREST_WETTED = 8
"""A cell is set against the highest level of so many wetted cells: as many as surround a square."""

Drivers = Mapping[str, Millimetres]


def by_driver(ensemble: Ensemble, depths_mm: Millimetres) -> dict[str, Millimetres]:
    """Name the first axis of a statistic of the single drivers."""
    return dict(zip([name for name in DRIVERS if name in ensemble.scenarios], depths_mm, strict=True))


def reached(ensemble: Ensemble, aeps: Sequence[float], tiles: Tiles) -> Bools:
    """(aep, cell): False where the tropical flood is rain that neither sea nor river reaches."""
    driver_mm, curve_mm, compound_mm = tiles["driver_mm"], tiles["driver_curve_mm"], tiles["paired_mm"]
    reach, found = _Reach(ensemble.cells), []
    for number, aep in enumerate(aeps):
        # Without the ground no backwater can be followed, so the rarest flood stands in for it.
        rarer = _on_curve(0 if ensemble.cells.ground_m is None else aep / RARER)
        own_mm = driver_mm[:, number]
        rarer_mm = np.maximum(own_mm, curve_mm[:, rarer])
        found.append(
            reach.of(compound_mm[number], by_driver(ensemble, own_mm), by_driver(ensemble, rarer_mm))
        )
    return np.array(found)


def reach_cautions(ensemble: Ensemble, settings: ProductSettings, tiles: Tiles) -> list[str]:
    if ensemble.cells.ground_m is not None or "pluvial" not in ensemble.scenarios:
        return []
    compounded = tops_epsilon(tiles["paired_mm"], by_driver(ensemble, tiles["driver_mm"]), settings.epsilon_m)
    if not (left_out := (compounded & ~reached(ensemble, settings.aeps, tiles)).any(axis=0).sum()):
        return []
    return [
        f"Neither sea nor river wets {left_out:,} of the cells with an excess, so they are not in the "
        "transition zone. Without ground levels, rain that the sea holds behind a levee is left out too."
    ]


def reached_in_event(cells: Cells, compound_mm: Millimetres, drivers_mm: Drivers) -> Bools:
    """As `reached`, from the runs of one event."""
    return _Reach(cells).of(compound_mm, drivers_mm, drivers_mm)


def _on_curve(aep: float) -> int:
    """The first place on the hazard curve that is at least so rare, or else its last."""
    rare_enough = (at for at, one in enumerate(CURVE_AEPS) if one < aep or np.isclose(one, aep, atol=0))
    return next(rare_enough, len(CURVE_AEPS) - 1)


@dataclass(frozen=True)
class _Reach:
    cells: Cells

    @cached_property
    def _touching(self) -> sparse.csr_array:
        return touching(self.cells)

    def of(self, compound_mm: Millimetres, own_mm: Drivers, rarer_mm: Drivers) -> Bools:
        """`own_mm` are the single drivers' depths in this flood, and `rarer_mm` those in a rarer one."""
        if not {"surge", "pluvial"} <= own_mm.keys():
            return np.ones(len(self.cells), bool)
        no_river = np.zeros_like(compound_mm)
        surge_mm, river_mm = rarer_mm["surge"], rarer_mm.get("fluvial", no_river)
        wetted = np.maximum(surge_mm, river_mm) > FILM_MM
        # Water where rain alone leaves none has come from the sea or a river, if only by their joint force.
        rainless = own_mm["pluvial"] <= FILM_MM
        if (ground_m := self.cells.ground_m) is None or not wetted.any():
            return np.asarray(wetted | rainless)
        wetted &= ~self._perched(wetted, ground_m, surge_mm, river_mm)
        sea_m = (ground_m + surge_mm / 1000).max(initial=-np.inf, where=wetted & (surge_mm > river_mm))
        lowland = ground_m <= sea_m + LOWLAND_MARGIN_M
        wetted &= lowland | (np.maximum(surge_mm, own_mm.get("fluvial", no_river)) > FILM_MM)
        direct, level_m = wetted | rainless, ground_m + compound_mm / 1000
        found = direct | self._below(wetted & lowland, lowland & ~direct, ground_m, level_m)
        if (~found & ~lowland).any():
            # Wind can spill those ponds on high ground that rain alone leaves dry.
            spilt = rainless & ~wetted & ~lowland & (compound_mm > FILM_MM)
            found &= ~spilt | self._below(wetted, spilt, ground_m, level_m)
        return np.asarray(found)

    def _perched(
        self, wetted: Bools, ground_m: Floats, surge_mm: Millimetres, river_mm: Millimetres
    ) -> Bools:
        """Standing water whose bed lies above the largest body's highest level, and that no river raises.

        A lake on a hill is wet in surge runs too, and their wind tilts it.
        """
        wet = np.flatnonzero(wetted)
        count, body = connected_components(self._touching[wet][:, wet], directed=False)
        level_m = ground_m[wet] + np.maximum(surge_mm, river_mm)[wet] / 1000
        top_m = level_m[body == np.bincount(body, self.cells.area_m2[wet]).argmax()].max()
        is_fed = river_mm[wet].astype(np.int64) > surge_mm[wet].astype(np.int64) + FILM_MM
        perched = np.zeros(len(wetted), bool)
        perched[wet] = (np.bincount(body, (ground_m[wet] <= top_m) | is_fed, count) == 0)[body]
        return perched

    def _below(self, wetted: Bools, candidates: Bools, ground_m: Floats, level_m: Floats) -> Bools:
        """The candidates that lie below the flood nearest to them, which enters or holds back their rain.

        No path is asked for, since land behind a levee drains through culverts.
        """
        below = np.zeros(len(wetted), bool)
        if wetted.any() and candidates.any():
            centres, ranks = self.cells.centres, range(1, min(NEAREST_WETTED, int(wetted.sum())) + 1)
            nearest = KDTree(centres[wetted]).query(centres[candidates], ranks)[1]
            below[candidates] = ground_m[candidates] < level_m[wetted][nearest].max(axis=1)
        return below
