"""Cell values as pictures, over shaded terrain where there is a DEM."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from contourpy import LineType, contour_generator
from numpy.typing import NDArray

from floodjpm.arrays import Bools, Floats, Floats32
from floodjpm.hazard.land.flooding import above_calm_m, on_land_m, standing_m
from floodjpm.hazard.land.mesh import NO_CELL, PixelGrid
from floodjpm.hazard.land.surface import Drape, Fans
from floodjpm.report import scales
from floodjpm.report.results import Results
from floodjpm.report.scales import Scale

Pixels = NDArray[np.uint8]
LAND, WATER = (np.array(list(bytes.fromhex(one[1:])), np.float32) for one in (scales.LAND, scales.WATER))
PALE = 0.35
"""The part of a colour that is kept where it is paled."""


def paled(colours: NDArray[Any]) -> Floats32:
    """As they are drawn over calm water, so that land stands out."""
    return np.asarray(PALE * colours + (1 - PALE) * WATER, dtype=np.float32)


@dataclass(frozen=True)
class Canvas:
    results: Results
    pixels: int
    """Along the longer side."""

    @cached_property
    def grid(self) -> PixelGrid:
        return self.results.mesh.grid(self.pixels)

    @cached_property
    def _drape(self) -> Drape | None:
        terrain = self.results.terrain
        return Drape.over(self.results.mesh, self.grid, terrain.on(self.grid)) if terrain else None

    @cached_property
    def _fans(self) -> Fans:
        return Fans(self.results.mesh)

    @cached_property
    def _labels(self) -> NDArray[np.int32]:
        return self.results.mesh.labels(self.grid)

    @cached_property
    def inside(self) -> Bools:
        return self._drape.inside if self._drape else self._labels != NO_CELL

    @cached_property
    def _light(self) -> Floats32:
        """Shading from the north-west, about 1, scaled to the relief so that a plain shows too."""
        if not self._drape or min(self.grid.shape) < 2:
            return np.ones(self.grid.shape, np.float32)
        south, east = np.gradient(self._drape.image(self._drape.ground_m))
        facing = np.nan_to_num(south + east)
        typical = max(float(np.percentile(np.abs(facing[self.inside]), 95)), 1e-6)
        return np.asarray(0.97 + 0.11 * np.tanh(facing / (1.5 * typical)), dtype=np.float32)

    def flat(self, values: Floats) -> Floats32:
        if self._drape:
            return self._drape.image(values[self._drape.cell])
        return np.append(values, np.nan).astype(np.float32)[self._labels]

    def depth(self, depth_m: Floats) -> Floats32:
        """NaN where dry."""
        if self._drape:
            return self._drape.depth_m(self._fans, depth_m)
        return self.flat(np.where(depth_m > 0, depth_m, np.nan))

    @cached_property
    def _calm_m(self) -> Floats32:
        return self.depth(standing_m(self.results.values("calm_depth")))

    @cached_property
    def water(self) -> Bools:
        """The pixels that are wet in calm weather. A hazard.nc of an earlier release does not tell."""
        return np.isfinite(self._calm_m) if "calm_depth" in self.results else np.zeros(self.grid.shape, bool)

    def on_land(self, depth_m: Floats) -> Floats32:
        return on_land_m(self.depth(depth_m), self._calm_m)

    def above_calm(self, depth_m: Floats) -> Floats32:
        return above_calm_m(self.depth(depth_m), self._calm_m)

    def flooded(self, depth_m: Floats) -> Bools:
        """Flooded land, and water."""
        return np.isfinite(self.above_calm(depth_m))

    def level(self, depth_m: Floats) -> Floats32:
        """The water surface over flooded land and water."""
        ground = (
            self._drape.image(self._drape.ground_m)
            if self._drape
            else self.flat(self.results.values("ground"))
        )
        return np.where(self.flooded(depth_m), ground + self.depth(depth_m), np.nan)

    def edges(self, chosen: Bools) -> list[Floats]:
        """Lines between the chosen pixels and the others of the mesh."""
        if min(self.grid.shape) < 2:
            return []
        x, y = self.grid.centres(np.arange(self.grid.shape[0]), np.arange(self.grid.shape[1]))
        values: Any = np.ma.masked_array(chosen.astype(np.float64), ~self.inside)
        lines = contour_generator(x, y, values, line_type=LineType.Separate).lines(0.5)
        return [np.asarray(line, dtype=np.float64) for line in lines]

    @cached_property
    def shoreline(self) -> list[Floats]:
        return self.edges(self.water)

    def smooth(self, values: Floats) -> Floats32:
        return self._drape.smooth(self._fans, values) if self._drape else self.flat(values)

    def paint(self, scale: Scale, image: NDArray[Any], pale_water: bool = False) -> Pixels:
        """(row, column, 3). Terrain shows faintly through the colours, and fully where there is none."""
        classes, palette = scale.classes(image), scale.palette.astype(np.float32)
        palette[0] = LAND
        light = np.where(classes > 0, 1 + 0.3 * (self._light - 1), self._light)
        colours = palette[classes]
        colours[self.water & (classes == 0)], light[self.water] = WATER, 1
        if pale_water:
            colours[self.water] = paled(colours[self.water])
        picture = np.minimum(colours * light[..., None], 255).astype(np.uint8)
        picture[~self.inside] = 255
        return np.asarray(picture)

    def method(self, what: str) -> str:
        """A sentence for captions, on how values of cells became pixels."""
        size = self.results.mesh.size_m
        cells = f"cells of about {size / 1000:.2g} km" if size >= 1000 else f"cells of about {size:.0f} m"
        if not self._drape:
            sketched = (
                ", whose outlines are guessed from their centres" if self.results.mesh.is_sketched else ""
            )
            lowest = (
                " Depth is measured from a cell's lowest ground." if what in ("on_land", "above_calm") else ""
            )
            return f"Values are those of {cells}{sketched}.{lowest}"
        if what == "smooth":
            return f"Values of {cells} are interpolated, and drawn on water and flooded land."
        if what == "flat":
            return f"Values are those of {cells}, drawn on water and flooded land."
        return (
            f"Water levels are computed in {cells}, interpolated between them and laid over the DEM: finer "
            "detail comes from the terrain alone."
        )
