"""How far each batch has got. Its job writes this down, and the console and other jobs read it."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from floodjpm.atomic import partial_beside

BASEFLOW_BATCH = "baseflow"
"""Stands for the number of the batch that holds the one run with no rain."""


@dataclass
class Tally:
    done: int = 0
    failed: int = 0
    false_starts: int = 0
    """The failures in a row in which the program did not begin to compute."""
    first_failure: str = ""


def tally_file(work: Path, stage: str, number: int | str) -> Path:
    return work / "tallies" / f"{stage}-{number}"


def write_tally(path: Path, tally: Tally) -> None:
    """It is written often and is cheap to lose, so it does not wait for the disk."""
    path.parent.mkdir(exist_ok=True)
    partial = partial_beside(path)
    partial.write_text(json.dumps(asdict(tally)), encoding="utf-8")
    partial.replace(path)


def read_tally(path: Path) -> Tally | None:
    try:
        return Tally(**json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return None
