"""What missing runs could do to the depths. Models fail most in the largest floods."""

import math
from collections.abc import Sequence

import numpy as np

from floodjpm.arrays import Floats, Millimetres
from floodjpm.hazard.curves import Curve, exceeded_by_population
from floodjpm.hazard.ensemble import ALL, NT, TC
from floodjpm.hazard.rates import Rates, yearly_rate


class MissingFloods:
    """The compound scenario without the scaling by which the other runs stand in for the missing ones."""

    def __init__(self, rates: Rates, aeps: Sequence[float]) -> None:
        lost = rates.lost_per_year["compound"]
        self.any = bool(lost[ALL] > 0)
        self.kept: Floats = np.array([1 - rates.missing.get(f"compound {kind}", 0) for kind in ("TC", "NT")])
        """The share of each storm type's rate that has runs."""
        limits = rates.limits(yearly_rate(aeps)).astype(np.float64)
        self.limits_if_dry: Floats = np.tile(limits, (ALL + 1, 1))
        """(population, aep) rates at which the runs that exist may top the depth."""
        self.limits_if_flooded: Floats = np.maximum(limits - lost[:, None] / rates.unit_per_year, 0)

    def bounds_mm(self, curve: Curve) -> Millimetres:
        """(2, population, aep) depths if all missing runs are dry, and if all top every other."""
        above = curve.above * self.kept[:, None]
        limits = self.limits_if_dry, self.limits_if_flooded
        return np.array([exceeded_by_population(above, of_case) for of_case in limits])


def missing_cautions(rates: Rates, aeps: Sequence[float], rise_mm: Floats | None) -> list[str]:
    """`rise_mm` is, by AEP, the most by which missing compound runs could raise a depth."""
    cautions = []
    for what, share in rates.missing.items():
        scenario, kind = what.split()
        rate = rates.lost_per_year[scenario][TC if kind == "TC" else NT]
        caution = f"{100 * share:.3g} % of the probability of {what} runs is missing, or {rate:.3g} a year."
        if scenario != "compound" and kind == "TC":
            caution += f" The {scenario} depths may be too low, and the transition zone too large."
        cautions.append(caution)
    if rise_mm is not None:
        rises = [f"{rise / 1000:.2f} m at {100 * aep:g} %" for aep, rise in zip(aeps, rise_mm, strict=True)]
        rarest = -100 * math.expm1(-rates.lost_per_year["compound"][ALL])
        cautions.append(
            "`depth` takes the missing runs to be like the others, but models fail most in the largest "
            f"floods. If they are those, it is too low by up to {', '.join(rises)} AEP (see "
            f"`depth_if_missing_flood`), and no depth at {rarest:.3g} % or rarer can be known. "
            "Complete the runs before you design to these depths."
        )
    return cautions
