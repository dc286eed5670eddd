"""Keeping runs that were made from a misread file from passing as current.

A file's content does not change when a release learns to read it, so its recipe gains an ingredient instead.
One that is read otherwise gains it in every store. One that is refused can have no runs of this release, so
it is looked for only where an older one has left runs.
"""

import json
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from pathlib import Path

from floodjpm.digests import digest
from floodjpm.doubts import collecting_doubts
from floodjpm.engines.contract import Layout
from floodjpm.errors import InputError
from floodjpm.events.driver import DriverRecipe, Ingredient, Ingredients
from floodjpm.events.verdicts import Verdicts
from floodjpm.formats.notes import Misreading, note_path
from floodjpm.study.study import Storm, Study
from floodjpm.study.tropical import TropicalStorm

READERS = 1
"""Raise this when a reader changes what it refuses, so that the files are read again."""
FIRST_READERS = 0
LABEL = "reading of a storm's file"
REFUSED = "refused"


def oldest_readers(folder: Path) -> int:
    """The READERS of the oldest release that may have left runs in a study's store."""
    store = folder / "results" / "store"
    try:
        record = json.loads((store / "last-run.json").read_text(encoding="utf-8"))
        # Records of format 1 are those of the first release.
        return int(record.get("readers", record["format_version"] > 1))
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return FIRST_READERS if any(store.glob("*/*/*.nc")) else READERS


class _Readings:
    """Like a study's own parts, these are worked out when first asked for, and last as long as it does."""

    def __init__(self, study: Study) -> None:
        self._study, tropical = study, study.config.tropical
        self.has_older_runs = oldest_readers(study.folder) < READERS
        self.settings = digest(tropical.hours_before, tropical.hours_after, tropical.adcirc)

    @cached_property
    def verdicts(self) -> Verdicts:
        return Verdicts(self._study.folder / "results" / "cache" / "readings.txt")

    @cached_property
    def layout(self) -> Layout:
        return self._study.hydraulics.layout()

    @cached_property
    def places(self) -> bytes:
        """Of all that decides where and when the files are sampled."""
        config, layout = self._study.config, self.layout
        points = (layout.rain_points, layout.wind_points, layout.stage_points, layout.stage_lines)
        settings = (config.weather_grid_deg, config.timing, config.coupling, config.hydraulics.rain)
        return digest(self._study.outlines_digest, layout.stage_boundaries, points, settings, self.settings)


_readings_of = lru_cache(1)(_Readings)


def layout_of(study: Study) -> Layout:
    return _readings_of(study).layout


def places_of(study: Study) -> bytes:
    return _readings_of(study).places


def has_older_runs(study: Study) -> bool:
    return _readings_of(study).has_older_runs


def _with_notes(files: Sequence[Path]) -> list[Path]:
    return [*files, *filter(None, map(note_path, files))]


def _quietly(look: Callable[[], str]) -> str:
    """Doubts are for `check` to tell."""
    with collecting_doubts():
        return look()


def changed_reading(
    study: Study, path: Path, look: Callable[[], str], given: object = None
) -> list[Ingredient]:
    """`look` gives words for how a file is now read otherwise, or none.

    Besides the file and its note, it may depend only on what is `given`.
    """
    verdicts = _readings_of(study).verdicts
    try:
        words = verdicts.of([READERS, given], _with_notes([path]), partial(_quietly, look))
    except (InputError, OSError):
        # No release made runs from such a file, and `check` reports it.
        return []
    return [Ingredient(LABEL, words)] if words else []


def _times_of(storm: Storm) -> list[object]:
    if isinstance(storm, TropicalStorm):
        return [storm.reference_time, storm.adcirc_hours]
    return [storm.start, storm.hours]


def refusal(
    study: Study, storm: Storm, driver: str, files: Sequence[Path], read: Callable[[], object]
) -> list[Ingredient]:
    """Nothing, unless an older release may have made runs from files that `read` refuses."""
    readings = _readings_of(study)
    if not readings.has_older_runs:
        return []

    def look() -> str:
        try:
            with collecting_doubts():
                read()
        except Misreading:
            return REFUSED
        return ""

    question = [READERS, driver, readings.settings, _times_of(storm)]
    ask = partial(readings.verdicts.of, files=_with_notes(files), look=look)
    try:
        # A refusal holds only for these places: one that outlived its cause would enter new runs' keys.
        refused = ask(question) and ask([*question, readings.places])
    except (InputError, OSError):
        return []
    return [Ingredient(LABEL, REFUSED)] if refused else []


def _holds_refusal(part: Ingredient | Ingredients) -> bool:
    if isinstance(part, Ingredient):
        return part.label == LABEL and part.value == REFUSED
    return any(map(_holds_refusal, part))


def is_refused(recipe: DriverRecipe) -> bool:
    return _holds_refusal(recipe.ingredients)
