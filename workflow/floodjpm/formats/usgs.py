"""USGS water data: what all their forms share, and the RDB and JSON of the older services."""

import csv
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from floodjpm.doubts import doubt
from floodjpm.errors import InputError, some_of
from floodjpm.formats import units
from floodjpm.formats.gauges import (
    GAUGE_ZERO,
    UNITS,
    Quantity,
    Series,
    choose_sensor,
    choose_site,
    make_series,
)
from floodjpm.formats.holes import without_codes
from floodjpm.formats.notes import Note
from floodjpm.formats.tables.times import day_comes_first, parse_time, spelling_of
from floodjpm.formats.text import shown

# Parameter codes and their units, the preferred first. Gage height (00065) is above the gauge's own zero.
_PARAMETERS: dict[Quantity, dict[str, str]] = {
    "flow": {"00060": "ft3/s", "72137": "ft3/s", "30208": "m3/s"},
    "level": {"63160": "ft", "62620": "ft", "62615": "ft", "00065": "ft", "62619": "ft", "62614": "ft"},
    "rain": {"00045": "in"},
    "tide": {},
}
_DATUMS = {
    "63160": "NAVD88",
    "62620": "NAVD88",
    "62615": "NAVD88",
    "62619": "NGVD29",
    "62614": "NGVD29",
    "00065": GAUGE_ZERO,
}
_PEAK_COLUMNS = {"peak_va": "00060", "gage_ht": "00065"}
_OUTSIDE_THE_RECORD = {"7", "O"}
"""The codes of historic and opportunistic peaks."""
STATISTICS = ("", "00000", "00011", "00003", "00006")
"""Instantaneous values, daily means and daily sums; not daily highs and lows."""


class Record(NamedTuple):
    site: str
    parameter: str
    """Blank if the download left it out."""
    sensor: str
    time: str
    value: str
    unit: str = ""
    """Blank for the parameter's own."""
    is_peak: bool = False


def _rdb_separator(content: str) -> str | None:
    """A tab or, once a spreadsheet has saved the file, a comma or a semicolon."""
    if re.search(r"^agency_cd\tsite_no\t", content, re.M):
        return "\t"
    resaved = r'^"?agency_cd"?([\t,;])"?site_no\W.*\b(datetime\W.*\b\d+_\d{5}|peak_va)'
    found = re.search(resaved, content, re.M)
    return found[1] if found else None


def is_usgs(content: str) -> bool:
    start = content[:100_000]
    if start.lstrip().startswith("{"):
        return '"timeSeries"' in start
    return _rdb_separator(content) is not None


def _cells(line: str, separator: str) -> list[str]:
    return line.split("\t") if separator == "\t" else next(csv.reader([line], delimiter=separator)) or [""]


def _rdb_rows(path: Path, content: str) -> Iterator[tuple[dict[str, str], dict[str, str]]]:
    """Each row by header, with the parameter of each column of values."""
    header: list[str] = []
    wanted: dict[str, str] = {}
    lines, separator = content.split("\n"), _rdb_separator(content) or "\t"
    for number, line in enumerate(lines, 1):
        cells = [cell.strip().strip('"') for cell in _cells(line, separator)]
        if cells[0] == "agency_cd":
            header = cells
            coded = [re.fullmatch(r"\d+_(\d{5})(?:_(\d{5}))?", name) for name in header]
            wanted = {found[0]: found[1] for found in coded if found and (found[2] or "") in STATISTICS}
            wanted |= {name: code for name, code in _PEAK_COLUMNS.items() if name in header}
        elif header and any(cells) and not cells[0].startswith("#") and not re.fullmatch(r"\d+s", cells[0]):
            row = dict(zip(header, cells, strict=False))
            # A value is followed by its code, so a file that ends in a value may end inside it.
            cut = number == len(lines) and len(cells) < len(header) and header[len(cells) - 1] in wanted
            if not (row.get("datetime") or row.get("peak_dt")) or len(cells) > len(header) or cut:
                cure = "Download the file again."
                raise InputError(path, "the row does not fit the header", cure, place=f"line {number}")
            yield row, wanted


def _rdb_records(path: Path, content: str) -> list[Record]:
    records, outside = [], []
    for row, wanted in _rdb_rows(path, content):
        is_peak, time = "peak_dt" in row, f"{row.get('datetime', '')} {row.get('tz_cd', '')}".strip()
        if is_peak:
            # The clock time of a peak is local, and the file gives no zone, so only its date is used.
            time = row["peak_dt"].replace("-00", "-01")
            if _OUTSIDE_THE_RECORD & set(row.get("peak_cd", "").split(",")):
                outside.append(time[:4])
                continue
        records += [
            Record(row["site_no"], code, name, time, row.get(name, ""), is_peak=is_peak)
            for name, code in wanted.items()
        ]
    if outside:
        problem = f"the peaks of {some_of(outside)} lie outside the systematic record, and are left out"
        doubt(path, problem, "Frequencies from the others do not count those floods.")
    return records


def _json_records(document: Any) -> list[Record]:
    records = []
    for series in document["value"]["timeSeries"]:
        _, site, code, *statistic = series["name"].split(":")
        for number, block in enumerate(series["values"] if "".join(statistic) in STATISTICS else (), 1):
            sensor = str((block.get("method") or [{}])[0].get("methodID", number))
            records += [
                Record(site, code, sensor, one["dateTime"], str(one["value"])) for one in block["value"]
            ]
    return records


@contextmanager
def whole(path: Path) -> Iterator[None]:
    """Around the reading of a download, whose faults show as missing keys and wrong types."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, csv.Error) as error:
        raise InputError(path, f"the USGS file is damaged ({error})", "Download it again.") from None


def records_in(path: Path, content: str) -> list[Record]:
    with whole(path):
        is_json = content.lstrip().startswith("{")
        return _json_records(json.loads(content)) if is_json else _rdb_records(path, content)


def _value(path: Path, time: str, text: str) -> float:
    """Codes such as Ice, Eqp and *** stand for missing values."""
    if not re.search(r"\d", text):
        return np.nan
    try:
        return float(text)
    except ValueError:
        problem = f"{shown(text)} at {time} is not a number"
        raise InputError(path, problem, "Download the file again.") from None


def _time(path: Path, text: str, day_first: bool | None) -> np.datetime64:
    try:
        return np.datetime64(parse_time(text, day_first), "s")
    except ValueError as error:
        raise InputError(path, f"{shown(text)} {error}", "Download the file again.") from None


def _factor(path: Path, quantity: Quantity, records: list[Record]) -> float:
    stated = {record.unit or _PARAMETERS[quantity].get(record.parameter, "") for record in records}
    factors = {units.factor(unit, UNITS[quantity]) for unit in stated}
    if len(factors) > 1 or (factor := factors.pop()) is None:
        problem = (
            f"its {quantity} values are not all in one known unit ({some_of(sorted(map(repr, stated)))})"
        )
        raise InputError(path, problem, "Download it with parameter_code and unit_of_measure.")
    return factor


def series_of(note: Note, records: list[Record], quantity: Quantity, site: str | None) -> Series:
    path, codes = note.file, [*_PARAMETERS[quantity], ""]
    note.refuse("unit", "time_zone")
    records = [record for record in records if record.parameter in codes]
    if not records:
        cure = f"Download parameter {' or '.join(_PARAMETERS[quantity]) or 'values from NOAA CO-OPS'}."
        raise InputError(path, f"the file holds no {quantity} values", cure)
    site = choose_site(path, [record.site for record in records], site)
    records = [record for record in records if record.site == site]
    named = {
        one.parameter for one in records if note.says.series in (one.sensor, one.sensor.partition("_")[0])
    }
    present = named or {record.parameter for record in records}
    code = next(code for code in codes if code in present)
    records = [record for record in records if record.parameter == code]
    factor = _factor(path, quantity, records)
    day_first = day_comes_first([record.time for record in records])
    times = np.array([_time(path, record.time, day_first) for record in records])
    values = without_codes(path, np.array([_value(path, record.time, record.value) for record in records]))
    rows = choose_sensor(path, quantity, [record.sensor for record in records], times, values)
    # The older JSON service writes a day as its midnight, with milliseconds and no zone.
    spelling = spelling_of([record.time.removesuffix("T00:00:00.000") for record in records])
    series = make_series(path, quantity, times[rows], values[rows] * factor, factor, spelling)
    return replace(series, site=site, datum=_DATUMS.get(code, ""), annual_peaks=records[0].is_peak)
