"""Starting Snakemake on a study."""

import contextlib
import ctypes
import os
import shutil
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

import psutil

from floodjpm import bundle
from floodjpm.errors import InputError
from floodjpm.store.paths import Folders

MAX_REPAIRS = 3
NEARLY_FULL_BYTES = 200e6
PR_SET_PDEATHSIG = 1
TAKE_A_CONFIG = ("--profile", "--workflow-profile", "--configfile", "--configfiles", "--directory", "-d")


def _profile(name: str, study: Path) -> str:
    """A study's own copy of a profile comes before the shipped one. Other names are Snakemake's to find."""
    places = [study / "profiles" / name, bundle.ROOT / "profiles" / name]
    return next((str(place) for place in places if "/" not in name and place.is_dir()), name)


def snakemake_command(study: Path, flags: Sequence[str]) -> list[str]:
    words = [
        word for flag in flags for word in (flag.split("=", 1) if flag.startswith("--profile=") else [flag])
    ]
    chosen = [
        _profile(word, study) if before == "--profile" else word
        for before, word in zip(["", *words], words, strict=False)
    ]
    own_way = {"--profile", "--executor", "-e"} & {word.partition("=")[0] for word in words}
    if not own_way and "SNAKEMAKE_PROFILE" not in os.environ:
        chosen = ["--profile", _profile("local", study), *chosen]
    places = ["--snakefile", str(bundle.ROOT / "Snakefile"), "--directory", str(study)]
    return [sys.executable, "-P", "-m", "floodjpm.pipeline.dispatch", str(study), *places, *chosen]


def _tie_to_parent() -> None:
    """Were Snakemake to outlive a killed `floodjpm run`, it would hold the lock against the next."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
    # A shell's background jobs inherit a deaf ear for interrupts.
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def _interrupt(snakemake: psutil.Popen, number: int) -> None:
    """Do to Snakemake and its local jobs what Ctrl-C does, unless a terminal has just done so."""
    with contextlib.suppress(OSError), Path("/dev/tty").open("rb", buffering=0) as terminal:
        if number == signal.SIGINT and os.tcgetpgrp(terminal.fileno()) == os.getpgrp():
            return
    with contextlib.suppress(psutil.Error):
        for process in [snakemake, *snakemake.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                process.send_signal(signal.SIGINT)


def _wait(command: list[str]) -> tuple[int, bool]:
    """The exit code, and whether the user stopped the run."""
    signals: list[int] = []
    with psutil.Popen(command, preexec_fn=_tie_to_parent) as snakemake:

        def stop(number: int, _: object) -> None:
            signals.append(number)
            _interrupt(snakemake, number)

        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, stop)
        code = int(snakemake.wait())
    if signals and code:
        return 128 + signals[0], True
    return code if code >= 0 else 128 - code, False


def _study_among(words: Sequence[str]) -> tuple[Path, list[str]]:
    """The study and the other words. Flags may stand before it, and a profile holds a config.yaml too."""
    candidates = [
        at
        for at, word in enumerate(words)
        if not word.startswith("-") and (at == 0 or words[at - 1] not in TAKE_A_CONFIG)
    ]
    folders = [Path(word).parent if Path(word).name == "config.yaml" else Path(word) for word in words]
    for at in candidates[:1] if candidates[:1] == [0] else candidates:
        if (folders[at] / "config.yaml").is_file():
            return folders[at].absolute(), [*words[:at], *words[at + 1 :]]
    meant = folders[0 if candidates[:1] == [0] else candidates[-1]] if candidates else Path("STUDY")
    cure = "Name the folder that holds config.yaml, or start a study with `floodjpm init`."
    raise InputError(meant.absolute() / "config.yaml", "there is no such file", cure)


def launch(words: Sequence[str]) -> int:
    """Return the exit code. If a job finds a shard damaged, the workflow is started again to recompute it."""
    study, flags = _study_among(words)
    folders = Folders(study)
    for _ in range(1 + MAX_REPAIRS):
        known = set(folders.store.glob("*/*/*.damaged"))
        code, was_stopped = _wait(snakemake_command(study, flags))
        if code != 1 or set(folders.store.glob("*/*/*.damaged")) <= known:
            break
    if was_stopped:
        print("Stopped. Finished work is kept: give the same command to go on.", file=sys.stderr)
    if code == 1 and shutil.disk_usage(study).free < NEARLY_FULL_BYTES:
        print(
            "Error: the disk is nearly full. Free some space and run again; finished work is kept.",
            file=sys.stderr,
        )
    return code
