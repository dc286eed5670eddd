"""Extents, areas and heights in the ensembles of other models."""

import numpy as np
import pyproj
import pytest

from floodjpm.doubts import collecting_doubts
from floodjpm.errors import InputError
from floodjpm.formats.map_areas import with_true_areas
from floodjpm.geometry import Cells, from_lonlat
from floodjpm.hazard.external import open_ensemble
from support.ensembles import as_dataset, storm_suite
from support.rasters import CORNER, write_raster

MERCATOR = "EPSG:3857"


def table_of(*paths):
    rows = [f"{path.stem},TC,{1 / len(paths)},{path.name}" for path in paths]
    table = paths[0].with_name("events.csv")
    table.write_text("\n".join(["event_id,storm_type,weight,compound", *rows]))
    return table


def opened(path, **options):
    with collecting_doubts() as doubts:
        return open_ensemble(path, rate_tc=1, **options), " ".join(map(str, doubts))


def geodesic_m2(crs, x, y, side):
    corners = [x + side / 2 * np.array([-1, 1, 1, -1]), y + side / 2 * np.array([-1, -1, 1, 1])]
    lonlat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*corners)
    return pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*lonlat)[0]


def test_a_run_that_floods_nothing_is_dry(products, tmp_path):
    dry = write_raster(tmp_path / "dry.tif", np.full((2, 2), -9999))
    wet = write_raster(tmp_path / "wet.tif", np.full((2, 2), 1.5))
    ensemble, said = opened(table_of(dry, wet), unit="m")
    depth = products(ensemble, aeps=[0.6, 0.02]).depth.sel(population="all")
    assert (depth.values.tolist(), said) == ([[0] * 4, [1.5] * 4], "")
    with pytest.raises(InputError, match="no raster holds any data"):
        opened(table_of(dry), unit="m")


def test_rasters_cropped_to_their_floods_are_laid_together(products, tmp_path):
    west, north = CORNER
    one = write_raster(tmp_path / "one.tif", [[1, 2]], corner=(west + 100, north - 100))
    other = write_raster(tmp_path / "other.tif", [[3, -9999], [4, 5]])
    ensemble, said = opened(table_of(one, other), unit="m")
    found = products(ensemble, aeps=[0.5, 0.01])
    assert (found.x - west).values.tolist() == [50, 50, 150, 250]
    assert (north - found.y).values.tolist() == [50, 150, 150, 150]
    assert found.depth.sel(population="all").values.tolist() == [[0, 0, 1, 0], [3, 4, 5, 2]]
    assert "dry beyond their edges" in said


@pytest.mark.parametrize("crs", [MERCATOR, "EPSG:4087", "EPSG:5070", "ESRI:102004"])
def test_pixels_have_their_true_areas(tmp_path, crs):
    corner = from_lonlat(np.array([-90.5, 30.2]), crs)
    raster = write_raster(tmp_path / "a.tif", np.ones((2, 2)), crs, corner, unit="m")
    cells = opened(table_of(raster))[0].cells
    assert cells.area_m2[0] == pytest.approx(geodesic_m2(crs, cells.x[0], cells.y[0], 100), rel=5e-3)


def test_a_mesh_in_web_mercator_has_true_areas_and_a_warning():
    x, y = from_lonlat(np.array([[-90.5, 30.2]]), MERCATOR).T
    with collecting_doubts() as doubts:
        cells = with_true_areas("plan", Cells(x, y, np.array([1e4]), MERCATOR))
    assert cells.area_m2 == pytest.approx(geodesic_m2(MERCATOR, x[0], y[0], 100), rel=1e-4)
    assert "1.34 times" in str(doubts[0])


@pytest.fixture
def dataset():
    found = as_dataset(storm_suite(np.random.default_rng(1), storms=2, fields=1, soils=1, nt_storms=1))
    for variable in found.variables.values():
        variable.attrs.pop("units", None)
    return found.assign(ground=("cell", np.linspace(-3, 4, found.sizes["cell"])))


def saved(dataset, folder, **options):
    dataset.to_netcdf(folder / "a.nc")
    return opened(folder / "a.nc", **options)


@pytest.mark.parametrize("crs", [MERCATOR, "EPSG:3452"])
def test_areas_measured_on_the_map_are_made_true(dataset, tmp_path, crs):
    x, y = from_lonlat(np.array([-90.5, 30.2]), crs)
    steps = np.arange(dataset.sizes["cell"])
    placed = {"x": x + 100.0 * steps, "y": y + 0.0 * steps, "cell_area": 1e4 + 0.0 * steps}
    dataset = dataset.assign({name: ("cell", values) for name, values in placed.items()}).assign_attrs(
        crs=crs
    )
    true_m2 = geodesic_m2(crs, x, y, 100)
    ensemble, said = saved(dataset, tmp_path, unit="m")
    assert ensemble.cells.area_m2 == pytest.approx(true_m2, rel=1e-3)
    assert "areas are those on the map" in said
    dataset["cell_area"][:] = true_m2
    ensemble, said = saved(dataset, tmp_path, unit="m")
    assert ensemble.cells.area_m2[0] == true_m2 and "cell_area" not in said


def test_the_ground_of_a_netcdf_ensemble(dataset, tmp_path):
    assert saved(dataset, tmp_path)[1] == ""
    assert "ground: its levels have no unit" in saved(dataset, tmp_path, unit="ft")[1]
    dataset["ground"].attrs = {"units": "ft", "positive": "down"}
    ensemble, said = saved(dataset, tmp_path)
    assert ensemble.cells.ground_m[[0, -1]] == pytest.approx([0.9144, -1.2192])
    assert "read as metres, although ground is in ft" in said
    dataset["compound"].attrs["units"] = "m"
    assert "compound: its depths were read in m" in saved(dataset, tmp_path, unit="ft")[1]
    dataset["ground"][2] = -999
    with pytest.raises(InputError, match=r"ground\[2\]: -999 looks like"):
        saved(dataset, tmp_path)


@pytest.mark.parametrize("labels", [{"Units": "ft"}, {"unit": "feet"}, {"long_name": "Peak depth (ft)"}])
def test_a_unit_beside_the_units_attribute_is_heeded(products, dataset, tmp_path, labels):
    dataset["compound"][:] = 10
    dataset["compound"].attrs = labels
    depth = products(saved(dataset, tmp_path)[0], aeps=[0.01]).depth.sel(population="all")
    assert depth.values == pytest.approx(3.048)


def test_other_signs_and_marks_of_a_netcdf_ground(dataset, tmp_path):
    dataset["ground"].attrs = {"units": "m NAVD88", "standard_name": "sea_floor_depth_below_geoid"}
    ensemble, said = saved(dataset, tmp_path)
    assert ensemble.cells.ground_m[[0, -1]].tolist() == [3, -4] and "sign was turned" in said
    dataset["ground"][2] = 4999.5
    assert "level of -4999.5 m lies" in saved(dataset, tmp_path)[1]
    dataset["ground"][2] = -3.4e38
    with pytest.raises(InputError, match="not a level on earth"):
        saved(dataset, tmp_path)


@pytest.mark.parametrize(
    ("crs", "corner", "step", "unit", "area", "warning"),
    [
        (MERCATOR, (-1.007e7, 3.53e6), 100, "m", 2e4, "1.34 times that"),
        ("EPSG:4326", (-90.5, 30.2), 0.001, "degrees_east", 1e-6, "square degrees"),
        ("EPSG:4326", CORNER, 100, "", 1e4, "not degrees"),
        ("EPSG:26915", (740, 3356), 0.1, "km", 1e4, "it says km"),
    ],
)
def test_netcdf_places_and_areas_in_doubt(dataset, tmp_path, crs, corner, step, unit, area, warning):
    steps = np.arange(dataset.sizes["cell"])
    placed = {"x": corner[0] + step * steps, "y": corner[1] + 0.0 * steps, "cell_area": area + 0.0 * steps}
    dataset = dataset.assign({name: ("cell", values) for name, values in placed.items()})
    dataset["x"].attrs["units"] = unit
    assert warning in saved(dataset.assign_attrs(crs=crs), tmp_path)[1]
