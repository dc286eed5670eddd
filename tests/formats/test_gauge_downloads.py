import json

import numpy as np
import pytest

from floodjpm.doubts import collecting_doubts
from floodjpm.errors import InputError
from floodjpm.formats.series import read_series
from floodjpm.validate.tables import read_comparison

CFS = 0.028316846592
API_HEADER = (
    "x,y,time_series_id,monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure\n"
)
RDB_HEADER = "agency_cd\tsite_no\tdatetime\ttz_cd\t1_00065\t1_00065_cd\t2_00065\t2_00065_cd\n"


def read(tmp_path, content, quantity="flow", note=None):
    (tmp_path / "record").write_text(content)
    if note:
        (tmp_path / "record.note.yaml").write_text(note)
    with collecting_doubts() as doubts:
        return read_series(tmp_path / "record", quantity), " ".join(map(str, doubts))


def api_table(count, code="00060", unit="ft^3/s"):
    row = "-91,30,ab12,USGS-07378500,{},00011,2016-08-13 {:02}:00:00-05:00,{},{}\n"
    return API_HEADER + "".join(row.format(code, hour, 100 + hour, unit) for hour in range(count))


def api_page(hours, *links):
    common = {"monitoring_location_id": "USGS-07378500", "parameter_code": "00060", "time_series_id": "ab12"}
    features = [
        {"properties": common | {"time": f"2016-08-13T0{at}:00:00+00:00", "value": "5"}} for at in hours
    ]
    return json.dumps(
        {"features": features, "numberReturned": len(hours), "links": [{"rel": rel} for rel in links]}
    )


@pytest.mark.parametrize(
    ("code", "unit", "m3s"), [("00060", "ft^3/s", CFS), ("60", "", CFS), ("", "m^3/s", 1)]
)
def test_a_table_from_the_usgs_api(tmp_path, code, unit, m3s):
    flow, doubts = read(tmp_path, api_table(3, code, unit))
    assert flow.values / m3s == pytest.approx([100, 101, 102])
    assert (flow.times[0], flow.site, doubts) == (np.datetime64("2016-08-13T05"), "07378500", "")


def test_one_page_of_several(tmp_path):
    first, last = api_page([0, 1], "self", "next"), api_page([2], "self", "prev")
    for page in (first, last):
        with pytest.raises(InputError, match="one page of a longer record"):
            read(tmp_path, page)
    for whole in (f"{first}\n{last}", f"[{first}, {last}]"):
        assert len(read(tmp_path, whole)[0].values) == 3
    assert "exactly 10 rows" in read(tmp_path, api_table(10))[1]


def rdb(*pairs):
    rows = (
        f"USGS\t01\t2016-08-13 0{at}:00\tUTC\t{one}\tA\t{two}\tA\n" for at, (one, two) in enumerate(pairs)
    )
    return RDB_HEADER + "".join(rows)


@pytest.mark.parametrize(
    "content",
    [
        rdb((10, ""), ("", 1), (20, ""), ("", 2)),
        rdb((10, 1), (20, 2)),
        "time,sensor,level_ft\n"
        + "".join(f"2016-08-13 0{row}\n" for row in ("0:00,1,10", "1:00,2,1", "2:00,1,20", "3:00,2,2")),
    ],
)
def test_two_sensors_are_named_and_one_is_chosen(tmp_path, content):
    with pytest.raises(InputError, match=r"2 level series, 1\S*, 2.*series: 1"):
        read(tmp_path, content, "level")
    levels = read(tmp_path, content, "level", note="series: 2")[0].values
    assert levels[np.isfinite(levels)] == pytest.approx([0.3048, 0.6096])


def test_a_sensor_that_replaces_another_is_joined_to_it(tmp_path):
    level, doubts = read(tmp_path, rdb((1, ""), (2, ""), ("", 3)), "level")
    assert level.values / 0.3048 == pytest.approx([1, 2, 3])
    assert "follow each other" in doubts
    assert level.datum == "the gauge's own zero"


def test_rdb_that_a_spreadsheet_saved(tmp_path):
    content = rdb((1, ""), (2, "")).replace("\t", ",").replace("2016-08-13", "8/13/2016")
    level = read(tmp_path, '"# Data, provisional",,\n' + content, "level")[0]
    assert (level.times[1], level.values[1]) == (np.datetime64("2016-08-13T01"), pytest.approx(0.6096))


def test_annual_peaks_keep_to_the_systematic_record(tmp_path):
    rows = ["1921-03-00\t900\t7", "1950-00-00\t100\tBm", "1951-03-02\t200\t"]
    content = "agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\n" + "".join(
        f"USGS\t01\t{row}\n" for row in rows
    )
    peaks, doubts = read(tmp_path, content)
    assert (peaks.annual_peaks, peaks.values / CFS) == (True, pytest.approx([100, 200]))
    assert "peaks of 1921" in doubts


COOPS = {
    "data": [{"t": "2021-08-29 00:00", "v": "2.0", "s": "0.004"}, {"t": "2021-08-29 00:06", "v": "", "s": ""}]
}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps(COOPS), "CO-OPS JSON states neither its unit nor its time zone"),
        (
            "Date Time, Water Level, Sigma\n2021-08-29 00:00,2.0,0\n2021-08-29 00:06,,\n",
            "does not state its unit",
        ),
    ],
)
def test_the_coops_api_needs_a_note(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content, "level")
    level = read(tmp_path, content, "level", note="unit: ft\ntime_zone: CST")[0]
    np.testing.assert_allclose(level.values, [0.6096, np.nan])
    assert level.times[0] == np.datetime64("2021-08-29T06")


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"error": {"message": "No data was found"}}, "No data was found"),
        ({"predictions": COOPS["data"]}, "holds no level values"),
        ({"data": [{"t": "2021-08-29 00:00", "s": "9", "d": "90"}]}, "holds no level values"),
    ],
)
def test_other_answers_of_coops(tmp_path, document, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, json.dumps(document), "level", note="unit: m\ntime_zone: GMT")


def flows(*values):
    rows = (f"2016-08-13 0{hour}:00,1000,{value}\n" for hour, value in enumerate(values))
    return "time,modelled (cfs),observed (cfs)\n" + "".join(rows)


@pytest.mark.parametrize("code", [-901, -902, -3.4028235e38, 9.96921e36, -999.9, -32767, 99999])
def test_codes_are_gaps_in_records_and_comparisons(tmp_path, code):
    content = flows(1040, code, 1210)
    flow = read(tmp_path, content.replace("observed", "flow"))[0]
    np.testing.assert_allclose(flow.values / CFS, [1040, np.nan, 1210])
    (tmp_path / "flows.csv").write_text(content)
    with collecting_doubts():
        comparison, warnings = read_comparison(tmp_path / "flows.csv", series=True, unit="cfs", sheet=None)
    assert comparison.frame["observed"].tolist() == [1040, 1210]
    assert warnings == ["1 of 3 rows lack a value and are left out."]


def test_a_tidal_river_may_flow_at_minus_901(tmp_path):
    flow, doubts = read(tmp_path, flows(500, -700, -901, -850).replace("observed", "flow"))
    assert (flow.values[2] / CFS, doubts) == (pytest.approx(-901), "")
    assert "only negative value is -99" in read(tmp_path, flows(500, -99, 600).replace("observed", "flow"))[1]


def test_levels_on_two_datums_are_doubted(tmp_path):
    content = "time,level_m,datum\n2016-08-13 00:00,1,NAVD88\n2016-08-13 01:00,1,NGVD 29\n"
    assert "different datums: NAVD88, NGVD29" in read(tmp_path, content, "level")[1]
    assert read(tmp_path, "time,level (ft MLLW)\n2016-08-13 00:00,1\n", "level")[0].datum == "MLLW"


def test_the_code_of_a_tide_gauge_and_two_instruments(tmp_path):
    path = tmp_path / "level.csv"
    path.write_text("time,level_m\n2016-08-13 00:00,1.2\n2016-08-13 01:00,-9.999\n")
    np.testing.assert_array_equal(read_series(path, "level").values, [1.2, np.nan])
    rows = [f"2016-08-13 0{hour}:00,{hour % 2},{'AB'[hour % 2]}\n" for hour in range(4)]
    path.write_text("time,level_m,instrument\n" + "".join(rows))
    with pytest.raises(InputError, match="2 level series, A, B"):
        read_series(path, "level")
