"""Input that is accepted but may not mean what the user thinks. Readers raise a doubt and read on."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from typing import Any


class InputWarning(UserWarning):
    """Reads as an InputError does: `file, place: problem. Cure.`"""

    def __init__(self, file: str | PathLike[str], problem: str, cure: str, *, place: str = "") -> None:
        self.file, self.place, self.problem, self.cure = str(file), place, problem, cure
        where = f"{self.file}, {place}" if place else self.file
        super().__init__(f"{where}: {problem.rstrip('.')}. {cure}".rstrip())


_collected: ContextVar[list[InputWarning] | None] = ContextVar("doubts", default=None)


def doubt(file: str | PathLike[str], problem: str, cure: str, *, place: str = "") -> None:
    """Hand it to whoever collects doubts, or else issue it as a Python warning."""
    warning, collected = InputWarning(file, problem, cure, place=place), _collected.get()
    if collected is None:
        warnings.warn(warning, stacklevel=2)
    elif not any(str(known) == str(warning) for known in collected):
        collected.append(warning)


@contextmanager
def collecting_doubts() -> Iterator[list[InputWarning]]:
    """The list gains each distinct doubt that is raised inside the block."""
    collected: list[InputWarning] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def print_doubts_plainly() -> None:
    """For a command: without the line of source that Python shows with a warning."""
    as_python_does = warnings.formatwarning

    def formatted(message: Warning | str, *where: Any, **more: Any) -> str:
        plain = isinstance(message, InputWarning)
        return f"Warning: {message}\n" if plain else as_python_does(message, *where, **more)

    warnings.formatwarning = formatted
