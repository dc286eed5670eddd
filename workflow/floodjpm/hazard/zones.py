"""The compound flood transition zone (CFTZ) and the zones on either side of it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from floodjpm.arrays import Bools, Ints, Millimetres
from floodjpm.hazard.rates import whole_mm

ZONES = ("dry", "coastal", "transition", "hydrologic")
DRY, COASTAL, TRANSITION, HYDROLOGIC = range(4)


def excess_mm(compound_mm: Millimetres, drivers_mm: Mapping[str, Millimetres]) -> Ints:
    """Compound depth minus the largest single-driver depth."""
    return np.asarray(compound_mm.astype(np.int64) - np.max(list(drivers_mm.values()), axis=0))


def tops_epsilon(compound_mm: Millimetres, drivers_mm: Mapping[str, Millimetres], epsilon_m: float) -> Bools:
    return excess_mm(compound_mm, drivers_mm) > whole_mm(epsilon_m)


def zone(
    compound_mm: Millimetres, drivers_mm: Mapping[str, Millimetres], epsilon_m: float, reached: Bools
) -> NDArray[np.int8]:
    """Indexes into ZONES. A wet cell outside the CFTZ is coastal if surge alone is strictly the deepest.

    One that neither sea nor river has `reached` is hydrologic, whatever its excess.
    """
    nothing = np.zeros_like(compound_mm)
    inland = np.maximum(drivers_mm.get("pluvial", nothing), drivers_mm.get("fluvial", nothing))
    in_cftz = reached & tops_epsilon(compound_mm, drivers_mm, epsilon_m)
    cases = [in_cftz, compound_mm == 0, reached & (drivers_mm.get("surge", nothing) > inland)]
    return np.select(cases, [TRANSITION, DRY, COASTAL], HYDROLOGIC).astype(np.int8)
