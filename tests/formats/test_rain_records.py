"""What a rain value covers, in grids, gauges' records and tables."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from floodjpm.doubts import collecting_doubts
from floodjpm.errors import InputError
from floodjpm.formats import gridded, running_totals
from floodjpm.formats.rain_records import table_rain
from floodjpm.formats.series import TIME, read_series
from floodjpm.formats.tables import Column, read_table

POINT = np.array([[-90.5, 30.5]])
HOURS = np.arange(73)
RAIN = np.round(np.random.default_rng(1).gamma(0.6, 4, 73), 2) * ((HOURS > 10) & (HOURS < 60))
"""The mm of the hour up to each time."""


def restarting(every):
    return np.concatenate([[0], RAIN[1:].reshape(-1, every).cumsum(axis=1).ravel()])


def write_grid(folder, values, step="1h", name="APCP_surface", units="mm", first="2016-08-11", **attributes):
    times = pd.date_range(first, periods=len(values), freq=step)
    field = np.broadcast_to(np.asarray(values, float)[:, None, None], (len(values), 2, 2))
    variable = (("time", "lat", "lon"), field, {"units": units, **attributes})
    xr.Dataset({name: variable}, {"time": times, "lat": [30, 31.5], "lon": [-91, -89.5]}).to_netcdf(
        folder / "rain.nc"
    )
    return folder / "rain.nc"


def write_table(folder, values, step="1h", spelling="%Y-%m-%d %H:%M"):
    times = pd.date_range("2016-08-11", periods=len(values), freq=step).strftime(spelling)
    pd.DataFrame({"time": times, "rain_mm": values}).to_csv(folder / "rain.csv", index=False)
    return folder / "rain.csv"


def note(path, text):
    path.with_name(f"{path.name}.note.yaml").write_text(text)


def from_grid(path):
    clock, rain_mm = gridded.read_rain(path, POINT)
    return clock.times, rain_mm[:, 0]


def from_gauge(path):
    series = read_series(path, "rain")
    return series.times, series.values


def from_table(path):
    ends, rain_mm = table_rain(read_table(path, [TIME, Column("rain_mm", blank_ok=True)]), ["rain_mm"])
    return ends, rain_mm[:, 0]


def doubts_of(read, path):
    with collecting_doubts() as doubts:
        read(path)
    return " ".join(map(str, doubts))


READERS = {
    "grid": (write_grid, from_grid),
    "gauge": (write_table, from_gauge),
    "table": (write_table, from_table),
}
NOISE = np.random.default_rng(2).uniform(0, 0.1, 73)
TOTALS = {
    "plain": (RAIN.cumsum(), "", 1e-9),
    "noisy": (RAIN.cumsum() + NOISE, "", 0.11),
    "daily": (restarting(24), "restart_hours: [0]", 1e-9),
    "six-hourly": (restarting(6), "restart_hours: [0, 6, 12, 18]", 1e-9),
    "emptied once": (RAIN.cumsum() - RAIN[:38].sum() * (HOURS >= 38), "", 1e-9),
}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("kind", TOTALS)
def test_a_running_total_is_refused_until_a_note_has_it_taken_apart(tmp_path, reader, kind):
    (write, read), (totals, restarts, within) = READERS[reader], TOTALS[kind]
    path = write(tmp_path, np.round(totals, 6))
    with pytest.raises(InputError, match="running total") as refusal:
        read(path)
    assert restarts in refusal.value.cure
    note(path, f"rain: running total\n{restarts}")
    ends, rain_mm = read(path)
    np.testing.assert_allclose(rain_mm, RAIN, atol=within)
    assert ends[-1] == np.datetime64("2016-08-14")


def test_era5_land_starts_with_the_day_before(tmp_path):
    totals = restarting(24)
    totals[0] = 30
    path = write_grid(tmp_path, totals / 1000, name="tp", units="m", GRIB_stepType="accum")
    with pytest.raises(InputError, match="only after 0 h UTC"):
        from_grid(path)
    note(path, "rain: running total\nrestart_hours: 0")
    ends, rain_mm = from_grid(path)
    assert (ends[0], rain_mm) == (np.datetime64("2016-08-11T01"), pytest.approx(RAIN[1:]))


def test_a_restart_that_heavy_rain_hides_is_counted_by_the_clock(tmp_path):
    path = write_grid(tmp_path, [0, 1, 2, 9, 12, 1, 1], step="3h")
    note(path, "rain: running total\nrestart_hours: [0, 6, 12, 18]")
    assert from_grid(path)[1].tolist() == [0, 1, 1, 9, 3, 1, 0]


def test_a_total_that_falls_a_little_is_no_restart(tmp_path):
    path = write_table(tmp_path, [0, 50, 100, 90, 95])
    note(path, "rain: running total")
    with pytest.raises(InputError, match="falls at 2016-08-11T03:00:00, but does not restart"):
        from_table(path)


def test_what_a_total_gained_across_a_hole_is_not_one_steps_rain(tmp_path):
    path = write_table(tmp_path, [0, 1, 2, 3, np.nan, np.nan, 40, 41, 42, 43])
    note(path, "rain: running total")
    np.testing.assert_array_equal(from_gauge(path)[1], [0, 1, 1, 1, np.nan, np.nan, np.nan, 1, 1, 1])


@pytest.mark.parametrize(
    "values",
    [
        RAIN,
        np.full(30, 5.0),
        np.zeros(9),
        [0, 0, 5, 5, 5, 5],
        20 - np.abs(np.arange(41) - 20),
        [0, 5] * 12,
        [0, 0, 0, 0, 5] * 9,
    ],
)
def test_the_rain_of_each_step_is_read_without_a_word(tmp_path, values):
    path = write_grid(tmp_path, values)
    assert (from_grid(path)[1].tolist(), doubts_of(from_grid, path)) == (list(values), "")


def test_a_ramp_is_doubted_and_a_note_settles_it(tmp_path):
    path = write_grid(tmp_path, np.arange(10))
    assert "looks like a running total, but it is read as" in doubts_of(from_grid, path)
    (tmp_path / "all.nc.note.yaml").write_text("rain: per step")
    assert (from_grid(path)[1].sum(), doubts_of(from_grid, path)) == (45, "")


def test_showers_are_not_taken_for_totals():
    random = np.random.default_rng(4)
    for _ in range(300):
        count = random.integers(24, 200)
        wetness = np.convolve(random.normal(size=count + 5), np.ones(6) / 6**0.5, "valid")
        rain_mm = np.maximum(wetness - random.uniform(-1, 0.5), 0) ** 2 * random.gamma(3, 1, count)
        assert running_totals.suspect(3600.0 * np.arange(count), rain_mm[:, None]) is None


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("hours", [3, 6])
def test_rain_spread_evenly_over_finer_steps_is_no_total(tmp_path, reader, hours):
    (write, read), rain_mm = READERS[reader], np.append(0, np.repeat(RAIN[8:28], hours))
    path = write(tmp_path, rain_mm)
    assert (read(path)[1].tolist(), doubts_of(read, path)) == (rain_mm.tolist(), "")
    with pytest.raises(InputError, match="running total"):
        read(write(tmp_path, np.repeat(RAIN[8:38].cumsum(), hours)))


@pytest.mark.parametrize(
    "totals",
    [
        RAIN.cumsum() / 4 + 8 * NOISE,
        restarting(24) + 15 * NOISE,
        RAIN[:70].reshape(-1, 5).cumsum(axis=1).ravel(),
    ],
)
def test_a_rough_total_or_one_that_restarts_off_the_clock_is_doubted(tmp_path, totals):
    assert "looks like a running total" in doubts_of(from_grid, write_grid(tmp_path, totals))


def test_era5_is_known_under_another_name_and_its_days_are_read(tmp_path):
    era5 = {"name": "rain", "units": "m", "GRIB_shortName": "tp", "GRIB_stepType": "accum"}
    with pytest.raises(InputError, match="rain of one hour"):
        from_grid(write_grid(tmp_path, RAIN[::6] / 1000, "6h", **era5))
    days = write_grid(tmp_path, np.array(DAYS) / 1000, "1D", **era5)
    with collecting_doubts() as doubts:
        assert from_grid(days)[1] == pytest.approx(DAYS)
    assert "usually the rain of 1 h" in doubts[0].problem


def test_hours_picked_from_era5_are_not_totals(tmp_path):
    era5 = {"step": "6h", "name": "tp", "units": "m"}
    with pytest.raises(InputError, match="rain of one hour, but the records are 6 h apart"):
        from_grid(write_grid(tmp_path, RAIN[::6] / 1000, **era5, GRIB_stepType="accum"))
    assert "usually the rain of 1 h" in doubts_of(from_grid, write_grid(tmp_path, RAIN[::6] / 1000, **era5))
    summed = write_grid(tmp_path, RAIN[::6] / 1000, **era5, GRIB_stepType="accum", cell_methods="time: sum")
    assert not doubts_of(from_grid, summed)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"step": "3h"}, "rain of 1 h, but the records are 3 h apart"),
        (
            {"name": "rain", "long_name": "24-hour precipitation"},
            "rain of 24 h, but the records are 1 h apart",
        ),
        ({"step": "6h", "name": "prate", "units": "mm/h", "cell_methods": "time: point"}, "of an instant"),
        ({"long_name": "Cumulative rain"}, "described as 'Cumulative'"),
        ({"first": "2016-08-11 00:30"}, "halfway"),
        ({"first": "2016-08-11 06:00", "step": "1D", "name": "rain"}, "the day that ends at its time"),
        ({"step": "3h", "long_name": "Hourly total", "cell_methods": "time: sum"}, "rain of 1 h"),
    ],
)
def test_values_that_may_cover_another_time_are_doubted(tmp_path, options, words):
    assert words in doubts_of(from_grid, write_grid(tmp_path, RAIN, **options))


DAYS = [0, 120, 0, 3]
"""The 120 mm are stamped 12 August."""


def wettest_day_ends(ends, rain_mm):
    return str(ends[rain_mm.argmax()])[5:13]


def test_a_date_opens_its_day_in_grids_and_tables(tmp_path):
    chirps = write_grid(tmp_path, DAYS, "1D", "precip", "mm/day")
    table = write_table(tmp_path, DAYS, "1D", "%Y-%m-%d")
    with collecting_doubts() as doubts:
        assert wettest_day_ends(*from_grid(chirps)) == wettest_day_ends(*from_table(table)) == "08-13T00"
    assert ["the day that starts at its time" in one.problem for one in doubts] == [True]
    dates, rain_mm = from_gauge(table)
    assert dates[rain_mm.argmax()] == np.datetime64("2016-08-12")


@pytest.mark.parametrize(
    ("stamp", "end"), [("start", "08-13T00"), ("middle", "08-12T12"), ("end", "08-12T00")]
)
def test_days_stamped_at_midnight_need_a_word(tmp_path, stamp, end):
    grid, table = write_grid(tmp_path, DAYS, "1D", "rain"), write_table(tmp_path, DAYS, "1D")
    with collecting_doubts():
        assert wettest_day_ends(*from_grid(grid)) == "08-12T00"
    assert "the day that ends at its time" in doubts_of(from_grid, grid)
    assert "the day which ends then" in doubts_of(from_table, table)
    assert "the day which starts then" in doubts_of(from_gauge, table)
    for path, read in ((grid, from_grid), (table, from_table)):
        note(path, f"stamp: {stamp}")
        assert (wettest_day_ends(*read(path)), doubts_of(read, path)) == (end, "")


def test_a_bare_date_opens_its_day_in_any_zone(tmp_path):
    path = write_table(tmp_path, DAYS, "1D", "%Y-%m-%d")
    path.write_text(path.read_text().replace("time", "time (CST)"))
    assert wettest_day_ends(*from_table(path)) == "08-13T06"


def test_hecs_24_00_closes_its_day(tmp_path):
    dates, rain_mm = from_gauge(write_table(tmp_path, DAYS, "1D", "%d%b%Y 24:00"))
    assert dates[rain_mm.argmax()] == np.datetime64("2016-08-12")


def test_a_code_is_no_rain(tmp_path):
    with pytest.raises(InputError, match=r"holds 655\.35"):
        from_grid(write_grid(tmp_path, np.where(HOURS == 30, 655.35, RAIN), "6h", "rain"))
    values = np.where(HOURS == 30, 999.9, RAIN)
    with pytest.raises(InputError, match=r"holds 999\.9"):
        from_grid(write_grid(tmp_path, values, "6h", "rain"))
    with collecting_doubts():
        assert np.isnan(from_gauge(write_table(tmp_path, values))[1][30])
        with pytest.raises(InputError, match=r"row 32.*missing"):
            from_table(write_table(tmp_path, values))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rian: per step", "rian: a note has no such key"),
        ("rain: total", "'per step' or 'running total'"),
        ("running total", "key: value"),
        ("restart_hours: 0", "needs `rain: running total`"),
        ("unit: in", "does not apply"),
    ],
)
def test_a_slip_in_a_note_is_named(tmp_path, text, cause):
    path = write_grid(tmp_path, RAIN)
    note(path, text)
    with pytest.raises(InputError, match=cause):
        from_grid(path)
