"""A folder of outputs that is filled afresh without touching files that its user has added."""

import json
from pathlib import Path

import pandas as pd

from floodjpm.atomic import publish_text
from floodjpm.errors import InputError
from floodjpm.formats.tables import write_table

INDEX, MANIFEST = "README.txt", ".contents.json"


def contents(path: Path) -> dict[str, tuple[str, str]]:
    """The heading and caption of each file that floodjpm wrote in a folder."""
    try:
        listed = json.loads((path / MANIFEST).read_text(encoding="utf-8"))
        return {Path(name).name: (heading, caption) for name, (heading, caption) in listed.items()}
    except (OSError, ValueError, AttributeError, TypeError):
        return {}


def clear(path: Path) -> None:
    """Remove the files that floodjpm wrote, the index first."""
    if listed := contents(path):
        for name in [*reversed(listed), MANIFEST]:
            (path / name).unlink(missing_ok=True)


class Folder:
    """Opening it removes its earlier outputs, so that none of a dropped AEP or analysis stays behind."""

    def __init__(self, path: Path, title: str, *notes: str) -> None:
        if path.exists() and not path.is_dir():
            raise InputError(path, "this is a file, where a folder is to be written", "Move it away.")
        self.path, self.title, self.notes = path, title, list(filter(None, notes))
        self.notice = " ".join(self.notes)
        self._contents: dict[str, tuple[str, str]] = {}
        clear(path)
        self._check(INDEX)

    def _check(self, name: str) -> None:
        if (self.path / name).exists():
            problem = "the file exists and is not an earlier result"
            raise InputError(self.path / name, problem, "Move it away, or choose another folder.")

    def add(self, name: str, heading: str, caption: str = "") -> Path:
        self._check(name)
        self._contents[name] = (heading, caption)
        publish_text(self.path / MANIFEST, json.dumps(self._contents))
        return self.path / name

    def table(self, name: str, heading: str, frame: pd.DataFrame) -> None:
        write_table(self.add(name, heading), frame, "\n".join(filter(None, [self.title, self.notice])))

    def finish(self) -> None:
        """Write the index, whose presence says that the folder is complete."""
        entries = [
            f"{name}\n    {heading}. {text}".rstrip() for name, (heading, text) in self._contents.items()
        ]
        text = "\n\n".join(filter(None, [self.title, *self.notes, *entries]))
        publish_text(self.add(INDEX, "This list"), text + "\n")
