"""Rain that neither sea nor river reaches stays out of the transition zone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from floodjpm.config.products import ProductSettings
from floodjpm.hazard.analyses import event_zone
from floodjpm.hazard.zones import TRANSITION
from support.ensembles import make_ensemble

# From the sea inland. Depths are in mm, and every cell has an excess of 0.3 m or more.
STRIP = pd.DataFrame(
    [
        ("sea", -3.0, 5500, 5000, 3100, 3100, True),
        ("shore", 1.0, 1500, 1000, 200, 0, True),
        ("backwater above the surge", 2.2, 600, 0, 200, 0, True),
        ("levee", 6.0, 400, 0, 100, 0, False),
        ("polder", 0.5, 900, 0, 500, 0, True),
        ("wet by both alone", 2.8, 300, 0, 0, 0, True),
        ("pond above the flood", 2.9, 700, 0, 400, 0, False),
        ("pond on a hill", 40.0, 2900, 0, 1000, 0, False),
        ("lake on a hill", 30.0, 2900, 2200, 2400, 2000, False),
        ("ridge", 50.0, 400, 0, 100, 0, False),
        ("spill from a pond", 42.0, 300, 0, 5, 0, False),
        ("river", 15.0, 3000, 500, 900, 2500, True),
        ("bank that river and rain top", 17.7, 300, 0, 0, 0, True),
    ],
    columns=["place", "ground", "compound", "surge", "pluvial", "fluvial", "in_zone"],
)
SCENARIOS = ["compound", "surge", "pluvial", "fluvial"]


def on_ground(ensemble, ground_m):
    return replace(ensemble, cells=replace(ensemble.cells, ground_m=ground_m))


def strip(scenarios=SCENARIOS):
    ensemble = make_ensemble(["a"], [True], [1], {name: [STRIP[name]] for name in scenarios}, (1, 0))
    return on_ground(ensemble, STRIP.ground.to_numpy())


def places(chosen):
    return STRIP.place[np.asarray(chosen) > 0].tolist()


def test_the_zone_holds_what_sea_or_river_reaches(products):
    found = products(strip(), aeps=[0.01], table=True)
    assert places(found.cftz[0]) == places(1 - found.rain_only[0]) == places(STRIP.in_zone)
    assert places(found.zone[0] == 3) == places(~STRIP.in_zone)
    assert found.cftz_area.item() == 7
    assert found.excess[0, 7] == 1.9
    assert pd.read_csv(found.encoding["folder"] / "design_storms.csv").cell.unique().tolist() == [0]
    assert places(event_zone(strip(), ProductSettings(), "a") == TRANSITION) == places(STRIP.in_zone)


def test_without_ground_only_wetting_counts_and_a_caution_says_so(products):
    found = products(on_ground(strip(), None), aeps=[0.01])
    wetted, rainless = STRIP.surge + STRIP.fluvial > 0, STRIP.pluvial < 10
    assert places(found.cftz[0]) == places(wetted | rainless)
    assert "Neither sea nor river wets 6 of the cells" in found.cautions


def test_without_pluvial_runs_nothing_is_known_to_be_rain(products):
    assert products(strip(["compound", "surge", "fluvial"]), aeps=[0.01]).cftz.all()


@pytest.mark.parametrize(("surge_rate", "in_zone"), [(0.006, 1), (0.0005, 0)])
def test_a_rarer_surge_reaches_a_cell_if_it_adds_to_the_floods_rate(products, surge_rate, in_zone):
    """Rain alone gives 0.2 m at 1 %, and wind or the added rate of a surge makes that 0.5 m."""
    depths = {
        "compound": [[3000, 200], [3000, 500], [9000, 2000]],
        "surge": [[3000, 0], [3000, 0], [9000, 2000]],
        "pluvial": [[3000, 200], [3000, 200], [3000, 200]],
    }
    ensemble = make_ensemble(list("abc"), [True] * 3, [0.98 - surge_rate, 0.02, surge_rate], depths, (1, 0))
    found = products(on_ground(ensemble, np.array([-3.0, 4.0])), aeps=[0.01])
    assert (found.excess[0, 1], found.cftz[0, 1]) == (0.3, in_zone)
