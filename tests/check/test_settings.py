"""Settings that each look fine, but cannot go together."""

import os

import pytest
import shapely

from floodjpm.check.calm_level import check_calm_level
from floodjpm.errors import InputError
from floodjpm.example.files import write_features
from floodjpm.study.study import Study
from support.studies import HEIGHT, configure, lonlat, write_study


def check_level(folder):
    study = Study(folder)
    check_calm_level(study, study.hydraulics.layout())


def test_rivers_need_time_to_peak_before_they_cross(tmp_path):
    study = write_study(tmp_path, timing={"crossing_hours": 145})
    with pytest.raises(InputError, match=r"crossing_hours.*hydrology_hours"):
        Study(study)
    configure(study, inflows=None, nontropical={"main_river": None})
    assert Study(study).config.timing.crossing_hours == 145


@pytest.mark.parametrize(("level_m", "effect"), [(5000, "drowns"), (20, "drowns"), (-100, "lies below")])
def test_a_calm_level_far_from_the_ground_is_refused_unless_there_is_no_coast(tmp_path, level_m, effect):
    study = write_study(tmp_path, calm_level_m=level_m)
    with pytest.raises(InputError, match=f"calm_level_m: a calm level of {level_m} m {effect} every cell"):
        check_level(study)
    river = shapely.LineString(lonlat((4700, HEIGHT), (5300, HEIGHT)))
    write_features(study / "model" / "boundaries.geojson", [(river, {"name": "River", "kind": "flow"})])
    check_level(study)


def test_accents_survive_an_ascii_locale(tmp_path, cli):
    study = write_study(tmp_path / "étude", name="Rivière", soil={"table": "humidité.csv"})
    (study / "soil.csv").rename(study / "humidité.csv")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "Rivière: the inputs" in cli("check", study, env=ascii_only).stdout
    said = cli("init", study, code=2, env=os.environ | {"PYTHONIOENCODING": "ascii"}).stderr
    assert r"\xe9tude: this is not an empty folder" in said
