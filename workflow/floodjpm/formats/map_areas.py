"""The true areas of a mesh's cells, where its projection distorts them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj

from floodjpm.doubts import doubt
from floodjpm.geometry import Cells, area_scale

_HARMLESS = 0.06
"""In area, which is 3 % in length."""


def with_true_areas(path: str | Path, cells: Cells) -> Cells:
    """For the mesh of a model that took its map's lengths for true, as HEC-RAS does."""
    try:
        system = pyproj.CRS(cells.crs or "")
    except pyproj.exceptions.CRSError:
        return cells
    if not cells.crs or not system.is_projected:
        return cells
    scale = area_scale(cells.centres, cells.crs)
    if abs((middle := float(np.median(scale))) - 1) > _HARMLESS:
        problem = (
            f"its projection, {system.name}, shows areas {1 / middle:.2f} times their true size. The areas "
            "in the products are corrected, but the model's own storage and distances are not"
        )
        doubt(path, problem, "Build the model in a UTM or state plane system.")
    return replace(cells, area_m2=cells.area_m2 * scale)
