"""The saturation at which the basin model gives each event's observed volume of runoff.

Volume is matched, not the hydrograph: the deficit governs volume, while a least-squares fit answers any
error of timing with too little runoff.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from floodjpm.arrays import Floats, Floats32, Ints
from floodjpm.engines.contract import Failed, Rainfall
from floodjpm.engines.runoff import BuiltinHydrology
from floodjpm.errors import RunError
from floodjpm.fit.records import HOUR, is_daily
from floodjpm.fit.soil.baseflow import eckhardt
from floodjpm.fit.soil.events import RainEvent
from floodjpm.formats.gauges import Series
from floodjpm.formats.hms.basin import Basin
from floodjpm.formats.series import read_series

TRIALS = np.linspace(0, 1, 101)
DETECTABLE_MM = 1.0
"""Less runoff than this, over all that drains to a gauge, is not told from none."""
MIN_COVER = 0.8


@dataclass(frozen=True)
class Gauge:
    element: str
    file: Path
    flow: Series
    daily: bool
    baseflow: "pd.Series[float]"
    """By day."""
    own: Ints
    """The subbasins above this gauge and above no other on the way."""
    area_km2: float
    """Of all that drains to the gauge."""


@dataclass(frozen=True)
class EventMatch:
    storm_id: int
    element: str
    verdict: str
    """`matched`, `saturated`, `at most`, `no runoff` or `no record`."""
    saturation: float = np.nan
    nse: float = np.nan
    volume_ratio: float = np.nan
    """Modelled over observed."""
    peak_m3s: float = np.nan
    model_peak_m3s: float = np.nan
    """At the record's own step, so a daily mean beside a daily mean."""
    baseflow_m3s: float = np.nan
    model_baseflow_m3s: float = np.nan
    hydrograph: Floats | None = None
    """(time, 3): hours, observed and modelled flow."""


def read_gauges(basin: Basin, files: Mapping[str, Path], bfi_max: float) -> list[Gauge]:
    """From the headwaters down."""
    basin.require(list(files))
    column = {block.name: index for index, block in enumerate(basin.subbasins)}
    ungauged: dict[str, list[int]] = {}
    gauges, area_km2 = [], {block.name: basin.area_km2(block) for block in basin.subbasins}
    for name in basin.order:
        above = [index for source in basin.upstream[name] for index in ungauged[source]]
        ungauged[name] = [column[name]] if name in column else above
        area_km2.setdefault(name, sum(area_km2[source] for source in basin.upstream[name]))
        if name in files:
            own, ungauged[name] = np.array(ungauged[name], dtype=np.int64), []
            flow = read_series(files[name], "flow")
            daily = is_daily(files[name], flow)
            days = pd.Series(flow.values, index=pd.DatetimeIndex(flow.times)).resample("D").mean()
            base = pd.Series(eckhardt(np.asarray(days, np.float64), bfi_max), index=days.index)
            gauges.append(Gauge(name, files[name], flow, daily, base, own, area_km2[name]))
    return gauges


def match_event(
    model: BuiltinHydrology, gauges: Sequence[Gauge], event: RainEvent, tail_hours: int
) -> list[EventMatch]:
    """`model` has the gauges as its outlets, and an hourly step."""
    rain = np.pad(event.rain_mm, ((0, tail_hours), (0, 0))).astype(np.float32)
    saturation, known = np.full(rain.shape[1], 0.5), np.ones(rain.shape[1], dtype=bool)

    def flows(outlet: int, rain_mm: Floats32, states: Floats) -> Floats:
        results = []
        for outcome in model.run((Rainfall(str(event.id), rain_mm, state) for state in states), Path()):
            if isinstance(outcome, Failed):
                raise RunError(f"storm {event.id}: {outcome.cause}")
            results.append(outcome.values[:, outlet])
        return np.array(results, dtype=np.float64)

    matches = []
    for outlet, gauge in enumerate(gauges):
        states = np.tile(saturation, (len(TRIALS), 1))
        # Subbasins above a gauge that has no record of this event move with the next gauge down.
        states[:, ~known] = states[:, gauge.own] = TRIALS[:, None]
        dry = flows(outlet, np.zeros_like(rain), states[:1])[0]
        match = _match(gauge, event, flows(outlet, rain, states), dry)
        known[gauge.own] = match.verdict != "no record"
        saturation[gauge.own] = np.nan_to_num(match.saturation, nan=0.5)
        matches.append(match)
    return matches


def _judged(volumes: Floats, observed: float, margin: float) -> tuple[str, float]:
    """Volume levels off at both ends: dry soil takes all the rain, and light rain fills a small deficit."""
    if volumes[-1] - volumes[0] <= 2 * margin:
        return "no runoff", np.nan
    if observed >= volumes[-1] - margin:
        return "saturated", 1.0
    least = volumes[0] + margin
    return "at most" if observed < least else "matched", float(
        np.interp(max(observed, least), volumes, TRIALS)
    )


def _match(gauge: Gauge, event: RainEvent, trials: Floats, dry: Floats) -> EventMatch:
    hours, values, length = (gauge.flow.times - event.start) / HOUR, gauge.flow.values, len(dry) - 1
    span = 24 if gauge.daily else 0
    known = np.isfinite(values)
    before = np.flatnonzero(known & (hours + span <= 0) & (hours + span > -24))
    inside = known & (hours >= -span / 2) & (hours + span <= length)
    at, observed = hours[inside], values[inside]
    # Each value stands for the time around it, so that a record which thickens in a flood is not skewed.
    widths = np.minimum(np.gradient(at), max(span, 6)) if len(at) > 2 else np.zeros(len(at))
    if not len(before) or len(at) < 3 or widths.sum() < MIN_COVER * (length - span):
        return EventMatch(event.id, gauge.element, "no record")

    # The flow that the river had before the rain takes the place of the model's own baseflow.
    trials = trials - dry + values[before[-1]] * (dry / dry[0] if dry[0] > 0 else 1)
    offsets = np.arange(24) + 0.5 if gauge.daily else np.zeros(1)
    modelled = np.array(
        [np.interp(at[:, None] + offsets, np.arange(length + 1), one).mean(axis=1) for one in trials]
    )
    volumes, volume = np.maximum.accumulate(modelled @ widths), float(observed @ widths)
    verdict, saturation = _judged(volumes, volume, DETECTABLE_MM * gauge.area_km2 / 3.6)
    best = np.array([np.interp(np.nan_to_num(saturation), TRIALS, column) for column in modelled.T])
    scatter = widths @ (observed - volume / widths.sum()) ** 2
    return EventMatch(
        event.id,
        gauge.element,
        verdict,
        saturation,
        nse=float(1 - widths @ (best - observed) ** 2 / scatter) if scatter > 1e-9 else np.nan,
        volume_ratio=float(best @ widths / volume) if volume > 0 else np.nan,
        peak_m3s=float(observed.max()),
        model_peak_m3s=float(best.max()),
        baseflow_m3s=float(gauge.baseflow.get(pd.Timestamp(event.start - 24 * HOUR).floor("D"), np.nan)),
        model_baseflow_m3s=float(dry[0]),
        hydrograph=np.column_stack([at + span / 2, observed, best]),
    )
