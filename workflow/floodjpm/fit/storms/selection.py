"""A suite for one site, chosen from many possible storms on their cheap responses.

The possible storms are cut into as many cells as the suite has storms. A cell holds storms of like responses,
and less probability the rarer those are. One storm stands for each cell, and is chosen so that the suite's
hazard curves of all the responses follow those of all possible storms. Neighbouring cells pair up as strata.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from floodjpm.arrays import Floats, Ints
from floodjpm.fit.storms.coast import wrap_deg
from floodjpm.fit.storms.landfalls import MIN_DEFICIT_HPA
from floodjpm.fit.storms.laws import StormLaws
from floodjpm.fit.storms.layout import LARGEST_KM
from floodjpm.fit.storms.masses import Suite
from floodjpm.fit.storms.response import site_responses

POSSIBLE_PER_STORM, ENOUGH_POSSIBLE, LEAST_PER_STORM = 64, 2**14, 3
"""How many possible storms a suite is chosen from. The number is raised to a power of two."""
POSSIBLE_SEED = 1
DEEPEST_HPA, SMALLEST_KM = 150.0, 5.0
DEFICIT_POWER = 3
"""A deficit's chance of being topped is a uniform number to this power, so that deep storms abound."""

RAREST_PER_YEAR = 0.002
"""Cells stop shrinking for responses rarer than this."""
CHECKED_PER_YEAR = np.geomspace(0.0013, 0.2, 10)
"""The rates at which the hazard curves are matched."""
BLUR = 1.0
"""A storm comes to count at a checked rate over this range of the logarithm, as the responses are rough."""
SURGE_WEIGHT, WIND_WEIGHT, RAIN_WEIGHT = 0.8, 0.13, 0.07
TOTAL_WEIGHT = 2.0
"""Of the sum of the masses beside one point of a hazard curve."""
CANDIDATES, SWEEPS = 96, 4
MOST_OF_DEEPER = 0.25
"""A storm's mass is at most this share of that of all storms as deep."""


@dataclass(frozen=True)
class Selection:
    suite: Suite
    masses: Floats
    stratum: Ints


def possible_storms(laws: StormLaws, count_log2: int, seed: int) -> tuple[Suite, Floats]:
    """Quasi-random storms of the laws, rounded as a table holds them, and their masses."""
    uniform = np.clip(stats.qmc.Sobol(5, seed=seed).random_base2(count_log2), 1e-5, 1 - 1e-5)
    reached = np.concatenate([[0], np.cumsum(laws.share)])
    along_km = np.interp(uniform[:, 0], reached, np.linspace(0, laws.frontage_km[-1], len(reached)))
    node = np.searchsorted(reached, uniform[:, 0]) - 1
    reduced = -np.log(-np.log1p(-(uniform[:, 1] ** DEFICIT_POWER)))
    dp_hpa = laws.dp_location_hpa[node] + laws.dp_scale_hpa[node] * reduced
    dp_hpa = np.clip(dp_hpa, MIN_DEFICIT_HPA, DEEPEST_HPA).round(1)
    turn, size, speed = special.ndtri(uniform[:, 2:]).T
    heading_deg = wrap_deg(laws.heading_mean_deg[node] + laws.heading_sd_deg[node] * turn).round(1)
    storms = Suite(
        lonlat=laws.coast.unproject(laws.point_km(along_km)).round(4),
        heading_deg=heading_deg,
        dp_hpa=dp_hpa,
        rmax_km=np.clip(laws.size.rmax_km(dp_hpa, size), SMALLEST_KM, LARGEST_KM).round(1),
        vf_kmh=laws.speed.vf_kmh(heading_deg, speed).round(1),
    )
    masses = uniform[:, 1] ** (DEFICIT_POWER - 1)
    return storms, masses / masses.sum()


class SiteCells:
    """The cells from which suites of `count` storms are chosen."""

    def __init__(self, laws: StormLaws, rate_per_year: float, site: tuple[float, float], count: int) -> None:
        wanted = max(min(POSSIBLE_PER_STORM * count, ENOUGH_POSSIBLE), LEAST_PER_STORM * count)
        self._storms, masses = possible_storms(laws, (wanted - 1).bit_length(), POSSIBLE_SEED)
        found = site_responses(self._storms, site, laws.speed.centre_deg)
        kinds = (found.surge, SURGE_WEIGHT), (found.wind, WIND_WEIGHT), (found.rain, RAIN_WEIGHT)
        weight = np.concatenate([np.full(kind.shape[1], share / kind.shape[1]) for kind, share in kinds])
        rarity = np.hstack([_rate_of_reaching(kind, masses * rate_per_year) for kind, _ in kinds])

        self._importance = masses * np.sqrt((rarity + RAREST_PER_YEAR) ** -2 @ weight)
        likeness = np.log(rarity + RAREST_PER_YEAR) * np.sqrt(weight)
        cells = _cells(likeness, self._importance, np.arange(len(masses)), count)
        self._taken = masses / self._importance
        """The mass that a storm takes if chosen. It would be unbiased, were the storm drawn by importance."""
        for cell in cells:
            self._taken[cell] *= self._importance[cell].sum()
        self._curves = _Curves(rarity, weight, rate_per_year)
        self._goal = np.asarray(sum(masses[cell] @ self._curves.of(cell) for cell in cells))

        # No freak may stand for a cell of common storms, however well it fits: it would flood other places.
        as_deep = _rate_of_reaching(self._storms.dp_hpa[:, None], masses)[:, 0]
        is_usual = self._taken <= MOST_OF_DEEPER * as_deep
        self._cells = [cell[is_usual[cell]] if is_usual[cell].any() else cell for cell in cells]

    def select(self, seed: int) -> Selection:
        random, candidates = np.random.default_rng(seed), []
        for cell in self._cells:
            drawn = random.choice(cell, CANDIDATES, p=self._importance[cell] / self._importance[cell].sum())
            candidates.append(np.array(list(dict.fromkeys(drawn))))
        chosen = _balanced(candidates, self._taken, self._curves, self._goal, random)
        masses, count = self._taken[chosen], len(chosen)
        stratum = np.minimum(np.arange(count) // 2, count // 2 - 1) + 1
        return Selection(self._storms.part(chosen), masses / masses.sum(), stratum)


def _rate_of_reaching(responses: Floats, rate_per_year: Floats) -> Floats:
    """(storm, response): how often a year each storm's response is reached."""
    falling, rates = np.argsort(-responses, axis=0, kind="stable"), np.empty_like(responses)
    np.put_along_axis(rates, falling, np.cumsum(rate_per_year[falling], axis=0), axis=0)
    return rates


def _cells(likeness: Floats, importance: Floats, storms: Ints, count: int) -> list[Ints]:
    """Cells of equal importance, by halving along the longest axis. Cells 2k and 2k + 1 are neighbours."""
    if count == 1:
        return [storms]
    points = likeness[storms] - np.average(likeness[storms], axis=0, weights=importance[storms])
    axis = np.linalg.eigh((points * importance[storms, None]).T @ points)[1][:, -1]
    # The sign of an eigenvector differs between libraries.
    in_line = storms[np.argsort(points @ axis * np.sign(axis[np.abs(axis).argmax()]), kind="stable")]
    left = 1 if count == 2 else 2 * max(1, count // 4)
    reached = np.cumsum(importance[in_line])
    cut = np.clip(np.searchsorted(reached, reached[-1] * left / count), left, len(storms) - (count - left))
    halves = (in_line[:cut], left), (in_line[cut:], count - left)
    return [cell for half, cells in halves for cell in _cells(likeness, importance, half, cells)]


class _Curves:
    """What a unit of each storm's mass adds to the hazard curves, as shares of their true rates."""

    def __init__(self, rarity: Floats, weight: Floats, rate_per_year: float) -> None:
        checked = CHECKED_PER_YEAR[rate_per_year / 2 > CHECKED_PER_YEAR, None]
        self._rarity, self._reached = np.log(rarity) / BLUR, 0.5 + np.log(checked) / BLUR
        self._scale = rate_per_year / checked * np.sqrt(weight)

    def of(self, storms: Ints) -> Floats:
        """(storm, point). The last point is the sum of the masses."""
        added = np.clip(self._reached - self._rarity[storms, None], 0, 1) * self._scale
        return np.column_stack([added.reshape(len(storms), -1), np.full(len(storms), TOTAL_WEIGHT)])


def _balanced(
    candidates: list[Ints], taken: Floats, curves: _Curves, goal: Floats, random: np.random.Generator
) -> Ints:
    """Each cell starts with its first candidate, and in turn takes the one that comes nearest the goal."""
    chosen = np.array([storms[0] for storms in candidates])
    miss = taken[chosen] @ curves.of(chosen) - goal
    for _ in range(SWEEPS):
        for cell in random.permutation(len(candidates)):
            storms = candidates[cell]
            added = taken[storms, None] * curves.of(storms)
            miss -= added[storms == chosen[cell]][0]
            best = (np.einsum("ij,ij->i", added, added) + 2 * added @ miss).argmin()
            miss += added[best]
            chosen[cell] = storms[best]
    return chosen
