"""What a study's validation folder holds: historical storms, river gauges and high-water marks."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from floodjpm.arrays import Floats
from floodjpm.errors import Problems
from floodjpm.formats.gauges import Series, datum_named
from floodjpm.formats.series import DATUM, SITE, read_series
from floodjpm.formats.tables import LATITUDE, LONGITUDE, Column, Table, lonlat, read_table
from floodjpm.study.names import refuse_repeats, suggestion
from floodjpm.study.tropical import STORM_ID

FOLDER = "validation"

_NAME = Column("name", "text", required=False, blank_ok=True)
_STORM_COLUMNS = (
    STORM_ID,
    _NAME,
    Column("level_file", "text", required=False, blank_ok=True),
    Column("adcirc_file", "text", required=False, blank_ok=True),
    Column("adcirc_start", "time", required=False, blank_ok=True),
    Column("datum_offset_m", required=False, blank_ok=True, low=-50, high=50, unit="m"),
    # Read elsewhere; listed so that they are not taken for slips.
    Column("rain_file", "text"),
    Column("wind_file", "text", required=False, blank_ok=True),
)
_GAUGE_COLUMNS = (
    Column("element", "text"),
    Column("file", "text", aliases=("flow_file",)),
    Column("site", "text", required=False, blank_ok=True, aliases=SITE.aliases),
)
_MARK_COLUMNS = (
    Column("storm", "text", aliases=("storm_id",)),
    LONGITUDE,
    LATITUDE,
    Column("observed_m", aliases=("level_m", "elevation_m", "elev_m"), low=-25, high=2500, unit="m"),
    Column("site", "text", required=False, blank_ok=True, aliases=("name", "id", *SITE.aliases)),
)


@dataclass(frozen=True)
class ObservedStorm:
    """What a historical storm has besides its times and weather."""

    name: str
    coast_file: Path
    from_adcirc: bool
    adcirc_start: np.datetime64 | None
    datum_offset_m: float | None


@dataclass(frozen=True)
class FlowGauge:
    element: str
    flow: Series


def find_table(folder: Path, stem: str) -> Path | None:
    paths = (folder / FOLDER / f"{stem}{suffix}" for suffix in (".csv", ".xlsx"))
    return next(filter(Path.exists, paths), None)


def _texts(table: Table, column: str) -> list[str]:
    return table.frame[column].tolist() if column in table.frame else [""] * len(table.frame)


def _file(folder: Path, name: str) -> Path:
    return folder / name.replace("\\", "/")


def read_events(path: Path, folder: Path) -> dict[int, ObservedStorm]:
    table = read_table(path, _STORM_COLUMNS)
    frame = table.frame.reindex(columns=[column.name for column in _STORM_COLUMNS])
    events: dict[int, ObservedStorm] = {}
    problems = Problems()
    rows = zip(
        frame["storm_id"],
        *(_texts(table, name) for name in ("name", "level_file", "adcirc_file")),
        strict=True,
    )
    for row, (storm_id, name, level, adcirc) in enumerate(rows):
        if bool(level) == bool(adcirc):
            cure = "Give exactly one of level_file and adcirc_file."
            problems.add(table.error(row, None, "the storm needs one source of coastal levels", cure))
        if name and any(name.casefold() == other.name.casefold() for other in events.values()):
            problems.add(table.error(row, "name", f"{name!r} names two storms", "Add the year to each."))
        start, offset = frame["adcirc_start"][row], frame["datum_offset_m"][row]
        events[int(storm_id)] = ObservedStorm(
            name or str(storm_id),
            _file(folder, level or adcirc),
            bool(adcirc),
            None if pd.isna(start) else np.datetime64(start, "s"),
            None if pd.isna(offset) else float(offset),
        )
    problems.raise_any()
    return events


def read_gauges(path: Path, folder: Path) -> list[FlowGauge]:
    table = read_table(path, _GAUGE_COLUMNS)
    gauges, problems = [], Problems()
    refuse_repeats(table, "element", problems)
    for element, file, site in zip(*(_texts(table, column.name) for column in _GAUGE_COLUMNS), strict=True):
        with problems.catching():
            gauges.append(FlowGauge(element, read_series(_file(folder, file), "flow", site=site or None)))
    problems.raise_any()
    return gauges


def read_marks(path: Path, events: Sequence[tuple[int, ObservedStorm]], site: Floats | None) -> pd.DataFrame:
    """Columns `site`, `storm` (its name), `lon`, `lat` and `observed`."""
    table = read_table(path, [*_MARK_COLUMNS, DATUM])
    datum_named(path, table.frame.get("datum", ()))
    known = {key: event.name for number, event in events for key in (str(number), event.name.casefold())}
    storms, problems = [], Problems()
    for row, storm in enumerate(table.frame["storm"]):
        storms.append(known.get(storm.casefold()))
        if storms[-1] is None:
            cure = suggestion(storm, [event.name for _, event in events])
            problems.add(table.error(row, "storm", f"{storm!r} is not among the historical storms", cure))
    problems.raise_any()
    points = lonlat(table, near=site, within_km=1000)
    sites = [name or f"row {row}" for name, row in zip(_texts(table, "site"), table.rows, strict=True)]
    columns = {"site": sites, "storm": storms, "lon": points[:, 0], "lat": points[:, 1]}
    return pd.DataFrame(columns).assign(observed=table.frame["observed_m"])
