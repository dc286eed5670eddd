import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from rasterio.transform import from_origin

from floodjpm.errors import InputError
from floodjpm.geometry import to_lonlat
from floodjpm.hazard.external import Limits, open_ensemble
from floodjpm.hazard.rates import MissingRuns
from support.ensembles import as_dataset, depths_of, storm_suite, worked_example

RATES = {"rate_tc": 1.2, "rate_nt": 2.4}
NEEDS_NO_GROUND = [
    "depth",
    "cftz",
    "cftz_area",
    "hydrologic_share",
    "design_event",
    "event_id",
    "depth_upper",
]


def test_command_on_the_worked_example(cli, tmp_path):
    source, out, points = (
        tmp_path / "ensemble.nc",
        tmp_path / "new folder" / "out.nc",
        tmp_path / "points.csv",
    )
    example = as_dataset(worked_example())
    example.to_netcdf(source)
    lon, lat = to_lonlat(np.c_[example.x, example.y], example.crs)[0]
    points.write_text(f"name,lon,lat\nBridge,{lon},{lat}\n")
    result = cli("hazard", source, "-o", out, "--aep", 0.05, "--aep", 0.1, "--sets", 3, "--points", points)
    assert "no pluvial or fluvial runs" in result.stderr
    assert xr.load_dataset(out).depth.sel(population="all").values.ravel().tolist() == [1.99, 2.005]
    table = pd.read_csv(out.with_name("out_design_storms.csv"))
    assert table.query("population == 'tc' and aep == 0.05").event_id.tolist() == ["t7", "t3", "t5"]

    before = source.read_bytes(), out.read_bytes()
    assert "not an earlier result" in cli("hazard", source, "-o", source, code=2).stderr
    assert "--aep: 100.0 is refused" in cli("hazard", source, "-o", out, "--aep", 100, code=2).stderr
    example["compound"][7] = np.nan
    example.to_netcdf(tmp_path / "gap.nc")
    assert "0.5 % of the probability (t8)" in cli("hazard", tmp_path / "gap.nc", "-o", out, code=2).stderr
    assert (source.read_bytes(), out.read_bytes()) == before
    assert {path.name for path in out.parent.iterdir()} == {"out.nc", "out_design_storms.csv", "out_report"}


def in_feet(dataset):
    return dataset.assign(
        {name: (dataset[name] / 0.3048).assign_attrs(units="ft") for name in ("compound", "surge")}
    )


def without_unread_depths(dataset):
    return dataset.assign(pluvial=dataset.pluvial.where(dataset.storm_type == "TC"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "options"),
    [
        (lambda dataset: dataset.transpose("cell", "event"), {}),
        (lambda dataset: dataset.isel(event=slice(None, None, -1)), {}),
        (lambda dataset: dataset.assign(compound=dataset.compound.astype("f4")), {"format": "NETCDF3_64BIT"}),
        (in_feet, {}),
        (
            without_unread_depths,
            {"encoding": {"surge": {"dtype": "i2", "scale_factor": 0.001, "_FillValue": -1}}},
        ),
    ],
)
def test_netcdf_forms_give_the_same_products(products, tmp_path, monkeypatch, change, options):
    monkeypatch.setattr("floodjpm.hazard.external.netcdf._VALUES_AT_ONCE", 500)
    monkeypatch.setattr("floodjpm.hazard.external.intake._SHARD_VALUES", 100 * 512)
    ensemble = storm_suite(np.random.default_rng(0))
    change(as_dataset(ensemble)).to_netcdf(tmp_path / "e.nc", **options)
    found, expected = (products(one, uncertainty={}) for one in (open_ensemble(tmp_path / "e.nc"), ensemble))
    for name in ("depth", "cftz", "cftz_area", "hydrologic_share", "depth_upper", "cftz_probability"):
        np.testing.assert_array_equal(found[name], expected[name], err_msg=name)
    np.testing.assert_array_equal(*(one.event_id.values[one.design_event] for one in (found, expected)))


@pytest.mark.parametrize(
    ("name", "index", "value", "message"),
    [
        ("compound", (3, 2), np.nan, "compound, event 'TC-0001-002-1', cell 2: the depth is missing"),
        ("surge", (0, 0), -9999, "-9999 m is not between 0"),
        ("fluvial", (0, 0), 70, "70 m is not between 0 and 65.534 m"),
        ("weight", 0, 0.5, "TC weights sum to"),
        ("weight", 0, -0.01, r"weight\[0\]"),
        ("weight", 1, np.nan, r"weight\[1\]"),
        ("event_id", 1, "TC-0001-001-1", "used twice"),
        ("storm_type", 5, "ET", "no storm type"),
        ("cell_area", 2, 0, r"cell_area\[2\]"),
        ("rate_tc", None, "many", "not one number"),
        ("rate_nt", None, -1, "-1 is not between"),
        ("crs", None, "Louisiana", "no coordinate system"),
    ],
)
def test_bad_netcdf_values_are_named(tmp_path, name, index, value, message):
    dataset = as_dataset(storm_suite(np.random.default_rng(0)))
    if index is None:
        dataset.attrs[name] = value
    else:
        dataset[name][index] = value
    dataset.to_netcdf(tmp_path / "e.nc")
    with pytest.raises(InputError, match=message):
        open_ensemble(tmp_path / "e.nc", scratch=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["e.nc"]


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_incomplete_netcdf_is_refused(tmp_path, kind):
    dataset, path = as_dataset(storm_suite(np.random.default_rng(0))), tmp_path / "e.nc"
    dataset.drop_vars("weight").to_netcdf(path, format=kind)
    with pytest.raises(InputError, match="lacks weight"):
        open_ensemble(path)
    dataset.to_netcdf(path, format=kind)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="Copy or write it again"):
        open_ensemble(path)


def write_raster(path, values, west=730_000, crs="EPSG:26915", pixel=1000):
    path.parent.mkdir(exist_ok=True)
    grid = {
        "height": values.shape[0],
        "width": values.shape[1],
        "transform": from_origin(west, 3_351_000, pixel, pixel),
    }
    with rasterio.open(path, "w", "GTiff", count=1, dtype="float32", nodata=-9999, crs=crs, **grid) as file:
        file.write(values.astype(np.float32), 1)


@pytest.fixture
def raster_table(tmp_path):
    """Rasters in feet, where dry pixels and a border hold no data."""
    ensemble = storm_suite(np.random.default_rng(1), storms=3, fields=2, soils=1, nt_storms=2)
    stored = ensemble.depths.depth_mm
    stored[::2, 1] = 0
    for run, depth in enumerate(stored):
        values = np.pad(np.where(depth, depth / 304.8, -9999)[None], (0, 1), constant_values=-9999)
        write_raster(tmp_path / "max depth" / f"{run}.tif", values)
    events = ensemble.events
    table = {"event_id": events.id, "storm_type": np.where(events.is_tc, "TC", "NT"), "weight": events.weight}
    for name, scenario in ensemble.scenarios.items():
        table[name] = np.where(scenario.weight > 0, [f"max depth\\{run}.tif" for run in scenario.run], "")
    pd.DataFrame(table).to_csv(tmp_path / "events.csv", index=False)
    return tmp_path / "events.csv", ensemble


def test_rasters_give_the_same_products(products, raster_table):
    path, ensemble = raster_table
    assert (depths_of(ensemble, "compound") == 0).any()
    found, expected = (
        products(e, uncertainty={}) for e in (open_ensemble(path, unit="ft", **RATES), ensemble)
    )
    for name in [*NEEDS_NO_GROUND, "x", "y", "cell_area"]:
        np.testing.assert_array_equal(found[name], expected[name], err_msg=name)
    assert found.node_y.values[found.cell_nodes[0].values.astype(int)].tolist() == [
        3351e3,
        3350e3,
        3350e3,
        3351e3,
    ]


def test_raster_faults_are_named(products, raster_table):
    path, _ = raster_table
    with pytest.raises(InputError, match="--rate-nt"):
        open_ensemble(path, unit="m", rate_tc=1)
    with pytest.raises(InputError, match="--unit"):
        open_ensemble(path, **RATES)
    folder, flat = path.parent / "max depth", np.ones((2, 9))
    write_raster(folder / "1.tif", flat, west=730_500)
    write_raster(folder / "2.tif", flat, pixel=500)
    write_raster(folder / "3.tif", flat, crs="EPSG:26916")
    with pytest.raises(
        InputError, match=r"(?s)1.tif: its grid covers.*2.tif: its pixels are 500 x 500.*3.tif: its coord"
    ):
        open_ensemble(path, unit="m", **RATES)
    table = pd.read_csv(path)
    table.loc[1:3, "compound"] = "gone.tif", "", ""
    table.to_csv(path, index=False)
    with pytest.raises(InputError, match=r"row 3.*compound.*no file 'gone.tif'"):
        open_ensemble(path, unit="m", **RATES)
    table.loc[1, "compound"] = ""
    table.to_csv(path, index=False)
    with pytest.raises(MissingRuns, match="TC-0002-001-1"):
        products(open_ensemble(path, unit="m", **RATES))


def test_plan_files(products, data, tmp_path):
    plans = [data / "hec-ras/prtest_6.6" / f"PRtest1.{plan}.hdf" for plan in ("p01", "p03")]
    path = tmp_path / "events.csv"

    def opened(first, second):
        path.write_text(f"event_id,storm_type,weight,compound\na,TC,0.95,{first}\nb,TC,0.05,{second}\n")
        return open_ensemble(path, rate_tc=1, limits=Limits(volume_error_percent=30))

    shutil.copyfile(plans[0], raised := tmp_path / "raised.p01.hdf")
    with h5py.File(raised, "r+") as file:
        (area,) = file[
            "Results/Unsteady/Output/Output Blocks/Base Output/Summary Output/2D Flow Areas"
        ].values()
        metres = 1 if file.attrs["Units System"].startswith(b"SI") else 0.3048
        level = area["Maximum Water Surface"][0].astype(float) * metres
        area["Maximum Water Surface"][0] += 2
    found = products(opened(plans[0], raised), aeps=[0.1, 0.01])
    level, wet = level[: found.sizes["cell"]], found.depth[0, 0].values > 0
    assert wet.any()
    np.testing.assert_allclose(found.water_surface[0, 0][wet], level[wet], atol=6e-4)
    np.testing.assert_allclose(found.water_surface[0, 1][wet], level[wet] + 2 * metres, atol=6e-4)

    with pytest.raises(InputError, match=r"Muncie2DOnly_SI.p01.hdf: its mesh has .* that of PRtest1.p01.hdf"):
        opened(plans[0], data / "hec-ras/muncie_6.1/Muncie2DOnly_SI.p01.hdf")
    with h5py.File(raised, "r+") as file:
        file["Results/Unsteady/Summary"].attrs["Solution"] = np.bytes_("Unsteady Went Unstable")
    with pytest.raises(InputError, match=r"raised.p01.hdf: HEC-RAS reports `Unsteady Went Unstable`"):
        opened(plans[0], raised)
