"""The generalised extreme value law of a gauge's annual maxima, fitted by L-moments, with its band."""

import numpy as np
from scipy.special import gamma

from floodjpm.arrays import Floats

CONFIDENCE = 0.9
RESAMPLES = 4000
SHAPE_LIMITS = (-0.9, 0.9)
"""The law has no mean below -1."""
GUMBEL_SHAPE = 1e-6
"""Stands in for 0, where the formulas divide by zero."""
Law = tuple[Floats, Floats, Floats]


def _fitted(ascending: Floats) -> Law:
    """Location, scale and shape of each (..., year) sample. A negative shape is a heavy tail."""
    years = ascending.shape[-1]
    below = np.arange(years)
    first = ascending.mean(axis=-1)
    second = (ascending * below / (years - 1)).mean(axis=-1)
    third = (ascending * below * (below - 1) / ((years - 1) * (years - 2))).mean(axis=-1)
    l_scale = 2 * second - first
    l_skew = (6 * third - 6 * second + first) / l_scale
    # Hosking's approximation of the shape.
    gap = 2 / (3 + l_skew) - np.log(2) / np.log(3)
    shape = np.clip(7.8590 * gap + 2.9554 * gap**2, *SHAPE_LIMITS)
    shape = np.where(np.abs(shape) < GUMBEL_SHAPE, GUMBEL_SHAPE, shape)
    scale = l_scale * shape / ((1 - 2**-shape) * gamma(1 + shape))
    return first - scale * (1 - gamma(1 + shape)) / shape, scale, shape


def _quantiles(law: Law, aeps: Floats) -> Floats:
    location, scale, shape = (np.asarray(parameter)[..., None] for parameter in law)
    return np.asarray(location + scale * (1 - (-np.log1p(-aeps)) ** shape) / shape)


def _slope(law: Law, aeps: Floats) -> Floats:
    """How fast the value grows with rarity, which is about what its error is proportional to."""
    _, scale, shape = (np.asarray(parameter)[..., None] for parameter in law)
    return np.asarray(scale * (-np.log1p(-aeps)) ** shape)


def fit_annual_maxima(maxima: Floats, aeps: Floats) -> tuple[Floats, Floats, Floats]:
    """The value at each AEP, and its lower and upper limits by a studentised parametric bootstrap.

    Plain percentiles of the refitted values lie too low: the truth tops them four times too often.
    """
    law = _fitted(np.sort(maxima))
    values = _quantiles(law, aeps)
    drawn = _quantiles(law, np.random.default_rng(0).random((RESAMPLES, len(maxima))))
    refitted = _fitted(np.sort(drawn))
    errors = (_quantiles(refitted, aeps) - values) / _slope(refitted, aeps)
    too_low, too_high = np.quantile(errors, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
    return values, values - too_high * _slope(law, aeps), values - too_low * _slope(law, aeps)
