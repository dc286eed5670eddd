"""Receipts: the small file that each job writes last, and by which Snakemake knows that it has finished.

That of a job that writes products lists them with their digests, so that a damaged one is noticed.
"""

import json
from collections.abc import Iterable
from pathlib import Path

from floodjpm.atomic import publish_text
from floodjpm.errors import InputError
from floodjpm.pipeline.plan import Plan
from floodjpm.store.file_digests import FileDigests
from floodjpm.store.paths import Folders

PRODUCTS = HAZARD, DESIGN_STORMS, EVENTS = ("hazard.nc", "design_storms.csv", "events.csv")
FOLDERS, INDEX, PAGE = ("maps", "figures", "gis"), "README.txt", "report.html"
DRIVERS = "drivers"
"""A folder that is drawn with the page."""
REPORT = (*(f"{folder}/{INDEX}" for folder in FOLDERS), PAGE)


PRODUCT_RULES = {
    "hazard": (*FOLDERS, "report"),
    **dict.fromkeys(FOLDERS, ("report",)),
    "report": (),
}
"""The rules that write products, each with those that use what it writes, directly or not."""


def receipt_name(rule: str, number: int | str | None = None) -> str:
    """From the plan's folder."""
    return f"receipts/{rule}" if number is None else f"receipts/{rule}-{number}"


def rule_that_writes(name: str) -> str | None:
    """`name` is a path from results/."""
    first = name.partition("/")[0]
    by_name = dict.fromkeys(PRODUCTS, "hazard") | dict.fromkeys((PAGE, DRIVERS), "report")
    return first if first in FOLDERS else by_name.get(first)


def with_followers(rules: Iterable[str]) -> set[str]:
    return {follower for rule in rules for follower in (rule, *PRODUCT_RULES[rule])}


def _digests(folders: Folders) -> FileDigests:
    return FileDigests(folders.cache / "products.txt")


def write_receipt(
    folders: Folders, plan: Plan, rule: str, number: int | None, written: Iterable[Path]
) -> None:
    files = _digests(folders)
    listed = {path.relative_to(folders.results).as_posix(): files.of(path) for path in written}
    publish_text(folders.work / plan.name / receipt_name(rule, number), json.dumps(listed, indent=1))


def outdated_rules(folders: Folders, plan: Plan | None, products_key: str) -> set[str]:
    """Those whose products this plan has not made for the study as it stands, or that are no longer whole."""
    if plan is None or plan.products_key != products_key:
        return set(PRODUCT_RULES)
    files = _digests(folders)

    def is_whole(rule: str) -> bool:
        try:
            listed = json.loads((folders.work / plan.name / receipt_name(rule)).read_text(encoding="utf-8"))
            return all(files.of(folders.results / name) == sha256 for name, sha256 in listed.items())
        except (OSError, ValueError, AttributeError, InputError):
            return False

    outdated = with_followers(rule for rule in PRODUCT_RULES if not is_whole(rule))
    files.save()
    return outdated
