"""Cell values as pictures, over shaded terrain where there is a DEM."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floodjpm.arrays import Bools, Floats, Floats32
from floodjpm.hazard.land.mesh import NO_CELL, PixelGrid
from floodjpm.hazard.land.surface import Drape, Fans
from floodjpm.report.results import Results
from floodjpm.report.scales import Scale

Pixels = NDArray[np.uint8]
LAND = np.array([236, 234, 228], np.float32)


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

    def smooth(self, values: Floats) -> Floats32:
        return self._drape.smooth(self._fans, values) if self._drape else self.flat(values)

    def paint(self, scale: Scale, image: NDArray[Any]) -> Pixels:
        """(row, column, 3). Terrain shows faintly through the colours, and fully where there is none."""
        classes, palette = scale.classes(image), scale.palette.astype(np.float32)
        palette[0] = LAND
        light = np.where(classes > 0, 1 + 0.3 * (self._light - 1), self._light)
        picture = np.minimum(palette[classes] * light[..., None], 255).astype(np.uint8)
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
            lowest = " Depth is measured from a cell's lowest ground." if what == "depth" else ""
            return f"Values are those of {cells}{sketched}.{lowest}"
        return {
            "depth": f"Water levels are computed in {cells}, interpolated between them and laid over the "
            "DEM: finer detail comes from the terrain alone. Lakes and channels include their normal water.",
            "smooth": f"Values of {cells} are interpolated, and drawn on flooded ground.",
            "flat": f"Values are those of {cells}, drawn on flooded ground.",
        }[what]
