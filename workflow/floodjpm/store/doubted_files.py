"""The names of the files about which some job had a doubt.

A study may have more rain files than one job can read again for the products' cautions. But each was read by
the job that made its runs, so a note of the doubted ones is kept beside the runs.
"""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from floodjpm.doubts import collecting_doubts
from floodjpm.store.paths import Folders
from floodjpm.study.study import Study


def _folder(folders: Folders) -> Path:
    return folders.store / "doubted"


def doubted_names(folders: Folders) -> list[str]:
    return sorted(path.stem for path in _folder(folders).glob("*.note"))


@contextlib.contextmanager
def noting_doubts(study: Study) -> Iterator[None]:
    """Keeps doubts out of a job's log, since the products tell each once."""
    with collecting_doubts() as doubts:
        try:
            yield
        finally:
            pattern, folder = study.config.tropical.rain.files, _folder(Folders(study.folder))
            for file in {Path(one.file) for one in doubts}:
                if pattern and file.suffix == pattern.suffix:
                    folder.mkdir(parents=True, exist_ok=True)
                    (folder / f"{file.name}.note").touch()
