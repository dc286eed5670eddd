"""Time series on an event's clock."""

import numpy as np

from floodjpm.arrays import Floats

RAMP_HOURS = 6.0


def ramp(hours: Floats) -> Floats:
    """Rises smoothly from 0 at hour zero to 1, so that a run does not leave its calm state with a jolt."""
    return np.asarray(np.sin(np.pi / 2 * np.clip(hours / RAMP_HOURS, 0, 1)) ** 2)


def interpolated(hours: Floats, known_hours: Floats, values: Floats) -> Floats:
    """Linear along the first axis, holding the first and last values."""
    place = np.interp(hours, known_hours, np.arange(len(known_hours)))
    before = np.minimum(place.astype(int), max(len(known_hours) - 2, 0))
    after = np.minimum(before + 1, len(known_hours) - 1)
    share = (place - before).reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray(values[before] * (1 - share) + values[after] * share)


def redistributed(edges: Floats, known_edges: Floats, depths: Floats) -> Floats:
    """Move (interval, point) depths to other intervals, keeping their sum."""
    total = np.concatenate([np.zeros_like(depths[:1]), np.cumsum(depths, axis=0)])
    return np.maximum(np.diff(interpolated(edges, known_edges, total), axis=0), 0)
