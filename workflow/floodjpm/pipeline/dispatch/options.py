"""What `floodjpm run` wants of the Snakemake process that it starts. Plain Snakemake leaves the defaults."""

from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event


@dataclass(frozen=True)
class Options:
    study: Path | None = None
    """The one that was named on the command line."""
    own_console: bool = False
    """Snakemake's own messages go only to its log file."""
    brief_dry_run: bool = False
    """Jobs are counted, not listed, so one batch of each rule stands for all."""
    interrupted: Event = field(default_factory=Event)


OPTIONS: ContextVar[Options] = ContextVar("options")
