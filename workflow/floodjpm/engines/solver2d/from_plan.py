"""A mesh from a HEC-RAS plan: its own cells, faces, tables and boundary lines."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pyproj

from floodjpm.arrays import Bools, Floats, Ints
from floodjpm.engines.contract import STAGE_LINE_POINTS
from floodjpm.engines.solver2d import mesh, tables
from floodjpm.engines.solver2d.dams import Walls, find_dams
from floodjpm.engines.solver2d.model import MeshModel, north_at
from floodjpm.engines.solver2d.wind_reach import with_wind_reach
from floodjpm.errors import InputError
from floodjpm.formats.gis import check_placement
from floodjpm.formats.ras import conditions, hdf, stage_lines
from floodjpm.formats.ras import mesh as ras
from floodjpm.formats.ras.conditions import Boundary

MIN_WET = 1e-3
"""The least part of a cell or face that counts as wet, so that every table rises."""


def coordinate_system(file: h5py.File, given: str | None) -> str:
    """The plan's, or the one given in its place, checked against where the mesh lies."""
    crs = given or hdf.attribute(file, "Projection")
    cure = "Name it under hydraulics.builtin.crs, as in EPSG:3452."
    try:
        system = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        problem = (
            f"the coordinate system {crs[:60]!r} is unknown" if crs else "it records no coordinate system"
        )
        raise InputError(file.filename, problem, cure) from None
    if abs(system.axis_info[0].unit_conversion_factor / hdf.metres_per_unit(file) - 1) > 1e-3:
        raise InputError(file.filename, f"{system.name} does not have the plan's unit of length", cure)
    check_placement(Path(file.filename), ras.read_face_middles(file)[:1], crs)
    return crs


def mesh_plan(file: h5py.File, crs: str | None) -> MeshModel:
    """`crs` ties the mesh to the earth, which only wind needs."""
    source, boundaries = ras.read_mesh(file), conditions.read_boundaries(file)
    rim = (source.face_cells == ras.OUTSIDE).any(axis=1)
    stages = [line for line in boundaries if line.kind == "stage"]
    stage, slope, part = np.full(len(rim), -1), np.zeros(len(rim)), np.where(rim, 0.0, 1.0)
    partners: list[int] = []
    for line in boundaries:
        place = f"boundary line {line.name}"
        if not len(line.faces) or not rim[line.faces].all():
            problem = "it lies inside the mesh, and the built-in solver takes only lines on the perimeter"
            raise InputError(file.filename, problem, "Run the plan with HEC-RAS.", place=place)
        if line.kind == "normal depth" and not 0 < line.slope < 1:
            problem = f"its friction slope is {line.slope:g}"
            raise InputError(file.filename, problem, "Give it one between 0 and 1.", place=place)
        if line.kind != "flow":
            # Two lines may share the face where they meet; it goes to the one that covers more of it.
            is_taken = line.face_fraction > part[line.faces]
            faces = line.faces[is_taken]
            part[line.faces] = np.maximum(part[line.faces], line.face_fraction)
            if line.kind == "stage":
                stage[faces] = len(partners) + stage_lines.column_of_faces(file, line)[is_taken]
                slope[faces] = 0
                partners += _partners(line, len(partners))
            else:
                stage[faces], slope[faces] = -1, line.slope

    used = np.flatnonzero((part > 0) & (np.diff(source.face_tables.start) > 0))
    passages = _passages(source, used, stage[used], slope[used])
    storage = _storage(source, passages)
    passages = with_wind_reach(passages, storage)
    flows = [line for line in boundaries if line.kind == "flow"]
    inflows = [_inflow(source, line) for line in flows]
    points, places = source.face_middle[used], stage_lines.read_places(file, stages, STAGE_LINE_POINTS)
    return MeshModel(
        mesh.assemble(storage, passages, inflows, north_at(points, crs), len(places.names)),
        replace(source.cells, crs=crs),
        points,
        [line.name for line in flows],
        places.names,
        places.points,
        places.stretches,
        find_dams(passages, len(source.cells), _walls(source, part == 0)),
        np.array(partners) if any(map(stage_lines.is_by_face_point, stages)) else None,
    )


def _walls(source: ras.PlanMesh, is_shut: Bools) -> Walls:
    faces = np.flatnonzero(is_shut & (np.diff(source.face_tables.start) > 0))
    cells = source.face_cells[faces].max(axis=1)
    ground_m = source.face_tables.rows[source.face_tables.start[faces], 0]
    return Walls(cells[cells >= 0], ground_m[cells >= 0], source.face_middle[faces][cells >= 0])


def _partners(line: Boundary, first: int) -> list[int]:
    """For each of a line's stage boundaries, the one at the far end of its face, or else itself."""
    own = list(range(first, first + line.levels))
    return [*own[1:], own[-1]] if stage_lines.is_by_face_point(line) else own


def _select(table: ras.Tables, items: Ints) -> tuple[Ints, Floats]:
    count = np.diff(table.start)[items]
    start = np.append(0, np.cumsum(count))
    return start, table.rows[np.repeat(table.start[items] - start[:-1], count) + np.arange(start[-1])]


def _interpolate(start: Ints, rows: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """Each item's columns at its levels, held beyond its end rows; and the height above the last."""
    span = np.ptp(rows[:, 0]) + 1
    offset = span * np.arange(len(levels))
    within = np.clip(levels, rows[start[:-1], :1], rows[start[1:] - 1, :1])
    known = rows[:, 0] + np.repeat(offset, np.diff(start))
    columns = [np.interp(within + offset[:, None], known, column) for column in rows[:, 1:].T]
    return np.array(columns), np.maximum(levels - within, 0.0)


def _storage(source: ras.PlanMesh, passages: mesh.Passages) -> mesh.Storage:
    bottom, area = source.cells.ground_m, source.cells.area_m2
    assert bottom is not None
    # A flat cell may have no table at all.
    bare = np.flatnonzero(np.diff(source.volumes.start) == 0)
    rows = np.insert(source.volumes.rows, source.volumes.start[bare], bottom[bare, None] * [1, 0], axis=0)
    volumes = ras.Tables(np.append(0, np.cumsum(np.maximum(np.diff(source.volumes.start), 1))), rows)
    parts = []
    for chunk, _ in tables.chunks(volumes.start):
        items = np.arange(len(area))[chunk]
        start, rows = _select(volumes, items)
        depths = tables.sample_depths(
            start, np.maximum(rows[:, 0] - np.repeat(bottom[items], np.diff(start)), 0)
        )
        (volume,), above = _interpolate(start, rows, bottom[items, None] + depths)
        volume = _rising(volume + above * area[items, None], depths, area[items])
        parts.append(tables.cell_table(passages, chunk.start, bottom[items], area[items], depths, volume))
    return mesh.Storage(bottom, area, np.concatenate(parts))


def _rising(amount: Floats, depths: Floats, full: Floats) -> Floats:
    gains = np.maximum(np.diff(amount), MIN_WET * full[:, None] * np.diff(depths))
    return np.hstack([np.zeros((len(gains), 1)), np.cumsum(gains, axis=1)])


def _section(source: ras.PlanMesh, faces: Ints, levels: Floats) -> tuple[Floats, Floats]:
    """Flow area and conveyance of faces, each at its own rising levels, the first being dry."""
    (area, perimeter, manning_n), above = _interpolate(*_select(source.face_tables, faces), levels)
    width = source.face_length_m[faces]
    area = area + above * width[:, None]
    perimeter = np.maximum(perimeter, np.where(above > 0, 1.0, MIN_WET) * width[:, None])
    conveyance = area ** (5 / 3) / perimeter ** (2 / 3) / manning_n
    conveyance[:, 0] = 0.0
    return area, conveyance


def _passages(source: ras.PlanMesh, used: Ints, stage: Ints, slope: Floats) -> mesh.Passages:
    assert source.cells.ground_m is not None
    pairs = source.face_cells[used]
    flipped = pairs[:, :1] == ras.OUTSIDE
    a, b = np.where(flipped, pairs[:, ::-1], pairs).T
    bottoms = source.cells.ground_m[np.column_stack([a, np.where(b < 0, a, b)])].max(axis=1)
    sill = np.maximum(source.face_tables.rows[source.face_tables.start[used], 0], bottoms)
    width = source.face_length_m[used]
    parts = [np.zeros((0, 7, mesh.KNOTS))]
    for chunk, _ in tables.chunks(np.arange(len(used) + 1)):
        start, rows = _select(source.face_tables, used[chunk])
        depths = tables.sample_depths(
            start, np.maximum(rows[:, 0] - np.repeat(sill[chunk], np.diff(start)), 0)
        )
        area, conveyance = _section(source, used[chunk], sill[chunk, None] + depths)
        area = _rising(area, depths, width[chunk])
        # The ground is known only by its flow area: each gain in width is a strip of it.
        widths = np.maximum.accumulate(
            np.minimum(np.diff(area) / np.diff(depths), width[chunk, None]), axis=1
        )
        beds, strips = depths[:, :-1].ravel(), np.diff(widths, prepend=0.0).ravel()
        start = np.arange(len(depths) + 1) * widths.shape[1]
        blown = tables.wind_depth(
            start, beds, strips, depths, tables.submerged(start, beds, strips, depths, 5 / 3)
        )
        parts.append(tables.face_table(depths, area, conveyance, blown))
    # A centre may lie on or beyond a face of an odd cell.
    length = np.maximum(source.face_spacing_m[used], 0.05 * np.sqrt(source.cells.area_m2[a]))
    normal = source.face_normal[used] * np.where(flipped, -1.0, 1.0)
    centring = np.where(b >= 0, 0.5, 0.0)
    return mesh.Passages(a, b, sill, width, length, normal, centring, np.concatenate(parts), stage, slope)


def _inflow(source: ras.PlanMesh, line: Boundary) -> mesh.Inflow:
    """As HEC-RAS does: by conveyance, at the level that would carry the flow on the line's slope."""
    lowest = source.face_tables.rows[source.face_tables.start[line.faces], 0].min()
    levels = np.tile(lowest + mesh.INFLOW_DEPTHS_M, (len(line.faces), 1))
    conveyance = np.maximum.accumulate(_section(source, line.faces, levels)[1], axis=1)
    flow = (
        conveyance
        * line.face_fraction[:, None]
        * np.sqrt(line.slope if line.slope > 0 else mesh.INFLOW_SLOPE)
    )
    return mesh.Inflow(source.face_cells[line.faces].max(axis=1), flow + 1e-9 * mesh.INFLOW_DEPTHS_M)
