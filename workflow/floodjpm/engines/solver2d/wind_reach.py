"""How much of the wind reaches the water between two cells: its shelter, its fetch and its depth.

Wind lifts water by stress x fetch / (density g depth). The kernels take the whole distance between the
centres for the fetch, and the stress over open water, so the depth in the faces' tables is raised to match.
"""

from dataclasses import replace

import numpy as np

from floodjpm.arrays import Floats, Ints
from floodjpm.compiled import kernel
from floodjpm.engines.solver2d import tables
from floodjpm.engines.solver2d.mesh import Passages, Storage

COVER_MANNING_N = (0.03, 0.035, 0.07, 0.08, 0.12)
COVER_HEIGHT_M = (0.0, 0.3, 1.0, 6.0, 15.0)
"""Assumed heights of open water, grass, marsh, houses and forest, at their land cover classes' n."""
UNDER_COVER = 0.02
"""The part of the stress that reaches the ground, where the wind is taken as a seventh of that above."""
MIN_REACH = 1e-3
_KNOTS, _AREA, _WIND_DEPTH = 0, slice(1, 3), slice(5, 7)
"""Rows of a face's table."""


def cover_height_m(manning_n: Floats) -> Floats:
    return np.asarray(np.interp(manning_n, COVER_MANNING_N, COVER_HEIGHT_M))


def depths_at_knots(table: Floats) -> Floats:
    """(face, KNOTS + 1): where each segment starts, and a depth well into the last."""
    knots = table[:, _KNOTS]
    return np.hstack([knots, knots[:, -1:] + tables.HEADROOM_M])


@kernel
def exposure(start: Ints, height_m: Floats, ease: Floats, cover_m: Floats, depths: Floats) -> Floats:
    """The part of the open-water stress that acts at each of a face's depths.

    Plants and buildings take the stress until water rises over them. Strips count by the flow that wind
    drives in them, which goes as the root of the stress.
    """
    parts = np.ones(depths.shape)
    for face in range(len(depths)):
        for sample in range(depths.shape[1]):
            sheltered = bare = 0.0
            for strip in range(start[face], start[face + 1]):
                depth = max(depths[face, sample], 1e-6) - height_m[strip]
                if depth <= 0:
                    break
                drowned = depth / cover_m[strip] if depth < cover_m[strip] else 1.0
                driven = ease[strip] * depth ** (7 / 6)
                bare += driven
                sheltered += driven * np.sqrt(1 - (1 - UNDER_COVER) * (1 - drowned**2))
            if bare > 0:
                parts[face, sample] = (sheltered / bare) ** 2
    return parts


def _at_knots(rows: Floats, depths: Floats) -> tuple[Floats, Floats]:
    """A column's values and slopes at `depths_at_knots`."""
    intercept, slope = np.pad(rows, ((0, 0), (0, 0), (0, 1)), mode="edge").transpose(1, 0, 2)
    return intercept + slope * depths, slope


def _pond(storage: Storage, cells: Ints, level_m: Floats) -> tuple[Floats, Floats]:
    """The wet part and the mean depth of cells, each at several levels."""
    knots, intercept, slope = storage.table[cells].transpose(1, 0, 2)
    depth = np.maximum(level_m - storage.bottom_m[cells, None], 0)
    starts = intercept + slope * knots
    segment = np.maximum((starts[:, None] <= depth[:, :, None] + 1e-9).sum(axis=2) - 1, 0)
    intercept, slope = (np.take_along_axis(row, segment, 1) for row in (intercept, slope))
    return 1 / (slope * storage.area_m2[cells, None]), depth - intercept


def with_wind_reach(passages: Passages, storage: Storage, exposed: Floats | None = None) -> Passages:
    """`exposed` is the faces' `exposure` at `depths_at_knots`, if the ground has any cover.

    The way from a face to a cell's centre is wet only as far as the cell is, compared with the face; and its
    depth changes on the way as the mean depth does. So an even channel or lake is left as it was.
    """
    table = passages.table.copy()
    for faces, _ in tables.chunks(np.arange(len(table) + 1)):
        depths, a, b = depths_at_knots(table[faces]), passages.a[faces], passages.b[faces]
        area_m2, wet_width_m = _at_knots(table[faces, _AREA], depths)
        at_face_m, _ = _at_knots(table[faces, _WIND_DEPTH], depths)
        wet_at_face, reach = wet_width_m / passages.width_m[faces, None], np.zeros(depths.shape)
        for cells in (a, np.where(b < 0, a, b)):
            wet, mean_depth_m = _pond(storage, cells, passages.sill_m[faces, None] + depths)
            halfway_m = at_face_m + (mean_depth_m - area_m2 / wet_width_m) / 2
            halfway_m = np.maximum(halfway_m, np.maximum(at_face_m / 2, tables.FILM_M))
            reach += np.minimum(wet / wet_at_face, 1) / 2 * at_face_m / halfway_m
        if exposed is not None:
            reach *= exposed[faces]
        wind_depth_m = at_face_m / np.maximum(reach, MIN_REACH)
        slope = np.diff(wind_depth_m) / np.diff(depths)
        # The last segment goes on for ever, so it must not fall.
        slope[:, -1] = np.maximum(slope[:, -1], 0)
        table[faces, _WIND_DEPTH] = np.stack([wind_depth_m[:, :-1] - slope * depths[:, :-1], slope], axis=1)
    return replace(passages, table=table)
