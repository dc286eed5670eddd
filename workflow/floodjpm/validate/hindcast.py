"""Running historical storms through a study's engines."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from floodjpm.arrays import Floats, Floats32
from floodjpm.config.study import Change
from floodjpm.doubts import collecting_doubts
from floodjpm.drivers.soil import soil_states
from floodjpm.engines.contract import Forcing, Layout, Outcome
from floodjpm.errors import InputError, Problems, RunError
from floodjpm.events.coupling import Coupler
from floodjpm.events.forcing import MeshWeather, Rainfalls
from floodjpm.geometry import from_lonlat
from floodjpm.hazard.points import cells_at
from floodjpm.store.trial import finished
from floodjpm.study import nontropical, soil, tropical
from floodjpm.study.study import Study
from floodjpm.validate import coast, matching, observations
from floodjpm.validate.scores import MIN_VALUES, Comparison

LONGEST_HOURS = 2400


class PastStudy(Study):
    """A study whose storms are those of its validation folder, with no scenario of change."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        storms, gauges, marks = (
            observations.find_table(self.folder, name) for name in ("storms", "gauges", "marks")
        )
        if storms is None or not (gauges or marks):
            problem = "it needs storms.csv, and gauges.csv or marks.csv or both"
            cure = "See docs/validation.md for their columns."
            raise InputError(self.folder / observations.FOLDER, problem, cure)
        self.storms_file, self.marks_file = storms, marks
        self.events = observations.read_events(storms, self.folder)
        self.gauges = observations.read_gauges(gauges, self.folder) if gauges else []
        # The hydrology reports flow at the elements named in `inflows`, so the gauges join them.
        inflows = {f"gauge at {gauge.element}": gauge.element for gauge in self.gauges} | self.config.inflows
        timing = self.config.timing.model_copy(update={"hydrology_hours": LONGEST_HOURS})
        self.config = self.config.model_copy(
            update={"inflows": inflows, "timing": timing, "change": Change()}
        )

    @cached_property
    def tc_storms(self) -> list[tropical.TropicalStorm]:
        return []

    @cached_property
    def nt_storms(self) -> list[nontropical.NonTropicalStorm]:
        return nontropical.read_storms(self.storms_file, self.folder, self.config.timing)

    @cached_property
    def nt_saturation(self) -> Floats:
        ids = [storm.id for storm in self.nt_storms]
        if path := observations.find_table(self.folder, "saturation"):
            return soil.read_saturation(path, ids, self.subbasin_names)
        return np.repeat(soil_states(self.soil_laws, [0.5]), len(ids), axis=0)

    @property
    def names(self) -> list[str]:
        return [self.events[storm.id].name for storm in self.nt_storms]


@contextmanager
def _scratch() -> Iterator[Path]:
    """A folder that stays if a run fails, for its logs."""
    folder, keep = Path(tempfile.mkdtemp(prefix="floodjpm-validate-")), False
    try:
        yield folder
    except RunError:
        keep = True
        raise
    finally:
        if not keep:
            shutil.rmtree(folder, ignore_errors=True)


def _results(outcomes: Iterable[Outcome], names: Sequence[str]) -> list[Floats32]:
    return [finished([outcome], name).values for outcome, name in zip(outcomes, names, strict=True)]


def _hydrographs(study: PastStudy, scratch: Path) -> tuple[list[Floats32], Floats32]:
    """Each storm's hydrology result, and that without rain."""
    rows = [len(study.clock(storm)) for storm in study.nt_storms]
    rainfalls = Rainfalls(study, max(rows) - 1)
    events = [rainfalls.of_storm(f"hindcast-{storm.id}", at) for at, storm in enumerate(study.nt_storms)]
    *flows, baseflow = _results(
        study.hydrology.run([*events, rainfalls.dry], scratch), [*study.names, "baseflow"]
    )
    return [flow[:count] for flow, count in zip(flows, rows, strict=True)], baseflow


def _forcings(study: PastStudy, layout: Layout, flows: Sequence[Floats32]) -> list[Forcing]:
    """A hindcast has its storm's own length, and the coastal level that was observed."""
    coupler, weather, step_s = Coupler(study, layout), MeshWeather(study, layout), study.config.timing.step_s
    forcings, problems = [], Problems()
    for number, (storm, flow) in enumerate(zip(study.nt_storms, flows, strict=True)):
        with problems.catching():
            stage = coast.stage_m(study, study.events[storm.id], storm.start, study.clock(storm), layout)
            rain = weather.rain(number, 0, flow)[0] if study.config.hydraulics.rain else None
            series = coupler.inflow_m3s(flow), stage.astype(np.float32)
            forcings.append(Forcing(f"hindcast-{storm.id}", step_s, *series, rain, weather.wind(number)))
    problems.raise_any()
    return forcings


def _at_gauges(study: PastStudy, flows: Sequence[Floats32], warnings: list[str]) -> Comparison | None:
    parts = []
    for gauge in study.gauges:
        column = study.runoff_columns.of(gauge.element)
        for storm, name, flow in zip(study.nt_storms, study.names, flows, strict=True):
            part = matching.flows_beside(
                gauge.flow, storm.start, study.clock(storm), flow[:, column].astype(float)
            )
            if len(part) < MIN_VALUES:
                warnings.append(
                    f"The gauge at {gauge.element} has {len(part)} values during {name}; no score."
                )
            else:
                if gap := matching.gap_at_peak(
                    part, storm.start, study.clock(storm), flow[:, column].astype(float)
                ):
                    warnings.append(
                        f"The gauge at {gauge.element} has no values {gap}, when {name} peaks in the model."
                    )
                parts.append(part.assign(site=gauge.element, storm=name)[["site", "storm", *part.columns]])
    return Comparison(pd.concat(parts, ignore_index=True), "m3/s") if parts else None


def _at_marks(
    study: PastStudy,
    marks: pd.DataFrame,
    flows: Sequence[Floats32],
    baseflow: Floats32,
    scratch: Path,
    warnings: list[str],
) -> Comparison:
    assert study.marks_file is not None
    layout = study.hydraulics.layout()
    for name in set(layout.flow_boundaries) - set(study.config.inflows):
        raise study.error("inflows", f"nothing feeds the flow boundary {name!r}", "Give it a basin element.")
    if layout.cells.ground_m is None or not layout.cells.crs:
        raise study.error("hydraulics", "the model has no coordinate system or no ground", "Georeference it.")
    cells = cells_at(layout.cells, from_lonlat(marks[["lon", "lat"]].to_numpy(), layout.cells.crs))
    if (cells < 0).all():
        raise InputError(study.marks_file, "every mark lies outside the mesh", "Check their positions.")
    if (cells < 0).any():
        outside = ", ".join(marks["site"][cells < 0][:10])
        warnings.append(f"Marks outside the mesh are left out ({(cells < 0).sum()}): {outside}.")
    marks, cells = marks[cells >= 0], cells[cells >= 0]
    forcings = dict(zip(study.names, _forcings(study, layout, flows), strict=True))
    names = list(marks["storm"].unique())
    prepared = scratch / "prepared"
    prepared.mkdir()
    study.hydraulics.prepare(Coupler(study, layout).calm(baseflow), prepared)
    outcomes = study.hydraulics.run([forcings[name] for name in names], prepared, scratch)
    depths = dict(zip(names, _results(outcomes, names), strict=True))
    depth_m = np.array([depths[name][cell] for name, cell in zip(marks["storm"], cells, strict=True)], float)
    if (depth_m <= 0).any():
        # Leaving them out would hide the model's worst misses.
        warnings.append(
            f"The model is dry at {(depth_m <= 0).sum()} of the marks, where its ground counts as its level."
        )
    ground_m = layout.cells.ground_m[cells]
    return Comparison(marks.assign(modelled=ground_m + depth_m, ground=ground_m), "m")


def hindcast(study: PastStudy) -> tuple[Comparison | None, Comparison | None, list[str]]:
    """Flows at the gauges, peak levels at the marks, and warnings."""
    with collecting_doubts() as doubts:
        series, peaks, warnings = _compared(study)
    return series, peaks, [*warnings, *map(str, doubts)]


def _compared(study: PastStudy) -> tuple[Comparison | None, Comparison | None, list[str]]:
    warnings: list[str] = []
    if not observations.find_table(study.folder, "saturation"):
        warnings.append("Without saturation.csv, every storm starts from the median soil moisture.")
    marks = None
    if study.marks_file:
        marks = observations.read_marks(study.marks_file, list(study.events.items()), study.site)
    with _scratch() as scratch:
        flows, baseflow = _hydrographs(study, scratch)
        for name, flow in zip(study.names, flows, strict=True):
            rivers = flow[:, : len(study.runoff_columns.outlets)]
            if ((rivers[-1] >= rivers.max(axis=0)) & (rivers[-1] > 1.1 * rivers[0])).any():
                warnings.append(f"A river is still rising when {name} ends, so later peaks are missed.")
        series = _at_gauges(study, flows, warnings)
        peaks = None if marks is None else _at_marks(study, marks, flows, baseflow, scratch, warnings)
    if series is None and peaks is None:
        problem = "no gauge has values during any storm"
        raise InputError(study.storms_file, problem, "Check the storms' times against the gauges' records.")
    return series, peaks, warnings
