"""The height of a NetCDF wind. The engines' drag laws take the wind at 10 m."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from floodjpm.doubts import doubt
from floodjpm.formats import units
from floodjpm.formats.cf import attribute, floats
from floodjpm.formats.notes import Misreading, read_note

LOWEST_M, HIGHEST_M = 8.0, 12.0
"""Between these, the wind is within 3 % of that at 10 m."""
LEAST_HPA = 200
"""A level with no unit and a number this large is neither a model's nor a height."""
MODEL_LEVEL = "a model level"

_AT_10_M = re.compile(r"(?i)(?<!\d)10m?(?!\d)|^[uv]as$")
_VERTICAL = re.compile(
    r"(?i)p?lev(el)?s?\d*|\w+_level|isobaric\w*|hybrid|sigma|height\w*|altitude|z|zlev|lv_\w+"
)
_DESCRIPTIONS = ("long_name", "level", "level_desc", "description", "GRIB_name", "height")
_STATED = re.compile(r"(?i)(?<![\d.])(\d+(?:\.\d+)?)[ _-]?(hpa|mb|millibars?|m|met(?:re|er)s?)\b(?! ?/| s)")


def _level(value: float, unit: str) -> str | None:
    """Words for a level that is not the surface."""
    if not unit and value >= LEAST_HPA:
        unit = "hPa"
    if to_hpa := units.factor(unit, "hPa"):
        return f"the pressure level {value * to_hpa:g} hPa"
    if to_m := units.factor(unit, "m"):
        return None if LOWEST_M <= value * to_m <= HIGHEST_M else f"a height of {value * to_m:g} m"
    return MODEL_LEVEL


def _levels(file: Any, variable: Any) -> Iterator[str | None]:
    named_10_m = bool(_AT_10_M.search(variable.name))
    # xarray lists every scalar coordinate on every variable, so a 10 m wind may bear another's 2 m.
    listed = [] if named_10_m else attribute(variable, "coordinates").split()
    for name in (*variable.dimensions, *listed):
        axis = file.variables.get(name)
        if axis is None or axis.size != 1 or getattr(axis.dtype, "kind", "") not in ("f", "i", "u"):
            continue
        unit = attribute(axis, "units")
        if _VERTICAL.fullmatch(name) or attribute(axis, "axis") == "Z" or units.factor(unit, "hPa"):
            level = _level(float(floats(axis[...]).ravel()[0]), unit or ("m" if "height" in name else ""))
            if not named_10_m or (level and "pressure" in level):
                yield level
    if numbered := re.fullmatch(r"[A-Za-z_]+?(\d{2,4})_?(m|mb|hPa)?(aboveground)?", variable.name):
        yield _level(float(numbered[1]), numbered[2] or ("m" if int(numbered[1]) < LEAST_HPA else ""))
    for name in _DESCRIPTIONS:
        if found := _STATED.search(attribute(variable, name)):
            yield _level(float(found[1]), found[2])
    kind = attribute(variable, "GRIB_typeOfLevel")
    if kind.startswith("isobaric"):
        yield "a pressure level"
    elif kind in ("hybrid", "sigma") or "sigma" in attribute(variable, "long_name").lower():
        yield MODEL_LEVEL


def require_surface_wind(path: Path, file: Any, variable: Any) -> None:
    """A note's `wind_multiplier` says that the user has allowed for the height."""
    note, levels = read_note(path), list(filter(None, _levels(file, variable)))
    if not levels or note.says.wind_multiplier is not None:
        return
    cure = f"Give the wind at 10 m or, to scale this one to it, {note.cure('wind_multiplier: FACTOR')}."
    for level in (level for level in levels if level != MODEL_LEVEL):
        raise Misreading(path, f"it lies on {level}, not at 10 m", cure, place=f"variable {variable.name}")
    doubt(path, f"the wind lies on {MODEL_LEVEL} of unknown height, and is taken for that at 10 m", cure)
