"""The scales of depth and level that a study's maps and page share."""

import numpy as np

from floodjpm.report import scales
from floodjpm.report.results import Results


def _of_sea_and_rivers(results: Results, name: str) -> np.ndarray:
    """The known values for all storms, without those of ponds of rain unless there are no others."""
    values = results.values(name, population="all")
    known = np.isfinite(values)
    reached = known & (results.values("rain_only") == 0) if "rain_only" in results else known
    return np.asarray(values[reached if reached.any() else known])


def flood_scale(results: Results) -> scales.Scale:
    return scales.flood_scale(_of_sea_and_rivers(results, "depth_above_calm"))


def level_scale(results: Results) -> scales.Scale:
    return scales.level_scale(_of_sea_and_rivers(results, "water_surface"))
