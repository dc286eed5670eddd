"""Downloads from the USGS Water Data API (api.waterdata.usgs.gov), as GeoJSON or as a table."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from floodjpm.doubts import doubt
from floodjpm.errors import InputError
from floodjpm.formats.tables import Column, has_columns, read_table
from floodjpm.formats.usgs import STATISTICS, Record, whole

PAGE_SIZES = (10, 100, 1000, 10_000, 50_000)
"""The API's default `limit`, and those that people ask for."""
CODE_DIGITS = 5

_SITE = Column("monitoring_location_id", "text")
_VALUE = Column("value", blank_ok=True)
_LABELS = ("parameter_code", "statistic_id", "time_series_id", "unit_of_measure", "water_year", "peak_since")
_MORE = "Download it with a larger `limit`, or put all its pages into one file, one after another."


def is_json(content: str) -> bool:
    start = content[:100_000]
    return start.lstrip().startswith(("{", "[")) and bool(
        re.search(r'"(monitoring_location|time_series)_id"', start)
    )


def is_table(path: Path, content: str) -> bool:
    """`content` is blank for a workbook."""
    might_be = not content or re.search(r"(?i)monitoring.?location.?id", content[:100_000])
    return bool(might_be) and has_columns(path, [_SITE, _VALUE])


def _code(written: object) -> str:
    """A spreadsheet drops the leading zeros."""
    return str(written).zfill(CODE_DIGITS) if written else ""


def _records(rows: Iterator[Mapping[str, Any]]) -> list[Record]:
    return [
        Record(
            (row.get("monitoring_location_id") or "").removeprefix("USGS-"),
            _code(row.get("parameter_code")),
            row.get("time_series_id") or _code(row.get("statistic_id")),
            row["time"],
            str(row["value"]),
            row.get("unit_of_measure") or "",
            "water_year" in row or "peak_since" in row,
        )
        for row in rows
        if _code(row.get("statistic_id")) in STATISTICS
    ]


def _pages(content: str) -> list[Any]:
    """One document, a list of them, or several in a row."""
    pages, decoder, text, at = [], json.JSONDecoder(), content.strip(), 0
    while at < len(text):
        document, at = decoder.raw_decode(text, at)
        pages += document if isinstance(document, list) else [document]
        while at < len(text) and text[at].isspace():
            at += 1
    return pages


def _links(page: Any) -> set[str]:
    return {link.get("rel") for link in page.get("links") or ()}


def json_records(path: Path, content: str) -> list[Record]:
    with whole(path):
        pages = _pages(content)
        features = [feature for page in pages for feature in page["features"]]
        matched = pages[-1].get("numberMatched")
        # Someone who joins the pages' features may keep the first page's links and count.
        joined = len(pages[-1]["features"]) > pages[-1].get("numberReturned", np.inf)
        goes_on = all("next" in _links(page) for page in pages) and not joined
        starts_late = all("prev" in _links(page) for page in pages) and not joined
        if len(features) < matched if isinstance(matched, int) else goes_on or starts_late:
            problem = (
                f"its {len(features):,} values are one page of a longer record, as its links or counts show"
            )
            raise InputError(path, problem, _MORE)
        return _records(feature["properties"] for feature in features)


def table_records(path: Path) -> list[Record]:
    labels = [
        Column(name, "text", required=False, blank_ok=True, unchecked=True, incidental=True)
        for name in _LABELS
    ]
    table = read_table(path, [_SITE, Column("time", "time"), _VALUE, *labels])
    frame = table.frame
    if len(frame) in PAGE_SIZES:
        doubt(path, f"it has exactly {len(frame):,} rows, so it may be one page of a longer record", _MORE)
    frame["time"] = frame["time"].dt.strftime(
        "%Y-%m-%d" if table.spellings["time"] == "date" else "%Y-%m-%d %H:%M:%S"
    )
    return _records(dict(zip(frame.columns, row, strict=True)) for row in frame.itertuples(index=False))
