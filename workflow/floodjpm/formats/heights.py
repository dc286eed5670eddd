"""What the values of a raster of heights or depths mean: their unit, and which way they count."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyproj

from floodjpm.doubts import doubt
from floodjpm.errors import InputError
from floodjpm.formats import units

_UNIT_TAGS = {"unit", "units", "verticalunit", "verticalunits", "zunit", "zunits", "elevationunits"}
_STATE_IT = "Correct the wrong label, or state the unit: `dem_unit` for a DEM, --unit for depths."
_SAME_UNIT = 1e-5
"""The international and the US survey foot pass for one."""
_METRES_ABOVE_DATUM = re.compile(r"(?i)m(asl|amsl|aod|od|ahd|nap)")
_ESRI_Z_UNITS = re.compile(rb"(?im)^Zunits\s+(\w+)")


@dataclass(frozen=True)
class UnitLabel:
    unit: str
    source: str
    """Where the file says so, for messages."""
    is_note: bool = False
    """Free metadata, which tools copy unchanged when they rescale the values."""

    @property
    def metres(self) -> float | None:
        """Other words may stand round the unit, as in `feet NAVD88`, `Elevation (ft)` or `mAOD`."""
        if units.is_unit(self.unit):
            return units.factor(self.unit, "m")
        if _METRES_ABOVE_DATUM.fullmatch(self.unit.replace(".", "").strip()):
            return 1.0
        words = [word for word in re.split(r"[\s_+(),;\[\]-]+", self.unit) if word.lower() != "in"]
        found = {units.factor(word, "m") for word in words} - {None}
        is_scaled = re.match(r"\W*\d|.*\b(tenths|hundredths)\b", self.unit)
        return found.pop() if len(found) == 1 and not is_scaled else None

    def agrees_with(self, other: "UnitLabel") -> bool:
        return math.isclose(self.metres or 0, other.metres or 0, rel_tol=_SAME_UNIT)


def _tags(file: Any) -> Mapping[str, str]:
    return {re.sub(r"[\W_]", "", name).lower(): text for name, text in (file.tags() | file.tags(1)).items()}


def unit_labels(path: Path, file: Any, system: pyproj.CRS) -> list[UnitLabel]:
    """All that an open raster says of its unit, with the notes last."""
    vertical = [axis.unit_name for axis in system.axis_info if axis.direction in ("up", "down")]
    labels = [UnitLabel(file.units[0], "its band")] if file.units[0] else []
    labels += [UnitLabel(unit, "its vertical coordinate system") for unit in vertical]
    notes = [
        UnitLabel(text, "its metadata", True) for name, text in _tags(file).items() if name in _UNIT_TAGS
    ]
    # GDAL passes over this line of the old Esri projection files.
    projection = path.with_suffix(".prj")
    if projection.is_file() and (found := _ESRI_Z_UNITS.search(projection.read_bytes())):
        notes.append(UnitLabel(found[1].decode(), f"Zunits in {projection.name}", True))
    return labels + [note for note in notes if note.metres]


def counts_down(file: Any, system: pyproj.CRS) -> bool:
    """Whether an open raster says that its values grow downward, as a chart's depths do."""
    is_tagged = _tags(file).get("positive", "").strip().lower() == "down"
    is_below_datum = "below" in (file.units[0] or "").lower()
    return is_tagged or is_below_datum or any(axis.direction == "down" for axis in system.axis_info)


def _as_stated(path: Path, labels: Sequence[UnitLabel], stated: str) -> float | None:
    word = UnitLabel(stated, "the user")
    for unknown in (label for label in labels if word.metres and not label.metres):
        problem = f"{unknown.source} gives the unit as {unknown.unit!r}; the values were read as {stated}"
        doubt(path, problem, "Check the unit, and correct the label.")
    if agreeing := [label for label in labels if label.agrees_with(word)]:
        return agreeing[0].metres
    if other := next((label for label in labels if label.metres), None):
        problem = f"{other.source} says that the values are in {other.unit}, not {stated}"
        if not other.is_note:
            cure = f"Leave the unit out, or correct the file: `gdal_edit -units {stated} {path.name}`."
            raise InputError(path, problem, cure)
        doubt(
            path, f"{problem}; they were read as {stated}", "Check the unit, and correct whichever is wrong."
        )
    return word.metres


def metres_per_value(path: Path, labels: Sequence[UnitLabel], stated: str | None = None) -> float | None:
    """None if nothing gives the unit. The unit that the user has `stated` settles labels that conflict."""
    if stated:
        return _as_stated(path, labels, stated)
    if not labels:
        return None
    first = labels[0]
    if unknown := next((label for label in labels if not label.metres), None):
        raise InputError(path, f"its unit {unknown.unit!r} cannot be turned into m", _STATE_IT)
    for other in labels:
        if not other.agrees_with(first):
            problem = f"{first.source} gives the unit as {first.unit}, but {other.source} as {other.unit}"
            if first.is_note or not other.is_note:
                raise InputError(path, problem, _STATE_IT)
            doubt(path, f"{problem}; they were read as {first.unit}", _STATE_IT)
    if first.is_note and first.metres != 1:
        problem = f"the values were read as {first.unit}, which only {first.source} says"
        doubt(path, problem, "Confirm the unit: `dem_unit` for a DEM, --unit for depths.")
    return first.metres
