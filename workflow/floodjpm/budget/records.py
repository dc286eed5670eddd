"""What the store keeps of a budget: the order in which it is spent, and the correction fitted to its runs.

A larger budget goes further down the same order.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from floodjpm.arrays import Bools, Ints, Keys
from floodjpm.atomic import publish_text
from floodjpm.digests import digest, digest_bytes
from floodjpm.hazard.ensemble import COMPOUND, SURGE

METHOD = 2
"""Raised when the fitting changes, so that a stored correction is fitted again. No run is repeated."""


def choice_file(folder: Path, arrays: Sequence[np.ndarray], settings: Sequence[object]) -> Path:
    contents = [digest_bytes(array.tobytes()) for array in arrays]
    return folder / f"{digest(contents, *settings).hex()}.json"


def correction_file(choice: Path, accepted: Keys) -> Path:
    """Named by the method, the choice of runs, and those of them that were made and accepted."""
    name = digest(METHOD, choice.stem, digest_bytes(accepted.tobytes())).hex()
    return choice.with_name(f"{name}.correction")


def wanted_runs(
    choice: Path, budget: int, confirmed: list[int], of_event: Sequence[Ints]
) -> tuple[Bools, int]:
    """Which runs the budget and the `confirmed` events call for, and how many are still to be chosen."""
    scenarios, events = read_choice(choice)[:budget].T
    runs = np.stack(of_event)
    wanted = np.zeros(runs.max() + 1, np.bool_)
    wanted[runs[scenarios, events]] = True
    wanted[runs[[COMPOUND, SURGE]][:, confirmed]] = True
    return wanted, min(budget, len(wanted)) - len(events)


def _checksum(runs: object) -> str:
    return hashlib.sha256(json.dumps(runs).encode()).hexdigest()


def _read_record(path: Path) -> dict[str, Any]:
    """Empty if the file is missing or damaged."""
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        return dict(record) if record["sha256"] == _checksum(record["runs"]) else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _rows(record: Mapping[str, Any]) -> Ints:
    return np.array(record.get("runs", []), np.int64).reshape(-1, 2)


def read_choice(path: Path) -> Ints:
    """Rows of scenario and event; none if they have not been chosen. They can always be chosen again."""
    return _rows(_read_record(path))


def choice_in_force(own: Path, solver: str, budget: int, is_made: Bools) -> Path:
    """The study's `own` choice or, just after the cheap model's solver has changed, the one it was spending.

    A new solver moves every cheap run a little. Choosing afresh would throw the expensive runs away.
    `is_made` tells, by scenario and event, which of those the store holds for the study as it now stands.
    """
    if own.exists():
        return own
    records = {path: _read_record(path) for path in own.parent.glob("[!.]*.json")}
    if any(record.get("solver") == solver for record in records.values()):
        return own

    def made(path: Path) -> int:
        scenarios, events = _rows(records[path])[:budget].T
        return int(is_made[scenarios, events].sum()) if (events < is_made.shape[1]).all() else 0

    spent = [path for path in records if made(path)]
    return max(spent, key=lambda path: (made(path), path.stat().st_mtime_ns, path.name), default=own)


def extend_choice(kept: Ints, chosen: Ints, of_event: Sequence[Ints]) -> Ints:
    """The `kept` rows, then those of `chosen` that add a run, until there are as many as `chosen` has."""
    runs = np.stack(of_event)
    is_new = ~np.isin(runs[tuple(chosen.T)], runs[tuple(kept.T)])
    return np.concatenate([kept, chosen[is_new]])[: max(len(kept), len(chosen))]


def write_choice(path: Path, chosen: Ints, solver: str) -> None:
    """`solver` names the version of the cheap model's solver."""
    runs = chosen.tolist()
    record = {"format_version": 1, "solver": solver, "sha256": _checksum(runs), "runs": runs}
    publish_text(path, json.dumps(record))
