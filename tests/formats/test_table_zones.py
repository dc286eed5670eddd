import pytest

from floodjpm.doubts import collecting_doubts
from floodjpm.errors import InputError
from floodjpm.formats.tables import Column, read_table

TIME = Column("time", "time", aliases=("date",))


def read(tmp_path, content, columns=(TIME,), **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, columns, **options).frame


def hours(column):
    return column.dt.strftime("%d %H:%M").tolist()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("time,tz_cd\n2016-08-13 00:00,CDT", "13 05:00"),
        ("Time Zone,time\nUTC-6,2016-08-13 00:00", "13 06:00"),
        ("Date,Time,zone\n2016-08-13,00:00,EST", "13 05:00"),
        ("time,utc_offset\n2016-08-13 00:00,-5.5", "13 05:30"),
        ("time,timezone\n2016-08-13 00:00,America/Chicago", "13 05:00"),
        ("time,tz_name\n2016-08-13 00:00,America/Chicago", "13 05:00"),
        ("time,tz_cd\n2016-08-13 00:00-04:00,CDT", "13 04:00"),
        ("time (UTC),tz_cd\n2016-08-13 00:00,CDT", "13 00:00"),
        ("time,zone\n2016-08-13 00:00,AE", "13 00:00"),
        ("time,zone\n2016-08-13 00:00,12", "13 00:00"),
        ("date,tz_cd\n2016-08-13,CDT", "13 00:00"),
    ],
)
def test_a_column_of_zones(tmp_path, content, expected):
    assert hours(read(tmp_path, content)["time"]) == [expected]


def test_each_time_column_takes_its_own_zone(tmp_path):
    content = "start,end,end_tz,tz\n2016-11-05 12:00,2016-11-07 12:00,CST,CDT"
    frame = read(tmp_path, content, [Column("start", "time"), Column("end", "time")])
    assert hours(frame["start"]) + hours(frame["end"]) == ["05 17:00", "07 18:00"]


def test_the_hour_that_the_clocks_repeat(tmp_path):
    content = "time\n" + "\n".join(f"2016-11-06 {at}" for at in ("01:00", "01:30", "01:00", "01:30", "02:00"))
    times = hours(read(tmp_path, content, zone="America/Chicago")["time"])
    assert times == ["06 06:00", "06 06:30", "06 07:00", "06 07:30", "06 08:00"]


@pytest.mark.parametrize("zone", ["LST", ""])
def test_a_zone_that_gives_no_offset_is_refused(tmp_path, zone):
    with pytest.raises(InputError, match=f"row 3.*time zone '{zone}'"):
        read(tmp_path, f"time,Time Zone\n2016-08-13 00:00,GMT\n2016-08-13 01:00,{zone}")


@pytest.mark.parametrize(("header", "zone"), [("site timezone", "CST"), ("offset", "-05:00")])
def test_a_zone_in_a_column_that_is_passed_over_is_doubted(tmp_path, header, zone):
    with collecting_doubts() as doubts:
        assert hours(read(tmp_path, f"time,{header}\n2016-08-13 00:00,{zone}")["time"]) == ["13 00:00"]
    assert f"names the time zone {zone}" in doubts[0].problem


def test_a_zone_in_a_title_is_doubted(tmp_path):
    with collecting_doubts() as doubts:
        read(tmp_path, "# Time zone: UTC\ntime,x\n2016-08-13 00:00,1")
        assert not doubts
        read(tmp_path, "# Time zone: CST\ntime,x\n2016-08-13 00:00,1")
    assert "names the time zone CST" in str(doubts[0])


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"GRIB\0\0\0\2" + bytes(20), "GRIB"),
        (b"ZDSS" + bytes(20), "HEC-DSS"),
        (b"MATLAB 5.0 MAT-file", "MATLAB"),
        (b'<?xml version="1.0"?><a xmlns="http://www.opengis.net/waterml/2.0"/>', "WaterML"),
        (b'{"time": [1, 2]}', "JSON"),
        (b"\x89HDF\r\n", "NetCDF or HDF5"),
    ],
)
def test_another_format_is_named(tmp_path, content, name):
    with pytest.raises(InputError, match=name):
        read(tmp_path, content)
