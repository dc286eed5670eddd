"""Finding the modelled flow that belongs beside each of a gauge's values."""

import numpy as np
import pandas as pd

from floodjpm.arrays import Floats
from floodjpm.formats.gauges import Series
from floodjpm.formats.holes import HOLE_STEPS, holes

DAY_HOURS = 24.0


def flows_beside(record: Series, start: np.datetime64, hours: Floats, flow_m3s: Floats) -> pd.DataFrame:
    """A gauge's values during a run, beside the model's at the same times or its daily means."""
    at = (record.times - start) / np.timedelta64(1, "h")
    daily = len(at) > 1 and np.diff(at).min() >= DAY_HOURS
    inside = (at >= 0) & (at + daily * DAY_HOURS <= hours[-1]) & ~np.isnan(record.values)
    # The middles of five-minute parts give the exact mean of a flow that is linear between steps.
    within = (np.arange(288) + 0.5) / 12 if daily else np.zeros(1)
    modelled = np.interp(at[inside, None] + within, hours, flow_m3s).mean(axis=1)
    return pd.DataFrame(
        {"time": record.times[inside], "modelled": modelled, "observed": record.values[inside]}
    )


def gap_at_peak(beside: pd.DataFrame, start: np.datetime64, hours: Floats, flow_m3s: Floats) -> str | None:
    """Words for the hole in a gauge's values that holds the modelled peak. Gauges often fail in floods."""
    times = beside["time"].to_numpy("datetime64[s]")
    at, peak = (times - start) / np.timedelta64(1, "h"), hours[flow_m3s.argmax()]
    for index in holes(at):
        if at[index] < peak < at[index + 1]:
            return f"from {times[index]} to {times[index + 1]}"
    return f"after {times[-1]}" if peak > at[-1] + HOLE_STEPS * np.diff(at).min() else None
