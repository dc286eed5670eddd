"""A DEM given apart from the mesh, as a HEC-RAS study has it."""

import numpy as np
import pytest
import rasterio

from floodjpm.config.products import ProductSettings
from floodjpm.errors import InputError
from floodjpm.hazard.land.terrain import terrain_under
from floodjpm.report.gis import write_gis
from floodjpm.report.results import Results, open_hazard
from support.studies import run_jobs, write_study


@pytest.fixture(scope="module")
def valley(tmp_path_factory):
    study = write_study(tmp_path_factory.mktemp("valley"))
    run_jobs(study)
    return study


def altered(valley, path, change=lambda ground: ground, **profile):
    dem = valley / "model" / "dem.tif"
    with rasterio.open(dem) as source, rasterio.open(path, "w", **source.profile | profile) as file:
        file.write(change(source.read(1)), 1)
    return path


@pytest.mark.slow
def test_a_terrain_in_undeclared_feet_gives_the_layers_of_the_models_own_dem(valley, tmp_path):
    settings = ProductSettings(terrain=altered(valley, tmp_path / "feet.tif", lambda ground: ground / 0.3048))
    found, depths = open_hazard(valley), []
    for name, results in (
        ("own", Results(found, dem=valley / "model/dem.tif")),
        ("apart", Results(found, settings)),
    ):
        write_gis(results, tmp_path / name)
        with rasterio.open(tmp_path / name / "depth_1pct.tif") as file:
            assert file.res == (200, 200)
            depths.append(file.read(1, masked=True).filled(0))
    assert depths[0].max() > 3
    assert depths[1] == pytest.approx(depths[0], abs=2e-3)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"change": lambda ground: ground + 12}, "same datum"),
        ({"change": lambda ground: np.where(ground < 0, np.nan, ground)}, "no data at"),
        ({"crs": "EPSG:26916"}, "coordinate system"),
    ],
)
def test_another_terrain_is_refused(valley, tmp_path, how, words):
    with pytest.raises(InputError, match=words):
        terrain_under(altered(valley, tmp_path / "other.tif", **how), Results(open_hazard(valley)).cells)
