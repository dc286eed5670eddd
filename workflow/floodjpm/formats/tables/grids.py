"""A file's cells as text, before anything is known of their meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from floodjpm.errors import InputError
from floodjpm.formats.foreign import refuse_archive, refuse_foreign
from floodjpm.formats.text import MEGABYTE, first_bytes, read_text, tidy

MAX_MB = 100
MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 20_000_000
UNCOMPUTED = "=(a formula that was never computed)"

Row = tuple[int, list[str]]
"""The row number that an editor shows, and the trimmed cells."""

_GUARDED = re.compile(r"'+[=+\-@]")


@dataclass(frozen=True)
class CellGrid:
    """One way to see a file as cells: a sheet of a workbook, or text cut at one separator."""

    rows: Callable[[], Iterator[Row]]
    """Blank rows are left out."""
    sheet: str | None = None
    separator: str | None = None
    guessed_encoding: bool = False


def _trimmed(cell: str) -> str:
    cell = cell.strip()
    if cell.startswith("'") and (_GUARDED.match(cell) or cell[1:].isdecimal()):
        return cell[1:]
    # Some programs write ="0123" to keep leading zeros in a spreadsheet.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') and cell[2:-1].isdecimal() else cell


def check_size(path: Path, rows: int, columns: int, cells: int = 0) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or cells > MAX_CELLS:
        limits = f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
        raise InputError(path, f"the table exceeds the limit of {limits}", "Check that it is the right file.")


def _text_rows(path: Path, content: str, separator: str) -> Iterator[Row]:
    lines: Iterator[str] = (
        line.replace('"', "") if line.startswith("#") and line.count('"') % 2 else line
        for line in io.StringIO(content)
    )
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    cure = 'Look for a quotation mark (") that is not closed.'
    try:
        for cells in reader:
            check_size(path, 0, len(cells))
            if reader.line_num > number and any(
                "\n" in cell and cell.partition("\n")[2].count(separator) >= len(cells) - 1 for cell in cells
            ):
                raise InputError(path, "one cell swallows the rows below it", cure, place=f"row {number}")
            if any(trimmed := [_trimmed(cell) for cell in cells]):
                yield number, trimmed
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(path, f"the row cannot be read ({error})", cure, place=f"row {number}") from None


def _text_grids(path: Path) -> list[CellGrid]:
    text = read_text(path, MAX_MB)
    content, separators = text.content, ",;\t| "
    check_size(path, content.count("\n"), 0)
    if content.lstrip()[:15].lower().startswith(("<!doctype", "<html", "<?xml", "{\\rtf")):
        raise InputError(path, "this is a web page or a document, not a table", "Save it as CSV or xlsx.")
    if re.match(r'\s*(\[\s*)?\{\s*"', content):
        raise InputError(path, "this is JSON, not a table", "Save its values as CSV.")
    if stated := re.match(r'"?sep=(.)"?[,;]*\n', content):
        content, separators = content[stated.end() - 1 :], stated[1]
    return [CellGrid(partial(_text_rows, path, content, one), None, one, text.guessed) for one in separators]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        if float(value).is_integer() and abs(value) < 1e15:
            padded = re.fullmatch("0+", cell.number_format or "")
            return str(int(value)).zfill(len(padded[0]) if padded else 0)
        # A fourth decimal keeps 1.234 from looking like a thousand.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    return _trimmed(tidy(str(value)))


def _sheet_rows(path: Path, values: Any, formulas: Any) -> Iterator[Row]:
    values.reset_dimensions()
    formulas.reset_dimensions()
    count = 0
    try:
        for number, (row, sources) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
            count += len(row)
            check_size(path, number, len(row), count)
            cells = [
                UNCOMPUTED
                if source.data_type == "f" and cell.value is None and cell.data_type == "n"
                else _cell_text(cell)
                for cell, source in zip(row, sources, strict=True)
            ]
            if any(cells):
                yield number, cells
    except InputError:
        raise
    except Exception as error:
        raise _not_a_workbook(path, error) from None


def _not_a_workbook(path: Path, error: Exception) -> InputError:
    return InputError(path, f"this is not a readable xlsx workbook ({error})", "Save it as xlsx or CSV.")


def _sheet_grids(path: Path, sheet: str | None) -> list[CellGrid]:
    import openpyxl

    # openpyxl has no error class of its own: a damaged workbook raises whatever its parsers do.
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(part.file_size for part in archive.infolist())
            is_document = bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))
        if max(size, path.stat().st_size) > MAX_MB * MEGABYTE:
            problem = f"the workbook unpacks to more than the limit of {MAX_MB} MB"
            raise InputError(path, problem, "Save the table alone as CSV.")
        if not is_document:
            refuse_archive(path)
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=computed)
                for computed in (True, False)
            )
    except InputError:
        raise
    except Exception as error:
        raise _not_a_workbook(path, error) from None
    names = [one.title for one in values.worksheets if sheet or one.sheet_state == "visible"]
    chosen = [name for name in names if sheet is None or name.strip().casefold() == sheet.strip().casefold()]
    if not chosen:
        raise InputError(path, f"there is no sheet {sheet!r}", f"Choose one of: {', '.join(names)}.")
    return [CellGrid(partial(_sheet_rows, path, values[name], formulas[name]), name) for name in chosen]


def grids(path: Path, sheet: str | None) -> list[CellGrid]:
    """The candidates, told by the file's content and not by its name."""
    refuse_foreign(path)
    start = first_bytes(path)
    if start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        raise InputError(path, "this is a NetCDF or HDF5 file, not a table", "Save its values as CSV.")
    if start.startswith(b"PK\x03\x04"):
        return _sheet_grids(path, sheet)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        problem = "this is an old-style (.xls) or password-protected workbook"
        raise InputError(path, problem, "Save it as xlsx without a password, or as CSV.")
    if sheet is not None:
        raise InputError(path, f"a text file has no sheet {sheet!r}", "Leave the sheet out.")
    return _text_grids(path)
