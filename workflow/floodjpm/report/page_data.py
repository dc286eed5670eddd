"""The values of hazard.nc as the page holds them: whole numbers, compressed, and thinned if they must be.

Map values are kept for every cell as long as they fit. Hazard curves and design storms are thinned first.
"""

import base64
import json
import zlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floodjpm.arrays import Floats, Ints
from floodjpm.geometry import to_lonlat
from floodjpm.hazard.land.mesh import NO_CELL
from floodjpm.report.results import Results

# Steps to the unit: millimetres are exact, and shares are kept to the digits that the page shows.
MAP_STEPS = {
    "depth": 1000,
    "driver_depth": 1000,
    "depth_lower": 1000,
    "depth_upper": 1000,
    "depth_corrected": 1000,
    "depth_error": 1000,
    "baseline": 1000,
    "ground": 1000,
    "calm_depth": 1000,
    "paired_depth": 1000,
    "rain_only": 1,
    "zone": 1,
    "few_storms": 1,
    "hydrologic_share": 10,
    "hydrologic_share_error": 10,
    "cftz_probability": 100,
}
DETAIL_STEPS = {
    "depth_curve": 1000,
    "driver_curve": 1000,
    "band_effective_size": 10,
    "tc_fraction": 100,
    "design_probability": 1000,
    "design_hydrologic_share": 10,
}
SPAN = 65_000
"""The longer side of the mesh, in the page's map units."""
MAX_CELLS, MAX_VALUES = 200_000, 30_000_000
"""What a browser draws and unpacks in about a second."""
MAP_SHARE = 0.8
MAX_NAMED = 500
"""So many design points always keep their own curves and storms."""
NOTE_BYTES = 1000

Packed = dict[str, Any]


def pack(values: NDArray[Any], steps: float = 1) -> Packed:
    """Differences along the cells, byte plane by byte plane, deflate well. The largest number means NaN."""
    whole = np.rint(values.astype(np.float64) * steps)
    known = np.isfinite(whole)
    least = float(whole.min(initial=0, where=known))
    size = next(n for n in (1, 2, 4) if whole.max(initial=0, where=known) - least < 256**n - 1)
    numbers = np.where(known, whole - least, 256**size - 1).astype(f"<u{size}").ravel()
    change = np.diff(numbers, prepend=np.zeros(1, numbers.dtype)).view(f"<i{size}")
    # Zigzag coding makes small falls small numbers too.
    planes = ((change << 1) ^ (change >> (8 * size - 1))).view(np.uint8).reshape(-1, size).T
    data = base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode()
    return {"shape": values.shape, "size": size, "steps": steps, "least": least, "data": data}


def to_map(results: Results, points: Floats) -> Floats:
    """From the mesh's coordinates to map units, east and south of its north-west corner."""
    mesh = results.mesh
    return (points - mesh.bounds[[0, 3]]) * [1, -1] * mesh.unit_m * SPAN / float(mesh.extent_m.max())


def _arrays(results: Results, steps: Mapping[str, float], cells: Ints) -> dict[str, Packed]:
    def taken(name: str) -> NDArray[Any]:
        variable = results.dataset[name]
        return (
            np.stack([row.to_numpy()[..., cells] for row in variable])
            if variable.ndim > 1
            else variable.to_numpy()[cells]
        )

    return {name: pack(taken(name), step) for name, step in steps.items() if name in results}


def _fitted(
    make: Callable[[int], Packed], results: Results, names: Mapping[str, float], count: int, budget: float
) -> tuple[Packed, int]:
    """What `make` gives for the most cells, up to `count`, that fit in a budget of bytes, and its size."""
    values = sum(results.dataset[name].size for name in names if name in results) // len(results.cells)
    count = min(count, MAX_CELLS, MAX_VALUES // values)
    while (size := len(json.dumps(part := make(count)))) > budget and count > 1:
        count = max(1, int(0.9 * count * budget / size))
    return part, size


def _shown(results: Results, count: int) -> tuple[Ints, Floats]:
    """Cells with their outlines; or, for fewer, the squares of a grid with the cell at the middle of each."""
    mesh, every = results.mesh, np.arange(len(results.cells))
    if count >= len(every):
        return every, mesh.rings
    cover = max(0.02, results.cells.area_m2.sum() / mesh.extent_m.max() ** 2)
    grid = mesh.grid(max(2, int(np.sqrt(count / cover))))
    labels, named = mesh.labels(grid), np.array(list(results.points.values()))
    row, column = np.nonzero(labels != NO_CELL)
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * [grid.width / 2, grid.height / 2]
    squares = np.column_stack(grid.centres(row, column))[:, None] + corners
    sides = max(4, mesh.rings.shape[1])
    parts = [
        rings[:, np.minimum(np.arange(sides), rings.shape[1] - 1)] for rings in (squares, mesh.rings[named])
    ]
    return np.concatenate([labels[row, column], named]), np.concatenate(parts)


def _map_part(results: Results, cells: Ints, rings: Floats) -> Packed:
    arrays = _arrays(results, MAP_STEPS, cells)
    arrays |= {"cell": pack(cells), "rings": pack(to_map(results, rings).transpose(1, 2, 0))}
    if crs := results.cells.crs:
        centres = results.cells.centres[cells]
        arrays["lonlat"] = pack(to_lonlat(centres, crs).T, 1e5)
    place = {cell: number for number, cell in enumerate(cells.tolist())}
    return {"arrays": arrays, "points": [[name, place[cell]] for name, cell in results.points.items()]}


def _detail_part(results: Results, shown: Ints, count: int) -> Packed:
    from scipy.spatial import KDTree

    centres = results.cells.centres * results.mesh.unit_m
    cells = np.unique(shown)
    if count < len(cells):
        side = np.sqrt(results.cells.area_m2.sum() / count)
        squares = np.floor((centres[cells] - centres.min(axis=0)) / side).astype(np.int64) @ [1, 1 << 31]
        named = list(results.points.values())[:MAX_NAMED]
        cells = np.union1d(cells[np.unique(squares, return_index=True)[1]], named)
    distance_m, nearest = KDTree(centres[cells]).query(centres[shown])
    own = np.isin(shown, cells)
    nearest[own] = np.searchsorted(cells, shown[own])
    arrays = _arrays(results, DETAIL_STEPS, cells)
    arrays |= {"detail_cell": pack(cells), "detail_of": pack(nearest), "detail_distance": pack(distance_m)}
    part: Packed = {"arrays": arrays, "events": [], "estimated": []}
    if "design_event" in results:
        event = results.values("design_event")[..., cells]
        used = np.unique(event[event >= 0])
        arrays["design_event"] = pack(np.where(event < 0, np.nan, np.searchsorted(used, event)))
        part["events"] = results.values("event_id")[used].tolist()
        if "event_estimated" in results:
            part["estimated"] = results.values("event_estimated")[used].tolist()
    return part


def pack_results(results: Results, budget: int) -> Packed:
    """`budget` is in bytes of JSON. `thinned` lists sentences on what was left out."""
    total, shown = len(results.cells), []

    def map_part(count: int) -> Packed:
        shown.append(_shown(results, count))
        return _map_part(results, *shown[-1]) | {"whole": count >= total}

    part, size = _fitted(map_part, results, MAP_STEPS, total, MAP_SHARE * budget)
    cells = shown[-1][0]
    names = DETAIL_STEPS | {"design_event": 1}
    detail, _ = _fitted(
        lambda count: _detail_part(results, cells, count), results, names, total, budget - size - NOTE_BYTES
    )
    kept, detailed, thinned = len(np.unique(cells)), detail["arrays"]["detail_cell"]["shape"][0], []
    if not part["whole"]:
        thinned.append(
            f"The map shows {kept:,} of the {total:,} cells, each as a square around a place in it."
        )
    if detailed < kept:
        thinned.append(
            f"Hazard curves and design storms are kept for {detailed:,} of the {total:,} cells. "
            "Elsewhere the nearest of those is shown, and named."
        )
    return detail | {
        "arrays": part["arrays"] | detail["arrays"],
        "points": part["points"],
        "thinned": thinned,
    }
