"""The time stepping kernel: local inertial flow between sub-grid cells, for a group of events at once.

Each lane is an event with its own time step. A lane that has finished the forcing step idles exactly.
A round is the steps up to a survey, and that survey. docs/hydraulics.md gives the equations.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from floodjpm.compiled import inlined, kernel
from floodjpm.engines.builtin.hydraulics.boundaries import (
    count_outflows,
    feed,
    inlet_flow,
    set_ghosts,
    set_stress,
)
from floodjpm.engines.builtin.hydraulics.feeding import Drive, read_rain, read_wind
from floodjpm.engines.builtin.hydraulics.fluxes import (
    OSCILLATING,
    TINY,
    fill_and_level,
    fill_repay_and_level,
    move,
)
from floodjpm.engines.builtin.hydraulics.itinerary import (
    CELLS,
    CROSSFLOW,
    FACES,
    INLETS,
    OUTLETS,
    STEPS_PER_SURVEY,
    Itinerary,
)
from floodjpm.engines.builtin.hydraulics.lanes import (
    Lanes,
    ceiling,
    fma,
    least,
    load,
    most,
    root,
    some,
    store,
    where,
)
from floodjpm.engines.builtin.hydraulics.mesh import Records
from floodjpm.engines.builtin.hydraulics.survey import set_crossflow, survey_cells, survey_faces
from floodjpm.engines.builtin.hydraulics.workspace import CAME, SWUNG, TAKEN, WENT, Workspace

LEAST_CAUTION = 0.1


class Pacing(NamedTuple):
    longest_s: float
    negligible_m: float
    courant: float
    agility: float


# An `inlined` part cannot return an array.
@njit(inline="always")  # type: ignore[untyped-decorator]
def _at(items: Records, stop: Any) -> Records:
    return items[stop.first : stop.last]


@inlined
def _tally(space: Workspace, row: int, amount: Lanes) -> None:
    lanes = space.clocks[0].tally
    store(lanes, amount)
    for lane in range(len(space.alive)):
        space.totals[row, lane] += np.float64(lanes[lane])


@inlined
def _go_round(
    space: Workspace,
    route: Itinerary,
    drive: Drive,
    row: int,
    pacing: Pacing,
    span: Lanes,
    count: Lanes,
    step: Lanes,
    left: Lanes,
) -> tuple[bool, Lanes, Lanes]:
    """Take up to `STEPS_PER_SURVEY` of `count` steps, which leave `left` of `span`, and then survey.

    Gives whether a cell was overdrawn, and the survey's pace and turnover.
    """
    runs, inflows, stages = route.runs, drive.inflows[row], drive.stages[row]
    windy, busy, share = row < drive.wind.values.shape[1] - 1, left > 0.0, step / most(span, TINY)
    slack, turnover = load(space.clocks[0].since) * pacing.negligible_m, span * 0.0
    pace, overdrawn, rains, pixels = turnover + 1 / pacing.longest_s**2, False, drive.rains, drive.rain.pixel
    for tile in range(len(route.stops)):
        faces_ahead = _at(route.fresh, route.fetches[tile, 0]), np.uint64(0)
        cells_ahead = _at(route.fresh, route.fetches[tile, 1]), np.uint64(0)
        for t in range(STEPS_PER_SURVEY):
            to_go = most(count - float(t), 0.0)
            if not some(to_go > 0.0):
                break
            dt, start = where(to_go > 0.0, step, 0.0), 1.0 - to_go * share
            stop, stresses = route.stops[tile, t], drive.stresses[min(t, len(drive.stresses) - 1)]
            if windy and tile == 0:
                set_stress(drive.winds, stresses, start)
            set_ghosts(_at(runs, stop[OUTLETS]), space, stages, start)
            faces_ahead = move(
                _at(runs, stop[FACES]), space, stresses, drive.wind.pixel, windy, dt, faces_ahead
            )
            feed(_at(runs, stop[INLETS]), space, inflows, fma(share, 0.5, start), dt)
            cells, swings = _at(runs, stop[CELLS]), space.swings[t].least
            if len(route.stops) == 1:
                overdrawn |= fill_repay_and_level(space, rains, pixels, dt, swings)
            else:
                overdrawn, cells_ahead = fill_and_level(cells, space, rains, pixels, dt, swings, cells_ahead)
                if overdrawn:
                    return True, pace, turnover
            count_outflows(_at(runs, stop[OUTLETS]), space, dt)
        if some(busy):
            stop = route.stops[tile, STEPS_PER_SURVEY]
            set_ghosts(_at(runs, stop[OUTLETS]), space, stages, (span - left) / most(span, TINY))
            pace = survey_faces(_at(runs, stop[FACES]), space, slack, busy, pace, pacing.agility)
            turnover = survey_cells(_at(runs, stop[CELLS]), space, turnover)
            set_crossflow(_at(runs, stop[CROSSFLOW]), space)
    return overdrawn, pace, turnover


@inlined
def _take(row: Any) -> Lanes:
    amount = load(row)
    store(row, where(amount > 0.0, 0.0, 0.0))
    return amount


@inlined
def _review(space: Workspace, taken: Lanes) -> None:
    """Add a round to the totals. A lane that oscillates takes shorter steps for a while."""
    came = went = swung = taken * 0.0
    for i in range(len(space.exchanged)):
        came, went = came + _take(space.exchanged[i].came), went + _take(space.exchanged[i].went)
    for t in range(STEPS_PER_SURVEY):
        swung = swung + where(_take(space.swings[t].least) < OSCILLATING, 1.0, 0.0)
    clock = space.clocks[0]
    eased = where(swung > 1.0, 0.6, where(taken > 0.0, 1.05, 1.0)) * load(clock.caution)
    store(clock.caution, least(most(eased, LEAST_CAUTION), 1.0))
    _tally(space, CAME, came)
    _tally(space, WENT, went)
    _tally(space, TAKEN, taken)
    _tally(space, SWUNG, swung)


@inlined
def _with_inflows(turnover: Lanes, space: Workspace, inflows: Records) -> Lanes:
    for i in range(len(space.inlets)):
        inlet = space.inlets[i]
        coming = inlet_flow(inlet, most(load(inflows[inlet.series].start), load(inflows[inlet.series].end)))
        held = load(space.water[inlet.cell].volume) + 0.1 * space.cells[inlet.cell].area
        turnover = most(coming / held, turnover)
    return turnover


@inlined
def _cross(space: Workspace, route: Itinerary, drive: Drive, row: int, pacing: Pacing) -> bool:
    """Take each lane through one forcing step. A lane whose time step collapses is no longer `alive`."""
    clock, spans = space.clocks[0], drive.spans[row]
    for lane in range(len(spans)):
        clock.span[lane] = spans[lane] if space.alive[lane] else 0.0
    span = load(clock.span)
    # The first round takes no step.
    left, count, step, ever = span, span * 0.0, span * 0.0, False
    while True:
        taken = least(count, float(STEPS_PER_SURVEY))
        store(clock.since, where(taken > 0.0, taken * step, load(clock.since)))
        overdrawn, pace, turnover = _go_round(space, route, drive, row, pacing, span, count, step, left)
        ever |= overdrawn
        _review(space, taken)
        if not some(left > 0.0) or (overdrawn and len(route.stops) > 1):
            break
        wave_s = 1.0 / root(pace * pacing.agility)
        turnover = _with_inflows(turnover, space, drive.inflows[row])
        collapsed = (wave_s < pacing.longest_s / 50 / np.sqrt(pacing.agility)) & (left > 0.0)
        span, left = where(collapsed, 0.0, span), where(collapsed, 0.0, left)
        safe_s = least(most(1.0 / turnover, wave_s * 0.25), wave_s)
        count = ceiling(left / (safe_s * load(clock.caution) * pacing.courant))
        count = where((left > 0.0) & (count > 0.0), count, 0.0)
        step = left / most(count, 1.0)
        left = most(count - float(STEPS_PER_SURVEY), 0.0) * step
    store(clock.span, span)
    for lane in range(len(spans)):
        space.alive[lane] &= clock.span[lane] == spans[lane]
    return ever


@kernel
def advance(space: Workspace, route: Itinerary, drive: Drive, pacing: Pacing, first: int, last: int) -> bool:
    """Take a group through its forcing steps from `first` up to `last`. Tells whether a cell was overdrawn.

    Putting that right can reach any distance, so with several tiles it ends the work and spoils the state.
    """
    overdrawn = False
    for row in range(first, last):
        read_rain(drive, row)
        if row < drive.wind.values.shape[1] - 1:
            for end in range(row if row == first else row + 1, row + 2):
                read_wind(drive, end)
        overdrawn |= _cross(space, route, drive, row, pacing)
        if overdrawn and len(route.stops) > 1:
            break
    return overdrawn
