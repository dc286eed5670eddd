"""Dates and times as people and spreadsheets spell them."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Literal

from floodjpm.formats.text import MONTHS

ISO_CURE = "Write dates as 2005-08-29 or 2005-08-29 14:00, in UTC."

Spelling = Literal["date", "24:00", "time"]
"""Whether a column holds only bare dates, only the ends of days, or other times."""

_MONTHS = {name.lower()[:length]: number for number, name in enumerate(MONTHS, 1) for length in (3, 4, 9)}
_ZONE_HOURS = {"utc": 0, "gmt": 0, "z": 0, "ut": 0, "ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6}
_ZONE_HOURS |= {"cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10}
_CLOCK = re.compile(
    r"(?P<date>.+?)(?:t|,? +|_)(?P<h>\d{1,2}):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?"
    r" *(?P<half>[ap]\.?m\.?)? *(?P<zone>.*)"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t _]?(\d\d)(\d\d)?(\d\d)?z?)?")
_YEAR_LAST = re.compile(r"(\d{1,2})([/-])(\d{1,2})\2\d{4}\b")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")


def zone_offset_s(zone: str) -> int | None:
    """How far `CST`, `UTC-6` or `+05:30` is ahead of UTC."""
    text = zone.casefold().replace(" ", "")
    if text in _ZONE_HOURS:
        return _ZONE_HOURS[text] * 3600
    found = re.fullmatch(r"(?:utc|gmt)?([+-])(\d\d?):?(\d\d)?", text)
    if not found or int(found[2]) > 14:
        return None
    return int(found[1] + "1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60)


def has_zone(cell: str) -> bool:
    text = cell.casefold()
    clock = _CLOCK.fullmatch(text[:80])
    return bool(clock["zone"]) if clock else bool(_COMPACT.fullmatch(text)) and text.endswith("z")


def spelling_of(cells: Sequence[str]) -> Spelling:
    written = [cell for cell in cells if cell]
    if not any(":" in cell or re.fullmatch(r"(?i)\d{8}[t _]?\d+z?", cell) for cell in written):
        return "date"
    return "24:00" if all(re.search(r"(?i)[t ]24:00", cell) for cell in written) else "time"


def day_comes_first(cells: Sequence[str]) -> bool | None:
    """The order of day and month in a column of dates like 03/04/2005, if its cells prove one."""
    pairs = [(int(found[1]), int(found[3])) for found in map(_YEAR_LAST.match, cells) if found]
    day_first, month_first = any(a > 12 for a, _ in pairs), any(b > 12 for _, b in pairs)
    return None if day_first == month_first else day_first


def _date(text: str, day_first: bool | None) -> tuple[int, int, int]:
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text)))
    numbers = [part for part in parts if part.isdecimal()]
    months = [_MONTHS[part] for part in parts if part in _MONTHS]
    if len(parts) != 3 or len(numbers) + len(months) != 3 or len(months) > 1:
        raise ValueError("is not a date")
    if len(numbers[0]) != 4 and len(numbers[-1]) != 4:
        raise ValueError("has no four-digit year")
    year = int(numbers.pop(0 if len(numbers[0]) == 4 else -1))
    if months:
        return year, months[0], int(numbers[0])
    first, second = map(int, numbers)
    if len(parts[0]) == 4:
        return year, first, second
    if "." in text:
        day_first = True
    if day_first is None and first != second:
        raise ValueError("could be day/month or month/day, and the column does not settle which")
    return (year, second, first) if day_first else (year, first, second)


def parse_time(cell: str, day_first: bool | None = None, offset_s: int = 0) -> datetime:
    """A time in UTC. `offset_s` serves cells without a zone. The ValueError says what is wrong."""
    text = cell.casefold()
    hour, minute, second = 0, 0, 0.0
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in compact.groups())
    elif clock := _CLOCK.fullmatch(text[:80]):
        year, month, day = _date(clock["date"], day_first)
        hour, minute, second = int(clock["h"]), int(clock["m"]), float((clock["s"] or "0").replace(",", "."))
        if clock["half"] and hour <= 12:
            hour = hour % 12 + (12 if clock["half"][0] == "p" else 0)
        if clock["zone"]:
            own = zone_offset_s(clock["zone"])
            if own is None:
                raise ValueError("has an unknown time zone")
            offset_s = own
    elif re.fullmatch(r"\d{5}([.,]\d+)?", text):
        raise ValueError("looks like a spreadsheet's day count, whose origin is not known")
    else:
        year, month, day = _date(text, day_first)
    # HEC programs write midnight as 24:00 of the day before.
    seconds = hour * 3600 + minute * 60 + round(second)
    if seconds > 86400 or minute > 59 or second >= 61 or not 1000 <= year <= 9000:
        raise ValueError("is not a time that exists")
    try:
        return datetime(year, month, day) + timedelta(seconds=seconds - offset_s)
    except (ValueError, OverflowError):
        raise ValueError("is not a date that exists") from None
