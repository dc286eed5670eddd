"""When a series last crests. Compiled, because it is asked of every run."""

import numpy as np

from floodjpm.arrays import Floats, Floats32
from floodjpm.compiled import kernel

PEAK_SHARE = 0.9


def last_peak(series: Floats | Floats32, least_rise: float) -> int:
    """The last step at which any column is within a tenth of its greatest rise; 0 if none rises."""
    number = series.dtype.type
    return _last_peak(np.ascontiguousarray(series), number(least_rise), number(PEAK_SHARE))


@kernel
def _last_peak(series: np.ndarray, least_rise: np.floating, share: np.floating) -> int:
    last = 0
    for column in range(series.shape[1]):
        first = top = series[0, column]
        for step in range(len(series)):
            top = max(top, series[step, column])
        if top - first > least_rise:
            for step in range(len(series) - 1, last, -1):
                if series[step, column] - first >= share * (top - first):
                    last = step
                    break
    return last
