"""Doubts as the sentences that products carry: few, and the same wherever the study lies."""

import re
from collections.abc import Sequence
from pathlib import Path

from floodjpm.doubts import InputWarning

MAX_WARNINGS = 20
NUMBER = re.compile(r"-?\d[\d,.]*")


def _portable(text: str, file: str, folder: Path) -> str:
    """Files in the study are named from its folder, and others by their name alone."""
    for root in (folder, folder.resolve()):
        text, file = (one.replace(f"{root}/", "") for one in (text, file))
    return text.replace(file, Path(file).name) if Path(file).is_absolute() else text


def as_sentences(doubts: Sequence[InputWarning], folder: Path) -> list[str]:
    """Doubts that differ only in their file and numbers are told once."""
    alike: dict[tuple[str, str], list[InputWarning]] = {}
    for one in doubts:
        alike.setdefault((NUMBER.sub("", one.problem), NUMBER.sub("", one.cure)), []).append(one)
    sentences = []
    for first, *others in alike.values():
        more_files = len({one.file for one in others} - {first.file})
        count, what = (more_files, "file") if more_files else (len(others), "case")
        more = f" The same goes for {count:,} more {what}{'s' * (count > 1)}." if count else ""
        sentences.append(" ".join(_portable(f"{first}{more}", first.file, folder).split()))
    if len(sentences) > MAX_WARNINGS:
        return [
            *sentences[:MAX_WARNINGS],
            f"There are {len(sentences) - MAX_WARNINGS:,} more doubts about the inputs.",
        ]
    return sentences
