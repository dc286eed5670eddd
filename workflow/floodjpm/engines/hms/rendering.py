"""Writing the HEC-HMS project that computes one event."""

import json
import re
import shutil
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from pathlib import Path

import jinja2
import numpy as np

from floodjpm.config.hydrology import HmsSettings, HydrologySettings
from floodjpm.engines import soil_state
from floodjpm.engines.contract import Rainfall, SubbasinOutput
from floodjpm.engines.hms.columns import QUANTITIES, OutputRecord
from floodjpm.engines.templating import Templates
from floodjpm.errors import InputError
from floodjpm.formats import dss
from floodjpm.formats.hms.basin import ENGLISH, Basin, basin_of
from floodjpm.formats.hms.project import PROJECT_STEM, Attachments, listing_file, only_compared
from floodjpm.formats.hms.text import release
from floodjpm.formats.text import MONTHS

RUN_NAME = "Event"
RUN_LOG = f"{PROJECT_STEM}-run.log"
RAIN_DSS = f"{PROJECT_STEM}-rain.dss"
FLOW_DSS = f"{PROJECT_STEM}-flow.dss"
SCRIPT = f"{PROJECT_STEM}-compute.py"
BEGAN_MARKER = f"{PROJECT_STEM}.began"
ENDED_MARKER = f"{PROJECT_STEM}.ended"
"""Holds the exception that HEC-HMS raised, if any."""

RUN_TEMPLATE = "event.run.j2"
PROJECT_TEMPLATES = (
    "project.hms.j2",
    "model.basin.j2",
    "rain.met.j2",
    "rain.gage.j2",
    "window.control.j2",
    RUN_TEMPLATE,
)
SCRIPT_TEMPLATE = "compute.py.j2"

_UNFIT_FOR_DSS = re.compile(r"[^A-Za-z0-9 _.()+-]")
_LONGEST_DSS_PART = 64
_KEPT_OUTPUT = re.compile(r"Time-Series Output:[ \t]*(.*\S)")


@dataclass(frozen=True)
class BasinLine:
    """One line of the basin file. `element` is empty outside the elements."""

    text: str
    element: str = ""
    key: str = ""
    value: str = ""


@dataclass(frozen=True)
class RainGage:
    name: str
    subbasin: str
    pathname: str


def _date(moment: datetime, midnight: int = 0) -> str:
    day = moment - timedelta(days=1) if midnight == 24 and moment.time() == time() else moment
    return f"{day.day} {MONTHS[day.month - 1]} {day.year}"


def _time(moment: datetime, midnight: int = 0) -> str:
    return f"{midnight:02}:00" if moment.time() == time() else f"{moment:%H:%M}"


def _number(value: float) -> str:
    return np.format_float_positional(value, trim="0")


def templates_for(settings: HmsSettings) -> Templates:
    filters: dict[str, Callable[..., str]] = {
        "date": _date,
        "time": _time,
        "number": _number,
        # JSON's escapes are valid in a Python 2 unicode literal, and keep the script pure ASCII.
        "jython": lambda text: f"u{json.dumps(str(text))}",
    }
    return Templates("hms", settings.templates, filters)


def uses_saturation(templates: Templates) -> bool:
    """Whether any template in force may read the variable `saturation`, as no built-in one does."""
    for path in templates.for_recipe():
        try:
            tree = jinja2.Environment().parse(path.read_text("utf-8-sig", "surrogateescape"))
        except jinja2.TemplateSyntaxError:
            return True  # rendering will report it
        if any(variable.name == "saturation" for variable in tree.find_all(jinja2.nodes.Name)):
            return True
    return False


def _check_model(basin: Basin, attachments: Attachments, version: str, step_s: float) -> None:
    if step_s not in dss.INTERVALS:
        problem = f"HEC-HMS cannot run at a time step of {step_s / 60:g} minutes"
        minutes = ", ".join(str(step // 60) for step in dss.INTERVALS)
        raise InputError("config.yaml", problem, f"Use one of {minutes} minutes.")
    if release(saved := basin.header.get("Version")) > release(version):
        problem = f"was saved by HEC-HMS {saved}, but the study runs {version}"
        cure = "Install that release or a later one, and name it in hydrology.hms.version."
        raise basin.header.error(problem, cure, "Version")
    if ".gage" in attachments.listings and basin.header.get("Missing Flow To Zero") == "Yes":
        problem = "a gage that does not cover an event would silently give no flow"
        raise basin.header.error(problem, "Set 'Missing Flow To Zero: No'.", "Missing Flow To Zero")
    for block in basin.subbasins:
        if block.get("LossRate") == soil_state.DEFICIT_LOSS:
            block.text("Initial Deficit")  # without the line, an event's soil state would be dropped


def _dss_names(basin: Basin, outlets: Sequence[str]) -> dict[str, str]:
    """A plain name for each outlet whose own could not be trusted to come back in a DSS pathname."""
    taken = {name.casefold() for name in basin.elements}
    names = {}
    for outlet in dict.fromkeys(outlets):
        if _UNFIT_FOR_DSS.search(outlet) or len(outlet) > _LONGEST_DSS_PART:
            letters = "".join(
                c for c in unicodedata.normalize("NFKD", outlet) if not unicodedata.combining(c)
            )
            name = _UNFIT_FOR_DSS.sub("_", letters)[: _LONGEST_DSS_PART - 16]
            while name.casefold() in taken:
                name += "_"
            taken.add(name.casefold())
            names[outlet] = name
    return names


def _renamed(attachments: Attachments, names: dict[str, str]) -> Basin:
    values = {}
    for block in attachments.basin.blocks:
        if block.name in names and block.kind != "Basin":
            values[block.line] = names[block.name]
        for entry in block.entries:
            if entry.key in ("Downstream", "Divert To", "Element Name") and entry.value in names:
                values[entry.line] = names[entry.value]
    return basin_of(attachments.basin.with_values(values))


def _lines(basin: Basin) -> list[BasinLine]:
    texts = basin.document.lines
    lines = {number: BasinLine(text) for number, text in enumerate(texts, 1)}
    for name, element in basin.elements.items():
        for entry in element.entries:
            lines[entry.line] = BasinLine(texts[entry.line - 1], name, entry.key, entry.value)
            # The observed gages are not in the run, and belong to another storm anyway.
            if only_compared(entry, element):
                del lines[entry.line]
    return list(lines.values())


class Project:
    """All that the events' projects share."""

    def __init__(
        self,
        basin: Basin,
        attachments: Attachments,
        hydrology: HydrologySettings,
        templates: Templates,
        outlets: Sequence[str],
        step_s: float,
        subbasin_outputs: Sequence[SubbasinOutput],
    ) -> None:
        settings, self._soil_in_all_losses = hydrology.hms, hydrology.soil_in_all_losses
        basin.require(outlets)
        basin.require_subbasins([output.subbasin for output in subbasin_outputs])
        _check_model(basin, attachments, settings.version, step_s)
        self._templates = templates
        templates.refuse_misnamed()
        self.step_s, self.start = int(step_s), datetime.combine(settings.start, time())
        self._attachments, self._version = attachments, settings.version
        self._capacities = [
            block.number("Maximum Deficit", 0) if block.get("LossRate") == soil_state.DEFICIT_LOSS else None
            for block in basin.subbasins
        ]
        wanted = [(name, "FLOW") for name in outlets]
        wanted += [(output.subbasin, output.variable) for output in subbasin_outputs]
        names = _dss_names(basin, [name for name, _ in wanted])
        self._basin = _renamed(attachments, names)
        self._lines = _lines(self._basin)
        interval = dss.INTERVALS[self.step_s]
        gages = [f"{PROJECT_STEM} rain {number}" for number in range(1, len(basin.subbasins) + 1)]
        self._gages = [
            RainGage(name, block.name, f"//{name}/PRECIP-INC//{interval}/GAGE/")
            for name, block in zip(gages, self._basin.subbasins, strict=True)
        ]
        self.columns = [
            OutputRecord(
                f"//{names.get(name, name)}/{variable}//{interval}/RUN:{RUN_NAME}/", QUANTITIES[variable]
            )
            for name, variable in wanted
        ]
        # A trial finds what is wrong with a loss's parameters, and with the run, before any event does.
        count = len(basin.subbasins)
        trial = self._variables(Rainfall("trial", np.zeros((1, count), np.float32), np.ones(count)))
        if subbasin_outputs:
            self._require_all_output(trial)

    def _require_all_output(self, variables: dict[str, object]) -> None:
        kept = _KEPT_OUTPUT.search(self._templates.render(RUN_TEMPLATE, **variables))
        if kept and kept[1] != "Save All":
            template = next(path for path in self._templates.files() if path.name == RUN_TEMPLATE)
            problem = f"with '{kept[1]}', HEC-HMS may not store the subbasins' baseflow and excess rain"
            raise InputError(template, problem, "Set 'Time-Series Output: Save All'.")

    def write(self, event: Rainfall, folder: Path) -> None:
        """Write the event's project into a folder, and take away what an earlier run left there."""
        folder.mkdir(parents=True, exist_ok=True)
        for stale in (RUN_LOG, FLOW_DSS, BEGAN_MARKER, ENDED_MARKER):
            (folder / stale).unlink(missing_ok=True)
        # Copies, not links: HEC-HMS writes to the files of a project that it opens.
        for name, source in self._attachments.files.items():
            shutil.copyfile(source, folder / name)
        for suffix, listing in self._attachments.listings.items():
            if suffix != ".gage":
                (folder / f"{PROJECT_STEM}{suffix}").write_text(
                    listing_file(suffix, listing), encoding="utf-8"
                )
        values = self._variables(event)
        for template in PROJECT_TEMPLATES:
            self._templates.write(template, folder / f"{PROJECT_STEM}.{template.split('.')[1]}", **values)
        self.write_script([folder], folder / SCRIPT)
        # Rain is stamped at the end of its step.
        first, rain = self.start + timedelta(seconds=self.step_s), event.rain_mm.astype(float)
        with dss.created(folder / RAIN_DSS) as file:
            for gage, depth in zip(self._gages, rain.T / self._basin.units.depth_mm, strict=True):
                file.put_series(
                    gage.pathname, dss.DssSeries(first, self.step_s, depth, self._rain_units, "PER-CUM")
                )

    def write_script(self, folders: Sequence[Path], path: Path) -> None:
        self._templates.write(
            SCRIPT_TEMPLATE,
            path,
            folders=[str(folder.absolute()) for folder in folders],
            stem=PROJECT_STEM,
            run_name=RUN_NAME,
            began_marker=BEGAN_MARKER,
            ended_marker=ENDED_MARKER,
        )

    @property
    def _rain_units(self) -> str:
        return "IN" if self._basin.units == ENGLISH else "MM"

    def _lines_for(self, event: Rainfall) -> list[BasinLine]:
        """The basin's lines, with the event's state in the losses that the template does not handle."""
        if event.saturation is None or not self._soil_in_all_losses:
            return self._lines
        state = {
            (block.name, key): _number(float(value))
            for block, share in zip(self._basin.subbasins, event.saturation, strict=True)
            for key, value in soil_state.initial_state(block, np.asarray(share, float)).items()
        }
        return [
            replace(line, text=f"     {line.key}: {value}", value=value)
            if (value := state.get((line.element, line.key)))
            else line
            for line in self._lines
        ]

    def _variables(self, event: Rainfall) -> dict[str, object]:
        saturation, deficit = {}, {}
        if event.saturation is not None:
            for gage, share, capacity in zip(
                self._gages, event.saturation.tolist(), self._capacities, strict=True
            ):
                saturation[gage.subbasin] = share
                if capacity is not None:
                    deficit[gage.subbasin] = (1 - share) * capacity
        # One file has one layout, so the model's own gages decide it.
        own_gages = self._attachments.listings.get(".gage")
        gage_version = own_gages.version if own_gages else self._version
        return {
            "stem": PROJECT_STEM,
            "event": " ".join(event.name.split()),
            "version": self._version,
            "project_dss": self._attachments.project_dss or f"{PROJECT_STEM}.dss",
            "rain_dss": RAIN_DSS,
            "flow_dss": FLOW_DSS,
            "run_name": RUN_NAME,
            "run_log": RUN_LOG,
            "basin_name": self._basin.header.name,
            "unit_system": self._basin.units.name,
            "lines": self._lines_for(event),
            "saturation": saturation,
            "initial_deficit": deficit,
            "gages": self._gages,
            "gage_version": gage_version,
            "new_gage_layout": release(gage_version) >= (4, 13),
            "model_gages": own_gages.text if own_gages else "",
            "rain_units": self._rain_units,
            "start": self.start,
            "end": self.start + timedelta(seconds=self.step_s * len(event.rain_mm)),
            "step_minutes": self.step_s // 60,
        }
