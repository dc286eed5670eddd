"""Following a run by Snakemake's log messages, and keeping them off the console."""

import logging
import re
from collections.abc import Callable
from typing import Any

from floodjpm.pipeline.console.progress import Job, Progress

_LOG_NAME = re.compile(r"(?P<rule>\w+?)(-(?P<number>\d+))?\.log")
_SAID_OTHERWISE = re.compile(
    r"CalledProcessError|Command '.*' (returned non-zero|died with)|At least one job did not complete"
    r"|Exiting because a job execution failed|Complete log|Trying to restart|Removing output files"
)
"""What Snakemake adds to the failure of a job."""
_NOTHING_TO_DO = "Nothing to be done"


class Listener(logging.Handler):
    """`on_failure` is called after each failed job of the plan."""

    def __init__(self, progress: Progress, plan_name: str, on_failure: Callable[[], None]) -> None:
        super().__init__()
        self._progress, self._plan_name, self._on_failure = progress, plan_name, on_failure
        self._jobs: dict[int, Job] = {}
        self.job_counts: dict[str, int] = {}
        """By rule, once Snakemake has worked them out."""
        self.speaks = False
        """Whether to pass on Snakemake's warnings and errors, whose own handler has been taken away."""

    def emit(self, record: logging.LogRecord) -> None:
        about: dict[str, Any] = vars(record)
        event = getattr(about.get("event"), "value", None)
        if event == "run_info":
            if not self.job_counts:
                self.job_counts = about["stats"]
                self._progress.expect(self.job_counts)
        elif event == "job_info":
            self._started(about)
        elif event == "job_finished" and about["job_id"] in self._jobs:
            self._progress.finished(self._jobs.pop(about["job_id"]))
        elif event == "job_error" and about["jobid"] in self._jobs:
            self._progress.failed(self._jobs.pop(about["jobid"]), about["rule_msg"] or "")
            self._on_failure()
        elif self.speaks:
            self._pass_on(record)

    def _started(self, about: dict[str, Any]) -> None:
        """Jobs are known by their logs, since another workflow may have renamed the rules."""
        for log in about["log"]:
            folder, _, name = log.rpartition("/")
            if folder.endswith(self._plan_name) and (found := _LOG_NAME.fullmatch(name)):
                job = self._jobs[about["jobid"]] = Job(found["rule"], found["number"], about["rule_msg"])
                self._progress.started(job)

    def _pass_on(self, record: logging.LogRecord) -> None:
        text = str(record.msg)
        is_news = record.levelno >= logging.WARNING and not _SAID_OTHERWISE.search(text)
        if is_news or text.startswith(_NOTHING_TO_DO):
            self._progress.pass_on(text)


def take_over_console(logger: logging.Logger, listener: Listener) -> None:
    for handler in logger.handlers[:]:
        if handler.name == "DefaultStreamHandler":
            logger.removeHandler(handler)
    listener.speaks = True
