"""Prepared hydraulic models: the layout, and what the engine made for all its runs to share."""

import json
import shutil
from pathlib import Path

import numpy as np

from floodjpm.atomic import partial_beside
from floodjpm.engines import underway
from floodjpm.engines.contract import Calm, Hydraulics, Layout
from floodjpm.errors import InputError
from floodjpm.geometry import Cells
from floodjpm.store.file_digests import FileDigests

FORMAT_VERSION = 1
MANIFEST, LAYOUT, ENGINE = "manifest.json", "layout.npz", "engine"


def _contents(folder: Path) -> dict[str, object]:
    files = FileDigests(folder / "no cache")
    lasting = [path for path in folder.rglob("*") if path.parent != folder / ENGINE / underway.FOLDER]
    paths = sorted(path for path in lasting if path.is_file() and path.name != MANIFEST)
    digests = {path.relative_to(folder).as_posix(): files.of(path) for path in paths}
    return {"format_version": FORMAT_VERSION, "sha256": digests}


def is_prepared(folder: Path) -> bool:
    """False also if a file has been damaged. Nothing here is costly to make again."""
    try:
        return bool(json.loads((folder / MANIFEST).read_text(encoding="utf-8")) == _contents(folder))
    except (OSError, ValueError, InputError):
        return False


def prepare(engine: Hydraulics, layout: Layout, calm: Calm, folder: Path) -> Path:
    """Fill a temporary folder beside `folder`, for `publish` to put in its place."""
    partial = partial_beside(folder)
    (partial / ENGINE).mkdir(parents=True)
    engine.prepare(calm, partial / ENGINE)
    arrays = {f"cells.{name}": value for name, value in vars(layout.cells).items() if value is not None}
    arrays |= {name: value for name, value in vars(layout).items() if name != "cells" and value is not None}
    np.savez(partial / LAYOUT, **arrays)
    (partial / MANIFEST).write_text(json.dumps(_contents(partial), indent=1), encoding="utf-8")
    return partial


def publish(partial: Path, folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    partial.rename(folder)


def read_layout(folder: Path) -> Layout:
    with np.load(folder / LAYOUT) as stored:
        values = {
            name: array.tolist() if array.dtype.kind == "U" else array for name, array in stored.items()
        }
    cells = Cells(**{name.removeprefix("cells."): value for name, value in values.items() if "." in name})
    values |= {name: list(values[name]) for name in ("flow_boundaries", "stage_boundaries")}
    return Layout(cells, **{name: value for name, value in values.items() if "." not in name})
