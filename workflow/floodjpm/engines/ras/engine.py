"""One run directory per event: write it, run HEC-RAS in it, judge the run, take the depths."""

import json
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from floodjpm.config.ras import RasSettings
from floodjpm.engines import process
from floodjpm.engines.contract import Calm, Cost, Done, Failed, Forcing, Layout, Outcome, Recipe
from floodjpm.engines.ras import collecting, model, placement, text_files, timeline
from floodjpm.engines.ras.cost import estimate_cost
from floodjpm.engines.ras.holding import stated_values
from floodjpm.engines.templating import Templates
from floodjpm.errors import InputError, require_format
from floodjpm.formats.ras import hdf, schedules, writing

ALGORITHM = 1
PREPARED_FORMAT = 1
PATTERN, CALM, LOG = "plan.hdf", "calm.json", collecting.LOG
HOW_TO_INSTALL = (
    "Install HEC-RAS for Linux from hec.usace.army.mil and set this to its RasUnsteady, "
    "or set `prefix` to run it in a container."
)


class RasHydraulics:
    def __init__(self, settings: RasSettings) -> None:
        self._settings, self._templates = settings, Templates("ras", settings.templates)
        limits = {
            "volume_error_percent": settings.max_volume_error_percent,
            "cell_error_m": settings.max_cell_error_m,
        }
        self.program = process.Program(
            "HEC-RAS", text_files.PROGRAM, HOW_TO_INSTALL, "hydraulics.ras", settings, limits
        )

    @cached_property
    def _model(self) -> model.RasPlan:
        return model.load(self._settings)

    @cached_property
    def _placement(self) -> placement.Placement:
        return placement.place(self._model, self._settings.crs)

    @cached_property
    def _texts(self) -> text_files.Texts:
        return text_files.Texts(self._model, self._settings, self._templates)

    def recipe(self) -> Recipe:
        """The limits on time, volume error and drift are left out: easing one must not void finished runs."""
        settings = self._settings
        with hdf.open_plan(settings.plan) as file:
            files = model.find_files(file, settings)
        held = {
            f"{quantity} {name}": value for (quantity, name), value in sorted(stated_values(settings).items())
        }
        sources = {text_files.PLAN_TEMPLATE: files.plan_text, text_files.FLOW_TEMPLATE: files.flow_text}
        rendered = self._templates.for_recipe([name for name, source in sources.items() if not source])
        overrides = self._templates.for_recipe()
        return Recipe(
            files={
                "hydraulic geometry": [files.plan, *files.shared.values()],
                "HEC-RAS run file": [files.run_file],
                "HEC-RAS templates": rendered,
            },
            values={
                "hydraulics engine": ["ras", ALGORITHM],
                "HEC-RAS version": settings.version,
                "HEC-RAS settings": settings.model_dump(include={"crs", "warm_up_hours", "wind"}),
                **({"HEC-RAS held series": held} if held else {}),
            },
            older_files={} if overrides == rendered else {"HEC-RAS templates": overrides},
        )

    def cost(self) -> Cost:
        return estimate_cost(self._settings)

    def has_stage_line(self) -> bool:
        return bool(self._model.stages)

    def layout(self) -> Layout:
        _ = self._texts  # so that a bad template shows when the study is checked
        return self._placement.layout

    def cautions(self) -> list[str]:
        return self._model.cautions

    def prepare(self, calm: Calm, folder: Path) -> None:
        """The engine need not be installed: each run does its own warm-up."""
        plan, whole = self._model, folder / f"whole-{PATTERN}"
        with hdf.open_plan(plan.files.plan) as file:
            writing.copy_without_results(file, whole)
        # The plan's own weather can outweigh its mesh, and every run would copy it for nothing.
        with writing.editing(whole) as file:
            for raster in filter(None, (plan.rain, plan.wind)):
                blank = np.zeros((1, raster.rows * raster.columns), dtype=np.float32)
                writing.write_weather(file, raster, [plan.start], [blank] * len(raster.datasets))
            for ambient in plan.ambient:
                writing.write_ambient(file, ambient, [plan.start])
            writing.blank_imports(file)
            writing.copy_without_results(file, folder / PATTERN)
        whole.unlink()
        for extension, path in plan.files.shared.items():
            if extension.startswith("x"):
                (folder / extension).write_bytes(path.read_bytes().replace(b"\r", b""))
            else:
                shutil.copyfile(path, folder / extension)
        steady = {"inflow_m3s": calm.inflow_m3s.tolist(), "stage_m": calm.stage_m.tolist()}
        (folder / CALM).write_text(json.dumps({"format_version": PREPARED_FORMAT, **steady}))

    def _misfit(self, event: Forcing) -> str | None:
        return timeline.misfit(event, self._model, self._placement, self._settings.warm_up_hours)

    def _write(self, event: Forcing, prepared: Path, folder: Path, *, link: bool) -> timeline.Timeline:
        plan, settings = self._model, self._settings
        run = timeline.lay_out(
            event, _read_calm(prepared), plan, self._placement, settings.warm_up_hours, self._texts.output_s
        )
        folder.mkdir(parents=True, exist_ok=True)
        for extension in plan.files.shared:
            source, target = (prepared / extension).resolve(), folder / f"{plan.files.project}.{extension}"
            if link:
                target.symlink_to(source)
            else:
                shutil.copyfile(source, target)
        shutil.copyfile(prepared / PATTERN, folder / plan.files.tmp_hdf)
        with writing.editing(folder / plan.files.tmp_hdf) as file:
            for boundary in plan.flows + plan.stages:
                writing.write_hydrograph(file, boundary.dataset, run.seconds, run.hydrographs[boundary.name])
            for schedule in plan.holding.schedules:
                if schedule.dataset is not None:
                    held = schedules.from_si(
                        plan.holding.value(schedule), schedule.quantity, plan.metres_per_unit
                    )
                    writing.write_hydrograph(
                        file, schedule.dataset, run.seconds, np.full(run.steps + 1, held)
                    )
            moments = [run.moment(step) for step in range(run.steps + 1)]
            for raster, tables in run.weather:
                writing.write_weather(file, raster, moments, tables)
            for ambient in plan.ambient:
                writing.write_ambient(file, ambient, moments)
            writing.write_window(file, run.start, run.end)
            writing.write_cores(file, settings.threads)
        self._texts.write(run, folder)
        return run

    def render(self, event: Forcing, prepared: Path, folder: Path) -> None:
        """Write one event's run directory, which needs nothing outside itself: `launch.sh` runs it."""
        if cause := self._misfit(event):
            cure = "Run `floodjpm check` on the study."
            raise InputError(self._settings.plan, f"it cannot take {event.name}: {cause}", cure)
        self._write(event, prepared, folder, link=False)

    def run(self, events: Iterable[Forcing], prepared: Path, scratch: Path) -> Iterator[Outcome]:
        self.program.find()
        for event in events:
            cause = self._misfit(event)
            yield Failed(cause) if cause else self._run_one(event, prepared, scratch)

    def _run_one(self, event: Forcing, prepared: Path, scratch: Path) -> Outcome:
        settings = self._settings.with_time_limit(self._settings.time_limit(self.cost().seconds_per_run))
        name = re.sub(r"[^\w-]", "_", event.name, flags=re.ASCII)
        folder = scratch / f"{name}-{uuid.uuid4().hex[:6]}"
        run = self._write(event, prepared, folder, link=True)
        ended = process.run(
            ["sh", text_files.LAUNCH_SCRIPT], settings, folder, folder / LOG, binds=[prepared]
        )
        if cause := collecting.log_fault(ended, folder / LOG, settings):
            return Failed(cause, folder, at_start=not collecting.has_begun(folder / LOG))
        results, warm_up_s = folder / self._model.files.tmp_hdf, run.warm_up_steps * run.step_s
        outcome = collecting.collect(results, run.end, warm_up_s, settings)
        if not isinstance(outcome, Done):
            return Failed(outcome.cause, folder, outcome.result)
        shutil.rmtree(folder, ignore_errors=True)
        return outcome


def _read_calm(prepared: Path) -> Calm:
    stored = json.loads((prepared / CALM).read_text())
    require_format(prepared / CALM, stored["format_version"], PREPARED_FORMAT)
    return Calm(np.array(stored["inflow_m3s"], dtype=float), np.array(stored["stage_m"], dtype=float))
