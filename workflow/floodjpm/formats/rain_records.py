"""What a rain value covers. Grids, gauges and tables all get the rain of each step, at its end, from here."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from floodjpm.arrays import Bools, Floats
from floodjpm.doubts import doubt
from floodjpm.errors import InputError
from floodjpm.formats import running_totals
from floodjpm.formats.cf import Times
from floodjpm.formats.holes import without_codes
from floodjpm.formats.notes import Misreading, Note, Stamp, read_note
from floodjpm.formats.running_totals import DAY_S
from floodjpm.formats.tables import Table
from floodjpm.formats.tables.times import Spelling

SHARE_AHEAD: dict[Stamp, float] = {"start": 1.0, "middle": 0.5, "end": 0.0}
"""The share of a step that lies after its stamp."""

Claim = Literal["none", "by name", "declared"]
"""How firmly a file says that it holds the rain of each step."""


def seconds_of(times: Times) -> Floats:
    """From a midnight."""
    return times.astype("datetime64[s]").astype(np.float64)


def _refuse_running_total(note: Note, clock_s: Floats, values_mm: Floats, claim: Claim) -> None:
    found = running_totals.suspect(clock_s, values_mm)
    if found is None:
        return
    statement, shape = "rain: running total", "the rain never decreases"
    if found.restart_hours:
        hours = ", ".join(f"{hour:g}" for hour in found.restart_hours)
        statement += f"` and `restart_hours: [{hours}]"
        shape = f"the rain decreases only after {hours} h UTC"
    elif found.restarts:
        shape = "the rain decreases only to start again"
    problem = f"{shape}, so it looks like a running total"
    cure = (
        f"If it is one, {note.cure(statement)}. If it is the rain of each step, write `rain: per step` there."
    )
    sure = {
        "none": found.natural or found.long_rise,
        "by name": found.natural,
        "declared": found.natural and bool(found.restart_hours),
    }
    if sure[claim] or found.impossible:
        raise Misreading(note.file, problem, cure)
    doubt(note.file, f"{problem}, but it is read as the rain of each step", cure)


def _restarts(note: Note, clock_s: Floats, totals_mm: Floats, one_field: bool) -> Bools:
    """(time, point)"""
    fell = running_totals.falls(totals_mm, running_totals.noise_mm(totals_mm))
    hours = note.says.restart_hours
    if one_field:
        fell = np.broadcast_to(fell.any(axis=1, keepdims=True), fell.shape)
    if hours:
        restarted = np.broadcast_to(running_totals.restarts_at(clock_s, hours)[:, None], fell.shape)
        stray = fell & ~restarted
        cure = "Correct `restart_hours` in its note, or the values."
    else:
        restarted, kept = fell, np.where(fell, totals_mm - np.roll(totals_mm, 1, axis=0) / 2, 0)
        stray = (kept.sum(axis=1, keepdims=True) if one_field else kept) > 0
        cure = f"Correct the values or, if it restarts on the clock, {note.cure('restart_hours: [0]')}."
        if regular := running_totals.cycle(clock_s, np.asarray(fell.any(axis=1))):
            listed = ", ".join(f"{hour:g}" for hour in regular)
            problem = "the total restarts on the clock, and a restart that heavy rain hides is missed"
            doubt(note.file, problem, f"To count every one, {note.cure(f'restart_hours: [{listed}]')}.")
    for record in np.flatnonzero(stray.any(axis=1))[:1].tolist():
        problem = (
            f"the running total falls at {np.datetime64(round(clock_s[record]), 's')}, but does not restart"
        )
        raise InputError(note.file, problem, cure)
    return restarted


def per_step(note: Note, clock_s: Floats, values_mm: Floats, claim: Claim, *, one_field: bool) -> Floats:
    """The rain of each step, (time, point). A running total's first record is NaN if its start is unknown.

    The points of `one_field` restart together, as those of a grid do and several gauges need not.
    """
    if note.says.rain is None:
        for part in [values_mm] if one_field else np.hsplit(values_mm, values_mm.shape[1]):
            _refuse_running_total(note, clock_s, part, claim)
    if note.says.rain != "running total" or len(clock_s) < 2 or not values_mm.size:
        return values_mm
    restarted = _restarts(note, clock_s, values_mm, one_field)
    steps = running_totals.differenced(values_mm, restarted)
    if not restarted[0].all():
        steps[0] = np.nan if values_mm[0].max() > running_totals.noise_mm(values_mm) else 0
    return steps


def has_whole_days(times: Times) -> bool:
    """Whether the steps are days, stamped at midnight."""
    clock_s = seconds_of(times)
    return len(times) > 1 and not (clock_s % DAY_S).any() and np.diff(clock_s).min() == DAY_S


def is_daily(times: Times) -> bool:
    """Whether the steps are days, at any hour. A change of the clocks shortens one."""
    return len(times) > 1 and DAY_S - 3600 <= np.diff(seconds_of(times)).min() <= DAY_S


def table_stamp(note: Note, times: Times, spelling: Spelling, at_midnight: Stamp) -> Stamp:
    """A bare date opens its day, and a clock time closes its step. That of a whole day may do either."""
    if note.says.stamp:
        return note.says.stamp
    if spelling == "24:00" or not is_daily(times):
        return "end"
    if spelling == "date":
        # A running total that is listed under a date is that at the day's end, too.
        return "start"
    if note.says.rain == "running total":
        return "end"
    stamp = at_midnight if has_whole_days(times) else "end"
    verb, other = ("starts", "end") if stamp == "start" else ("ends", "start")
    problem = f"each day's rain has a clock time, and is taken for that of the day which {verb} then"
    doubt(note.file, problem, f"To say which it is, {note.cure(f'stamp: {stamp}')}, or `stamp: {other}`.")
    return stamp


def step_ends(times: Times, stamp: Stamp) -> Times:
    if stamp == "end" or len(times) < 2:
        return times
    steps, counts = np.unique(np.diff(seconds_of(times)), return_counts=True)
    return times + np.timedelta64(round(SHARE_AHEAD[stamp] * steps[counts.argmax()]), "s")


def table_rain(table: Table, columns: Sequence[str]) -> tuple[Times, Floats]:
    """The end of each step in order, and its mm in each column, from a table with a column `time`.

    HEC-HMS's own tables begin with a row for the start of the run, which has no rain and is left out.
    """
    note, frame = read_note(table.path), table.frame.sort_values("time", kind="stable")
    note.refuse("unit", "time_zone")
    times = frame["time"].to_numpy("datetime64[s]")
    rain_mm = np.column_stack(
        [without_codes(table.path, frame[name].to_numpy(float), table.scales[name]) for name in columns]
    )
    from_hms = bool(frame[list(columns)].iloc[0].isna().all())
    stamp = note.says.stamp or (
        "end" if from_hms else table_stamp(note, times, table.spellings["time"], "end")
    )
    first = int(from_hms)
    for row, column in np.argwhere(np.isnan(rain_mm[first:]))[:1].tolist():
        index = int(frame.index[row + first])
        raise table.error(index, columns[column], "the rain is missing", "Write 0 for no rain.")
    ends = step_ends(times, stamp)[first:]
    rain_mm = per_step(note, seconds_of(ends), rain_mm[first:], "by name", one_field=False)
    known = ~np.isnan(rain_mm).any(axis=1)
    return ends[known], rain_mm[known]
