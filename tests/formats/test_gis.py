import json

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
from affine import Affine

from floodjpm.errors import InputError
from floodjpm.formats import rasters
from floodjpm.formats.gis import read_features, source_files

UTM = "EPSG:26915"
NORTH_UP = Affine(10, 0, 700_000, 0, -10, 3_350_000)


def geojson(path, coordinates, kind="Point", encoding="utf-8", **more):
    feature = {"type": "Feature", "properties": {"Name": " 007 "}}
    feature["geometry"] = {"type": kind, "coordinates": coordinates}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature], **more}), encoding)
    return path


def vector(path, point, crs, **options):
    shapes, names = shapely.to_wkb([shapely.Point(point)]), [np.array(["007"], object)]
    pyogrio.raw.write(path, shapes, names, ["NAME"], crs=crs, geometry_type="Point", **options)
    return path


def raster(path, values, transform=NORTH_UP, crs=UTM, nodata=None, **tags):
    values = np.asarray(values)
    shape = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype}
    with rasterio.open(path, "w", crs=crs, transform=transform, nodata=nodata, **shape) as file:
        file.write(values, 1)
        for name, value in tags.items():
            setattr(file, name, [value])
    return path


def test_all_formats_give_the_point_on_the_zones_central_meridian(tmp_path):
    files = [
        geojson(tmp_path / "a.geojson", [-93, 0, 5]),
        geojson(tmp_path / "b.json", [267, 0], encoding="utf-16"),
        vector(tmp_path / "c.gpkg", (-93, 0), "EPSG:4326"),
        vector(tmp_path / "d.shp", (-93, 0), "EPSG:4326"),
    ]
    for path in files:
        features = read_features(path, "point", ["name"], optional=["width"], crs="EPSG:32615")
        assert shapely.get_coordinates(features.geometries)[0] == pytest.approx([500_000, 0], abs=1e-3)
        assert features.fields == {"name": ["007"]}


def test_a_shapefile_is_its_side_cars_too(tmp_path):
    path = vector(tmp_path / "a.shp", (700_000, 3_350_000), UTM)
    assert [file.suffix for file in source_files(path)] == [".shp", ".cpg", ".dbf", ".prj", ".shx"]
    for ending, cause in ((".prj", "what coordinate system"), (".dbf", "lacks its .dbf")):
        path.with_suffix(ending).unlink()
        with pytest.raises(InputError, match=cause):
            read_features(path, "point")


@pytest.mark.parametrize(
    ("coordinates", "more", "cause"),
    [
        ([700_000, 3_350_000], {}, "not degrees"),
        ([30, -90.5], {}, "swapped"),
        ([90.5, 30], {}, "wrong sign"),
        ([-90.5, 30], {"crs": {"type": "name", "properties": {"name": UTM}}}, "outside NAD83"),
        ([3_350_000, 700_000], {"crs": {"type": "name", "properties": {"name": UTM}}}, "outside NAD83"),
        ([-90.5, 30], {"crs": {"type": "name", "properties": {"name": "local"}}}, "not known"),
        ([[0, 0], [1, 1]], {"kind": "LineString"}, "feature 1: this is a LineString"),
    ],
)
def test_implausible_features(tmp_path, coordinates, more, cause):
    with pytest.raises(InputError, match=cause):
        read_features(geojson(tmp_path / "a.geojson", coordinates, **more), "point", near=np.array([-90, 30]))


def test_faults_of_structure(tmp_path):
    bow_tie = geojson(tmp_path / "a.geojson", [[[0, 0], [1, 1], [1, 0], [0, 1], [0, 0]]], "Polygon")
    with pytest.raises(InputError, match="Self-intersection"):
        read_features(bow_tie, "polygon")
    with pytest.raises(InputError, match="no field 'area'"):
        read_features(bow_tie, "polygon", ["area"])
    bow_tie.write_text(bow_tie.read_text().replace('"Feature"', '"Feture"'))
    with pytest.raises(InputError, match="feature 1: its type"):
        read_features(bow_tie, "polygon")
    bow_tie.write_text('{\n"type": ,}')
    with pytest.raises(InputError, match="line 2"):
        read_features(bow_tie, "polygon")
    for layer in ("old", "new"):
        vector(tmp_path / "b.gpkg", (-90, 30), "EPSG:4326", layer=layer)
    with pytest.raises(InputError, match="2 of its layers"):
        read_features(tmp_path / "b.gpkg", "point")


def test_an_outline_may_touch_itself_but_not_cross(tmp_path):
    """Three by three pixels, less the middle one and a corner, as one ring."""
    ring = np.array([(0, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (2, 2), (2, 3), (0, 3), (0, 0)])
    path = geojson(tmp_path / "a.geojson", [(ring / 8 + [-90, 30]).tolist()], "Polygon")
    (outline,) = read_features(path, "polygon").geometries
    assert outline.is_valid and outline.area == 7 / 64
    assert read_features(path, "polygon", crs=UTM).geometries[0].is_valid
    notched = [shapely.box(*sides).exterior.coords[:] for sides in ((0, 0, 4, 4), (0, 1, 1, 2))]
    assert read_features(geojson(path, notched, "Polygon"), "polygon").geometries[0].area == 15
    lopsided = [[[0, 0], [3, 3], [3, 0], [0, 1], [0, 0]]]
    with pytest.raises(InputError, match="Self-intersection"):
        read_features(geojson(path, lopsided, "Polygon"), "polygon")


def test_the_authors_domain_has_its_area(data):
    domain = read_features(data / "paper/hecras_domain_thinned.geojson", "polygon", crs=UTM)
    assert domain.geometries[0].area / 1e6 == pytest.approx(4701, rel=0.01)


def test_scale_nodata_and_unit_of_a_raster(tmp_path):
    packed = np.array([[100, -9999], [0, 200]], np.int16)
    path = raster(tmp_path / "a.tif", packed, nodata=-9999, scales=0.1, offsets=5, units="ft")
    read = rasters.read_raster(path, unit="m")
    np.testing.assert_allclose(read.values, [[4.572, np.nan], [1.524, 7.62]], rtol=1e-6)
    assert (read.crs, read.unit, read.bounds) == (UTM, "m", (700_000, 3_349_980, 700_020, 3_350_000))


def test_a_vertical_system_declares_the_unit(tmp_path):
    read = rasters.read_raster(raster(tmp_path / "a.tif", [[3937.0]], crs=f"{UTM}+6360"), unit="m")
    assert (read.values[0, 0], read.crs) == (pytest.approx(1200, abs=2e-4), UTM)
    assert rasters.read_raster(raster(tmp_path / "b.tif", [[1.0]]), unit="m").unit is None


def test_a_window_of_a_south_up_raster(tmp_path):
    path = raster(tmp_path / "a.tif", np.arange(12.0).reshape(3, 4), Affine(10, 0, 700_000, 0, 10, 3_350_000))
    read = rasters.read_raster(path, bounds=(700_011, 3_350_011, 700_029, 3_360_000))
    assert read.values.tolist() == [[9, 10], [5, 6]]
    np.testing.assert_equal(read.at(np.array([[700_025, 3_350_015], [700_005, 3_350_015]])), [6, np.nan])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"values": [[1.0, -9999]]}, "not declared as its no-data"),
        ({"values": [[1.0]], "nodata": 1}, "no data"),
        ({"values": [[1.0]], "crs": None}, "coordinate system"),
        ({"values": [[1.0]], "crs": "EPSG:4326"}, "not degrees"),
        ({"values": [[1.0]], "transform": Affine(8, 6, 700_000, 6, -8, 3_350_000)}, "rotated"),
        ({"values": np.ones((3, 3))}, "exceed the limit"),
    ],
)
def test_doubtful_rasters(tmp_path, monkeypatch, options, cause):
    monkeypatch.setattr(rasters, "MAX_PIXELS", 8)
    with pytest.raises(InputError, match=cause):
        rasters.read_raster(raster(tmp_path / "a.tif", **options))


def test_a_mosaic_is_its_parts_too(tmp_path):
    import rasterio.shutil

    part, mosaic = raster(tmp_path / "part.tif", [[2.0]]), tmp_path / "all.vrt"
    rasterio.shutil.copy(part, mosaic, driver="VRT")
    assert source_files(mosaic) == [mosaic, part]
    assert rasters.read_raster(mosaic).values.tolist() == [[2]]
    part.unlink()
    with pytest.raises(InputError, match="its part"):
        rasters.probe(mosaic)
