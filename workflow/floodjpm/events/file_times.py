"""The times of a rain or wind file on its storm's clock."""

from pathlib import Path

import numpy as np

from floodjpm.arrays import Floats
from floodjpm.errors import InputError
from floodjpm.formats.cf import Clock
from floodjpm.study.study import Storm
from floodjpm.study.tropical import TropicalStorm

SLACK_HOURS = 1e-6


def _origin(storm: Storm) -> np.datetime64:
    origin = storm.reference_time if isinstance(storm, TropicalStorm) else storm.start
    assert origin is not None
    return origin


def file_hours(path: Path, clock: Clock, storm: Storm) -> Floats:
    if clock.times is None:
        raise InputError(path, "its times have no calendar", "Give the time axis units with a date.")
    return np.asarray((clock.times - _origin(storm)) / np.timedelta64(1, "h"))


def require_span(path: Path, hours: Floats, storm: Storm, clock: Floats) -> None:
    if hours[0] <= clock[0] + SLACK_HOURS and hours[-1] >= clock[-1] - SLACK_HOURS:
        return
    first, last, start, end = (
        _origin(storm) + np.timedelta64(round(hour * 60), "m") for hour in (*hours[[0, -1]], *clock[[0, -1]])
    )
    problem = f"it covers {first} to {last}, but storm {storm.id} needs {start} to {end} (UTC)"
    tropical = isinstance(storm, TropicalStorm)
    keys = "reference_time, or tropical.hours_before and hours_after" if tropical else "start and end"
    raise InputError(path, problem, f"Give a longer file, or correct the storm's {keys}.")
