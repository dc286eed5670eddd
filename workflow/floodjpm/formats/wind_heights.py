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
THERMOMETER_M = 2.0
LEAST_HPA = 200
"""A level with no unit and a number this large is neither a model's nor a height."""
MODEL_LEVEL = "a model level of unknown height"
PERHAPS = "what may be "
"""Opens the words for a level that another label of the wind gainsays."""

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


def _described_levels(variable: Any) -> list[str | None]:
    found = [_STATED.search(attribute(variable, name)) for name in _DESCRIPTIONS]
    levels = [_level(float(one[1]), one[2]) for one in found if one]
    above_ground = attribute(variable, "GRIB_typeOfLevel") == "heightAboveGround"
    bare = [attribute(variable, name) for name in ("height", *(["GRIB_level"] if above_ground else []))]
    return [*levels, *(_level(float(one), "m") for one in bare if re.fullmatch(r"\d+(\.\d*)?", one))]


def _axis_level(axis: Any) -> str | None:
    """None too for anything but a vertical coordinate of one value."""
    if axis is None or axis.size != 1 or getattr(axis.dtype, "kind", "") not in ("f", "i", "u"):
        return None
    unit, is_height = (
        attribute(axis, "units"),
        axis.name.startswith("height") or attribute(axis, "standard_name") == "height",
    )
    if (
        is_height
        or _VERTICAL.fullmatch(axis.name)
        or attribute(axis, "axis") == "Z"
        or units.factor(unit, "hPa")
    ):
        return _level(float(floats(axis[...]).ravel()[0]), unit or ("m" if is_height else ""))
    return None


def _levels(file: Any, variable: Any) -> Iterator[str | None]:
    described = _described_levels(variable)
    says_10_m = bool(_AT_10_M.search(variable.name)) or None in described
    for name in (*variable.dimensions, *attribute(variable, "coordinates").split()):
        level = _axis_level(file.variables.get(name))
        if not says_10_m or (level and "pressure" in level and name in variable.dimensions):
            yield level
        # xarray lists every scalar coordinate on every variable, so a 10 m wind may bear another's 2 m.
        elif level not in (None, MODEL_LEVEL, _level(THERMOMETER_M, "m")):
            yield f"{PERHAPS}{level}"
    if numbered := re.fullmatch(r"[A-Za-z_]+?(\d{2,4})_?(m|mb|hPa)?(aboveground)?", variable.name):
        yield _level(float(numbered[1]), numbered[2] or ("m" if int(numbered[1]) < LEAST_HPA else ""))
    # Metres in the description of a 10 m wind may be those of its grid.
    yield from (f"{PERHAPS}{level}" if says_10_m else level for level in filter(None, described))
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
    for level in levels:
        if level != MODEL_LEVEL and not level.startswith(PERHAPS):
            raise Misreading(
                path, f"it lies on {level}, not at 10 m", cure, place=f"variable {variable.name}"
            )
    doubt(path, f"the wind lies on {levels[0]}, and is taken for that at 10 m", cure)
