import pandas as pd
import pytest

from floodjpm.engines.runoff.command import runoff
from floodjpm.errors import InputError
from support.basins import block, subbasin, write_basin

RAIN = "time,Río Alto,B\n2020-01-01 23:00,1,10\n2020-01-02 00:00,2,20\n2020-01-02 01:00,0,0\n"
FLOWS = {
    "time": ["2020-01-01T22:00", "2020-01-01T23:00", "2020-01-02T00:00", "2020-01-02T01:00"],
    "Río Alto": [0, 1, 2, 0],
    "B": [0, 20, 40, 0],
    "Mouth": [0, 21, 42, 0],
}


@pytest.fixture
def files(tmp_path):
    parts = [subbasin(name, Area=area, Downstream="Mouth") for name, area in (("Río Alto", 3.6), ("B", 7.2))]
    (tmp_path / "rain.csv").write_text(RAIN, encoding="utf-8")
    basin = write_basin(tmp_path / "a.basin", *parts, block("Sink", "Mouth"))
    return basin, tmp_path / "rain.csv", tmp_path / "flow.csv"


def test_the_command_writes_each_elements_flow(cli, files):
    basin, rain, output = files
    cli("runoff", basin, "--rain", rain, "-o", output)
    assert pd.read_csv(output).to_dict("list") == FLOWS


def test_the_command_refuses_an_unsupported_method(cli, files, data):
    basin = data / "hec-hms/river_bend/hms/Minimum_Facility_+_Pump.basin"
    result = cli("runoff", basin, "--rain", files[1], "-o", files[2], code=2)
    assert "Pump: Head-Discharge Pump" in result.stderr
    assert not files[2].exists()


@pytest.mark.parametrize(
    "text",
    [
        RAIN.replace("B\n", "B\n2020-01-01 22:00,,\n"),
        RAIN.replace("Río Alto,B", "río_alto,B (mm)").replace("2020-01-02 00:00", "2020-01-01 24:00"),
        RAIN.replace("B\n", "B (cm)\n").replace(",10", ",1").replace(",20", ",2").replace(",", ";"),
    ],
)
def test_rain_as_people_save_it(files, text):
    files[1].write_text(text, encoding="utf-8")
    assert runoff(*files) == []
    assert pd.read_csv(files[2]).to_dict("list") == FLOWS


@pytest.mark.parametrize(
    ("encoding", "newline"), [("cp1252", "\r\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")]
)
def test_a_basin_as_people_save_it(files, encoding, newline):
    files[0].write_text(files[0].read_text("utf-8"), encoding=encoding, newline=newline)
    runoff(*files)
    assert pd.read_csv(files[2]).to_dict("list") == FLOWS


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (RAIN.replace(",B", ",C"), "no column for the subbasin 'B'"),
        (RAIN.replace(",20", ","), "row 3, column 'B': the rain is missing"),
        (RAIN.replace(",20", ",-901"), "row 3, column 'B'"),
        (RAIN + "2020-01-02 03:00,0,0\n", "row 5, column 'time': the time is 120 minutes after"),
        (RAIN + "2020-01-02 01:00,0,0\n", "row 5, column 'time': the time is 0 minutes after"),
        ("".join(RAIN.splitlines(keepends=True)[:2]), "at least two rows"),
    ],
)
def test_bad_rain_is_refused(files, text, said):
    files[1].write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=said):
        runoff(*files)
    assert not files[2].exists()


def test_other_columns_are_named_and_left_out(files):
    files[1].write_text(RAIN.replace("0\n", "0,checked\n").replace("B\n", "B,Remarks\n"), encoding="utf-8")
    (warning,) = runoff(*files)
    assert warning.endswith("name no subbasin and were not used: 'Remarks'")
    assert pd.read_csv(files[2]).to_dict("list") == FLOWS


def test_subbasins_whose_names_differ_only_in_punctuation(files):
    write_basin(files[0], subbasin("1.1", Area=3.6), subbasin("11", Area=3.6))
    files[1].write_text(RAIN.replace("Río Alto,B", "11,1.1"))
    runoff(*files)
    assert pd.read_csv(files[2]).iloc[1].tolist()[1:] == [10, 1]


def test_an_input_is_never_replaced(files):
    with pytest.raises(InputError, match="replace an input"):
        runoff(files[0], files[1], files[1])
    assert files[1].read_text("utf-8") == RAIN


def test_excels_exponents_are_numbers_even_in_columns_that_are_not_used(files):
    basin, rain, output = files
    rows = ["2020-01-01 23:00,1.00E+00,1.00E+01,1.25E+01", "2020-01-02 00:00,2.00E+00,2.00E+01,#REF!"]
    rain.write_text("\n".join(["time,Río Alto,B,Spare", *rows, "2020-01-02 01:00,0.00E+00,0,"]), "utf-8")
    assert "'Spare'" in runoff(basin, rain, output)[-1]
    assert pd.read_csv(output).to_dict("list") == FLOWS
