"""Storm masses: the joint law integrated over each storm's cell (Appendix C of Bartlett et al.).

Deficit, which matters most, is cut into bands midway between the suite's values, and each band's
probability is exact. Within a band, every possible storm goes to the nearest storm of the suite.
"""

from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np
from scipy import special, stats
from scipy.spatial import KDTree

from floodjpm.arrays import Floats, Ints
from floodjpm.fit.storms.coast import forward
from floodjpm.fit.storms.laws import StormLaws

# Differences that count as equally far.
UNIT_KM = 25.0
UNIT_DEG = 15.0
UNIT_HPA = 10.0
SCORE_WEIGHTS = (0.1, 1.0, 3.0)
"""Distances given to one standard deviation of Rmax or speed, tried in turn."""

SCORE_TOLERANCE = 0.25
POINTS_LOG2 = 16
HEADING_SPREAD = 1.5
"""Headings are drawn this much wider than their law and weighted back, so that rare ones are resolved."""


@dataclass(frozen=True)
class Suite:
    lonlat: Floats
    heading_deg: Floats
    dp_hpa: Floats
    rmax_km: Floats
    vf_kmh: Floats

    def part(self, storms: Ints | slice) -> "Suite":
        return Suite(*(getattr(self, column.name)[storms] for column in fields(self)))

    def scores(self, laws: StormLaws) -> Floats:
        """(storm, 2) standard normal scores of Rmax and speed."""
        return np.column_stack(
            [laws.size.score(self.dp_hpa, self.rmax_km), laws.speed.score(self.heading_deg, self.vf_kmh)]
        )


def score_moments(laws: StormLaws, suite: Suite, masses: Floats) -> tuple[Floats, Floats]:
    """Weighted mean and spread of the scores of Rmax and speed: 0 and 1 if the suite follows the laws."""
    scores = suite.scores(laws)
    mean = masses @ scores
    return mean, np.sqrt(masses @ (scores - mean) ** 2)


def weigh(laws: StormLaws, suite: Suite) -> Floats:
    """Masses that sum to 1.

    If the suite's sizes and speeds are already spread like their laws, a cell that also shrank with their
    rarity would count that rarity twice and starve the large storms. So they first only part storms that
    are otherwise alike, and weigh more only if the weighted suite then misses their laws.
    """
    tried = []
    for weight in SCORE_WEIGHTS:
        masses = _integrate(laws, suite, weight)
        mean, sd = score_moments(laws, suite, masses)
        miss = float(np.abs([mean, sd - 1]).max())
        if miss <= SCORE_TOLERANCE:
            return masses
        tried.append((float(np.square([mean, sd - 1]).sum()), masses))
    # A heavier weight blurs the tracks, so it has to earn its place.
    best = min(error for error, _ in tried)
    return next(masses for error, masses in tried if error <= 1.25 * best)


def deficit_bands(dp_hpa: Floats) -> Floats:
    """Limits midway between the suite's deficits, leaving enough storms in a band to cover the coast."""
    values, counts = np.unique(dp_hpa, return_counts=True)
    least = np.sqrt(len(dp_hpa)) / 2
    limits, held = [-np.inf], 0
    for index in range(len(values) - 1):
        held += counts[index]
        if held >= least and counts[index + 1 :].sum() >= least:
            limits.append((values[index] + values[index + 1]) / 2)
            held = 0
    return np.array([*limits, np.inf])


def _integrate(laws: StormLaws, suite: Suite, score_weight: float) -> Floats:
    uniform = stats.qmc.Sobol(5, scramble=False).random_base2(POINTS_LOG2) + 0.5 ** (POINTS_LOG2 + 1)
    node: Ints = (uniform[:, 0] * len(laws.share)).astype(np.int64)
    turn = HEADING_SPREAD * special.ndtri(uniform[:, 1])
    density = np.exp(-(turn**2) / 2 * (1 - HEADING_SPREAD**-2))
    weights = laws.share[node] * density / np.bincount(node, density)[node]
    points = laws.point_km(uniform[:, 0] * laws.frontage_km[-1])
    headings = laws.heading_mean_deg[node] + laws.heading_sd_deg[node] * turn
    scores = special.ndtri(uniform[:, 2:4]) * score_weight

    own = _coordinates(
        laws.coast.project(suite.lonlat),
        suite.heading_deg,
        suite.dp_hpa,
        suite.scores(laws) * score_weight,
    )
    masses = np.zeros(len(own))
    for lower, upper in pairwise(deficit_bands(suite.dp_hpa)):
        members = np.flatnonzero((suite.dp_hpa > lower) & (suite.dp_hpa <= upper))
        below, above = laws.deeper_than(lower)[node], laws.deeper_than(upper)[node]
        exceedance = np.clip(above + uniform[:, 4] * (below - above), 1e-300, 1 - 1e-16)
        dp_hpa = laws.dp_location_hpa[node] - laws.dp_scale_hpa[node] * np.log(-np.log1p(-exceedance))
        # Storms that are exactly alike share a cell equally.
        distinct, twin, twins = np.unique(own[members], axis=0, return_inverse=True, return_counts=True)
        nearest = KDTree(distinct).query(_coordinates(points, headings, dp_hpa, scores))[1]
        cells = np.bincount(nearest, weights * (below - above), len(distinct))
        masses[members] = (cells / twins)[twin.ravel()]
    return np.asarray(masses / masses.sum())


def _coordinates(point_km: Floats, heading_deg: Floats, dp_hpa: Floats, scores: Floats) -> Floats:
    return np.column_stack(
        [point_km / UNIT_KM, forward(heading_deg) / np.radians(UNIT_DEG), dp_hpa / UNIT_HPA, scores]
    )
