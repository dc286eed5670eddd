"""The cells of an ensemble in NetCDF, and what the units and signs of its variables mean."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from floodjpm.arrays import Floats
from floodjpm.doubts import doubt
from floodjpm.errors import InputError, Problems
from floodjpm.formats import units, voids
from floodjpm.formats.gis import check_placement
from floodjpm.formats.heights import UnitLabel
from floodjpm.formats.text import shown
from floodjpm.geometry import Cells, area_scale
from floodjpm.hazard.ensemble import SCENARIOS

_SAME = 1e-3
_SAMPLED_CELLS = 2000
_SMALLEST_CELL_M2 = 0.1
_ROUGHLY = 0.03


def numbers(variable: Any, index: Any = ...) -> Floats:
    return np.asarray(np.ma.filled(np.ma.asarray(variable[index], dtype=np.float64), np.nan))


def _declared(variable: Any) -> str:
    """`units`, or else a near miss of it, or a unit in brackets at the end of the long name."""
    texts = {name.lower(): str(variable.getncattr(name)).strip() for name in variable.ncattrs()}
    if own := str(getattr(variable, "units", "")).strip():
        return own
    bracketed = re.search(r"[(\[]([^()\[\]]+)[)\]]$", texts.get("long_name", ""))
    others = (texts.get("units", ""), texts.get("unit", ""), bracketed[1] if bracketed else "")
    return next((text for text in others if units.factor(text, "m") or units.factor(text, "m2")), "")


def _scale(path: Path, variable: Any, target: str, default: str) -> float:
    declared = _declared(variable) or default
    scale = UnitLabel(declared, variable.name).metres if target == "m" else units.factor(declared, target)
    if scale is None:
        problem = f"its unit {shown(declared)} cannot be turned into {target}"
        raise InputError(path, problem, "Correct its `units` attribute.", place=variable.name)
    return scale


def _system(path: Path, file: Any) -> tuple[str | None, pyproj.CRS | None]:
    crs = str(file.getncattr("crs")).strip() if "crs" in file.ncattrs() else ""
    crs = f"EPSG:{crs}" if crs.isdigit() else crs
    try:
        return (crs, pyproj.CRS(crs)) if crs else (None, None)
    except pyproj.exceptions.CRSError:
        problem = f"{shown(crs)} is no coordinate system"
        raise InputError(path, problem, "Give WKT or a code such as EPSG:26915.", place="crs") from None


def _sign_of_feet(path: Path, file: Any, unit: str | None) -> str | None:
    """What suggests that a height of no declared unit is not in metres."""
    if unit == "ft":
        return "the depths are in ft"
    for name in (*SCENARIOS, "ground"):
        if name in file.variables and _scale(path, file[name], "m", "m") != 1:
            return f"{name} is in {_declared(file[name])}"
    system = _system(path, file)[1]
    for axis in system.axis_info if system else ():
        if units.factor(axis.unit_name, "m") not in (None, 1):
            return f"the coordinate system is in {axis.unit_name}"
    return None


def depth_scale(path: Path, file: Any, name: str, unit: str | None) -> float:
    """Metres in one of a variable's values. `unit` is the user's, for depths that declare none."""
    variable = file[name]
    scale, declared = _scale(path, variable, "m", unit or "m"), _declared(variable)
    if declared and unit and not math.isclose(units.factor(unit, "m") or 0, scale, rel_tol=_SAME):
        problem = f"its depths were read in {declared}, as it says, and not in {unit}"
        doubt(path, problem, "Drop --unit, or correct the `units` attribute.", place=name)
    if not (declared or unit) and (sign := _sign_of_feet(path, file, unit)):
        problem = f"its depths have no unit and were read as metres, although {sign}"
        doubt(path, problem, "Give --unit m or --unit ft.", place=name)
    return scale


def _ground_m(path: Path, file: Any, ground: Floats, unit: str | None) -> Floats:
    variable = file["ground"]
    if (mark := voids.lone_mark(ground)) is not None:
        place = f"ground[{np.abs(ground - mark).argmin()}]"
        raise InputError(
            path, f"{mark:g} looks like a mark for no data", "Give its ground level.", place=place
        )
    if not _declared(variable) and (sign := _sign_of_feet(path, file, unit)):
        problem = f"its levels have no unit and were read as metres, although {sign}"
        doubt(path, problem, "Give it a `units` attribute.", place="ground")
    ground_m = ground * _scale(path, variable, "m", "m") * (-1 if _counts_down(path, file) else 1)
    voids.refuse_unearthly(path, ground_m, "ground")
    voids.doubt_lone_extremes(path, ground_m, "ground")
    return ground_m


def _counts_down(path: Path, file: Any) -> bool:
    variable, system = file["ground"], _system(path, file)[1]
    if positive := str(getattr(variable, "positive", "")).strip().lower():
        return positive == "down"
    words = f"{getattr(variable, 'standard_name', '')} {_declared(variable)}".lower()
    has_depth_axis = bool(system and any(axis.direction == "down" for axis in system.axis_info))
    if counts_down := has_depth_axis or "depth" in words or "below" in words:
        problem = "it is labelled as depths below the datum, so its sign was turned"
        doubt(path, problem, 'Give it `positive = "down"` or `"up"`.', place="ground")
    return counts_down


def _doubt_placement(path: Path, file: Any, centres: Floats) -> None:
    """Depths do not hang on it, but maps and points do."""
    crs, system = _system(path, file)
    if not (crs and system):
        return
    try:
        check_placement(path, centres[:: len(centres) // _SAMPLED_CELLS + 1], crs)
    except InputError as error:
        doubt(path, error.problem, "Check x, y and the `crs` attribute.", place="crs")
    declared, axis = _declared(file["x"]), system.axis_info[0]
    if metres := units.factor(declared, "m"):
        agrees = math.isclose(metres, axis.unit_conversion_factor, rel_tol=_SAME)
    else:
        agrees = system.is_geographic or not declared.startswith("degree")
    if not agrees:
        problem = f"it says {declared}, but was read in the unit of {system.name}, the {axis.unit_name}"
        doubt(path, problem, "Check x, y and the `crs` attribute.", place="x")


def _squared_spacing(centres: Floats) -> Floats:
    from scipy.spatial import cKDTree

    sample = centres[:: len(centres) // _SAMPLED_CELLS + 1]
    return np.asarray(cKDTree(centres).query(sample, k=2)[0][:, 1] ** 2)


def _area_m2(path: Path, file: Any, centres: Floats, area: Floats) -> Floats:
    """An area that is the square of the cells' spacing was measured on the map, and in the map's unit."""
    variable, (crs, system) = file["cell_area"], _system(path, file)
    area_m2 = area * _scale(path, variable, "m2", "m2")
    if system and system.is_geographic and np.median(area_m2) < _SMALLEST_CELL_M2:
        problem = f"its median is {np.median(area_m2):.3g} m2, so it may be in square degrees"
        doubt(path, problem, "Give true areas in m2.", place="cell_area")
    if not (crs and system and system.is_projected):
        return area_m2
    unit_m2, on_ground = system.axis_info[0].unit_conversion_factor ** 2, area_scale(centres, crs)
    if unit_m2 == 1 and (on_ground == 1).all():
        return area_m2
    on_map = float(np.median(_squared_spacing(centres)))
    if not _declared(variable) and math.isclose(np.median(area), on_map, rel_tol=_SAME):
        true_m2 = area * unit_m2 * on_ground
    elif math.isclose(np.median(area_m2), on_map * unit_m2, rel_tol=_SAME):
        true_m2 = area_m2 * on_ground
    else:
        true_m2 = area_m2
        if unit_m2 != 1 and not _declared(variable) and np.median(area) > on_map * math.sqrt(unit_m2):
            problem = "it has no unit and was read as m2, although the coordinates are not in metres"
            doubt(path, problem, "Give it a `units` attribute.", place="cell_area")
        scale = float(np.median(on_ground))
        is_true = math.isclose(np.median(area_m2), on_map * unit_m2 * scale, rel_tol=_ROUGHLY)
        if abs(scale - 1) > _ROUGHLY and not is_true:
            problem = (
                f"it was taken as true, but areas measured in {system.name} are {1 / scale:.2f} times that"
            )
            doubt(path, problem, "Check that they are areas on the ground.", place="cell_area")
    if (ratio := float(np.median(true_m2 / area_m2))) != 1:
        problem = f"the areas are those on the map of {system.name}, and were multiplied by {ratio:.3g}"
        doubt(path, problem, "Give true areas in m2.", place="cell_area")
    return np.asarray(true_m2)


def read_cells(path: Path, file: Any, unit: str | None) -> Cells:
    values = {
        name: numbers(file[name]) for name in ("x", "y", "cell_area", "ground") if name in file.variables
    }
    problems = Problems()
    for name, column in values.items():
        bad = ~np.isfinite(column) | ((column <= 0) & (name == "cell_area"))
        if bad.any():
            cure = "Give every cell a position, a positive area and, if any has one, a ground level."
            place = f"{name}[{bad.argmax()}]"
            problems.add(InputError(path, f"{column[bad][0]:g} is not a usable value", cure, place=place))
    problems.raise_any()
    x, y = values["x"], values["y"]
    centres = np.column_stack([x, y])
    _doubt_placement(path, file, centres)
    area_m2 = _area_m2(path, file, centres, values["cell_area"])
    ground_m = _ground_m(path, file, values["ground"], unit) if "ground" in values else None
    return Cells(x, y, area_m2, _system(path, file)[0], ground_m)
