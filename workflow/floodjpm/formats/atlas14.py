"""The 24-hour rain of a NOAA Atlas 14 file, as the Precipitation Frequency Data Server gives it."""

import re
from pathlib import Path

import numpy as np

from floodjpm.arrays import Floats
from floodjpm.errors import InputError
from floodjpm.formats.bands import Band
from floodjpm.formats.tables.numbers import parse_number
from floodjpm.formats.text import shown

_TITLE = re.compile(r"(?i)precipitation\s+frequency\s+estimates\s*\(([^)\n]*)\)")
_MM_IN_A_DAY = {"inches": 25.4, "millimeters": 1.0, "inches/hour": 24 * 25.4, "millimeters/hour": 24.0}
_CURE = "Download the CSV of the estimates again, with its upper and lower bounds."


def is_atlas14(content: str) -> bool:
    return bool(_TITLE.search(content[:2000]))


def _cells(line: str) -> list[str]:
    """A spreadsheet may have saved it with another separator, quotes and trailing blanks."""
    separator = next((mark for mark in ";\t" if mark in line), ",")
    cells = [cell.strip(" \"'\r") for cell in line.split(separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numbers(path: Path, number: int, cells: list[str]) -> Floats:
    values = []
    for cell in cells:
        try:
            values.append(parse_number(cell, "," if "," in cell else "."))
        except ValueError:
            raise InputError(path, f"{shown(cell)} is not a number", _CURE, place=f"line {number}") from None
    return np.array(values)


def _aeps(path: Path, number: int, header: list[str]) -> Floats:
    """A partial-duration series gives the years between storms, and an annual one `1/years`."""
    is_annual = "aep" in header[0].lower()
    years = _numbers(path, number, [cell.removeprefix("1/") if is_annual else cell for cell in header[1:]])
    if not len(years) or years[0] < (2 if is_annual else 1) or (np.diff(years) <= 0).any():
        raise InputError(path, "the return periods are not Atlas 14's", _CURE, place=f"line {number}")
    return np.asarray(1 / years if is_annual else -np.expm1(-1 / years))


def _place(content: str) -> tuple[float, float] | None:
    lon, lat = (re.search(rf"(?i){name}:\s*(-?\d+\.?\d*)", content) for name in ("longitude", "latitude"))
    return (float(lon[1]), float(lat[1])) if lon and lat else None


def parse(path: Path, content: str) -> Band:
    title = _TITLE.search(content)
    if title is None or (to_mm := _MM_IN_A_DAY.get(title[1].strip().lower())) is None:
        raise InputError(path, f"the first line names none of the units {', '.join(_MM_IN_A_DAY)}", _CURE)
    block, aeps, rows = "estimate", np.zeros(0), dict[str, Floats]()
    for number, line in enumerate(content.split("\n"), 1):
        cells = _cells(line)
        label = " ".join(cells[0].lower().split()) if cells else ""
        if bound := re.search(r"(upper|lower) (bound|limit)", label):
            block = bound[1]
        elif label.startswith("by duration"):
            aeps = _aeps(path, number, cells)
        elif label.rstrip(":") == "24-hr":
            values = _numbers(path, number, cells[1:])
            if block in rows or any(len(row) != len(aeps) for row in (values, *rows.values())):
                raise InputError(
                    path, "the row is repeated, or does not fit its header", _CURE, place=f"line {number}"
                )
            rows[block] = values * to_mm
    if "estimate" not in rows or len(rows) == 2:
        raise InputError(path, "it lacks the 24-hr row of the estimates, or of one of their bounds", _CURE)
    estimates = rows["estimate"]
    lower, upper = (rows.get(end, np.full(len(aeps), np.nan)) for end in ("lower", "upper"))
    if ((estimates <= 0) | (lower > estimates) | (upper < estimates)).any():
        raise InputError(path, "the 24-hr estimates do not lie between their bounds", _CURE)
    return Band(aeps, estimates, lower, upper, lonlat=_place(content))
