"""A model from the files that a user gives."""

import json
import subprocess
import sys

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from pydantic import ValidationError

from floodjpm.config.solver import SolverSettings
from floodjpm.doubts import collecting_doubts
from floodjpm.engines.contract import Calm, Field, Forcing
from floodjpm.engines.solver2d import BuiltinHydraulics, dem
from floodjpm.errors import InputError
from support.flumes import across, finish, model_of, steady

UTM, CORNER = "EPSG:26915", np.array([740_000.0, 3_350_000.0])
OUTLINE = shapely.Polygon([(0, 0), (6000, 0), (5400, 2500), (3300, 3100), (5900, 5800), (200, 6000)])
RIVER = (shapely.LineString([(1900, 6050), (2000, 6050)]), {"name": "River", "kind": "flow"})
SEA = (shapely.LineString([(0, -150), (6000, -150)]), {"name": "Sea", "kind": "Stage"})


def write_raster(path, values, crs=UTM, corner=CORNER, pixel=100.0):
    transform = rasterio.Affine(pixel, 0, corner[0], 0, -pixel, corner[1] + pixel * len(values))
    options = {"count": 1, "dtype": "float32", "crs": crs, "transform": transform, "nodata": np.nan}
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], **options) as file:
        file.write(values.astype(np.float32), 1)
    return path


def write_features(path, features, crs=UTM, corner=CORNER):
    """As GeoJSON in longitude and latitude."""
    mover = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    rows = []
    for shape, properties in features:
        moved = shapely.transform(shape, lambda xy: np.column_stack(mover.transform(*(xy + corner).T)))
        rows.append({"type": "Feature", "geometry": moved.__geo_interface__, "properties": properties})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": rows}))
    return path


def ground():
    """Land at 2 m. A channel runs south in the first pixels of the third column of cells."""
    return np.tile(np.where(np.arange(60) == 20, -3.0, 2.0), (60, 1))


@pytest.fixture
def keys(tmp_path):
    return {
        "dem": write_raster(tmp_path / "dem.tif", ground()),
        "dem_unit": "m",
        "domain": write_features(tmp_path / "domain.geojson", [(OUTLINE, {})]),
        "boundaries": write_features(tmp_path / "lines.geojson", [RIVER, SEA]),
        "landcover": write_raster(tmp_path / "cover.tif", np.where(ground() < 0, 11, 90)),
        "cell_size_m": 1000,
    }


def test_cells_tile_a_concave_domain(keys):
    layout = BuiltinHydraulics(SolverSettings(**keys)).layout()
    cells = layout.cells
    nodes = np.column_stack([cells.node_x, cells.node_y]) - CORNER
    outlines = [shapely.Polygon(nodes[corners[corners >= 0]]) for corners in cells.corners]
    assert all(outline.exterior.is_ccw for outline in outlines)
    whole = shapely.union_all(outlines)
    closed = whole.buffer(1, join_style="mitre").buffer(-1, join_style="mitre")
    assert not whole.interiors
    assert closed.length == pytest.approx(whole.length, rel=1e-4)
    assert shapely.union_all(outlines).symmetric_difference(OUTLINE).area < 0.02 * OUTLINE.area
    assert cells.area_m2.sum() == pytest.approx(OUTLINE.area, rel=0.005)
    assert cells.area_m2.min() >= 0.5e6
    assert (layout.flow_boundaries, layout.stage_boundaries) == (["River"], ["Sea"])
    middle = pyproj.Transformer.from_crs(UTM, "EPSG:4326", always_xy=True).transform(743_000, 3_349_850)
    np.testing.assert_allclose(layout.stage_points, [middle], atol=1e-6)


def test_a_short_line_beside_the_channel_and_off_the_model_feeds_the_channel(keys, tmp_path):
    engine = BuiltinHydraulics(SolverSettings(**keys))
    engine.prepare(Calm(np.array([100.0]), np.array([0.0])), tmp_path)
    event = Forcing("calm", 3600, np.full((2, 1), 100, np.float32), np.zeros((2, 1), np.float32))
    (outcome,) = engine.run([event], tmp_path, tmp_path)
    cells = engine.layout().cells
    assert not outcome.values[cells.ground_m > 0].any()
    # dh/dx = (q n)^2 / h^(10/3), with the n of open water, over 5.5 km.
    exact = (3 ** (13 / 3) + 13 / 3 * 0.025**2 * 5500) ** (3 / 13)
    assert outcome.values.max() - 3 == pytest.approx(exact - 3, rel=0.03)


def test_a_channel_one_pixel_wide_is_open_along_the_diagonal():
    terrain = np.full((40, 40), 5.0)
    terrain[np.arange(40), np.arange(40)] = -2.0
    model = model_of(terrain, 50.0, 500.0, [across("stage", 0, 2000)])
    last = finish(model, steady(model, 4 * 86400, stage=[0.0]))[1]
    assert last[-1] == pytest.approx(2.0, abs=0.01)


def test_wind_is_turned_to_the_axes_of_the_mesh(tmp_path):
    """In polar stereographic coordinates, on the meridian 45 E, true north points along -x."""
    polar, corner = "EPSG:3413", np.array([2_180_000.0, -3000.0])
    far_inlet = (shapely.LineString([(0, 0), (100, 0)]), {"name": "None", "kind": "flow"})
    settings = SolverSettings(
        dem=write_raster(tmp_path / "dem.tif", np.zeros((60, 60)), polar, corner),
        boundaries=write_features(tmp_path / "lines.geojson", [far_inlet], polar, corner),
        dem_unit="m",
        manning_n=0.03,
        cell_size_m=1000,
    )
    engine = BuiltinHydraulics(settings)
    layout = engine.layout()
    engine.prepare(Calm(np.zeros(1), np.zeros(0)), tmp_path)
    rain = Field(np.full((1, 1), 1000, np.float32), np.zeros(36, int))
    southerly = np.linspace(0, 1, 49)[:, None, None] * [0, 20]
    wind = Field(southerly.astype(np.float32), np.zeros(len(layout.wind_points), int))
    (outcome,) = engine.run(
        [Forcing("gale", 3600, np.zeros((49, 1)), np.zeros((49, 0)), rain, wind)], tmp_path, tmp_path
    )
    depth = outcome.values.reshape(6, 6)
    assert depth[:, 0].min() > 1.2 and depth[:, -1].max() < 1.01 and np.ptp(depth[:, 0]) < 0.01


def test_feet_and_another_projection_for_land_cover(keys, tmp_path):
    feet = "+proj=utm +zone=15 +datum=NAD83 +units=us-ft"
    foot = 1200 / 3937
    keys["dem"] = write_raster(tmp_path / "feet.tif", ground(), feet, CORNER / foot, 100 / foot)
    settings = SolverSettings(**keys, landcover_n={90: 0.2})
    assert BuiltinHydraulics(settings).layout().cells.area_m2.sum() == pytest.approx(OUTLINE.area, rel=0.005)
    terrain = dem.read_terrain(settings)
    inside = np.isfinite(terrain.ground_m)
    np.testing.assert_allclose(terrain.manning_n[inside], np.where(terrain.ground_m < 0, 0.025, 0.2)[inside])


def test_levels_of_no_stated_unit_never_pass_in_silence(keys, tmp_path):
    foot = 1200 / 3937
    with collecting_doubts() as doubts:
        metres = BuiltinHydraulics(SolverSettings(**keys))
        assert metres.layout().cells.ground_m.min() == -3 and not doubts
        unstated = BuiltinHydraulics(SolverSettings(**keys | {"dem_unit": None}))
        assert unstated.layout().cells.ground_m.min() == -3
    assert "-3 to 2, have no declared unit and were read as metres" in str(doubts[0])
    assert unstated.recipe() == metres.recipe()
    system = "+proj=utm +zone=15 +datum=NAD83 +units=us-ft"
    write_raster(keys["dem"], ground() / foot, system, CORNER / foot, 100 / foot)
    with pytest.raises(InputError, match=r"may be feet or metres.*dem_unit"):
        BuiltinHydraulics(unstated.settings).layout()
    feet = BuiltinHydraulics(SolverSettings(**keys | {"dem_unit": "ft"}))
    assert feet.layout().cells.ground_m.min() == pytest.approx(-3, rel=1e-5)
    assert feet.recipe() != metres.recipe()
    with rasterio.open(keys["dem"], "r+") as file:
        file.update_tags(1, UNITS="Feet")
    assert feet.recipe() == unstated.recipe() != metres.recipe()
    with rasterio.open(keys["dem"], "r+") as file:
        file.update_tags(1, UNITS="Meters")
    with collecting_doubts() as doubts:
        BuiltinHydraulics(unstated.settings).layout()
    assert "read as metres, as labelled, although" in str(doubts[0])


def test_cell_sizes_that_cannot_be_meant(keys):
    with pytest.raises(InputError, match=r"`cell_size_m` is 0\.001.*pixel, which is 100 m"):
        BuiltinHydraulics(SolverSettings(**keys | {"cell_size_m": 0.001})).layout()
    with pytest.raises(ValidationError, match="less than or equal to 100000"):
        SolverSettings(**keys | {"cell_size_m": 1e308})


def holed(values):
    values = values.astype(float)
    values[40, 10] = np.nan
    return values


INLAND = shapely.LineString([(1500, 1500), (2000, 1500)])


@pytest.mark.parametrize(
    ("key", "content", "message"),
    [
        ("dem", holed(ground()), "no data in part of the domain, as at 741050, 3351950"),
        ("dem", ground()[:, :40], "no data in part of the domain"),
        ("dem", ground() * 1e4, "not a level on earth"),
        ("landcover", holed(ground() * 0 + 11), "no data in part of the model"),
        ("landcover", ground() * 0 + 7, r"not NLCD classes \(7\)"),
        ("roughness", ground() * 0 + 90, "goes under `landcover`"),
        ("boundaries", [(SEA[0], {"name": "Sea", "kind": "tide"})], "'tide' is not a kind"),
        ("boundaries", [SEA, SEA], "used twice"),
        ("boundaries", [SEA, (SEA[0], {"name": "Gulf", "kind": "stage"})], "same stretch"),
        ("boundaries", [(SEA[0], {"name": "Out", "kind": "normal depth"})], "no slope"),
        ("boundaries", [(INLAND, SEA[1])], "from the edge of the model"),
        ("boundaries", [(shapely.LineString([(0, 9000), (99, 9000)]), RIVER[1])], "from the model"),
    ],
)
def test_bad_files_are_refused(keys, tmp_path, key, content, message):
    if key == "roughness":
        del keys["landcover"]
    write, name = (write_features, "bad.geojson") if key == "boundaries" else (write_raster, "bad.tif")
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        BuiltinHydraulics(SolverSettings(**keys | {key: write(tmp_path / name, content)})).layout()


@pytest.mark.parametrize(
    ("crs", "corner", "pixel", "message"),
    [
        ("EPSG:4326", (-90.5, 30.2), 0.001, "longitude and latitude"),
        ("EPSG:3857", (-1e7, 3.5e6), 100, "distorts"),
    ],
)
def test_a_dem_without_true_lengths_is_refused(keys, tmp_path, crs, corner, pixel, message):
    keys["dem"] = write_raster(tmp_path / "bad.tif", ground(), crs, corner, pixel)
    with pytest.raises(InputError, match=message):
        BuiltinHydraulics(SolverSettings(**keys)).cost()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"plan": "a.p01.hdf"}, "remove dem"),
        ({"manning_n": 0.03}, "exactly one"),
        ({"dem": None}, "needs dem"),
    ],
)
def test_settings_name_one_model(keys, change, message):
    with pytest.raises(ValidationError, match=message):
        SolverSettings(**keys | change)


@pytest.mark.slow
def test_status_questions_do_not_import_numba(keys):
    script = (
        "import sys\n"
        "from floodjpm.engines.solver2d import BuiltinHydraulics\n"
        "from floodjpm.config.solver import SolverSettings\n"
        "engine = BuiltinHydraulics(SolverSettings.model_validate_json(sys.argv[1]))\n"
        "assert len(engine.recipe().files) == 4 and engine.cost().cells == 30\n"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, SolverSettings(**keys).model_dump_json()], check=True)


def test_a_stage_line_is_sampled_from_end_to_end(keys):
    (line,) = BuiltinHydraulics(SolverSettings(**keys)).layout().stage_lines
    x, y = pyproj.Transformer.from_crs("EPSG:4326", UTM, always_xy=True).transform(*line.T)
    np.testing.assert_allclose(x - CORNER[0], np.arange(120, 6000, 240), atol=0.01)
    np.testing.assert_allclose(y - CORNER[1], -150, atol=0.01)


def test_a_model_needs_neither_river_nor_sea(keys, tmp_path):
    outfall = (SEA[0], {"name": "Outfall", "kind": "normal_depth", "slope": 0.001})
    write_features(keys["boundaries"], [outfall])
    engine = BuiltinHydraulics(SolverSettings(**keys))
    layout, nothing = engine.layout(), np.zeros((2, 0), np.float32)
    assert (layout.stage_points.shape, layout.stage_lines.shape) == ((0, 2), (0, 25, 2))
    engine.prepare(Calm(np.zeros(0), np.zeros(0)), tmp_path)
    rain = Field(np.full((1, 1), 50, np.float32), np.zeros(len(layout.rain_points), int))
    (outcome,) = engine.run([Forcing("burst", 60.0, nothing, nothing, rain)], tmp_path, tmp_path)
    assert np.median(outcome.values[layout.cells.ground_m == 2]) == pytest.approx(0.05, abs=0.002)
