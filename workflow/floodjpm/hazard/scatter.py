"""A normal scatter of single floods inside the JPM integral.

An event of depth e tops d with the chance Phi((e - d) / sigma(e)). A dry event stays dry, since its depth
does not say how far below the ground the water stood.
"""

import math

import numpy as np
from scipy import special

from floodjpm.arrays import Floats, Floats32, Ints
from floodjpm.compiled import kernel
from floodjpm.config.products import ModelError
from floodjpm.hazard.kernels import DEPTHS

NODES_PER_SIGMA = 10
REACH_SIGMAS = 6.5
"""Beyond this the chance is below 1e-10."""
HALF_MM = 0.5
"""A scattered depth is rounded, so it tops a whole millimetre once it passes it by this much."""


def size_mm(error: ModelError | None, depth_mm: Floats | Ints) -> Floats:
    """An error's size at these depths, with its sign."""
    if error is None:
        return np.zeros(depth_mm.shape)
    absolute = np.inf if error.absolute_m is None else 1000 * abs(error.absolute_m)
    relative = np.inf if error.relative is None else abs(error.relative) * depth_mm
    sign = -1 if (error.absolute_m or 0) < 0 or (error.relative or 0) < 0 else 1
    return np.where(depth_mm > 0, sign * np.minimum(absolute, relative), 0.0)


@kernel
def _scattered(above: Floats, nodes: Ints, sigma: Floats, out: Floats) -> None:
    """Share each millimetre's rate between the nodes beside it, and add what tops each node to `out`."""
    rate, node = np.zeros(len(nodes)), 1
    for depth in range(1, len(above)):
        node += depth > nodes[node]
        nearness = (depth - nodes[node - 1]) / (nodes[node] - nodes[node - 1])
        rate[node] += (above[depth - 1] - above[depth]) * nearness
        rate[node - 1] += (above[depth - 1] - above[depth]) * (1 - nearness)
    surely = np.zeros(len(out) + 1)
    for node in range(len(nodes)):
        if rate[node] == 0:
            continue
        centre, reach = nodes[node] - HALF_MM, REACH_SIGMAS * sigma[node]
        first = np.searchsorted(nodes, centre - reach)
        surely[min(first, len(out))] += rate[node]
        for at in range(first, min(np.searchsorted(nodes, centre + reach), len(out))):
            out[at] += rate[node] * math.erfc((nodes[at] - centre) / (sigma[node] * math.sqrt(2))) / 2
    for at in range(len(out) - 1, -1, -1):
        out[at] += surely[at + 1]
        surely[at] += surely[at + 1]


class Scattering:
    """The sum is taken at nodes a tenth of a sigma apart, which is good to about 0.5 % of sigma."""

    def __init__(self, scatter: ModelError) -> None:
        self._scatter = scatter
        self._sigma_by_mm = size_mm(scatter, np.arange(DEPTHS))
        nodes = [0]
        while nodes[-1] < DEPTHS - 1:
            step = max(1, int(self._sigma_by_mm[nodes[-1]] / NODES_PER_SIGMA))
            nodes.append(min(nodes[-1] + step, DEPTHS - 1))
        self._nodes = np.array(nodes)
        self._sigma = self._sigma_by_mm[self._nodes]

    def curve(self, above: Floats) -> Floats:
        """From and to (storm type, millimetre) rates of topping each depth, which end in 0."""
        top = above.shape[1] - 1
        size = min(math.ceil(top + REACH_SIGMAS * self._sigma_by_mm[top]) + 1, DEPTHS)
        nodes = self._nodes[: np.searchsorted(self._nodes, size - 1) + 1]
        scattered = np.zeros((len(above), size))
        for of_type, into in zip(above, scattered, strict=True):
            if of_type[0] > 0:
                at_nodes = np.zeros(len(nodes))
                _scattered(of_type, self._nodes, self._sigma, at_nodes)
                # Rates are in units of 1e-18 a year, so adding one changes nothing but the logarithm of 0.
                into[:-1] = np.expm1(np.interp(np.arange(size - 1), nodes, np.log1p(at_nodes)))
        return scattered

    def chances(self, topped_mm: Ints, events_mm: Floats) -> Floats32:
        """(topped, event)"""
        scores = (events_mm - HALF_MM - topped_mm[:, None]) / size_mm(self._scatter, events_mm)
        return np.asarray(special.ndtr(scores.astype(np.float32)))
