"""GIS layers, figures and tables against hazard.nc, for ensembles of every kind."""

import csv
from dataclasses import replace

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import rasterio
import shapely
import xarray as xr
from PIL import Image

from floodjpm.config.products import ProductSettings
from floodjpm.errors import InputError
from floodjpm.geometry import Cells
from floodjpm.hazard.assembly import reduce
from floodjpm.report.folder import Folder
from floodjpm.report.gis import write_gis
from floodjpm.report.results import Results
from floodjpm.report.standalone import write_report
from support.coast import SOUTH, WEST, coastal_plain
from support.ensembles import as_dataset, worked_example

pytestmark = pytest.mark.slow

FOOT = 0.3048


def layer(path, name):
    meta, _, shapes, values = pyogrio.raw.read(path, layer=name)
    assert meta["crs"] == "EPSG:26915"
    return shapely.from_wkb(shapes), dict(zip(meta["fields"], values, strict=True))


def test_rasters_hold_the_cells_values_in_feet(reported):
    at = reported.hazard.sel(aep=0.01)
    expected = {
        "depth": at.depth.sel(population="all").where(lambda depth: depth > 0) / FOOT,
        "water_surface": at.water_surface.sel(population="all") / FOOT,
        "compound_increase": at.excess / FOOT,
        "hydrologic_share": at.hydrologic_share.sel(population="tc", quartile=0.5),
    }
    for name, values in expected.items():
        with rasterio.open(reported.folder / "gis" / f"{name}_1pct.tif") as file:
            assert file.crs.to_epsg() == 26915
            assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            assert file.units == ("percent" if "share" in name else "ft",)
            assert "Synthetic" in file.tags()["NOTICE"]
            found = [one.filled(np.nan)[0] for one in file.sample(np.c_[at.x, at.y], masked=True)]
        np.testing.assert_allclose(found, values, rtol=1e-6)


def test_polygons_have_the_areas_of_hazard_nc(reported):
    path, found = reported.folder / "gis" / "hazard.gpkg", reported.hazard
    shapes, fields = layer(path, "cftz")
    assert found.cftz_area.min() > 0
    np.testing.assert_allclose([shapely.area(shapes) / 1e6, fields["area_km2"]], [found.cftz_area] * 2)
    np.testing.assert_array_equal(
        shapely.contains_xy(shapes[:, None], found.x.data, found.y.data), found.cftz
    )
    assert layer(path, "cftz_union")[0][0].area / 1e6 == pytest.approx(found.cftz_union_area.item())
    shapes, fields = layer(path, "design_points")
    assert fields["name"].tolist() == reported.names
    assert fields["hydrologic_share_error_1pct"][0] == 8
    assert shapes[0].distance(shapely.Point(WEST + 3300, SOUTH + 700)) < 0.01
    assert fields["depth_upper_1pct_ft"][0] == found.depth_upper.sel(population="all", aep=0.01)[3] / FOOT


def test_draped_rasters_agree_with_the_cells_strip_by_strip(reported, tmp_path, monkeypatch):
    """Each cell has a pit at its centre, and the model leaves out the eastern half of the last column."""
    found, fine = reported.hazard, 65
    monkeypatch.setattr("floodjpm.report.gis.STRIP_PIXELS", 1)
    bowl = np.abs(np.arange(fine) - fine // 2) / fine
    ground = np.kron(found.ground.to_numpy().reshape(5, 8)[::-1], np.ones((fine, fine)))
    ground += np.tile(bowl + bowl[:, None], (5, 8))
    ground[:, -(fine // 2) :] = np.nan
    transform = rasterio.Affine(1000 / fine, 0, WEST, 0, -1000 / fine, SOUTH + 5000)
    with rasterio.open(
        tmp_path / "dem.tif", "w", "GTiff", 8 * fine, 5 * fine, 1, 26915, transform, "float32"
    ) as file:
        file.write(ground, 1)
    write_gis(Results(found, dem=tmp_path / "dem.tif"), tmp_path)
    read = {}
    for name in ("depth", "water_surface"):
        with rasterio.open(tmp_path / f"{name}_10pct.tif") as file:
            assert file.transform.almost_equals(transform)
            read[name] = file.read(1, masked=True).filled(np.nan)
    depth = found.depth.sel(population="all", aep=0.1).to_numpy().reshape(5, 8)[::-1]
    by_cell = np.nan_to_num(read["depth"]).reshape(5, fine, 8, fine)
    np.testing.assert_allclose(by_cell[:, fine // 2, :, fine // 2], depth, atol=1e-5)
    np.testing.assert_allclose(by_cell.max(axis=(1, 3)), depth, atol=1e-5)
    np.testing.assert_allclose(read["water_surface"], ground + read["depth"], atol=1e-5)
    shapes, _ = layer(tmp_path / "hazard.gpkg", "zones")
    assert shapely.area(shapes[:3]).sum() == pytest.approx(4e6 * (8 - (fine // 2) / fine))


def test_tables_agree_with_hazard_nc(reported):
    def table(name):
        return pd.read_csv(reported.folder / name, skiprows=2)

    found = reported.hazard
    assert (
        table("maps/depth.csv")["depth_m_1pct"].tolist()
        == found.depth.sel(population="all", aep=0.01).data.tolist()
    )
    profile = table("figures/transect.csv").query("aep == 0.01")
    assert profile["cell"].tolist() == [-1, *range(8, 16)]
    np.testing.assert_allclose(profile["from_km"], range(9), atol=0.01)
    np.testing.assert_array_equal(profile["excess_m"], [np.nan, *found.excess.sel(aep=0.01)[8:16]])
    areas = table("figures/sensitivity_epsilon.csv").query("epsilon_m == 0.1")
    np.testing.assert_allclose(areas["cftz_area_km2"], found.cftz_area)
    sources = table("figures/uncertainty_sources.csv").query("aep == 0.01").set_index("source")
    at = found.sel(population="all", aep=0.01)
    wet = np.sort(at.depth_uncertainty.sel(source="rain_fields")[at.depth > 0])
    assert wet.max() > 0 == at.flooded_land_area
    assert sources.loc["rain_fields", "median_m"] == pytest.approx(wet[(len(wet) - 1) // 2], abs=6e-4)
    assert table("figures/design_sets.csv")["probability"].sum() == pytest.approx(1, abs=1e-5)


def test_every_file_carries_the_notice_and_no_table_holds_a_formula(reported):
    tables, pictures = (list(reported.folder.glob(f"*/*.{kind}")) for kind in ("csv", "png"))
    assert (len(tables), len(pictures)) == (19, 17)
    for path in tables:
        text = path.read_text(encoding="utf-8-sig")
        assert "Synthetic" in text
        assert not [
            field for line in csv.reader(text.splitlines()) for field in line if field.startswith("=")
        ]
    assert (
        "'" + reported.names[1]
        in pd.read_csv(reported.folder / "figures/attribution.csv", skiprows=2)["point"].values
    )
    for path in pictures:
        with Image.open(path) as image:
            assert "Synthetic" in image.info["Disclaimer"]
            pixels = np.asarray(image)
        assert (pixels[[0, -1]] == 255).all() and (pixels[:, [0, -1]] == 255).all(), f"{path.name} is clipped"


def bare_points(ensemble):
    cells = ensemble.cells
    only = {"compound": ensemble.scenarios["compound"]}
    return replace(
        ensemble, cells=Cells(cells.x + np.sin(cells.y) * 300, cells.y, cells.area_m2), scenarios=only
    )


def dry_in_degrees(ensemble):
    cells = ensemble.cells
    nodes = {"node_x": -90 + (cells.node_x - WEST) / 1e5, "node_y": 30 + (cells.node_y - SOUTH) / 1e5}
    cells = replace(
        cells, x=-90 + (cells.x - WEST) / 1e5, y=30 + (cells.y - SOUTH) / 1e5, crs="EPSG:4326", **nodes
    )
    return replace(
        ensemble, cells=cells, depths=replace(ensemble.depths, depth_mm=0 * ensemble.depths.depth_mm)
    )


@pytest.mark.parametrize(
    ("change", "aeps", "maps", "has_gis"),
    [
        (bare_points, np.geomspace(0.5, 1e-4, 12).round(5).tolist(), {"land_depth", "depth"}, False),
        (
            dry_in_degrees,
            [0.01],
            {"land_depth", "depth", "water_level", "cftz", "percent_increase"}
            | {"hydrologic_share", "hydrologic_share_iqr"},
            True,
        ),
    ],
)
def test_an_ensemble_gets_what_its_runs_allow(tmp_path, visit, change, aeps, maps, has_gis):
    ensemble, settings = change(coastal_plain(nt_storms=0)), ProductSettings(aeps=aeps)
    reduce(ensemble, settings, tmp_path / "hazard.nc")
    write_report(Results(xr.load_dataset(tmp_path / "hazard.nc"), settings), ensemble, tmp_path)
    assert {path.stem for path in (tmp_path / "maps").glob("*.png")} == maps
    assert (tmp_path / "gis" / "hazard.gpkg").exists() == has_gis
    assert visit(tmp_path / "report.html").locator("#aep option").count() == len(aeps)


def test_a_folder_loses_old_outputs_and_keeps_the_users_files(tmp_path):
    first = Folder(tmp_path, "Study", "")
    first.add("depth_2pct.tif", "Depth").touch()
    first.finish()
    (tmp_path / "mine.csv").write_text("kept")
    second = Folder(tmp_path, "Study", "")
    assert [path.name for path in tmp_path.iterdir()] == ["mine.csv"]
    with pytest.raises(InputError, match=r"mine\.csv.*not an earlier result"):
        second.add("mine.csv", "Table")


def test_hazard_command_on_one_cell_with_no_coordinate_system(cli, tmp_path):
    dataset = as_dataset(worked_example())
    del dataset.attrs["crs"]
    dataset.to_netcdf(tmp_path / "runs.nc")
    cli("hazard", tmp_path / "runs.nc", "-o", tmp_path / "out.nc")
    assert [path.name for path in (tmp_path / "out_report").iterdir()] == ["report.html"]
    (tmp_path / "out_report" / "report.html").write_text("Mine")
    assert (
        "not an earlier result"
        in cli("hazard", tmp_path / "runs.nc", "-o", tmp_path / "out.nc", code=2).stderr
    )
