"""Keeping runs that were made from a misread file from passing as current.

A file's content does not change when a release learns to read it. So each storm's files are read
once, and the recipe of one that is now refused, or read otherwise, gains an ingredient.
"""

import contextlib
import time
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path

from floodjpm.digests import digest
from floodjpm.doubts import collecting_doubts
from floodjpm.engines.contract import Layout
from floodjpm.errors import InputError
from floodjpm.events.driver import DriverRecipe, Ingredient, Ingredients
from floodjpm.formats.notes import Misreading, note_path
from floodjpm.study.study import Storm, Study
from floodjpm.study.tropical import TropicalStorm

READERS = 1
"""Raise this when a reader changes what it refuses, so that the files are read again."""
LABEL = "reading of a storm's file"
REFUSED = "refused"
SETTLED_NS = 2 * 10**9


@lru_cache(1)
def layout_of(study: Study) -> Layout:
    return study.hydraulics.layout()


class _Verdicts:
    """One line for each reading. It only saves time, so a study that cannot be written to does without it."""

    def __init__(self, study: Study) -> None:
        self._file = study.folder / "results" / "cache" / "readings.txt"
        self._known: dict[str, str] = {}
        config, tropical = study.config, study.config.tropical
        window = (tropical.hours_before, tropical.hours_after)
        self.settings = digest(READERS, config.weather_grid_deg, window, tropical.adcirc)
        with contextlib.suppress(OSError, ValueError):
            for line in self._file.read_text(encoding="ascii").splitlines():
                checksum, _, entry = line.partition(" ")
                if checksum == digest(entry).hex():
                    key, _, self._known[key] = entry.partition(" ")

    def get(self, key: str) -> str | None:
        return self._known.get(key)

    def put(self, key: str, verdict: str, *, lasting: bool) -> None:
        self._known[key], entry = verdict, f"{key} {verdict}"
        with contextlib.suppress(OSError):
            if lasting:
                self._file.parent.mkdir(parents=True, exist_ok=True)
                with self._file.open("a", encoding="ascii") as file:
                    file.write(f"{digest(entry).hex()} {entry}\n")


_verdicts_of = lru_cache(1)(_Verdicts)


def _verdict(read: Callable[[], object]) -> str:
    try:
        # Doubts are for `check` to tell.
        with collecting_doubts():
            change = read()
    except Misreading:
        return REFUSED
    return change if isinstance(change, str) else ""


def _holds_refusal(part: Ingredient | Ingredients) -> bool:
    if isinstance(part, Ingredient):
        return part.label == LABEL and part.value == REFUSED
    return any(map(_holds_refusal, part))


def is_refused(recipe: DriverRecipe) -> bool:
    return _holds_refusal(recipe.ingredients)


def _times_of(storm: Storm) -> list[object]:
    if isinstance(storm, TropicalStorm):
        return [storm.reference_time, storm.adcirc_hours]
    return [storm.start, storm.hours]


def rereading(
    study: Study, storm: Storm, driver: str, files: Sequence[Path], read: Callable[[], object]
) -> list[Ingredient]:
    """Nothing if the files are read as they always were. `read` may return words for a change."""
    verdicts = _verdicts_of(study)
    try:
        statuses = [path.stat() for path in (*files, *filter(None, map(note_path, files)))]
    except OSError:
        return []
    stamps = [(status.st_size, status.st_mtime_ns, status.st_ctime_ns) for status in statuses]
    key = digest(verdicts.settings, driver, [path.name for path in files], stamps, _times_of(storm)).hex()
    verdict = verdicts.get(key)
    if verdict is None:
        try:
            verdict = _verdict(read)
        except InputError:
            # No release made runs from such a file, and `check` reports it.
            return []
        # A file written a moment ago may be written again within one tick of the file system's clock.
        settled = all(time.time_ns() - status.st_ctime_ns > SETTLED_NS for status in statuses)
        verdicts.put(key, verdict, lasting=settled)
    return [Ingredient(LABEL, verdict)] if verdict else []
