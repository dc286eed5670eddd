"""`floodjpm job`, which only the workflow's rules call."""

import ctypes
import gc
import platform
import signal
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3


def _reuse_memory() -> None:
    """glibc would hand each group's arrays back to the system, and have new pages cleared for the next."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(M_TRIM_THRESHOLD, 64 << 20)
        mallopt(M_MMAP_THRESHOLD, 16 << 20)


def job(
    name: str,
    work: Annotated[Path, typer.Option()],
    number: Annotated[int | None, typer.Argument()] = None,
    threads: Annotated[int | None, typer.Option()] = None,
) -> None:
    """Do one job of a plan."""
    began = time.monotonic()
    print(f"{name} {number or ''}".strip(), f"began on {platform.node()} at {time.ctime()}", flush=True)
    # Imports make a great many objects and no garbage, and collecting among them is a fifth of a short job.
    gc.disable()
    _reuse_memory()
    from floodjpm.doubts import collecting_doubts
    from floodjpm.formats.shards import DamagedShard
    from floodjpm.pipeline import jobs
    from floodjpm.pipeline.work import Work
    from floodjpm.store.doubted_files import noting_doubts
    from floodjpm.store.index import set_aside

    # Schedulers warn with SIGTERM before they kill: finished runs are saved on the way out.
    signal.signal(signal.SIGTERM, lambda signal_number, _: sys.exit(128 + signal_number))
    gc.freeze()
    gc.enable()
    try:
        with collecting_doubts():
            planned = Work(work, threads)
        with noting_doubts(planned.study):
            jobs.do(planned, name, number)
    except DamagedShard as error:
        set_aside(error.path)
        raise
    print(f"Finished in {time.monotonic() - began:,.1f} s")
    gc.freeze()
