"""What the executors of clusters need besides their profiles."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable
from typing import Any

from floodjpm import bundle

STATUS_SCRIPTS = {"qsub": ("qstat", "pbs-status.sh"), "bsub": ("bjobs", "lsf-status.sh")}
"""By the command that submits: the one that tells a job's state, and the script that asks it."""
SINFO_TIMEOUT_S = 60


def add_status_command(settings: Any) -> None:
    """Without one, the generic executor waits for ever on a job that the scheduler has killed."""
    if getattr(settings, "status_cmd", "") is not None or not settings.submit_cmd:
        return
    for submit, (query, script) in STATUS_SCRIPTS.items():
        if re.search(rf"\b{submit}\b", settings.submit_cmd) and shutil.which(query):
            settings.status_cmd = shlex.join(["sh", os.fspath(bundle.ROOT / "profiles" / "generic" / script)])
            return
    print(
        "Warning: a job that the scheduler kills will be waited for without end, since neither qstat nor "
        "bjobs can be asked. Set cluster-generic-status-cmd in the profile.",
        file=sys.stderr,
    )


def _slurm_scratch_mb() -> list[int]:
    """Of each kind of node. It is 0 unless the site has told Slurm."""
    try:
        command = ["sinfo", "--noheader", "--exact", "--format=%d"]
        listed = subprocess.run(command, capture_output=True, text=True, timeout=SINFO_TIMEOUT_S).stdout
    except (OSError, subprocess.TimeoutExpired):
        return []
    return [int(size) for size in re.findall(r"\d+", listed)]


def ask_slurm_for_scratch(rules: Iterable[Any]) -> None:
    """Pass `disk_mb` on as --tmp, which Snakemake does not. Slurm refuses it if it knows of no scratch."""
    sizes = _slurm_scratch_mb()
    if not min(sizes, default=0):
        return
    for rule in rules:

        def with_scratch(*arguments: Any, expand: Any = rule.expand_resources, **options: Any) -> Any:
            resources = expand(*arguments, **options)
            disk_mb, extra = resources.get("disk_mb"), str(resources.get("slurm_extra") or "")
            if not isinstance(disk_mb, int) or not disk_mb or "--tmp" in extra:
                return resources
            extra = f"{extra} --tmp={min(disk_mb, max(sizes))}M".strip()
            return type(resources)(fromdict=dict(resources.items()) | {"slurm_extra": extra})

        rule.expand_resources = with_scratch
