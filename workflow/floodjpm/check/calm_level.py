"""Holding the calm level of the coast against the model's ground."""

import numpy as np

from floodjpm.doubts import doubt
from floodjpm.engines.contract import Layout
from floodjpm.errors import InputError
from floodjpm.study.study import Study

FAR_ABOVE_M = 10.0
"""A cell's ground is its lowest point, so a coarse mesh with a channel in every cell may be wet all over."""
FAR_BELOW_M = 30.0
"""No surge climbs this far."""
CURE = "Give the coast's usual level in metres on the terrain's datum, and check the terrain's unit."


def _misfit(study: Study, layout: Layout, above_m: float, below_m: float) -> InputError | None:
    """A model with no stage line never feels the calm level."""
    if not layout.stage_boundaries or layout.cells.ground_m is None:
        return None
    level, lowest, highest = (
        study.calm_level_m,
        np.nanmin(layout.cells.ground_m),
        np.nanmax(layout.cells.ground_m),
    )
    if lowest - below_m <= level <= highest + above_m:
        return None
    effect = "drowns every cell" if level > highest else "lies below every cell"
    problem = (
        f"a calm level of {level:g} m {effect}, since the ground runs from {lowest:.1f} to {highest:.1f} m"
    )
    return study.error("calm_level_m", problem, CURE)


def check_calm_level(study: Study, layout: Layout) -> None:
    if error := _misfit(study, layout, FAR_ABOVE_M, FAR_BELOW_M):
        raise error


def doubt_calm_level(study: Study, layout: Layout) -> None:
    if error := _misfit(study, layout, 0, 0):
        doubt(error.file, error.problem, error.cure, place=error.place)
