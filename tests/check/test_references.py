"""Each kind of reference, as it is downloaded or typed."""

import numpy as np
import pandas as pd
import pytest

from floodjpm.config.references import Reference
from floodjpm.errors import InputError
from floodjpm.study.references import read_band

ATLAS = """Point precipitation frequency estimates ({unit})
NOAA Atlas 14 Volume 9 Version 2
Data type: Precipitation depth
Latitude: 30.7 Degree
Longitude: -90.5 Degree

PRECIPITATION FREQUENCY ESTIMATES
{header}
12-hr:, 3.0,5.0,9.0
24-hr:, 5.0,8.0,12.5

PRECIPITATION FREQUENCY ESTIMATES AT UPPER BOUND OF 90% CONFIDENCE INTERVAL
{header}
24-hr:, 6.0,10.0,16.0

PRECIPITATION FREQUENCY ESTIMATES AT LOWER BOUND OF 90% CONFIDENCE INTERVAL
{header}
24-hr:, 4.0,6.5,9.5

Date/time (GMT):  Mon Jan  5 12:00:00 2026
"""
ANNUAL, PARTIAL = "by duration for AEP:, '1/2,'1/10,'1/100", "by duration for ARI (years):, 2,10,100"
DEPTHS = ATLAS.format(unit="inches", header=ANNUAL)
YEARS = np.arange(2001, 2013)
MAXIMA = 100.0 + (YEARS * 37) % 90


def band_of(tmp_path, text, driver, **keys):
    (tmp_path / "reference.csv").write_text(text)
    return read_band(Reference(driver=driver, file=tmp_path / "reference.csv", **keys))


def record(column, step):
    """1 but for one step of 1 March in each water year. 2013 is too short to count."""
    series = pd.Series(1.0, pd.date_range("2000-10-01", "2013-04-01", freq=step), name=column)
    hours = 0 if step == "D" else 12
    series[[pd.Timestamp(year, 3, 1, hours * (year % 2)) for year in (*YEARS, 2013)]] = [*MAXIMA, 850]
    return series.rename_axis("time").to_csv()


@pytest.mark.parametrize(
    ("text", "aeps", "to_mm"),
    [
        (DEPTHS, [0.5, 0.1, 0.01], 25.4),
        (DEPTHS.replace(",", ";").replace(".", ",").replace("\n", ";;\r\n"), [0.5, 0.1, 0.01], 25.4),
        (ATLAS.format(unit="millimeters/hour", header=PARTIAL), [0.39347, 0.09516, 0.00995], 24),
    ],
)
def test_atlas_14(tmp_path, text, aeps, to_mm):
    band = band_of(tmp_path, text, "rain_24h")
    assert band.aeps == pytest.approx(aeps, abs=1e-5)
    found = np.array([band.lower, band.values, band.upper]) / to_mm
    assert found == pytest.approx(np.array([[4, 6.5, 9.5], [5, 8, 12.5], [6, 10, 16]]))


@pytest.mark.parametrize(
    "text",
    [
        "AEP (%),Level (ft),Lower (ft),Upper (ft)\n1,10,8,15\n10,5,4,6\n",
        "Return period (years),level_m,lower_m,upper_m\n"
        "1,0.5,,\n10,1.524,1.2192,1.8288\n100,3.048,2.4384,4.572\n",
    ],
)
def test_published_values(tmp_path, text):
    band = band_of(tmp_path, text, "peak_level")
    found = np.array([band.aeps, band.values, band.lower, band.upper])
    assert found == pytest.approx(np.array([[0.1, 0.01], [1.524, 3.048], [1.2192, 2.4384], [1.8288, 4.572]]))


def test_usgs_peaks_leave_out_historic_floods(tmp_path):
    rows = [f"USGS\t01\t{year}-03-01\t{peak}\t5" for year, peak in zip(YEARS, MAXIMA, strict=True)]
    lines = [
        "agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd",
        "5s\t15s\t10d\t8s\t33s",
        "USGS\t01\t1921-03-01\t900\t2,7",
    ]
    text = "\n".join([*lines, *rows, ""])
    assert band_of(tmp_path, text, "peak_flow").maxima == pytest.approx(np.sort(MAXIMA) * 0.3048**3)
    with pytest.raises(InputError, match="driver: peak_flow"):
        band_of(tmp_path, text, "daily_flow")


def test_noaa_monthly_highs(tmp_path):
    rows = [
        f"{year},{month},{high / 100 if month == 9 else 0.2},0.1\n"
        for year, high in zip(YEARS, MAXIMA, strict=True)
        for month in range(1, 13)
    ]
    text = "".join(["Year, Month, Highest (m), MSL\n", *rows, "2013,1,9,0.1\n"])
    assert band_of(tmp_path, text, "peak_level").maxima == pytest.approx(np.sort(MAXIMA) / 100)
    with pytest.raises(InputError, match="does not state its unit"):
        band_of(tmp_path, text.replace(" (m)", ""), "peak_level")


@pytest.mark.parametrize(
    ("column", "step", "driver", "expected"),
    [
        ("flow_m3s", "D", "daily_flow", MAXIMA),
        ("flow_m3s", "12h", "daily_flow", (MAXIMA + 1) / 2),
        ("flow_m3s", "12h", "peak_flow", MAXIMA),
        ("rain_mm", "12h", "rain_24h", MAXIMA + 1),
        ("rain_mm", "D", "rain_24h", MAXIMA * 1.13),
    ],
)
def test_a_record_is_brought_to_the_drivers_own_step(tmp_path, column, step, driver, expected):
    assert band_of(tmp_path, record(column, step), driver).maxima == pytest.approx(np.sort(expected))


@pytest.mark.parametrize(
    ("text", "driver", "words"),
    [
        (record("flow_m3s", "D"), "peak_flow", "driver: daily_flow"),
        (DEPTHS, "rain_total", "driver: rain_24h"),
        (DEPTHS.replace("8.0,12.5", "8.0"), "rain_24h", "line 10.*does not fit its header"),
        (DEPTHS.replace("'1/2,'1/10", "2-Jan,10-Jan"), "rain_24h", "line 8.*'2-Jan'"),
        ("aep,flow_m3s\n0.5,100\n0.99,900\n", "peak_flow", "do not rise as the AEP falls"),
        ("aep,flow_m3s\n10,100\n1,900\n", "peak_flow", r"aep \(%\)"),
        ("aep,flow_m3s,lower_m3s,upper_m3s\n0.1,100,20,30\n", "peak_flow", "row 2.*not as distances"),
        ("year,flow_cfs\n2001,5\n2002,7\n", "peak_flow", "2 whole years"),
    ],
    ids=range(8),
)
def test_what_cannot_be_compared_is_refused(tmp_path, text, driver, words):
    with pytest.raises(InputError, match=words):
        band_of(tmp_path, text, driver)
