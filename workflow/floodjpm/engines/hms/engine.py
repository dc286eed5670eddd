"""The HEC-HMS hydrology engine."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from floodjpm.engines import process
from floodjpm.engines.basin_engine import BasinEngine, fault_of
from floodjpm.engines.contract import Cost, Failed, Outcome, Rainfall, Recipe, Subbasin
from floodjpm.engines.hms.launching import Launcher
from floodjpm.engines.hms.rendering import SCRIPT, Project, templates_for, uses_saturation
from floodjpm.engines.templating import Templates
from floodjpm.errors import InputError, RunError
from floodjpm.formats.hms.project import Attachments, attachments_of

ALGORITHM = 1

# Guesses from public logs, in which a model of ten elements takes one to two seconds.
SECONDS_PER_PROJECT = 1.5
SECONDS_PER_ELEMENT = 0.05
OUTPUT_MB_PER_ELEMENT = 0.2
"""This line and the one above hold for hourly steps, and grow with the number of steps."""
RAIN_MB_PER_SUBBASIN = 0.005
HOURLY_BATCH_SIZE = 500
MEMORY_MB = 4096
HOW_TO_INSTALL = "Install HEC-HMS for Linux and give the path of its hec-hms.sh, or use `engine: builtin`."


class HmsHydrology(BasinEngine):
    @property
    def program(self) -> process.Program:
        return process.Program("HEC-HMS", "hec-hms.sh", HOW_TO_INSTALL, "hydrology.hms", self._settings.hms)

    @cached_property
    def _attachments(self) -> Attachments:
        return attachments_of(self._basin)

    @cached_property
    def _templates(self) -> Templates:
        return templates_for(self._settings.hms)

    @cached_property
    def _project(self) -> Project:
        return Project(
            self._basin,
            self._attachments,
            self._settings,
            self._templates,
            self._outlets,
            self._step_s,
            self._subbasin_outputs,
        )

    def recipe(self) -> Recipe:
        hms = self._settings.hms
        return Recipe(
            files={
                "basin model": [self._settings.basin],
                "basin model's tables and gages": self._attachments.sources,
                "HEC-HMS templates": self._templates.for_recipe(),
            },
            values={
                "hydrology engine": "hms",
                "hydrology algorithm": ALGORITHM,
                "HEC-HMS version": hms.version,
                "HEC-HMS start date": hms.start.isoformat(),
                **self._shared_values(),
            },
        )

    def cost(self) -> Cost:
        elements, steps_per_hour = len(self._basin.elements), max(1.0, 3600 / self._step_s)
        attached_mb = sum(path.stat().st_size for path in self._attachments.files.values()) / 1e6
        input_mb = 1 + attached_mb + RAIN_MB_PER_SUBBASIN * len(self._basin.subbasins) * steps_per_hour
        output_mb = OUTPUT_MB_PER_ELEMENT * elements * steps_per_hour
        seconds = SECONDS_PER_PROJECT + SECONDS_PER_ELEMENT * elements * steps_per_hour
        hourly_seconds = SECONDS_PER_PROJECT + SECONDS_PER_ELEMENT * elements
        return Cost(
            seconds_per_run=seconds,
            batch_size=self._settings.batch_size or round(HOURLY_BATCH_SIZE * hourly_seconds / seconds),
            memory_mb=MEMORY_MB,
            scratch_mb=round(self._settings.hms.events_per_launch * input_mb + output_mb),
        )

    def subbasins(self) -> Sequence[Subbasin]:
        _ = self._project  # refuses a model that cannot run
        return [Subbasin(block.name, self._basin.area_km2(block)) for block in self._basin.subbasins]

    def ignores_soil(self) -> list[str]:
        """None of them if a template reads the saturation, since it may put it anywhere."""
        return [] if uses_saturation(self._templates) else super().ignores_soil()

    def render(self, event: Rainfall, folder: Path) -> None:
        """Write the event's complete run directory. HEC-HMS need not be installed."""
        if fault := fault_of(event, len(self._basin.subbasins)):
            raise RunError(f"{event.name}: {fault}")
        taken = [name for name in self._attachments.files if (folder / name).exists()]
        if taken and not (folder / SCRIPT).exists():
            raise InputError(folder / taken[0], "rendering would replace it", "Render into another folder.")
        self._project.write(event, folder)

    def run(self, events: Iterable[Rainfall], scratch: Path) -> Iterator[Outcome]:
        scratch.mkdir(parents=True, exist_ok=True)
        hms = self._settings.hms
        limited = hms.with_time_limit(hms.time_limit(self.cost().seconds_per_run))
        launcher = Launcher(self._project, limited, self.program.find(), scratch.absolute())
        for outcome in self._in_groups(events, hms.events_per_launch, launcher.compute):
            yield self._explained(outcome)

    def _explained(self, outcome: Outcome) -> Outcome:
        if isinstance(outcome, Failed) and (missing := self._attachments.missing):
            return replace(
                outcome, cause=f"{outcome.cause} (the model's folder lacks {', '.join(missing[:3])})"
            )
        return outcome
