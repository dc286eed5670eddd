"""The most that weather has been seen to do, past which an input is more likely a slip than a storm."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from floodjpm.doubts import doubt
from floodjpm.drivers.frequency import running_sums

WORLD_24H_MM, WORLD_STORM_MM = 1825.0, 4936.0
"""The WMO's records for one day and for four, both on La Réunion."""
RARE_24H_MM, RARE_STORM_MM = 1000.0, 2000.0
"""Few gauges on earth have caught more."""
RAIN_CURE = "Check the unit, whether the values are running totals, and change.rain_factor."


def wettest_pixel_mm(rain_mm: NDArray[np.floating], steps_per_day: int) -> tuple[float, float]:
    """The largest total of a storm's (step, pixel) rain, and that pixel's wettest 24 hours."""
    totals = rain_mm.sum(axis=0)
    wettest = int(totals.argmax())
    return float(totals[wettest]), float(running_sums(rain_mm[:, wettest], steps_per_day).max())


def doubt_heavy_rain(path: Path, rain_mm: NDArray[np.floating], steps_per_day: int) -> None:
    """`rain_mm` is (step, pixel), as the models get it from this file."""
    if not rain_mm.size:
        return
    total_mm, day_mm = wettest_pixel_mm(rain_mm, steps_per_day)
    if total_mm > RARE_STORM_MM or day_mm > RARE_24H_MM:
        record = "past" if total_mm > WORLD_STORM_MM or day_mm > WORLD_24H_MM else "near"
        problem = f"it gives {total_mm:,.0f} mm of rain, {day_mm:,.0f} in 24 hours: {record} the world record"
        doubt(path, problem, RAIN_CURE)
