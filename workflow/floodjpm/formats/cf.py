"""What the readers of others' NetCDF files share: opening, units, and the time axis."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floodjpm.arrays import Floats
from floodjpm.errors import InputError
from floodjpm.formats import units
from floodjpm.formats.foreign import refuse_archive, refuse_foreign
from floodjpm.formats.tables.times import parse_time
from floodjpm.formats.text import first_bytes

MAX_TIMES = 1_000_000

Times = NDArray[np.datetime64]


@dataclass(frozen=True)
class Clock:
    """The times of a file's records, strictly increasing."""

    seconds: Floats
    """From the file's own origin."""
    origin: np.datetime64 | None = None
    """In UTC. None if the file has no calendar."""

    @property
    def times(self) -> Times | None:
        return None if self.origin is None else self.origin + np.rint(self.seconds).astype("timedelta64[s]")

    def label(self, index: int) -> str:
        times = self.times
        return f"{self.seconds[index] / 3600:g} h" if times is None else str(times[index]).replace("T", " ")


def checked_clock(path: Path, seconds: Floats, origin: np.datetime64 | None) -> Clock:
    if not len(seconds) or not (np.abs(seconds) < 1e12).all():
        problem = "the file has no records" if not len(seconds) else "some records have no time"
        raise InputError(path, problem, "Check that the program that wrote it finished.")
    clock = Clock(seconds, origin)
    for index in np.flatnonzero(np.diff(seconds) <= 0)[:1].tolist():
        problem = f"time goes from {clock.label(index)} to {clock.label(index + 1)}"
        cure = "Put the records in order, and remove those that a restart wrote twice."
        raise InputError(path, problem, cure, place=f"record {index + 2}")
    return clock


def is_netcdf(path: Path) -> bool:
    return not path.is_dir() and first_bytes(path).startswith(
        (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
    )


def _is_cut_short(path: Path, file: Any) -> bool:
    """The classic formats have no checksum, and the library reads zeros past the end of the file."""
    if not file.data_model.startswith("NETCDF3"):
        return False
    needed = 32 + sum(int(one.size) * one.dtype.itemsize + 28 for one in file.variables.values())
    for owner in (file, *file.variables.values()):
        for name, value in owner.__dict__.items():
            needed += 12 + len(name) + (len(value) if isinstance(value, str) else np.asarray(value).nbytes)
    return bool(path.stat().st_size < needed)


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    import netCDF4

    refuse_foreign(path)
    refuse_archive(path)
    if not is_netcdf(path):
        cure = "Convert it to NetCDF, or unpack it if it is compressed."
        raise InputError(path, "this is not a NetCDF file", cure)
    cure = "Copy it again, and check that the program that wrote it finished."
    try:
        with warnings.catch_warnings(action="ignore"), netCDF4.Dataset(path.resolve()) as file:
            if _is_cut_short(path, file):
                raise InputError(path, "the NetCDF file is cut short", cure)
            yield file
    except (OSError, RuntimeError, UnicodeError) as error:
        raise InputError(path, f"the NetCDF file is damaged ({error})", cure) from None


def attribute(variable: Any, name: str) -> str:
    return str(variable.__dict__.get(name, "")).strip()


def floats(values: Any) -> Floats:
    """Unpacked values, with NaN for the missing ones."""
    return np.asarray(np.ma.filled(np.ma.asarray(values).astype(np.float64), np.nan))


def unit_factor(path: Path, variable: Any, target: str) -> float:
    unit = attribute(variable, "units")
    factor = units.factor(unit, target)
    if factor is None:
        problem = f"its unit {unit!r} cannot be turned into {target}" if unit else "it declares no unit"
        raise InputError(path, problem, "Set its `units` attribute.", place=f"variable {variable.name}")
    return factor


def _origin(text: str, calendar: str) -> np.datetime64 | None:
    text = re.sub(r"^(\d{4}-\d\d?-\d\d?)[ T](\d\d?)$", r"\1 \2:00", text.split("!")[0].strip())
    text = re.sub(r"(?<=:)(\d)(?!\d)", r"0\1", re.sub(r"(:\S+) +0?0:?00$", r"\1", text))
    if re.match(r"0*1-0?1-0?1( 0?0:00(:00)?(\.0*)?)?$", text):
        # Year 1 of the standard calendar is Julian, two days ahead of numpy's.
        return np.datetime64("0001-01-01", "s") - np.timedelta64(0 if "proleptic" in calendar else 2, "D")
    with suppress(ValueError):
        return np.datetime64(parse_time(text), "s")
    return None


def read_clock(path: Path, variable: Any, values: Floats | None = None) -> Clock:
    """A time variable or, given `values`, other times in its units. An origin that is no date is left out."""
    where = f"variable {variable.name}"
    if variable.size > MAX_TIMES:
        problem = f"{variable.size:,} records exceed the limit of {MAX_TIMES:,}"
        raise InputError(path, problem, "Cut the file to the event.", place=where)
    step, *origin = re.split(r"(?i)\s+since\b", attribute(variable, "units"), maxsplit=1)
    factor = units.factor(step, "s")
    if factor is None:
        cure = "Set its `units` attribute, as in 'hours since 2005-08-25 00:00'."
        raise InputError(path, f"{attribute(variable, 'units')!r} is not a unit of time", cure, place=where)
    calendar = attribute(variable, "calendar").lower()
    real = calendar in ("", "standard", "gregorian", "proleptic_gregorian")
    seconds = np.round((floats(variable[:]) if values is None else values).ravel() * factor, 3)
    return checked_clock(path, seconds, _origin(origin[0], calendar) if origin and real else None)
