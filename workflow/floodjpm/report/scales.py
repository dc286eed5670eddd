"""Colour scales, shared by the maps and the page. All can be read with colour-blind eyes."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floodjpm.arrays import Floats
from floodjpm.hazard.land.flooding import FLOODED_M

INK, GREY = "#1f2933", "#66727f"
LAND, WATER = "#eceae4", "#d9e6f0"
# Okabe and Ito's palette.
BLUE, SKY, ORANGE, RED, PINK = "#0072b2", "#56b4e9", "#e69f00", "#d55e00", "#cc79a7"
SCENARIO_COLOURS = {"compound": INK, "surge": BLUE, "pluvial": PINK, "fluvial": ORANGE}

_LADDER = (0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
LEVEL_CLASSES, _LEVEL_STEPS = 10, (0.1, 0.2, 0.25, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500)


@dataclass(frozen=True)
class Scale:
    """A class holds the values above its edge, up to and with the next. Lower values are not drawn."""

    label: str
    edges: tuple[float, ...]
    """The lower edge of each class."""
    colours: tuple[str, ...]
    names: tuple[str, ...]

    def classes(self, values: NDArray[Any]) -> NDArray[np.uint8]:
        """From 1; 0 is not drawn."""
        found = np.searchsorted(np.array(self.edges, np.float32), values.astype(np.float32))
        return np.where(np.isnan(values), 0, found).astype(np.uint8)

    @property
    def palette(self) -> NDArray[np.uint8]:
        """Red, green and blue by class."""
        return np.array([list(bytes.fromhex(one[1:])) for one in ("#ffffff", *self.colours)], np.uint8)


def ramp(name: str, count: int, start: float = 0.0, end: float = 1.0) -> tuple[str, ...]:
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    places = np.linspace(start, end, count) if count > 1 else [(start + end) / 2]
    return tuple(to_hex(colormaps[name](place)) for place in places)


def aep_colours(count: int) -> tuple[str, ...]:
    """Dark for frequent floods and light for rare ones."""
    return ramp("viridis", count, 0.05, 0.85)


def _steps(values: Floats, count: int, minimum: float = 0.0) -> list[float]:
    """Round numbers up to about the largest of the values, leaving out the rare extremes."""
    positive = values[values > minimum]
    top = np.percentile(positive, 98) if len(positive) else 0
    steps = [step for step in _LADDER if step > minimum] or [2 * minimum]
    return steps[: max(int(np.searchsorted(steps, top)), 3)][-count:]


def _rising(label: str, edges: list[float], colours: str, start: float = 0.12) -> Scale:
    names = [f"{low:g} to {high:g}" for low, high in pairwise(edges)]
    return Scale(label, tuple(edges), ramp(colours, len(edges), start), (*names, f"over {edges[-1]:g}"))


def depth_scale(depth_m: Floats) -> Scale:
    return _rising(
        "Depth from the cell's lowest ground, with calm water (m)", [0, *_steps(depth_m, 9)], "YlGnBu", 0.2
    )


def flood_scale(depth_m: Floats) -> Scale:
    """For depths that leave out calm water, and films on land."""
    return _rising("Flood depth (m)", [FLOODED_M, *_steps(depth_m, 9, FLOODED_M)], "YlGnBu", 0.2)


def level_scale(level_m: Floats) -> Scale:
    """Even steps over all but the extremes of the levels."""
    low, high = np.percentile(level_m, [2, 98]) if len(level_m) else (0.0, 1.0)
    step = next((one for one in _LEVEL_STEPS if LEVEL_CLASSES * one >= high - low), _LEVEL_STEPS[-1])
    first = math.floor(low / step) + 1
    edges = [round(step * at, 2) for at in range(first, max(math.ceil(high / step), first + 1))][
        :LEVEL_CLASSES
    ]
    names = (f"below {edges[0]:g}", *(f"{a:g} to {b:g}" for a, b in pairwise(edges)), f"over {edges[-1]:g}")
    label = "Water level (m, on the terrain's datum)"
    return Scale(label, (-1e9, *edges), ramp("viridis_r", len(names), 0.04, 0.95), names)


def added_scale(label: str, metres: Floats, minimum_m: float = 0.01) -> Scale:
    return _rising(label, [minimum_m, *_steps(metres, 6, minimum_m)], "RdPu", 0.15)


def rain_scale(totals_mm: Floats) -> Scale:
    highest = max(float(totals_mm.max()), 10)
    step = next(round(1000 * step) for step in (0.002, 0.005, *_LADDER) if 10_000 * step >= highest)
    scale = _rising("Storm total (mm)", [*range(0, int(highest), step)], "GnBu")
    return replace(scale, edges=(-1, *scale.edges[1:]))


def increase_scale() -> Scale:
    return _rising(
        "Increase over the deepest single driver, above the baseline (%)",
        [0, 5, 10, 15, 20, 30, 50],
        "YlOrBr",
    )


def _percent(label: str, edges: list[int], colours: tuple[str, ...]) -> Scale:
    names = tuple(f"{low} to {high}" for low, high in zip(edges, [*edges[1:], 100], strict=True))
    return Scale(label, (-1, *edges[1:]), colours, names)


def share_scale() -> Scale:
    label = "Median hydrologic share of the depth (%); the rest is surge"
    return _percent(label, list(range(0, 100, 10)), ramp("RdYlBu_r", 10, 0.04, 0.86))


def spread_scale() -> Scale:
    label = "Interquartile range of the hydrologic share (percentage points)"
    return _percent(label, [0, 5, 10, 20, 30, 50, 70], ramp("RdPu", 7, 0.15))


def probability_scale() -> Scale:
    names = ("5 to 25", "25 to 50", "50 to 75", "75 to 95", "over 95")
    label = "Probability of lying in the transition zone (%)"
    return Scale(label, (5, 25, 50, 75, 95), ramp("Oranges", 5, 0.2), names)


def difference_scale(label: str, metres: Floats) -> Scale:
    steps = _steps(np.abs(metres), 5)
    edges = [*(-step for step in reversed(steps)), *steps]
    names = [f"{low:+g} to\n{high:+g}" for low, high in pairwise(edges)]
    colours = ramp("RdBu_r", len(edges) + 1, 0.03, 0.97)
    return Scale(label, (-1e9, *edges), colours, (f"below\n{edges[0]:+g}", *names, f"over\n{edges[-1]:+g}"))


ZONE_SCALE = Scale(
    "Flood zone",
    (0.5, 1.5, 2.5),
    ("#7db7e0", "#e5824a", "#f3e59a"),
    ("coastal", "transition (CFTZ)", "hydrologic"),
)
FEW_SCALE = Scale("Support of the depth", (-0.5, 0.5), ("#c5d5e2", RED), ("enough storms", "few storms"))
