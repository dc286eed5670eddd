"""observed = coefficient x IPET^exponent x exp(e), with e a correlated Gaussian mixture and E[exp(e)] = 1."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from floodjpm.arrays import Floats, Ints
from floodjpm.formats.lonlat import distance_km

MAX_COMPONENTS = 3
MIN_SD = 0.05
PAIRED_POINTS = 600
"""Per storm; more add time and no information."""
MIN_PAIRS = 30
LENGTHS_KM = (5.0, 2000.0)


@dataclass(frozen=True)
class Totals:
    """One value per storm and place."""

    storm: Ints
    lonlat: Floats
    observed_mm: Floats
    ipet_mm: Floats


@dataclass(frozen=True)
class Mixture:
    weight: Floats
    mean: Floats
    sd: Floats

    def densities(self, values: Floats) -> Floats:
        """(value, component), weighted."""
        scores = (values[:, None] - self.mean) / self.sd
        return np.asarray(self.weight * np.exp(-(scores**2) / 2) / (self.sd * np.sqrt(2 * np.pi)) + 1e-300)


@dataclass(frozen=True)
class Correlogram:
    distance_km: Floats
    correlation: Floats
    length_km: float

    def model(self, distance: Floats) -> Floats:
        return np.exp(-((distance / self.length_km) ** 2))


@dataclass(frozen=True)
class RainFit:
    coefficient: float
    exponent: float
    exponent_error: float
    mixture: Mixture
    correlogram: Correlogram
    noise: Floats
    """e of each total."""
    independent: float
    """How many independent totals the correlated ones are worth."""


def fit_rain(totals: Totals) -> RainFit | None:
    """None if too few pairs of places share a storm to show a correlation."""
    x, y = np.log(totals.ipet_mm), np.log(totals.observed_mm)
    exponent, intercept = np.polyfit(x, y, 1)
    residuals = y - intercept - exponent * x
    groups = _thinned_groups(totals.storm)
    # The generator correlates normal scores, not the mixture's values.
    ranks = np.argsort(np.argsort(residuals, kind="stable"))
    correlogram = _correlogram(totals.lonlat, special.ndtri((ranks + 0.5) / len(ranks)), groups)
    if correlogram is None:
        return None
    independent = sum(
        len(rows) ** 2 / correlogram.model(distance_km(totals.lonlat[rows, None], totals.lonlat[rows])).sum()
        for rows in groups
    )
    mixture = fit_mixture(residuals, independent)
    shift = float(np.log(mixture.weight @ np.exp(mixture.mean + mixture.sd**2 / 2)))
    # Storms are independent of each other, and places within one are not: a cluster-robust error.
    leverage = np.bincount(totals.storm, (x - x.mean()) * residuals) / ((x - x.mean()) ** 2).sum()
    return RainFit(
        coefficient=float(np.exp(intercept + shift)),
        exponent=float(exponent),
        exponent_error=float(np.sqrt(leverage @ leverage * len(groups) / (len(groups) - 1))),
        mixture=Mixture(mixture.weight, mixture.mean - shift, mixture.sd),
        correlogram=correlogram,
        noise=residuals - shift,
        independent=float(independent),
    )


def fit_mixture(values: Floats, independent: float) -> Mixture:
    """Expectation-maximisation, with the number of components chosen by BIC on the independent count.

    Components of one width are tried too. Storms that miss a place make a long dry tail, and a wide
    component that covered it would give the generator as long a wet one.
    """
    values = np.quantile(values, (np.arange(2000) + 0.5) / 2000) if len(values) > 2000 else values
    centre, spread = values.mean(), max(values.std(), MIN_SD)
    scored = []
    for count in range(1, MAX_COMPONENTS + 1):
        equal, steps = np.full(count, 1 / count), (np.arange(count) + 0.5) / count
        side_by_side = Mixture(equal, np.quantile(values, steps), np.full(count, spread / count))
        nested = Mixture(equal, np.full(count, centre), 2 * spread * steps)
        for start, one_width in ((side_by_side, False), (nested, False), (side_by_side, True)):
            mixture, likelihood = _improved(start, values, one_width)
            parameters = 2 * count if one_width else 3 * count - 1
            scored.append((parameters * np.log(independent) - 2 * independent * likelihood, mixture))
    best = min(scored, key=lambda pair: pair[0])[1]
    order = np.argsort(best.mean)
    return Mixture(best.weight[order], best.mean[order], best.sd[order])


def _improved(mixture: Mixture, values: Floats, one_width: bool) -> tuple[Mixture, float]:
    likelihood = -np.inf
    for _ in range(1000):
        parts = mixture.densities(values)
        total = parts.sum(axis=1)
        likelihood, before = float(np.log(total).mean()), likelihood
        if likelihood - before < 1e-8:
            break
        shares = parts / total[:, None]
        held = shares.sum(axis=0)
        mean = values @ shares / held
        squares = (shares * (values[:, None] - mean) ** 2).sum(axis=0)
        sd = np.sqrt(np.full(len(held), squares.sum() / len(values)) if one_width else squares / held)
        mixture = Mixture(held / len(values), mean, np.maximum(sd, MIN_SD))
    return mixture, likelihood


def _thinned_groups(storm: Ints) -> list[Ints]:
    random = np.random.default_rng(0)
    return [random.permutation(np.flatnonzero(storm == one))[:PAIRED_POINTS] for one in np.unique(storm)]


def _correlogram(lonlat: Floats, scores: Floats, groups: list[Ints]) -> Correlogram | None:
    edges = np.concatenate([[0], np.geomspace(3, 3000, 40)])
    sums = np.zeros((4, len(edges) - 1))
    for rows in groups:
        first, second = (rows[side] for side in np.triu_indices(len(rows), 1))
        apart, a, b = distance_km(lonlat[first], lonlat[second]), scores[first], scores[second]
        for row, weights in enumerate((np.ones_like(a), apart, a * b, (a * a + b * b) / 2)):
            sums[row] += np.histogram(apart, edges, weights=weights)[0]
    pairs, apart, products, squares = sums[:, sums[0] >= MIN_PAIRS]
    if len(pairs) < 3:
        return None
    distance, correlation = apart / pairs, products / squares

    def misfit(log_length: float) -> float:
        model = np.exp(-((distance / np.exp(log_length)) ** 2))
        return float(np.sqrt(pairs) @ (correlation - model) ** 2)

    trials = np.log(np.geomspace(*LENGTHS_KM, 61))
    best = int(np.argmin([misfit(trial) for trial in trials]))
    around = trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)]
    return Correlogram(
        distance, correlation, float(np.exp(optimize.minimize_scalar(misfit, bounds=around).x))
    )
