"""Opening input files, and decoding text however it was saved."""

import codecs
import gzip
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from floodjpm.doubts import doubt
from floodjpm.errors import InputError

MEGABYTE = 1_000_000
SAVE_AS_UTF8 = "Save the file as UTF-8 (in Excel, 'CSV UTF-8')."
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
"""Not strftime's, which follow the locale."""
SHORT_MONTHS = tuple(month[:3] for month in MONTHS)

_LOOK_ALIKES = str.maketrans("\u00a0\u202f\u2009\u3000", "    ", "\ufeff\u200b\u200e\u200f\u2060")
# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@dataclass(frozen=True)
class Text:
    content: str
    """Every line ends in a bare line feed."""
    guessed: bool
    """The file is in some legacy code page, so only its ASCII characters are certain."""


def first_bytes(path: Path, count: int = 8) -> bytes:
    """The start of a file, which must exist and hold something."""
    if path.is_dir():
        raise InputError(path, "this is a folder", "Give the path of a file.")
    if not path.is_file():
        raise InputError(path, "there is no such file", _where_else(path))
    try:
        with path.open("rb") as file:
            start = file.read(max(count, 64))
    except OSError as error:
        cure = "Check its permissions, and close any program that has locked it."
        raise InputError(path, f"the file cannot be read ({error.strerror})", cure) from None
    if not start:
        raise InputError(path, "the file is empty", "Save or copy it again.")
    if start.startswith(b"version https://git-lfs"):
        raise InputError(path, "this is a Git LFS pointer, not the data", "Run `git lfs pull`.")
    return start[:count]


def _where_else(path: Path) -> str:
    try:
        os.fsencode(path)
    except UnicodeEncodeError:
        return "This locale cannot spell its name: start Python with PYTHONUTF8=1."
    if path.parent.is_dir():
        for other in sorted(path.parent.iterdir()):
            if path.name.lower() in (other.name.lower(), other.stem.lower()):
                return f"Did you mean {other.name}?"
    return "Check the path."


def is_gzipped(path: Path) -> bool:
    return first_bytes(path, 2) == b"\x1f\x8b"


def read_bytes(path: Path, max_mb: float) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    gzipped, limit = is_gzipped(path), int(max_mb * MEGABYTE)
    too_large = InputError(
        path, f"the file is larger than the limit of {max_mb:g} MB", "Check that it is the right file."
    )
    if path.stat().st_size > limit:
        raise too_large
    if not gzipped:
        return path.read_bytes()
    try:
        with gzip.open(path) as file:
            content = file.read(limit + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(path, f"the gzipped file is damaged ({error})", "Copy it again.") from None
    if len(content) > limit:
        raise too_large
    return content


def _encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) <= len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def read_text(path: Path, max_mb: float = 100) -> Text:
    """Decode UTF-8, UTF-16, UTF-32 or, failing those, the Western Windows code page."""
    raw = read_bytes(path, max_mb)
    encoding, guessed = _encoding(raw), False
    try:
        content = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding not in (None, "utf-8"):
            raise InputError(path, f"the {encoding.upper()} text is damaged", SAVE_AS_UTF8) from None
        content, guessed = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True
    content = content.rstrip("\x1a\0")
    if "\0" in content:
        raise InputError(path, "this is not a text file", "Check that it is the right file.")
    for end in ("\r\r\n", "\r\n", "\r"):
        content = content.replace(end, "\n")
    # Text copied from a chat or a web page keeps its code fence. The lines stay, for their numbers.
    if content.lstrip().startswith("```"):
        content = re.sub(r"(?m)^```\w* *$", "", content)
    return Text(tidy(content), guessed)


def read_guessing(path: Path, max_mb: float) -> str:
    """For a reader that goes on with letters that are a guess, after a warning."""
    text = read_text(path, max_mb)
    if text.guessed and (word := re.search(r"[^\x00-\x7f]\w{0,20}", text.content)):
        line = text.content.count("\n", 0, word.start()) + 1
        problem = f"the file is not UTF-8, so letters such as {shown(word[0])} are a guess"
        doubt(path, problem, "Save the file as UTF-8.", place=f"line {line}")
    return text.content


def tidy(text: str) -> str:
    """Make text that looks the same compare the same: accents, no-break spaces and invisible marks."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).translate(_LOOK_ALIKES)


def shown(text: str, most: int = 60) -> str:
    """A user's text, quoted and cut short for a message."""
    return repr(text if len(text) <= most else text[:most] + "...")


@contextmanager
def streaming(path: Path) -> Iterator[Iterator[bytes]]:
    """The lines of a large file that a program wrote, plain or gzipped, without holding them all."""
    try:
        with gzip.open(path) if is_gzipped(path) else path.open("rb") as file:
            # The cap keeps a file without line ends from being read whole.
            yield iter(partial(file.readline, 4096), b"")
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(path, f"the gzipped file is damaged ({error})", "Copy it again.") from None
