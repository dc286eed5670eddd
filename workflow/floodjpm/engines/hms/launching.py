"""Many events in one Java process, each judged as soon as it ends.

The script marks each event's folder as it begins and ends it. A crash or a hang therefore falls on one
event, and the rest go to a new process.
"""

import contextlib
import math
import os
import shutil
import subprocess
import tempfile
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from floodjpm.config.hydrology import HmsSettings
from floodjpm.engines import process
from floodjpm.engines.contract import Failed, Outcome, Rainfall
from floodjpm.engines.hms.collecting import collect
from floodjpm.engines.hms.rendering import BEGAN_MARKER, ENDED_MARKER, SCRIPT, Project
from floodjpm.errors import InputError
from floodjpm.formats.hms.project import PROJECT_STEM

CONSOLE_LOG = f"{PROJECT_STEM}-console.log"
POLL_S = 0.02
SHUTDOWN_S = 5
USUAL_TEMPORARY_FOLDERS = ("/tmp", "/var/tmp", "/dev/shm")

# HEC's guide starts the launcher from the folder where it is installed.
_FROM_ITS_FOLDER = 'cd "$(dirname "$(command -v "$0")")" && exec "$0" "$@"'


@dataclass(frozen=True)
class Run:
    event: Rainfall
    folder: Path


@dataclass(frozen=True)
class Launcher:
    project: Project
    settings: HmsSettings
    program: str
    scratch: Path

    def compute(self, events: Sequence[Rainfall]) -> Generator[Outcome, None, None]:
        """One outcome per event, in order. Only the folders of failed events remain."""
        waiting: deque[Run] = deque()
        try:
            for event in events:
                waiting.append(Run(event, Path(tempfile.mkdtemp(prefix="hms-", dir=self.scratch))))
                self.project.write(event, waiting[-1].folder)
            while waiting:
                yield from self._launch(waiting)
        finally:
            for run in waiting:
                shutil.rmtree(run.folder, ignore_errors=True)

    def _launch(self, waiting: deque[Run]) -> Iterator[Outcome]:
        """Settle at least the first of the waiting runs, and as many more as one process gets through."""
        first = waiting[0]
        with self._started([run.folder for run in waiting]) as (java, console):
            while not (trouble := self._wait_for(waiting[0], java)):
                yield self._settle(waiting.popleft(), console)
                if not waiting:
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        java.wait(SHUTDOWN_S)
                    return
            said = console.read_bytes()
        stuck = waiting[0]
        if stuck is first:
            began = (stuck.folder / BEGAN_MARKER).exists()
            # A program that cannot reach its first event would fail the same way for each of the others.
            cause = f"HEC-HMS {trouble}" if began else f"HEC-HMS {trouble} before it began{_last_words(said)}"
            for _ in range(1 if began else len(waiting)):
                run = waiting.popleft()
                (run.folder / CONSOLE_LOG).write_bytes(said)
                yield Failed(cause, run.folder, at_start=not began)
        # The trouble may have come from earlier events (memory, say), so a later one gets a fresh process.
        for run in waiting:
            if (run.folder / BEGAN_MARKER).exists():
                shutil.rmtree(run.folder, ignore_errors=True)
                self.project.write(run.event, run.folder)

    @contextlib.contextmanager
    def _started(self, folders: Sequence[Path]) -> Iterator[tuple["subprocess.Popen[bytes]", Path]]:
        # Java 17 reads text in the locale's encoding, which in a container is often ASCII.
        options = f"-Dfile.encoding=UTF-8 {os.environ.get('JAVA_TOOL_OPTIONS', '')}".strip()
        with tempfile.TemporaryDirectory(
            prefix="hms-launch-", dir=_place_without_spaces(self.scratch), ignore_cleanup_errors=True
        ) as name:
            home = Path(name)
            self.project.write_script(folders, home / SCRIPT)
            with process.started(
                ["sh", "-c", _FROM_ITS_FOLDER, self.program, "-s", str(home / SCRIPT)],
                self.settings,
                home,
                home / CONSOLE_LOG,
                binds=[self.scratch],
                environment={"JAVA_TOOL_OPTIONS": options},
            ) as java:
                yield java, home / CONSOLE_LOG

    def _wait_for(self, run: Run, java: "subprocess.Popen[bytes]") -> str | None:
        """None once the run has ended, or else what went wrong."""
        minutes = self.settings.time_limit_minutes or math.inf
        deadline = time.monotonic() + 60 * minutes
        while True:
            code = java.poll()  # before the marker, which may be written just ahead of the exit
            if (run.folder / ENDED_MARKER).exists():
                return None
            if code is not None:
                return f"exited with code {code}"
            if time.monotonic() > deadline:
                return f"passed the time limit of {minutes:g} minutes"
            time.sleep(POLL_S)

    def _settle(self, run: Run, console: Path) -> Outcome:
        outcome = collect(self.project, run.folder, len(run.event.rain_mm))
        if isinstance(outcome, Failed):
            shutil.copyfile(console, run.folder / CONSOLE_LOG)
        else:
            shutil.rmtree(run.folder, ignore_errors=True)
        return outcome


def _place_without_spaces(scratch: Path) -> Path:
    """For the script, since HEC's launcher is reported to split its path at spaces."""
    for place in (scratch, *map(Path, (tempfile.gettempdir(), *USUAL_TEMPORARY_FOLDERS))):
        if not any(map(str.isspace, str(place))) and os.access(place, os.W_OK | os.X_OK):
            return place
    raise InputError(scratch, "HEC-HMS cannot start from a path with a space", "Set TMPDIR to one without.")


def _last_words(console: bytes) -> str:
    lines = console[-2000:].decode(errors="replace").strip().splitlines()
    return f": {lines[-1].strip()[:300]}" if lines else ""
