"""The cells of an ensemble in NetCDF, and what the units and signs of its variables mean."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from floodjpm.arrays import Floats
from floodjpm.doubts import doubt
from floodjpm.errors import InputError, Problems
from floodjpm.formats import units, voids
from floodjpm.formats.text import shown
from floodjpm.geometry import Cells, area_scale
from floodjpm.hazard.ensemble import SCENARIOS

_SAME = 1e-3
_SAMPLED_CELLS = 2000


def numbers(variable: Any, index: Any = ...) -> Floats:
    return np.asarray(np.ma.filled(np.ma.asarray(variable[index], dtype=np.float64), np.nan))


def _declared(variable: Any) -> str:
    return str(getattr(variable, "units", "")).strip()


def _scale(path: Path, variable: Any, target: str, default: str) -> float:
    declared = _declared(variable) or default
    if (scale := units.factor(declared, target)) is None:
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
    counts_down = str(getattr(variable, "positive", "")).strip().lower() == "down"
    return ground * _scale(path, variable, "m", "m") * (-1 if counts_down else 1)


def _squared_spacing(centres: Floats) -> Floats:
    from scipy.spatial import cKDTree

    sample = centres[:: len(centres) // _SAMPLED_CELLS + 1]
    return np.asarray(cKDTree(centres).query(sample, k=2)[0][:, 1] ** 2)


def _area_m2(path: Path, file: Any, centres: Floats, area: Floats) -> Floats:
    """An area that is the square of the cells' spacing was measured on the map, and in the map's unit."""
    variable, (crs, system) = file["cell_area"], _system(path, file)
    area_m2 = area * _scale(path, variable, "m2", "m2")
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
    area_m2 = _area_m2(path, file, np.column_stack([x, y]), values["cell_area"])
    ground_m = _ground_m(path, file, values["ground"], unit) if "ground" in values else None
    return Cells(x, y, area_m2, _system(path, file)[0], ground_m)
