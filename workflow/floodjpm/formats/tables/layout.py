"""Finding the table in a file: its separator or sheet, its header, and the rows that hold data."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, pairwise, takewhile
from pathlib import Path

from floodjpm.errors import InputError, Problems
from floodjpm.formats import units
from floodjpm.formats.tables.columns import (
    Column,
    Match,
    bracketed,
    declared,
    key,
    lacks_unit,
    match,
    resembles,
)
from floodjpm.formats.tables.grids import CellGrid, Row, check_size, grids
from floodjpm.formats.tables.zones import ZONE_HEADER, speaks_of_zone
from floodjpm.formats.text import shown

MAX_TITLE_ROWS = 200


@dataclass(frozen=True)
class Found:
    column: Column
    position: int
    header: str
    match: Match


@dataclass(frozen=True)
class TableLayout:
    grid: CellGrid
    found: list[Found]
    rows: list[Row]
    zones: dict[str, int]
    """For a time column, the position of the column that gives its zones."""
    titles: list[str]
    """The rows above the header."""


def place(sheet: str | None, row: int | None = None, header: str | None = None) -> str:
    parts = (sheet and f"sheet {sheet!r}", row and f"row {row}", header and f"column {shown(header)}")
    return ", ".join(str(part) for part in parts if part)


def _is_comment(cells: list[str]) -> bool:
    return bool(re.match(r"#(\s|$)", cells[0])) or (
        cells[0].startswith("#") and len(cells) > 1 and not any(cells[1:])
    )


def _best_header(grid: CellGrid, columns: Sequence[Column]) -> tuple[tuple[int, bool, int], Row]:
    """The row that names most of the columns; among equals, the first of the widest that is no comment."""
    best: tuple[tuple[int, bool, int], Row] = ((-1, False, 0), (1, []))
    # A wrong separator may well make the quoting look broken; the right one reports it later.
    with suppress(*([InputError] if grid.separator else [])):
        for number, cells in islice(grid.rows(), MAX_TITLE_ROWS):
            words = [cell for cell in cells if not re.fullmatch(r"[-+\d.,:/ eE]*\d|", cell)][:500]
            named = sum(any(match(word, column) for word in words) for column in columns)
            width = sum(map(bool, cells)) if named or grid.separator != " " else 0
            score = (named, not cells[0].startswith("#"), width if named else min(width, 2))
            if score > best[0]:
                best = (score, (number, cells))
            if named == len(columns) > 1 and score[1]:
                break
    return best


def _choose(path: Path, columns: Sequence[Column], sheet: str | None) -> tuple[CellGrid, Row]:
    scored = [(*_best_header(grid, columns), grid) for grid in grids(path, sheet)]
    # Spaces separate cells only where nothing else serves as well.
    _, header, grid = max(scored, key=lambda one: (one[0][:2], one[2].separator != " ", one[0][2]))
    if not header[1]:
        list(islice(grid.rows(), 1))
        raise InputError(path, "the file holds no table", "Add a header row and the rows below it.")
    required = [column for column in columns if column.required]
    fitting = [
        repr(other.sheet)
        for _, (_, cells), other in scored
        if other.sheet and cells and all(any(match(cell, column) for cell in cells) for column in required)
    ]
    if len(fitting) > 1:
        problem = f"the sheets {', '.join(fitting)} all have the columns of this table"
        raise InputError(path, problem, "Hide all but one, or name it if the command has --sheet.")
    return grid, header


def has_columns(path: Path, columns: Sequence[Column]) -> bool:
    """Whether the table's header names them all, each with a unit or zone that can be used."""
    _, (_, headers) = _choose(path, columns, None)
    return all(
        any((how := match(header, column)) and not how.flaw for header in headers) for column in columns
    )


def _with_unit_row(headers: list[str], cells: list[str]) -> list[str] | None:
    """The headers joined with the row below them, if that row holds units."""
    remarks = [cell.strip("()[] ") for cell in cells]
    known = [units.is_unit(remark) for remark in remarks if remark]
    if len(cells) > len(headers) or any(re.match(r"[-+]?[.,]?\d", remark) for remark in remarks):
        return None
    if 2 * sum(known) < len(known):
        return None
    remarks += [""] * (len(headers) - len(cells))
    return [
        f"{header} ({remark})" if remark not in ("", "-") else header
        for header, remark in zip(headers, remarks, strict=True)
    ]


def _join_date_and_time(headers: list[str], rows: list[Row]) -> list[str]:
    """Where date and clock time have a column each, move both into the latter. Returns the new headers."""
    names = [key(bracketed(header)[0]) for header in headers]
    date = names.index("date") if "date" in names else None
    time = next(
        (at for at, name in enumerate(names) if re.fullmatch("time(utc|gmt|[a-z]{1,2}[sd]t)?", name)), None
    )
    if date is None or time is None or not rows or any(len(cells) <= max(date, time) for _, cells in rows):
        return headers
    if not re.match(r"\d\d?:\d\d", rows[0][1][time]):
        return headers
    for _, cells in rows:
        cells[time] = f"{cells[date].removesuffix('T00:00:00')} {cells[time] or '(no time)'}"
        cells[date] = ""
    joined = list(headers)
    if key(headers[time]) == "time" and (zone := bracketed(headers[date])[1]):
        joined[time] += f" ({zone})"
    joined[date] = ""
    return joined


def _zone_columns(headers: list[str], rows: list[Row], columns: Sequence[Column]) -> dict[str, int]:
    """`tz_cd` serves every time column, and `start_tz` only that of its name."""
    zones: dict[str, int] = {}
    for position, header in enumerate(headers):
        named = ZONE_HEADER.fullmatch(key(bracketed(header)[0]))
        if not named or any(match(header, column) for column in columns):
            continue
        written = {cells[position] for _, cells in rows if position < len(cells)} - {""}
        # A bare `zone` may as well be a flood zone or one of a map projection.
        if not written or (named[2] == "zone" and not any(map(speaks_of_zone, written))):
            continue
        for column in (column for column in columns if column.kind == "time"):
            if match(named[1], column) or (not named[1] and column.name not in zones):
                zones[column.name] = position
    return zones


def _absent(column: Column, spare: list[str], headers: list[str]) -> tuple[str, str] | None:
    for header in () if column.incidental else spare:
        if lacks_unit(header, column):
            cure = f"Add the unit, as in {shown(f'{header} ({column.unit})')}. {column.hint}"
            return f"the column {shown(header)} does not state its unit", cure
        if resembles(header, column):
            cure = f"Name it {column.name!r} if that is meant" + (
                "." if column.required else "; if not, give it a clearly different name."
            )
            return f"there is no column {column.name!r}, but there is {shown(header)}", cure
    if not column.required:
        return None
    listed = ", ".join(shown(header, 30) for header in headers[:12] if header)
    return f"there is no column {column.name!r} among {listed}", column.hint or "Add it to the header row."


def _assign(
    path: Path, where: str, headers: list[str], columns: Sequence[Column], others: Column | None
) -> list[Found]:
    problems, found = Problems(), []
    exact = {key(column.name): column for column in columns}
    for position, header in enumerate(headers):
        for column in [exact[key(header)]] if key(header) in exact else columns:
            if how := match(header, column):
                found.append(Found(column, position, header, how))
                break
    taken = {one.position for one in found}
    spare = {position: header for position, header in enumerate(headers) if header and position not in taken}
    for column in columns:
        if not any(one.column is column for one in found):
            flaw = _absent(column, list(spare.values()), headers)
            if flaw:
                problems.add(InputError(path, *flaw, place=where))
    for position, header in spare.items() if others else ():
        assert others
        name, remark = bracketed(header)
        if not (others.unit and units.is_unit(remark)):
            name, remark = header, ""
        found.append(Found(replace(others, name=name), position, header, declared(others, remark)))
    first: dict[str, Found] = {}
    for one in found:
        if one.match.flaw:
            problems.add(InputError(path, *one.match.flaw, place=f"{where}, column {shown(one.header)}"))
        if (twin := first.setdefault(one.column.name, one)) is not one and not one.column.incidental:
            problem = f"the columns {shown(twin.header)} and {shown(one.header)} both give {one.column.name}"
            problems.add(InputError(path, problem, "Remove or rename one of them.", place=where))
    problems.raise_any()
    order = {column.name: index for index, column in enumerate(columns)}
    return sorted(first.values(), key=lambda one: order.get(one.column.name, len(order)))


def find_layout(
    path: Path, columns: Sequence[Column], others: Column | None, sheet: str | None
) -> TableLayout:
    grid, (header_row, written) = _choose(path, columns, sheet)
    titles = [" ".join(cells) for _, cells in takewhile(lambda row: row[0] < header_row, grid.rows())]
    rows = [row for row in grid.rows() if row[0] > header_row and row[1] != written]
    rows = [row for row in rows if not _is_comment(row[1])]
    if written[0] == "#" and grid.separator == " ":
        written = written[1:]
    headers = [" ".join(cell.split()) for cell in written]
    if rows and (joined := _with_unit_row(headers, rows[0][1])):
        headers, rows = joined, rows[1:]
    if any(column.kind == "time" and match("time", column) for column in columns):
        headers = _join_date_and_time(headers, rows)
    zones = _zone_columns(headers, rows, columns)
    of_values = ["" if position in zones.values() else header for position, header in enumerate(headers)]
    found = _assign(path, place(grid.sheet, header_row), of_values, columns, others)
    if not rows:
        raise InputError(path, "the table has a header but no rows", "Add its rows.", place=place(grid.sheet))
    width = max(position for position, header in enumerate(headers) if header) + 1
    check_size(path, len(rows), width, len(rows) * width)
    unnamed = [position for position in range(1, width) if not headers[position]] if others else []
    shortest = min(len(cells) for _, cells in rows)
    problems = Problems()
    for number, cells in rows:
        # In a sheet a note beside the table shifts nothing; in text, a stray separator shifts all after it.
        stray = (any(cells[width:]) and (grid.separator or others)) or (
            grid.separator == " " and len(cells) < width
        )
        # An unquoted decimal comma can also push a blank last cell off the end.
        longer = grid.separator == "," and len(cells) > max(len(written), shortest)
        stray = stray or (
            longer and any(a.lstrip("-").isdecimal() and b.isdecimal() for a, b in pairwise(cells))
        )
        if stray or any(cells[position] for position in unnamed if position < len(cells)):
            problem = (
                f"the row's {len(cells)} cells do not line up with the {sum(map(bool, headers))} headers"
            )
            cure = "Give each column a header, use decimal points, and quote text that holds the separator."
            problems.add(InputError(path, problem, cure, place=place(grid.sheet, number)))
        cells.extend([""] * (width - len(cells)))
    number, last = rows[-1]
    if len(rows) > 1 and key(next(filter(None, last))) in ("total", "totals", "sum", "grandtotal", "average"):
        cure = "Remove it, or start it with '# '."
        problems.add(InputError(path, "the last row is a summary", cure, place=place(grid.sheet, number)))
    problems.raise_any()
    return TableLayout(grid, found, rows, zones, titles)
