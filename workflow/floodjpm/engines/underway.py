"""The state of a group of runs that take long together, saved so that a kill does not lose them.

A file is named by all that the group was given, so it can serve no other. Its names let the next plan put
the same runs together again.
"""

import hashlib
import time
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from floodjpm.atomic import publishing
from floodjpm.engines.contract import Forcing
from floodjpm.formats.npz import UNREADABLE

FOLDER = "underway"
"""In a prepared model, of which it is the one part that changes."""
SAVE_EVERY_S = 50.0


def groups(prepared: Path) -> dict[Path, list[str]]:
    """The names of the runs in each saved group, the latest first; none if its file is damaged."""
    found: dict[Path, list[str]] = {}
    for path in sorted((prepared / FOLDER).glob("*"), key=lambda path: -path.stat().st_mtime):
        try:
            with path.open("rb") as file, np.load(file) as saved:
                found[path] = saved["names"].tolist()
        except UNREADABLE:
            found[path] = []
    return found


class Underway:
    """`setting` is whatever else decides how the group runs."""

    def __init__(self, prepared: Path, group: Sequence[Forcing], setting: object) -> None:
        self._folder, self._group, self._setting = prepared / FOLDER, group, setting
        self._saved_at, self._has_file = time.monotonic(), False

    @cached_property
    def _path(self) -> Path:
        content = hashlib.sha256(repr(self._setting).encode())
        for event in self._group:
            weather = [field.values if field else np.zeros(0) for field in (event.rain, event.wind)]
            for array in (event.inflow_m3s, event.stage_m, *weather):
                content.update(repr((event.name, event.step_s, array.shape)).encode() + array.tobytes())
        return self._folder / f"{content.hexdigest()[:32]}.npz"

    def resume(self, state: Sequence[np.ndarray]) -> int:
        """Fill the arrays with what was saved, if anything. Returns the number of forcing steps done."""
        if not self._folder.is_dir() or not any(self._folder.iterdir()):
            return 0
        try:
            with self._path.open("rb") as file, np.load(file) as saved:
                steps, arrays = int(saved["steps"]), [saved[f"arr_{at}"] for at in range(len(state))]
        except UNREADABLE:
            return 0
        for array, kept in zip(state, arrays, strict=True):
            array[:] = kept
        self._has_file = True
        return steps

    def save_if_due(self, steps: int, state: Sequence[np.ndarray]) -> None:
        if time.monotonic() - self._saved_at >= SAVE_EVERY_S:
            with publishing(self._path) as partial, partial.open("wb") as file:
                np.savez(file, *state, steps=steps, names=[event.name for event in self._group])
            self._saved_at, self._has_file = time.monotonic(), True

    def remove(self) -> None:
        if self._has_file:
            self._path.unlink(missing_ok=True)
