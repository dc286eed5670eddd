"""IBTrACS, written here in its published layout, gives the tracks that HURDAT2 does."""

from datetime import datetime

import netCDF4
import numpy as np
import pandas as pd
import pytest

from floodjpm.doubts import collecting_doubts
from floodjpm.errors import InputError
from floodjpm.formats.hurdat import read_hurdat

CSV = """\
SID,SEASON,BASIN,NAME,ISO_TIME,NATURE,LAT,LON,WMO_WIND,WMO_PRES,TRACK_TYPE,IFLAG,USA_ATCF_ID,USA_LAT,USA_LON,\
USA_RECORD,USA_STATUS,USA_WIND,USA_PRES,USA_RMW
 ,Year, , , , ,degrees_north,degrees_east,kts,mb, , , ,degrees_north,degrees_east, , ,kts,mb,nmile
2001230N,2001,NA,ANN,2001-08-20 00:00:00,TS,28.1,-90.1,100,950,main,O___,AL032001,28.0,-90.0, ,HU,100,950,20
2001230N,2001,NA,ANN,2001-08-20 03:00:00,TS,28.50,-90.20, , ,main,P___,AL032001,28.5,-90.2, ,HU,95,955,20
2001230N,2001,NA,ANN,2001-08-20 05:30:00,TS,29.00,-90.50,90,960,main,O___,AL032001,29.0,-90.5,L,HU,90,960,
2001230N,2001,NA,ANN,2001-08-21 00:00:00,ET,33.00,-90.00,30, ,main,O___,AL032001,33.0,-90.0, ,EX,30, ,
2001231N,2001,NA,ANN,2001-08-20 00:00:00,TS,28.30,-90.00, , ,spur-other,_O__, , , , , , , ,
2001360S10175,2002,SP,NOT_NAMED,2001-12-27 00:00:00,NR,-15.00,181.50,50,985,main,___O, , , , , , , ,
"""


def as_netcdf(path):
    frame = pd.read_csv(path, skiprows=[1], keep_default_na=False, na_values=[" ", ""]).rename(
        columns=str.lower
    )
    storm, step = pd.factorize(frame["sid"])[0], frame.groupby("sid").cumcount()
    with netCDF4.Dataset(path.with_suffix(".nc"), "w") as file:
        for name, size in {"storm": 3, "date_time": 6, "char": 20}.items():
            file.createDimension(name, size)
        for name, column in frame.items():
            is_text = not pd.api.types.is_numeric_dtype(column)
            values = np.full((3, 6), "" if is_text else -9999.0, "S20" if is_text else "f4")
            values[storm, step] = column.fillna("" if is_text else -9999).tolist()
            values = values[:, 0].copy() if name in ("sid", "season", "name", "track_type") else values
            dimensions = ("storm", "date_time")[: values.ndim]
            if is_text:
                file.createVariable(name, "S1", (*dimensions, "char"))[:] = values[..., None].view("S1")
            else:
                file.createVariable(name, "f4", dimensions, fill_value=-9999)[:] = values
    return path.with_suffix(".nc")


def from_a_spreadsheet(path):
    text = CSV.replace(",", ";").replace(".", ",").replace(":00;", ";")
    for day in ("2001-08-20", "2001-08-21", "2001-12-27"):
        text = text.replace(day, f"{datetime.fromisoformat(day):%d.%m.%Y}")
    path.write_text(text, "utf-16")
    return path


@pytest.mark.parametrize("saved", [lambda path: path, as_netcdf, from_a_spreadsheet])
def test_reported_fixes_of_main_tracks_are_read(tmp_path, saved):
    (path := tmp_path / "ibtracs.csv").write_text(CSV)
    atlantic, pacific = read_hurdat(saved(path))
    assert (atlantic.id, atlantic.name, atlantic.season) == ("AL032001", "ANN", 2001)
    assert atlantic.hours.tolist() == [0, 5.5, 24]
    assert atlantic.lonlat.tolist() == [[-90, 28], [-90.5, 29], [-90, 33]]
    assert (atlantic.tropical.tolist(), atlantic.landfall.tolist()) == ([1, 1, 0], [0, 1, 0])
    assert atlantic.wind_ms == pytest.approx([51.44, 46.30, 15.43], abs=0.01)
    np.testing.assert_equal(atlantic.pressure_hpa, [950, 960, np.nan])
    np.testing.assert_allclose(atlantic.rmax_km, [37.04, np.nan, np.nan])
    assert (pacific.id, pacific.name, pacific.season) == ("2001360S10175", "UNNAMED", 2002)
    assert (*pacific.lonlat[0], pacific.pressure_hpa[0], pacific.tropical[0]) == (-178.5, -15, 985, True)


def test_a_typo_and_provisional_tracks_draw_warnings(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        CSV.replace("HU,90,960", "HU,9O,960").replace("main,_", "PROVISIONAL,_")
    )
    with collecting_doubts() as doubts:
        assert read_hurdat(path)[0].hours.tolist() == [0, 24]
    assert doubts[0].place == "line 5" and "provisional from 2002" in doubts[1].problem


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CSV[:-12], "cut short"),
        (CSV.replace("kts,mb,nmile", "kts,mb,km"), "USA_RMW is in km"),
        (CSV.replace(",LAT,", ",Y,"), "lacks LAT"),
        ("AL, 12, 2005082900,   , BEST,   0, 272N,  892W, 140,  905, HU\n", "ATCF deck"),
        ("IBTrACS WMO: -- Version: v03r10\nSerial_Num,Season,Num,Basin\n", "IBTrACS version 3"),
        ("66666 0101  030 0001 0101 0 6 CIMARON\n", "JMA"),
        ("AL0199 MADEUP    082912 1999 19.5  80.6  30 1000  45 -99\n", "goes with --ebtrk"),
        ("PK\3\4", "ZIP"),
    ],
    ids=range(8),
)
def test_other_files_are_refused_by_their_cause(tmp_path, text, cause):
    (path := tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_hurdat(path)


def test_fixes_without_a_flag_or_over_land_are_kept(tmp_path):
    (path := tmp_path / "a.csv").write_text(CSV.replace("___O", "____").replace("L,HU", "L,IN"))
    atlantic, pacific = read_hurdat(path)
    assert (atlantic.tropical.tolist(), pacific.pressure_hpa.tolist()) == ([1, 1, 0], [985])
