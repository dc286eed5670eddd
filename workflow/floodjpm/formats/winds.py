"""One way in for a storm's wind: NetCDF, OWI NetCDF, OWI text, or the fort.22 that lists several of those."""

import re
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from floodjpm.arrays import Floats
from floodjpm.doubts import doubt
from floodjpm.errors import InputError
from floodjpm.formats import cf, gridded, owi, owi_netcdf
from floodjpm.formats.notes import read_note
from floodjpm.formats.text import read_text

STANDARD_NAMES = ("fort.222", "fort.224", "fort.218")
"""ADCIRC's wind files, from the coarsest to the finest."""
MAX_CONTROL_BYTES = 100_000
MULTIPLIERS = (0.1, 3.0)

_WORD = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,!]+)""")


@dataclass(frozen=True)
class Domain:
    file: Path
    clock: cf.Clock
    wind_ms: Floats
    """(time, point, 2) to the east and north. NaN where a nested grid does not reach."""
    name: str = "wind"


@dataclass(frozen=True)
class _Control:
    """The fort.22 of NWS=12. Its count of blank snapshots is not needed, since the snapshots have dates."""

    files: list[Path]
    multiplier: float


def _words(line: str) -> list[str]:
    return ["".join(found) for found in _WORD.findall(line.partition("!")[0])]


def _control(path: Path) -> _Control | None:
    """None if the file is something else."""
    if not path.is_file() or not 0 < path.stat().st_size < MAX_CONTROL_BYTES:
        return None
    try:
        lines = filter(None, map(_words, read_text(path).content.split("\n")))
        sets, blank, multiplier = (words[0] for words in islice(lines, 3))
        count, _, factor = int(sets), int(blank), float(multiplier.lower().replace("d", "e"))
    except ValueError:
        return None
    if not MULTIPLIERS[0] <= factor <= MULTIPLIERS[1]:
        problem = f"the wind multiplier {multiplier} is not between {MULTIPLIERS[0]:g} and {MULTIPLIERS[1]:g}"
        raise InputError(path, problem, "Give the fort.22 of NWS=12, with decimal points.", place="line 3")
    listed = list(islice(lines, max(-count, 0)))
    if (
        count == 0
        or count > len(STANDARD_NAMES)
        or (count < 0 and [len(words[:2]) for words in listed] != [2] * min(-count, len(listed) + 1))
    ):
        cure = (
            "Give 1 to 3 for ADCIRC's own names, or minus the count and then `pressure, wind` on a line each."
        )
        raise InputError(
            path, f"the count of wind files, {count}, does not fit those listed", cure, place="line 1"
        )
    names = [words[1] for words in listed] or STANDARD_NAMES[:count]
    return _Control([path.parent / name.replace("\\", "/") for name in names], factor)


def source_files(path: Path) -> list[Path]:
    """The files that make up a wind, the one given first."""
    control = _control(path)
    return [path, *control.files] if control else [path]


def _doubt_lone_domain(path: Path) -> None:
    """ADCIRC's run may have had more wind than this one of its files."""
    beside = path.with_name("fort.22")
    try:
        control = _control(beside)
    except InputError:
        return
    if control and path in control.files and (len(control.files) > 1 or control.multiplier != 1):
        whole = f"{len(control.files)} wind files and a multiplier of {control.multiplier:g}"
        problem = f"the fort.22 beside it has {whole}, but only this file is read, as it is"
        doubt(path, problem, "Give the fort.22 in its place.")
    elif not control and path.name == STANDARD_NAMES[0] and path.with_name(STANDARD_NAMES[1]).exists():
        doubt(
            path, f"the finer grid in {STANDARD_NAMES[1]} is not read", "Give the run's fort.22 in its place."
        )


def _domains(path: Path, lonlat: Floats) -> list[Domain]:
    if cf.is_netcdf(path):
        with cf.opened(path) as file:
            if owi_netcdf.holds_owi(file):
                grids = owi_netcdf.read_grids(path, file, lonlat)
                return [Domain(path, clock, wind, f"wind of group {name}") for name, clock, wind in grids]
        return [Domain(path, *gridded.read_wind(path, lonlat))]
    if control := _control(path):
        if read_note(path).says.wind_multiplier is not None and control.multiplier != 1:
            raise InputError(path, "both it and its note give a wind multiplier", "Keep one of them.")
        grids_of = [(file, *owi.read_wind(file, lonlat, nested=True)) for file in control.files]
        return [Domain(file, clock, wind * control.multiplier) for file, clock, wind in grids_of]
    _doubt_lone_domain(path)
    return [Domain(path, *owi.read_wind(path, lonlat))]


def read_domains(path: Path, lonlat: Floats) -> list[Domain]:
    """From the coarsest to the finest, which takes precedence."""
    note = read_note(path)
    note.refuse("unit", "time_zone")
    multiplier = note.says.wind_multiplier or 1.0
    return [replace(domain, wind_ms=domain.wind_ms * multiplier) for domain in _domains(path, lonlat)]
