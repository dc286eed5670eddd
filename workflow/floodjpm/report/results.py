"""What maps, layers, figures and the page are made from: hazard.nc and the study's places."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from floodjpm.arrays import Floats
from floodjpm.config.products import ProductSettings
from floodjpm.errors import InputError, require_format
from floodjpm.formats.tables import LATITUDE, LONGITUDE, lonlat, read_table
from floodjpm.geometry import Cells, from_lonlat
from floodjpm.hazard.land.mesh import CellOutlines
from floodjpm.hazard.land.terrain import MapTerrain, terrain_of
from floodjpm.hazard.netcdf import FORMAT_VERSION
from floodjpm.hazard.points import locate_points
from floodjpm.report.transect import Transect, read_transect

HEADLINE_AEP = 0.01


def open_hazard(path: Path) -> xr.Dataset:
    """Open hazard.nc, or that of a study folder. Values are read when they are used."""
    path = path / "results" / "hazard.nc" if path.is_dir() else path
    if not path.is_file():
        raise InputError(path, "there is no such file", "Make it with `floodjpm run` or `floodjpm hazard`.")
    cure = "Give a study's folder, or the hazard.nc that floodjpm wrote."
    try:
        dataset = xr.open_dataset(path, engine="netcdf4", cache=False)
    except (OSError, ValueError):
        raise InputError(path, "this is not a readable NetCDF file", cure) from None
    version = dataset.attrs.get("format_version")
    if version not in range(1, FORMAT_VERSION + 1) or "depth_curve" not in dataset:
        dataset.close()
        require_format(path, version, FORMAT_VERSION)
        raise InputError(path, "this file holds no hazard products", cure)
    return dataset


def cells_of(dataset: xr.Dataset) -> Cells:
    def optional(name: str) -> Any:
        return dataset[name].to_numpy() if name in dataset else None

    corners = optional("cell_nodes")
    return Cells(
        x=dataset["x"].to_numpy(),
        y=dataset["y"].to_numpy(),
        area_m2=dataset["cell_area"].to_numpy(),
        crs=dataset["crs"].attrs["crs_wkt"] if "crs" in dataset else None,
        ground_m=optional("ground"),
        node_x=optional("node_x"),
        node_y=optional("node_y"),
        corners=None if corners is None else np.nan_to_num(corners, nan=-1).astype(np.int64),
    )


def percent(aep: float) -> str:
    return np.format_float_positional(100 * aep, precision=10, fractional=False, trim="-")


def aep_label(aep: float) -> str:
    return f"{percent(aep)} % AEP"


def area_text(km2: float) -> str:
    return f"{km2:,.0f}" if km2 >= 100 else f"{km2:.3g}"


def aep_tag(aep: float) -> str:
    """For file and column names: 0.002 is `0p2pct`."""
    return percent(aep).replace(".", "p") + "pct"


@dataclass(frozen=True)
class Results:
    dataset: xr.Dataset
    settings: ProductSettings = field(default_factory=ProductSettings)
    dem: Path | None = None
    """In the mesh's coordinate system."""
    domain: Path | None = None
    dem_unit: str | None = None

    def __contains__(self, name: str) -> bool:
        return name in self.dataset

    def values(self, name: str, **labels: Any) -> NDArray[Any]:
        return self.dataset[name].sel(labels).to_numpy()

    @cached_property
    def aeps(self) -> list[float]:
        return [float(aep) for aep in self.values("aep")]

    @property
    def headline(self) -> int:
        """The place among the AEPs of the one nearest to 1 %."""
        return int(np.abs(np.log(np.array(self.aeps) / HEADLINE_AEP)).argmin())

    @property
    def title(self) -> str:
        return str(self.dataset.attrs.get("title", ""))

    @property
    def notes(self) -> list[str]:
        """The study's notice and then each caution. Every output carries them."""
        lines = [self.dataset.attrs.get("notice", ""), *self.dataset.attrs.get("cautions", "").splitlines()]
        return list(dict.fromkeys(filter(None, lines)))

    @property
    def notice(self) -> str:
        return " ".join(self.notes)

    def has_storms(self, population: str) -> bool:
        return bool(self.dataset.attrs[f"events_{population}"] and self.dataset.attrs[f"rate_{population}"])

    @property
    def attributed(self) -> str:
        """The population whose attribution is drawn: tropical storms, as for the transition zone."""
        return "tc" if self.has_storms("tc") else "all"

    @property
    def counts_whole_cells(self) -> bool:
        return bool(self.dataset["land_area"].attrs["counted_from"] == "cells")

    @property
    def land_method(self) -> str:
        """A sentence on how land was told from water."""
        if not self.counts_whole_cells:
            return "Land is the DEM's pixels that stand above calm water."
        return (
            "There is no DEM, so a cell is land only if all of it is dry in calm weather, and all of it "
            "floods with its lowest ground."
        )

    @cached_property
    def cells(self) -> Cells:
        return cells_of(self.dataset)

    @cached_property
    def mesh(self) -> CellOutlines:
        return CellOutlines(self.cells)

    @cached_property
    def terrain(self) -> MapTerrain | None:
        return terrain_of(self.cells, self.settings.terrain, self.dem, self.domain, self.dem_unit)

    @cached_property
    def transect(self) -> Transect | None:
        return read_transect(self.settings.transect, self.cells) if self.settings.transect else None

    @cached_property
    def points(self) -> Mapping[str, int]:
        """The cells of the design points, or else the one place that design_storms.csv lists."""
        if self.settings.design_points:
            return locate_points(self.settings.design_points, self.cells)
        excess = self.values("excess") if "excess" in self else self.values("depth", population="tc")
        if "rain_only" in self:
            excess = np.where(self.values("rain_only") > 0, 0, excess)
        return {"largest compound excess": int(np.rint(1000 * excess).sum(axis=0).argmax())}

    @cached_property
    def point_xy(self) -> Floats:
        """(n, 2): where the design points themselves lie, in the order of `points`."""
        cells, path = self.cells, self.settings.design_points
        if path and cells.crs:
            return from_lonlat(lonlat(read_table(path, [LONGITUDE, LATITUDE])), cells.crs)
        return cells.centres[list(self.points.values())]

    def outline(self, chosen: NDArray[np.bool_]) -> Any:
        """The chosen cells as one shapely geometry, cut to the ground that the model covers."""
        shape = self.mesh.dissolve(chosen)
        if self.terrain and not self.settings.terrain:
            return shape.intersection(self.terrain.footprint)
        return shape
