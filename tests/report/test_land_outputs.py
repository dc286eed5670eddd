"""Land, water and cautions in the layers, maps and page, on a beach of constant slope."""

from dataclasses import replace

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
import xarray as xr

from floodjpm.config.products import ProductSettings
from floodjpm.geometry import to_lonlat
from floodjpm.hazard.assembly import reduce
from floodjpm.report.canvas import Canvas
from floodjpm.report.figure import MAX_NOTE_LINES, _note_lines
from floodjpm.report.gis import write_gis
from floodjpm.report.headlines import headlines
from floodjpm.report.page import write_page
from floodjpm.report.results import Results
from support.coast import CRS, SOUTH, WEST, beach
from support.ensembles import make_ensemble

CAUTIONS = tuple(f"Caution {number}: " + "words " * 40 + "end." for number in range(12))


def results_of(folder, ensemble, **keys):
    settings = ProductSettings(aeps=(0.01,), **keys)
    reduce(ensemble, settings, folder / "hazard.nc")
    return Results(xr.load_dataset(folder / "hazard.nc"), settings, ensemble.dem)


@pytest.mark.parametrize(("has_dem", "shore_m"), [(True, 1500), (False, 2000)])
def test_layers_show_the_land_that_hazard_nc_counts(tmp_path, has_dem, shore_m):
    ensemble = beach(tmp_path) if has_dem else replace(beach(tmp_path), dem=None)
    write_gis(results_of(tmp_path, ensemble), tmp_path / "gis")
    for name, (west, east) in {
        "shoreline": (shore_m, shore_m),
        "calm_water": (0, shore_m),
        "flooded_land": (shore_m, 3000),
        "cftz_land": (shore_m, 3000),
    }.items():
        meta, _, (shape,), values = pyogrio.raw.read(tmp_path / "gis/hazard.gpkg", layer=name)
        assert shapely.from_wkb(shape).bounds == (WEST + west, SOUTH, WEST + east, SOUTH + 1000)
        if name != "shoreline":
            assert values[list(meta["fields"]).index("area_km2")] == pytest.approx([(east - west) / 1000])
    on_land = 1.55 - (1.01 if has_dem else 0.51)
    for name, at_sea in (("land_depth", np.nan), ("above_calm", 1.55)):
        with rasterio.open(tmp_path / f"gis/{name}_1pct.tif") as file:
            places = [(WEST + east, SOUTH + 510) for east in (510, 2510, 3510)]
            found = [one.filled(np.nan)[0] for one in file.sample(places, masked=True)]
        np.testing.assert_allclose(found, [at_sea, on_land, np.nan], atol=1e-5)


def test_maps_draw_a_level_flood_and_the_shore(tmp_path):
    results = results_of(tmp_path, beach(tmp_path))
    canvas = Canvas(results, 200)
    level = canvas.level(results.values("depth", population="all")[0])
    np.testing.assert_allclose(level, np.tile([1.55] * 150 + [np.nan] * 50, (50, 1)), atol=1e-5)
    assert np.concatenate(canvas.shoreline)[:, 0] == pytest.approx(WEST + 1500)


def test_a_hollow_that_only_rain_fills_is_not_the_seas_deepest_flood(tmp_path):
    """The last cell lies below the sea's flood, behind a ridge."""
    depths = {"compound": [5000, 1000, 0, 6000], "surge": [5000, 1000, 0, 0], "pluvial": [3000, 0, 0, 6000]}
    ensemble = make_ensemble(["a"], [True], [1], {name: [row] for name, row in depths.items()}, (1, 0))
    ensemble = replace(ensemble, cells=replace(ensemble.cells, ground_m=np.array([-3.0, 1, 9, 1])))
    (row,) = headlines(results_of(tmp_path, ensemble), [])["land_rows"]
    assert list(row.values())[2:] == ["2", "3.50", "1.00", "1", "6.00"]


def test_a_figure_counts_the_cautions_that_it_has_no_room_for():
    lines = _note_lines(CAUTIONS)
    assert len(lines) == MAX_NOTE_LINES + 1
    assert lines[-1].startswith("• And 8 more")


@pytest.mark.slow
def test_the_page_leads_with_land_and_lists_every_caution(tmp_path, visit):
    places = to_lonlat(np.array([[WEST + east, SOUTH + 510] for east in (510, 1810, 3510)]), CRS)
    (tmp_path / "points.csv").write_text("name,lon,lat\n" + "".join(f"at {x},{x},{y}\n" for x, y in places))
    ensemble = replace(beach(tmp_path), cautions=CAUTIONS)
    write_page(
        results_of(tmp_path, ensemble, design_points=tmp_path / "points.csv"), tmp_path / "report.html"
    )
    page = visit(tmp_path / "report.html")
    assert page.locator("#notice li:visible").all_text_contents() == list(CAUTIONS)
    assert page.locator(".cards b").all_text_contents() == ["1.5", "0.80", "1.5", "0.35", "2"]
    assert page.locator("#whole-cells").count() == 0
    heights = page.locator("#points small:last-child").all_text_contents()
    assert heights == ["1.55 above calm water", "1.24 above ground", "0.46 below ground"]
    page.select_option("#point", "0")
    assert page.locator("#storms td:nth-child(2)").all_text_contents() == ["storm"]
    assert page.locator("#storms td:nth-child(3)").all_text_contents() == ["100.0"]
