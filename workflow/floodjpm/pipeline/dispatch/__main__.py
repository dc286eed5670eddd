"""Snakemake as `floodjpm run` starts it: `python -m floodjpm.pipeline.dispatch STUDY [Snakemake's flags]`."""

import io
import signal
import sys
from argparse import Namespace
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

from floodjpm.pipeline.dispatch.options import OPTIONS, Options
from floodjpm.store.paths import Folders

INTERRUPTED = 128 + signal.SIGINT
_OTHER_COMMANDS = (
    *("dag", "rulegraph", "filegraph", "d3dag", "summary", "detailed_summary", "lint", "list_rules"),
    *("list_target_rules", "print_compilation", "unlock", "cleanup_metadata", "cleanup_shadow"),
    *("delete_all_output", "delete_temp_output", "list_conda_envs", "conda_create_envs_only"),
    *("conda_cleanup_envs", "container_cleanup_images"),
)
"""The flags with which Snakemake runs no job, and has something of its own to say."""


def _parsed(flags: list[str]) -> tuple[Any, Namespace]:
    from snakemake.cli import parse_args

    said = io.StringIO()
    try:
        with redirect_stderr(said):
            parser, arguments = parse_args(flags)
    except SystemExit:
        # Before its error, the parser prints several screens of usage.
        print(*said.getvalue().splitlines()[-1:], file=sys.stderr)
        raise
    if arguments.verbose:
        print(said.getvalue(), end="", file=sys.stderr)
    return parser, arguments


def _from_study(target: str, study: Path) -> str:
    """A product may also be named from where the user stands, as a shell completes it."""
    path, results = Path(target).resolve(), Folders(study.resolve()).results
    return (
        str(Folders(Path()).results / path.relative_to(results))
        if "/" in target and path.is_relative_to(results)
        else target
    )


def main(study: Path, flags: list[str]) -> int:
    from snakemake.cli import args_to_api
    from snakemake.exceptions import print_exception

    try:
        parser, arguments = _parsed(flags)
        for name in ("targets", "forcerun", "until", "omit_from", "prioritize"):
            setattr(
                arguments, name, {_from_study(target, study) for target in getattr(arguments, name) or ()}
            )
        wants_jobs = arguments.verbose or arguments.printshellcmds or arguments.debug_dag or arguments.logger
        own_console = not wants_jobs and not any(getattr(arguments, name) for name in _OTHER_COMMANDS)
        # Once gives Snakemake's usual messages, and twice its debugging ones too.
        arguments.verbose = flags.count("--verbose") > 1
        options = Options(study, own_console, brief_dry_run=own_console and arguments.dryrun)
        OPTIONS.set(options)

        def interrupt(*_: object) -> None:
            options.interrupted.set()
            raise KeyboardInterrupt

        signal.signal(signal.SIGINT, interrupt)
        return 0 if args_to_api(arguments, parser) else 1
    except Exception as error:
        print_exception(error)
        return 1


if __name__ == "__main__":
    try:
        sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
