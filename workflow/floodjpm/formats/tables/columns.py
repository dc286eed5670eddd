"""What a reader asks of a column, and how a file's headers are matched to that."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Literal

from floodjpm.formats import units
from floodjpm.formats.tables.times import zone_offset_s

Kind = Literal["number", "integer", "text", "time"]

_MULTIPLIER = re.compile(r"(?i)(\b|x)(10+|1e[-+]?\d+)\b(?! ?m\b)|thousand")


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind = "number"
    required: bool = True
    blank_ok: bool = False
    """Blank cells become NaN, <NA>, "" or NaT, by kind."""
    aliases: Sequence[str] = ()
    low: float | None = None
    high: float | None = None
    """Both bounds are allowed values, in `unit`."""
    unit: str | None = None
    """Where the name ends in it (`rmax_km`), a header may give another unit, but must give one."""
    hint: str = ""
    """The cure shown for a missing column or a value out of bounds."""
    stated_unit: str | None = None
    """The unit of a column whose header gives none, where the user has stated it apart."""
    incidental: bool = False
    """An optional label that never stops a table: not by a header like it, a second one, or its code page."""
    unchecked: bool = False
    """Text that is only carried along or passed over, so that a spreadsheet's slips in it do not matter."""


@dataclass(frozen=True)
class Match:
    """How a header names a column."""

    scale: float = 1.0
    offset_s: int | None = None
    """How far the header's time zone is ahead of UTC, if it gives one."""
    flaw: tuple[str, str] | None = None
    """Problem and cure, where the header plainly means the column but cannot be used as it is."""


@lru_cache(maxsize=4096)
def key(header: str) -> str:
    """A header without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", header).casefold()))


def bracketed(header: str) -> tuple[str, str]:
    """Split `rmax (km)` into its name and its remark."""
    found = re.fullmatch(r"([^(\[]+)[(\[]([^()\[\]]*)[)\]]\W*", header)
    return (found[1].strip(), found[2].strip()) if found else (header, "")


def _endings(header: str) -> Iterator[tuple[str, str]]:
    for gap in list(re.finditer(r"[\s_,-]+", header))[-4:]:
        ending = header[gap.end() :]
        yield header[: gap.start()], ending
        yield header[: gap.start()], ending.replace("_", "/")


@lru_cache(maxsize=4096)
def _stem(name: str, unit: str | None) -> str:
    """The key of a name without the unit that it ends in."""
    for stem, ending in (bracketed(name), *_endings(name)):
        if unit and ending and units.factor(ending, unit) == 1:
            return key(stem)
    return key(name)


def declared(column: Column, remark: str) -> Match:
    """What a remark in a header, such as `ft NAVD88` or `GMT`, does to the column's values."""
    if not remark or column.kind == "text":
        return Match()
    if column.kind == "time":
        offset = zone_offset_s(remark)
        if offset is None and not re.search(r"(?i)yy|hh|iso", remark):
            cure = "Give the times in UTC, or state the offset, as in `time (UTC-6)`."
            return Match(flaw=(f"the time zone {remark!r} is not a known offset from UTC", cure))
        return Match(offset_s=offset)
    if _MULTIPLIER.search(remark):
        return Match(flaw=(f"{remark!r} may mean multiplied or to be multiplied", "Give unscaled values."))
    words = re.split(r"[\s,;]+", remark)
    if column.unit == "deg" and words[-1].casefold().lstrip("°") in ("w", "west", "s", "south"):
        return Match(flaw=(f"{remark!r} leaves the sign in doubt", "Give west and south as negative."))
    target = column.unit or "1"
    for count in range(len(words), 0, -1):
        unit = " ".join(words[:count]).removeprefix("in ")
        if units.is_unit(unit) or unit == target:
            scale = units.factor(unit, target)
            if scale is None and column.unit is None and key(column.name).endswith(key(unit)):
                scale = 1.0
            if scale is not None:
                return Match(scale)
            break
    if column.unit is None and (column.kind == "integer" or re.fullmatch(r"0\s*(-|to)\s*1", remark)):
        return Match()
    if column.unit == "deg" and re.fullmatch(r"(?i)(°|deg(rees?)?)?[ _]?(n|e|north|east)|wgs ?84", remark):
        return Match()
    wanted = f"in {column.unit}" if column.unit else "as plain numbers"
    return Match(flaw=(f"the unit {remark!r} cannot be used here", f"Give the values {wanted}."))


def match(header: str, column: Column) -> Match | None:
    if not key(header) or len(header) > 200:
        return None
    names = (column.name, *column.aliases)
    keys, stems = {key(name) for name in names}, {_stem(name, column.unit) for name in names}
    if key(header) in keys:
        return declared(column, "%") if "%" in header and column.unit != "%" else Match()
    if column.stated_unit and key(header) in stems:
        return declared(column, column.stated_unit)
    name, remark = bracketed(header)
    if remark and key(name) in stems:
        return declared(column, remark)
    if remark and (inner := match(name, column)):
        outer = declared(column, remark)
        if outer.flaw and _MULTIPLIER.search(remark):
            return outer
        if outer.flaw and not units.is_unit(remark) and column.kind != "time":
            return inner
        if column.kind == "time" and inner.offset_s is None and not (inner.flaw or outer.flaw):
            return outer
        if column.kind == "time" and outer == Match():
            return inner
        return inner if inner == outer else Match(flaw=("the header gives two units", "Keep the true one."))
    for stem, ending in _endings(header):
        if key(stem) in stems:
            if column.kind == "time" and (zone_offset_s(ending) is not None or key(ending) == "local"):
                return declared(column, ending)
            if column.kind == "number" and units.factor(ending, column.unit or "1"):
                return declared(column, ending)
    return None


def lacks_unit(header: str, column: Column) -> bool:
    names = (column.name, *column.aliases)
    return bool(key(header)) and any(key(header) == _stem(name, column.unit) != key(name) for name in names)


def resembles(header: str, column: Column) -> bool:
    """Whether a header that names no column looks like a slip for this one."""
    typed = {key(header), key(bracketed(header)[0])} - {""}
    stem = _stem(column.name, column.unit)
    if stem != key(column.name):
        typed |= {key(start) for start, _ in _endings(header)}
    for name in {stem, key(column.name), *map(key, column.aliases)}:
        for text in typed:
            if re.sub(r"\d", "", text) == re.sub(r"\d", "", name) and text != name:
                continue
            swapped = len(name) > 2 and sorted(text) == sorted(name)
            if swapped or SequenceMatcher(None, text[:200], name).ratio() >= 0.8:
                return True
    return False
