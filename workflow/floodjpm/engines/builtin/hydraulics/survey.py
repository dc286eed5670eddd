"""What is worked out only every few time steps: the step's length, and two factors that may lag."""

from floodjpm.compiled import inlined
from floodjpm.engines.builtin.hydraulics.fluxes import BUDGET, TINY, face_depth
from floodjpm.engines.builtin.hydraulics.lanes import (
    Lanes,
    fma,
    least,
    load,
    most,
    pick,
    root,
    segment,
    store,
    where,
)
from floodjpm.engines.builtin.hydraulics.mesh import GRAVITY, Records
from floodjpm.engines.builtin.hydraulics.workspace import Workspace

NARROWEST = 6.0
"""The time step resolves waves in channels down to one part in this many of a face's width."""
MOST_QUICKENING = 25.0
"""Fast flow loses inertia by at most this factor."""
MOST_STRETCH = 2.0
"""Where flows change slowly, the step may be this many times what waves need."""
LEAST_EASE = 0.5
"""Flow along a face at most doubles the friction across it."""


@inlined
def survey_faces(
    runs: Records, space: Workspace, slack: Lanes, busy: Lanes, pace: Lanes, agility: float
) -> Lanes:
    """Raise `pace` to the greatest 1 / dt^2 that waves need. Leaves each face's flow area in `ease`.

    A longer step adds inertia. That is allowed while the head which it takes to change the flow, at the rate
    since the last survey, is negligible: `slack` is that head times the time since then.
    """
    faces, water, flows, surveyed = space.faces, space.water, space.flows, space.surveyed
    for r in range(len(runs)):
        for f in range(runs[r].first, runs[r].last):
            face, state = faces[f], flows[f]
            depth = face_depth(
                face, load(water[face.a].lead) - face.sill, load(water[face.b].lead) - face.sill
            )
            index = segment(face.knots, depth)
            wet_push = pick(face.push1, index)
            push = fma(wet_push, depth, pick(face.push0, index))
            store(state.ease, push * (face.length / GRAVITY))
            # Without advection, a flood wave (5/3 u) that outruns gravity waves breaks into roll waves.
            # Less inertia keeps gravity waves at 2 u or more.
            speed = load(state.flow) / fma(push, face.length / GRAVITY, 1e-9)
            froude2 = speed * speed * wet_push / fma(push, GRAVITY, 1e-9)
            quickening = least(most(froude2 * 4.0, 1.0), MOST_QUICKENING)
            store(state.agility, quickening * agility)
            push = push * quickening * least(face.weight * GRAVITY / wet_push, NARROWEST)
            change = abs(load(state.flow) - load(surveyed[f].flow)) + 1e-20
            store(surveyed[f].flow, where(busy, load(state.flow), load(surveyed[f].flow)))
            push = push * most(change / fma(push, most(slack, 0.0), change), 1 / MOST_STRETCH**2)
            pace = most(push * (1 / (BUDGET * face.reach * face.weight)), pace)
    return pace


@inlined
def survey_cells(runs: Records, space: Workspace, turnover: Lanes) -> Lanes:
    """Raise `turnover` to the greatest part of its water that a cell passes on in a second. Sets `drift`."""
    faces, links, flows, drift = space.faces, space.links, space.flows, space.drift
    zero = where(turnover > 0.0, 0.0, 0.0)
    for r in range(len(runs)):
        for c in range(runs[r].first, runs[r].last):
            cell = space.cells[c]
            qx, qy, xx, xy, yy, out = zero, zero, zero, zero, zero, zero
            for k in range(cell.first, cell.last):
                link = links[k]
                x, y = faces[link.face].normal_x, faces[link.face].normal_y
                flow, area = load(flows[link.face].flow), load(flows[link.face].ease)
                qx, qy, out = fma(flow, x, qx), fma(flow, y, qy), out + most(flow * -link.sign, 0.0)
                xx, xy, yy = fma(area, x * x, xx), fma(area, x * y, xy), fma(area, y * y, yy)
            # Least squares of the faces' normal velocities, weighted by flow area.
            ridge = fma(xx + yy, 0.01, 1e-9)
            xx, yy = xx + ridge, yy + ridge
            scale = 1.0 / (xx * yy - xy * xy)
            store(drift[c].x, (yy * qx - xy * qy) * scale)
            store(drift[c].y, (xx * qy - xy * qx) * scale)
            turnover = most(out / (load(space.water[c].volume) + 0.1 * cell.area), turnover)
    return turnover


@inlined
def set_crossflow(runs: Records, space: Workspace) -> None:
    """Friction goes with the speed, not its normal part: `ease` becomes half the ratio of that part to it."""
    faces, flows, drift = space.faces, space.flows, space.drift
    for r in range(len(runs)):
        for f in range(runs[r].first, runs[r].last):
            face = faces[f]
            a, b = drift[face.a], drift[face.b]
            along_a = abs(load(a.y) * face.normal_x - load(a.x) * face.normal_y)
            along_b = abs(load(b.y) * face.normal_x - load(b.x) * face.normal_y)
            # The slower side, so that a river's speed does not hold back the spill over its bank.
            along = least(along_a, along_b) * load(flows[f].ease)
            square = fma(load(flows[f].flow), load(flows[f].flow), TINY)
            store(flows[f].ease, most(root(square / fma(along, along, square)), LEAST_EASE) * 0.5)
