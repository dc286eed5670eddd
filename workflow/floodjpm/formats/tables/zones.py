"""Time zones that stand apart from the times: in a column of their own, or in a note on the file."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from floodjpm.formats.tables.times import zone_offset_s

ZONE_CURE = "Give an offset such as UTC-6, a US zone such as CDT, or a name such as America/Chicago."
ZONE_HEADER = re.compile(
    r"(.*?)((?:tz|tzone|timezone)(?:cd|code|name|id|abbr)?|zone|(?:utc|gmt|tz|timezone)offset(?:h|hrs?|hours)?)"
)
"""Fits a header's key. The first group may name the time column to which the zone belongs."""

_LOCAL = re.compile(r"(?i)l[sd]t([/_ ]ldt)?|local( \w+)*")
_STATED = re.compile(r"(?i)\b(?:time ?zone|times?(?: are)?(?: given)? in|tz)\W+((?:utc|gmt) ?[+-]\d+|[\w/]+)")


@lru_cache(maxsize=256)
def named_zone(text: str) -> tzinfo | None:
    """`CST`, `UTC-6`, a number of hours ahead of UTC, or a name such as `America/Chicago`."""
    offset_s = zone_offset_s(text)
    if offset_s is not None:
        return timezone(timedelta(seconds=offset_s))
    if re.fullmatch(r"[+-]?(\d|0\d|1[0-4])(\.\d+)?", text):
        return timezone(timedelta(hours=float(text)))
    if not re.fullmatch(r"[A-Za-z]+(/[\w+-]+){1,2}|[A-Z]ST\d[A-Z]DT", text):
        return None
    try:
        return ZoneInfo(text)
    except (LookupError, ValueError, OSError):
        return None


def speaks_of_zone(text: str) -> bool:
    """Whether a cell names a time zone, be it one such as `LST` that gives no offset."""
    return bool(re.search("[A-Za-z]", text) and (named_zone(text) or _LOCAL.fullmatch(text)))


def is_local(text: str) -> bool:
    """Whether a cell or word names a time zone other than UTC."""
    zone = named_zone(text)
    is_zone = speaks_of_zone(text) or bool(re.fullmatch(r"[+-]\d\d:\d\d", text))
    return is_zone and (zone is None or zone.utcoffset(None) != timedelta(0))


def local_zone_in(remark: str) -> str | None:
    """The zone other than UTC that a title or comment such as `Time zone: CST` names."""
    for found in _STATED.finditer(remark[:2000]):
        if is_local(found[1]):
            return found[1]
    return None


def in_utc(local: datetime, zone: tzinfo, previous: datetime | None) -> datetime:
    """In the hour that the clocks repeat, a time not after the `previous` one, in UTC, is the second pass."""
    first, second = (
        local - (local.replace(tzinfo=zone, fold=fold).utcoffset() or timedelta()) for fold in (0, 1)
    )
    return second if previous is not None and first <= previous < second else first
