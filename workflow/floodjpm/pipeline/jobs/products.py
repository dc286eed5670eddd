"""The jobs that turn the stored depths into products."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from floodjpm.atomic import publish_text, publishing
from floodjpm.digests import digest, digest_bytes
from floodjpm.events.catalogue import build_catalogue
from floodjpm.formats.tables import write_table
from floodjpm.hazard.ensemble import Ensemble
from floodjpm.hazard.rates import MissingRuns, weigh
from floodjpm.pipeline import plan as plans
from floodjpm.pipeline.jobs.budgeting import correct
from floodjpm.pipeline.jobs.reviewing import input_cautions
from floodjpm.pipeline.receipts import DESIGN_STORMS, EVENTS, HAZARD
from floodjpm.pipeline.status.reasons import record_run
from floodjpm.pipeline.status.summary import describe_failures, failed_runs
from floodjpm.pipeline.work import Work
from floodjpm.store import collection
from floodjpm.store.collection import Collection, as_ensemble, attributes, for_products, searched
from floodjpm.store.quality import WAY_FORWARD


def collect(work: Work) -> None:
    study, inventory = work.study, work.inventory()
    inventory.keep_aliases()
    quality = searched(inventory)
    failed = "".join(f"{line}\n" for line in describe_failures(failed_runs(inventory, quality)))
    publish_text(work.folder / plans.FAILED, failed)
    print(failed, end="", flush=True)
    ensembles, used = {}, []
    for stage in inventory.study.hydraulic_stages:
        found = collection.collect(inventory, stage, quality.accepted(stage))
        work.save_paths(f"{stage}-shards", found.shards)
        work.save(f"{stage}-runs", found.runs)
        ensembles[stage] = as_ensemble(study, inventory.catalogue, found, {})
        used.append([[shard.name for shard in found.shards], digest_bytes(found.runs.tobytes())])
        print(f"The products rest on {quality.accepted(stage).sum():,} runs of the {stage}.", flush=True)
    products = study.config.products
    try:
        weigh(ensembles.get("screening", ensembles["hydraulics"]), products.max_missing_share, products.aeps)
        if study.config.budget:
            work.save_paths(
                "correction", [correct(inventory, quality, ensembles["screening"], ensembles["hydraulics"])]
            )
    except MissingRuns as error:
        if quality.rejected:
            raise MissingRuns(f"{error} {WAY_FORWARD}") from None
        raise
    work.save("attributes", np.array([json.dumps(attributes(inventory, quality))]))
    work.save("spikes", quality.accepted_spikes())
    work.save("cautions", np.array([*input_cautions(work, inventory), *quality.cautions()], dtype=str))
    reduction = digest(work.plan.products_key, used).hex()
    work.save("reduction", np.array([reduction]))
    for other in work.folders.tiles.glob("*/"):
        if other.name != reduction:
            shutil.rmtree(other, ignore_errors=True)
    record_run(inventory, complete=not any(inventory.runs(stage).to_run for stage in inventory.study.stages))


def ensemble_of(work: Work) -> Ensemble:
    events, about = build_catalogue(work.study), json.loads(str(work.load("attributes")[0]))

    ensembles = {}
    for stage in work.study.hydraulic_stages:
        (model,) = work.load_paths(f"{stage}-model")
        found = Collection(work.load_paths(f"{stage}-shards"), work.load(f"{stage}-runs"), model)
        ensembles[stage] = as_ensemble(work.study, events, found, about)
    correction = work.load_paths("correction")[0] if work.study.config.budget else None
    return for_products(ensembles, work.load("spikes"), work.load("cautions").tolist(), correction)


def _parts(work: Work) -> list[Path]:
    """Of the reduction. They outlast the plan, in a folder named by all that they are made from."""
    jobs = work.plan.jobs["reduce"]
    count, folder = jobs.count * jobs.parts, work.folders.tiles / str(work.load("reduction")[0])
    return [folder / f"{number + 1}-of-{count}" for number in range(count)]


def _is_whole(part: Path) -> bool:
    try:
        with zipfile.ZipFile(part) as archive:
            return archive.testzip() is None
    except (OSError, zipfile.BadZipFile, NotImplementedError):
        return False


def reduce(work: Work, number: int) -> None:
    from floodjpm.hazard.tiles import reduce_tile

    ensemble, parts, in_tile = ensemble_of(work), _parts(work), work.plan.jobs["reduce"].parts
    for at in range((number - 1) * in_tile, number * in_tile):
        if _is_whole(parts[at]):
            print(f"Part {parts[at].name} is kept from an earlier run.", flush=True)
            continue
        with publishing(parts[at]) as partial:
            reduce_tile(ensemble, work.study.config.products, at, len(parts), partial)
            work.guard()
        print(f"Reduced part {parts[at].name}.", flush=True)


def hazard(work: Work) -> None:
    from floodjpm.hazard.assembly import assemble

    ensemble, results, tiles = ensemble_of(work), work.folders.results, _parts(work)
    hazard_nc, design_storms = results / HAZARD, results / DESIGN_STORMS
    cautions = assemble(ensemble, work.study.config.products, tiles, hazard_nc, design_storms)
    publish_text(work.folder / plans.CAUTIONS, "".join(f"Caution: {caution}\n" for caution in cautions))
    listed = ensemble.events
    table = {
        "event_id": listed.id,
        "storm_type": np.where(listed.is_tc, "TC", "NT"),
        "weight": listed.weight,
        "rate_per_year": listed.weight * np.where(listed.is_tc, listed.rate_tc, listed.rate_nt),
    }
    write_table(results / EVENTS, pd.DataFrame(table), ensemble.attributes["notice"])
    shutil.rmtree(work.folders.tiles, ignore_errors=True)
