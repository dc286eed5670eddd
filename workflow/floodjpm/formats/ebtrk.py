"""Radius of maximum wind from CIRA's Extended Best Track (Demuth et al. 2006)."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from floodjpm.arrays import Floats
from floodjpm.formats.best_track import NAUTICAL_MILE_KM, Typo, archive_text, numbered_lines, report_typos

CURE = "Download the Extended Best Track text file from CIRA again, and give it unchanged."

# Widths differ between releases and full fields touch, so each field is known by its form.
ROW = re.compile(
    r"[A-Z]{2}\d{4,6}\s+\S{0,20}?\s*(?P<month>\d\d)(?P<day>\d\d)(?P<hour>\d\d)\s+(?P<year>\d{4})"
    r"\s+(?P<lat>-?\d+\.\d)\s*(?P<west>-?\d+\.\d)(?:\s+\d+|\s*-99){2}(?P<rmax>\s+\d{1,3}|\s*-99)(?=[\s-])"
)


@dataclass(frozen=True)
class Radii:
    """One value per fix."""

    time: NDArray[np.datetime64]
    """UTC, in minutes."""
    lonlat: Floats
    rmax_km: Floats
    """NaN where the record has none."""


def read_ebtrk(path: Path) -> Radii:
    times, values, typos = [], [], []
    lines = numbered_lines(path, archive_text(path), CURE)
    for number, line in lines:
        try:
            if not (row := ROW.match(line[:200])):
                raise ValueError(f"{line[:60]!r} does not begin like 'AL1205 KATRINA 082912 2005 29.5 89.6'")
            times.append(datetime(int(row["year"]), int(row["month"]), int(row["day"]), int(row["hour"])))
        except ValueError as error:
            typos.append(Typo(f"line {number}", f"the fix is unreadable: {error}"))
            continue
        values.append((float(row["west"]), float(row["lat"]), float(row["rmax"])))
    report_typos(path, typos, len(lines), CURE)
    west, lat, rmax_nm = np.array(values).T
    return Radii(
        time=np.array(times, dtype="datetime64[m]"),
        lonlat=np.column_stack([(180 - west) % 360 - 180, lat]),
        rmax_km=np.where(rmax_nm > 0, rmax_nm * NAUTICAL_MILE_KM, np.nan),
    )
