"""What a raster's levels mean: their unit, their direction, and marks for no data."""

import numpy as np
import pytest
import shapely
from scipy import ndimage

from floodjpm.doubts import collecting_doubts
from floodjpm.errors import InputError
from floodjpm.formats.gis import read_features
from floodjpm.formats.rasters import read_raster
from support.rasters import CORNER, UTM, write_raster

COAST = np.add.outer(np.linspace(20, -6, 40), np.sin(np.arange(40)))


def read(path, **options):
    with collecting_doubts() as doubts:
        return read_raster(path, unit="m", **options).values, " ".join(map(str, doubts))


@pytest.mark.parametrize(
    ("labels", "stated", "metres", "warning"),
    [
        ({"unit": "feet NAVD88"}, None, 30.48, ""),
        ({"unit": "ft", "crs": f"{UTM}+6360"}, None, 30.48, ""),
        ({"UNITS": "Feet"}, None, 30.48, "only its metadata"),
        ({"UNITS": "Feet"}, "ft", 30.48, ""),
        ({"UNITS": "Feet"}, "m", 100, "in Feet, not m"),
        ({"UNITS": "Feet", "unit": "m"}, None, 100, "its metadata as Feet"),
        ({"UNITS": "NAVD88"}, None, 100, ""),
        ({}, "ft", 30.48, ""),
        ({"unit": "metre", "crs": f"{UTM}+6360"}, "ft", 30.48, ""),
        ({"crs": f"{UTM}+6357"}, None, -100, "positive down"),
        ({"crs": f"{UTM}+6358"}, None, -30.48, "positive down"),
        ({"positive": "down", "unit": "m"}, None, -100, "positive down"),
    ],
)
def test_labels_give_metres_upward(tmp_path, labels, stated, metres, warning):
    values, said = read(write_raster(tmp_path / "a.tif", 100, **labels), stated_unit=stated)
    assert values[0, 0] == pytest.approx(metres, rel=1e-5)
    assert warning in said and bool(said) == bool(warning)


def test_an_old_esri_grid_gives_its_unit_in_the_projection_file(tmp_path):
    grid = tmp_path / "a.asc"
    grid.write_text("ncols 2\nnrows 1\nxllcorner 740000\nyllcorner 3350000\ncellsize 10\n100 10\n")
    lines = ["Projection UTM", "Zone 15", "Datum NAD83", "Zunits FEET", "Units METERS", "Parameters"]
    grid.with_suffix(".prj").write_text("\n".join(lines))
    assert read(grid)[0][0] == pytest.approx([30.48, 3.048])


@pytest.mark.parametrize(
    ("labels", "stated", "cause"),
    [
        ({"unit": "metre", "crs": f"{UTM}+6360"}, None, "band gives the unit as metre.*as US survey foot"),
        ({"unit": "ft"}, "m", "are in ft, not m"),
        ({"unit": "kg"}, None, "'kg' cannot be turned"),
    ],
)
def test_labels_that_conflict_are_refused(tmp_path, labels, stated, cause):
    with pytest.raises(InputError, match=cause):
        read(write_raster(tmp_path / "a.tif", 100, **labels), stated_unit=stated)


def marked(mark):
    ground = COAST.copy()
    ground[2:5, 2:5] = mark
    return ground


@pytest.mark.parametrize(
    ("ground", "cause"),
    [
        *((marked(mark), f"holds {mark:g}, which is not declared") for mark in (-99, -999, 999, 9999, 32767)),
        (marked(-4999.2), "at 740.*drops by 5,0.. m"),
        (marked(-9999 * 0.3048), "drops by 3,0.. m"),
        (ndimage.zoom(marked(-9999), 0.45, order=1) * 0.9, "drops by"),
    ],
)
def test_undeclared_no_data_is_refused(tmp_path, ground, cause):
    with pytest.raises(InputError, match=cause):
        read(write_raster(tmp_path / "a.tif", ground, nodata=None))


def test_lesser_signs_of_no_data_draw_a_warning(tmp_path):
    assert "drops by 3" in read(write_raster(tmp_path / "a.tif", marked(-999 * 0.3048)))[1]
    assert "exactly 0" in read(write_raster(tmp_path / "b.tif", np.pad(COAST + 280, 2)))[1]


def test_true_levels_and_marks_outside_the_outline_pass(tmp_path):
    slope = np.tile(np.arange(-1030, 1030, dtype=float), (3, 1))
    for ground in (slope, slope[:, 31:], np.maximum(COAST, 0)):
        values, said = read(write_raster(tmp_path / "a.tif", ground))
        assert (values.min(), said) == (ground.min(), "")
    west, north = CORNER
    outline = shapely.Polygon([(west, north - 4000), (west + 4000, north - 4000), (west + 4000, north)])
    values, said = read(write_raster(tmp_path / "b.tif", marked(-999)), outline=outline)
    assert (np.nanmin(values), said) == (pytest.approx(COAST.min()), "")


def test_real_sea_beds_draw_no_warning(data):
    values, said = read(data / "coast/northeast_gulf_1min.tif")
    assert (values.min(), said) == (-3329, "")


@pytest.mark.parametrize(
    ("name", "content", "as_raster", "kind"),
    [
        ("a.xml", b'<?xml version="1.0"?>\n<kml xmlns="x"></kml>', False, "Google Earth KML"),
        ("a.dxf", b"  0\nSECTION\n", False, "AutoCAD DXF"),
        ("a.dbf", b"\x03\0\0\0", False, "one part of a shapefile"),
        ("a.geojson", b"<!DOCTYPE html><html>", False, "web page"),
        ("a.tif", b"II*\0\x08\0", False, "a raster"),
        ("a.laz", b"LASF\0\0", True, "point cloud"),
        ("a.geojson", b'{"type": "FeatureCollection", "features": []}', True, "vector file"),
        ("a.gdb", None, True, "Esri geodatabase"),
    ],
)
def test_other_formats_are_named(tmp_path, name, content, as_raster, kind):
    path = tmp_path / name
    path.write_bytes(content) if content else path.mkdir()
    with pytest.raises(InputError, match=f"this is .*{kind}"):
        read_raster(path) if as_raster else read_features(path, "line")


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        *((feet, 30.48) for feet in ("International Feet", "Elevation (ft)", "us-ft", "height in feet")),
        *((metres, 100) for metres in ("mAOD", "m.a.s.l.", "m+NAP")),
        ("metres below chart datum", -100),
    ],
)
def test_units_as_agencies_spell_them(tmp_path, unit, metres):
    assert read(write_raster(tmp_path / "a.tif", 100, unit=unit))[0] == pytest.approx(metres, rel=1e-5)


@pytest.mark.parametrize("unit", ["fathom", "0.1 m", "tenths of feet", "m or ft", "m s-1"])
def test_a_unit_that_is_not_understood_never_passes_in_silence(tmp_path, unit):
    path = write_raster(tmp_path / "a.tif", 100, unit=unit)
    assert f"gives the unit as {unit!r}" in read(path, stated_unit="m")[1]
    with pytest.raises(InputError, match="cannot be turned into m"):
        read(path)


@pytest.mark.parametrize("mark", [99, 255, 1000, 8888, 9999 * 0.3048, -99 * 0.3048, -128])
def test_any_level_that_stands_apart_draws_a_warning(tmp_path, mark):
    assert f"level of {mark:g} m lies" in read(write_raster(tmp_path / "a.tif", marked(mark), pixel=500))[1]


def test_heights_above_the_ellipsoid_draw_a_warning(tmp_path):
    path = write_raster(tmp_path / "a.tif", -25, crs="EPSG:4979", corner=(-90, 30), pixel=0.001)
    assert "above the ellipsoid" in read(path)[1]


def test_a_level_above_all_mountains_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"1e\+20 m is not a level on earth"):
        read(write_raster(tmp_path / "a.tif", marked(1e20)))
