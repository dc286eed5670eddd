"""The coastal level during a historical storm, from a tide gauge or an ADCIRC hindcast."""

from dataclasses import replace

import numpy as np

from floodjpm.arrays import Floats
from floodjpm.config.drivers import AdcircSurge
from floodjpm.drivers.series import interpolated, ramp
from floodjpm.engines.contract import Layout
from floodjpm.errors import InputError
from floodjpm.events.coast import file_levels
from floodjpm.events.coast_records import bridged, doubt_datum
from floodjpm.formats.cf import Clock
from floodjpm.formats.notes import read_note
from floodjpm.formats.series import read_series
from floodjpm.formats.surge_tables import CoastLevels
from floodjpm.study.study import Study
from floodjpm.validate.observations import ObservedStorm

LONGEST_GAP_HOURS = 6.0


def _modelled(study: Study, event: ObservedStorm, layout: Layout) -> CoastLevels:
    path = event.coast_file
    settings = study.config.tropical.adcirc or AdcircSurge.model_construct(files=path)
    if not all(name in settings.stations for name in layout.stage_boundaries):
        settings = settings.model_copy(update={"stations": {}})
    record = file_levels(study, path, layout, settings)
    if np.isnan(record.levels_m).all(axis=0).any():
        raise InputError(path, "a boundary's station or node is dry throughout", "Choose one in open water.")
    is_dated_table = record.is_table and record.clock.origin is not None
    origin = record.clock.origin if event.adcirc_start is None or is_dated_table else event.adcirc_start
    if origin is None:
        raise InputError(path, "its times have no calendar", f"Give storm {event.name} its adcirc_start.")
    return replace(record, clock=Clock(record.clock.seconds, origin))


def _gauged(event: ObservedStorm) -> CoastLevels:
    gauge = read_series(event.coast_file, "level")
    clock = Clock((gauge.times - gauge.times[0]) / np.timedelta64(1, "s"), gauge.times[0])
    levels_m = gauge.values[:, None]
    return CoastLevels(event.coast_file, ["the gauge"], clock, levels_m, np.isnan(levels_m), gauge.datum)


def stage_m(
    study: Study, event: ObservedStorm, start: np.datetime64, hours: Floats, layout: Layout
) -> Floats:
    """(step + 1, stage boundary), eased in from the calm level at which every run starts."""
    if not layout.stage_boundaries:
        return np.zeros((len(hours), 0))
    record = _modelled(study, event, layout) if event.from_adcirc else _gauged(event)
    times = record.clock.times
    assert times is not None
    known = (times - start) / np.timedelta64(1, "h")
    first, last = np.flatnonzero(~record.missing.all(axis=1))[[0, -1]]
    if known[first] > 1 or known[last] < hours[-1] - 1:
        problem = f"it covers {times[first]} to {times[last]}, which is not all of storm {event.name}"
        raise InputError(event.coast_file, problem, "Give a longer record, or correct the storm's times.")
    coarse = (np.diff(known) > LONGEST_GAP_HOURS) & (known[1:] > 0) & (known[:-1] < hours[-1])
    for gap in np.flatnonzero(coarse)[:1] if read_note(event.coast_file).says.gaps is None else ():
        problem = f"there are no levels from {times[gap]} to {times[gap + 1]}, during storm {event.name}"
        raise InputError(event.coast_file, problem, "Fill the gap, or use another gauge.")
    levels = bridged(record, known, (0, hours[-1]), LONGEST_GAP_HOURS)
    doubt_datum(record, known, event.datum_offset_m, study.calm_level_m, "the storm's datum_offset_m")
    # A dry station says only that the water is lower than any that it records.
    levels = np.where(np.isnan(levels), np.nanmin(levels, axis=0), levels)
    rise = interpolated(hours, known, levels) + (event.datum_offset_m or 0) - study.calm_level_m
    stage = study.calm_level_m + rise * ramp(hours)[:, None]
    return np.array(np.broadcast_to(stage, (len(hours), len(layout.stage_boundaries))))
