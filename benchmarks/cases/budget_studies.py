"""The studies of benchmarks/budget.py: variants of the synthetic example, run in full by both models."""

import pickle
import subprocess
import sys
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import rasterio
import yaml

from floodjpm.engines.solver2d.dem import read_terrain
from floodjpm.hazard.ensemble import Ensemble
from floodjpm.store.collection import open_study
from floodjpm.study.study import Study

MAX_MISSING_SHARE = 0.01
TRUE_ROUGHNESS = {11: 0.02, 42: 0.12, 81: 0.05, 90: 0.17, 95: 0.045}


class Ring(NamedTuple):
    """A levee along the faces of the true mesh, counted in cells from its north-west corner."""

    west: int
    east: int
    north: int
    south: int
    crest_m: float


@dataclass(frozen=True)
class Case:
    seed: int
    cheap_cell_m: int
    true_cell_m: int
    rain_fields: int
    single_driver_rain_fields: int
    rings: tuple[Ring, ...] = ()
    rain_on_mesh: bool = True


# fmt: off
_FIRST = Ring(22, 29, 17, 20, 2.2), Ring(13, 17, 16, 19, 4.5), Ring(30, 33, 5, 8, 3), Ring(19, 23, 7, 9, 1.6)
_SECOND = (
    Ring(21, 26, 16, 20, 3.2), Ring(12, 17, 13, 15, 2), Ring(36, 40, 3, 6, 2.6), Ring(27, 31, 17, 20, 1.8),
    Ring(17, 22, 7, 9, 4),
)
_THIRD = (
    Ring(24, 31, 17, 20, 2.9), Ring(12, 16, 13, 18, 2.4), Ring(29, 32, 4, 7, 2.1), Ring(18, 23, 7, 9, 3.4),
    Ring(19, 22, 17, 20, 1.5),
)
# fmt: on
CASES = {
    "open": Case(2, 2800, 1900, 43, 10),
    "levees-a": Case(1, 3700, 2400, 16, 4, _FIRST, rain_on_mesh=False),
    "levees-b": Case(2, 4300, 2400, 16, 4, _SECOND, rain_on_mesh=False),
    "levees-c": Case(4, 4000, 2400, 16, 4, _THIRD, rain_on_mesh=False),
    "levees-rain": Case(3, 4300, 2400, 16, 4, _SECOND),
}


@dataclass(frozen=True)
class Table:
    depth_mm: np.ndarray
    """(cell, run)"""

    @property
    def block_runs(self):
        return [self.depth_mm.shape[1]]

    def blocks(self, cells):
        return [self.depth_mm[cells]]


def floodjpm(*words):
    subprocess.run([sys.executable, "-m", "floodjpm", *map(str, words)], check=True, stdout=sys.stderr)


def raise_levees(study, case):
    """Ridges two pixels wide. They lie inside most cells of the cheap mesh, where they hold nothing back."""
    model = Study(study).config.hydraulics.model
    corner = read_terrain(model)
    with rasterio.open(model.dem, "r+") as file:
        ground, pixels = file.read(1), round(case.true_cell_m / file.res[0])
        top, left = file.index(corner.west + file.res[0] / 2, corner.north - file.res[1] / 2)
        for ring in case.rings:
            west, east = left + pixels * ring.west, left + pixels * ring.east
            north, south = top + pixels * ring.north, top + pixels * ring.south
            ridge = np.zeros(ground.shape, bool)
            ridge[north - 1 : south + 1, west - 1 : east + 1] = True
            ridge[north + 1 : south - 1, west + 1 : east - 1] = False
            ground[ridge] = np.maximum(ground[ridge], ring.crest_m)
        file.write(ground, 1)


def configure(study, case, is_true):
    config = yaml.safe_load((study / "config.yaml").read_text())
    config["seed"] = case.seed
    config["tropical"]["rain_fields"] = case.rain_fields
    config["tropical"]["single_driver_rain_fields"] = case.single_driver_rain_fields
    config["products"]["max_missing_share"] = MAX_MISSING_SHARE
    config["hydraulics"]["rain"] = case.rain_on_mesh
    config["hydraulics"]["builtin"]["cell_size_m"] = case.true_cell_m if is_true else case.cheap_cell_m
    config["hydraulics"]["builtin"]["landcover_n"] = TRUE_ROUGHNESS if is_true else {}
    (study / "config.yaml").write_text(yaml.safe_dump(config))


def simulate(folder, name, is_true):
    """All runs of one model. Both models share a study, and so its hydrology."""
    saved, study = folder / f"{name}-{'true' if is_true else 'cheap'}.pickle", folder / name
    if not saved.exists():
        if not study.exists():
            floodjpm("init", study)
            raise_levees(study, CASES[name])
        configure(study, CASES[name], is_true)
        floodjpm("run", study, "--cores", 1, "--until", "collect")
        found = open_study(Study(study))
        depth_mm = np.concatenate(found.depths.blocks(slice(0, len(found.cells))), axis=1)
        saved.write_bytes(pickle.dumps((found.events, found.cells, depth_mm, found.scenarios, found.seed)))
    events, cells, depth_mm, scenarios, seed = pickle.loads(saved.read_bytes())
    return Ensemble(events, cells, Table(depth_mm), scenarios, seed=seed)
