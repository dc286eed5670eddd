import pytest

from floodjpm.config.drivers import Tropical
from floodjpm.doubts import collecting_doubts
from floodjpm.errors import InputError
from floodjpm.study.tropical import read_storms

CHS = """storm_ID,Region_ID,Track_ID,Track_lat,Track_lon,Heading,dP,Rmax,Translational_speed,DSW
1.0,3.0,1.0,29.0,-90.0,-60.0,88.0,40.0,18.0,0.1
2.0,3.0,1.0,29.0,-90.0,-60.0,48.0,60.0,25.0,0.3
"""


def read(tmp_path, content, **settings):
    (tmp_path / "storms.csv").write_text(content)
    with collecting_doubts() as doubts:
        storms = read_storms(Tropical(storms=tmp_path / "storms.csv", rate_per_year=1, **settings), None)
    return storms, " ".join(map(str, doubts))


def test_a_chs_table_says_what_was_assumed_and_rescaled(tmp_path):
    storms, doubts = read(tmp_path, CHS, renormalise=True)
    assert list(vars(storms[0].parameters).values())[:6] == [-90, 29, -60, 88, 40, 18]
    assert [storm.mass for storm in storms] == pytest.approx([0.25, 0.75])
    assert "dP in hPa, Rmax in km, Translational_speed in km/h" in doubts
    assert "sum to 0.4, not 1, so each is multiplied by 2.5" in doubts
    with pytest.raises(InputError, match=r"rate_per_year is 0\.4"):
        read(tmp_path, CHS)


def test_a_chs_table_may_state_other_units(tmp_path):
    content = CHS.replace("dP,Rmax,Translational_speed", "dP (mb),Rmax (nmi),Translational_speed (kt)")
    storms, doubts = read(tmp_path, content, renormalise=True)
    assert list(vars(storms[0].parameters).values())[3:6] == pytest.approx([88, 74.08, 33.336])
    assert "states no units" not in doubts


def test_strata_are_numbered_whatever_their_labels(tmp_path):
    rows = [f"{number},29,-90,0,50,40,20,0.25,{label}" for number, label in enumerate(["b", "a", "", "b"])]
    content = "\n".join(["storm_id,lat,lon,heading_deg,dp_hpa,rmax_km,vf_kmh,prob,stratum", *rows])
    assert [storm.stratum for storm in read(tmp_path, content)[0]] == [1, 0, None, 1]
