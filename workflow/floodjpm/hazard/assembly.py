"""Joining the tiles into hazard.nc and design_storms.csv."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import floodjpm
from floodjpm.atomic import PARTIAL_PREFIX, publishing
from floodjpm.config.products import ProductSettings
from floodjpm.formats.tables import write_table
from floodjpm.hazard.design_storms import default_point, design_storm_table
from floodjpm.hazard.ensemble import DRIVERS, Ensemble
from floodjpm.hazard.land.flooding import calm_cautions
from floodjpm.hazard.netcdf import write_products
from floodjpm.hazard.points import locate_points
from floodjpm.hazard.products import Variable, variables
from floodjpm.hazard.rates import Rates, weigh
from floodjpm.hazard.reach import reach_cautions
from floodjpm.hazard.spikes.reach import spikes_on_maps
from floodjpm.hazard.tiles import Tiles, open_tiles, reduce_tile
from floodjpm.hazard.uncertainty import blanked, uncertainty_cautions, uncertainty_variables


def assemble(
    ensemble: Ensemble,
    settings: ProductSettings,
    tile_paths: Sequence[Path],
    out_nc: Path,
    out_csv: Path | None,
) -> list[str]:
    """Write the products, and return the cautions that hazard.nc records about them."""
    rates = weigh(ensemble, settings.max_missing_share, settings.aeps)
    tiles = open_tiles(ensemble, settings, rates, tile_paths)
    points = (
        locate_points(settings.design_points, ensemble.cells) if settings.design_points and out_csv else {}
    )
    about_spikes, spike_cautions = _spikes(ensemble, settings, tiles)
    cautions = (
        spike_cautions + _cautions(ensemble, rates) + uncertainty_cautions(ensemble, settings, rates, tiles)
    )
    cautions += reach_cautions(ensemble, settings, tiles) + calm_cautions(ensemble, tiles["calm_mm"] / 1000)
    attributes = _attributes(ensemble, settings, rates, cautions) | about_spikes
    with publishing(out_nc) as partial:
        write_products(partial, ensemble.cells, _variables(ensemble, settings, rates, tiles), attributes)
        if out_csv is not None:
            notice = " ".join([ensemble.attributes.get("notice", ""), *spike_cautions]).strip()
            noticed = replace(ensemble, attributes={**ensemble.attributes, "notice": notice})
            write_table(
                out_csv,
                design_storm_table(
                    noticed, settings, rates, points or default_point(ensemble, settings, tiles)
                ),
            )
    return cautions


def reduce(
    ensemble: Ensemble, settings: ProductSettings, out_nc: Path, out_csv: Path | None = None
) -> list[str]:
    """The whole reduction in this process. Returns the cautions, as `assemble` does."""
    if settings.design_points and out_csv:
        locate_points(settings.design_points, ensemble.cells)
    out_nc.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=PARTIAL_PREFIX, dir=out_nc.parent) as scratch:
        tile = Path(scratch) / "tile.npz"
        reduce_tile(ensemble, settings, 0, 1, tile)
        return assemble(ensemble, settings, [tile], out_nc, out_csv)


def _variables(
    ensemble: Ensemble, settings: ProductSettings, rates: Rates, tiles: Tiles
) -> Iterator[Variable]:
    for variable in variables(ensemble, settings, tiles):
        yield blanked(variable, rates)
    yield from uncertainty_variables(ensemble, settings, rates, tiles)


def _spikes(ensemble: Ensemble, settings: ProductSettings, tiles: Tiles) -> tuple[dict[str, str], list[str]]:
    """The attribute that lists them, and cautions."""
    if ensemble.spikes is None:
        return {}, []
    maps_mm = np.concatenate([tiles["depth_mm"], tiles["driver_mm"]])
    record, cautions = spikes_on_maps(ensemble, ensemble.spikes, settings.aeps, maps_mm)
    return {"spikes": json.dumps(record)}, cautions


def _cautions(ensemble: Ensemble, rates: Rates) -> list[str]:
    cautions = list(ensemble.cautions)
    events = ensemble.events
    is_tc = events.is_tc[rates.members["compound"].event]
    for kind, rate, counted in (("TC", events.rate_tc, is_tc), ("NT", events.rate_nt, ~is_tc)):
        if rate > 0 and not counted.any():
            cautions.append(f"There are no {kind} events, so their rate of {rate:g} a year adds no flooding.")
    absent = [name for name in DRIVERS if name not in ensemble.scenarios]
    if len(absent) == len(DRIVERS):
        cautions.append("There are no single-driver runs, so there is no transition zone.")
    elif absent:
        cautions.append(f"There are no {' or '.join(absent)} runs, so the transition zone may be too large.")
    if "surge" in absent:
        cautions.append("There are no surge runs, so there is no attribution and there are no design storms.")
    elif (unpaired := int((rates.surge_run < 0).sum())) > 0:
        cautions.append(
            f"{unpaired:,} events have no surge run and are left out of shares and design storms."
        )
    return cautions


def _attributes(
    ensemble: Ensemble, settings: ProductSettings, rates: Rates, cautions: list[str]
) -> dict[str, Any]:
    events = ensemble.events
    attributes: dict[str, Any] = {
        "title": "Compound flood hazard",
        "source": f"floodjpm {floodjpm.__version__}",
        "history": "Reduced from weighted flood depths by the extended Joint Probability Method.",
        **{name: value for name, value in ensemble.attributes.items() if value != ""},
        "rate_tc": float(events.rate_tc),
        "rate_nt": float(events.rate_nt),
        "events_tc": int(events.is_tc.sum()),
        "events_nt": int((~events.is_tc).sum()),
        "epsilon_m": settings.epsilon_m,
        "tolerance_m": settings.tolerance_m,
        "baseline_rule": settings.baseline,
        "missing_share": max(rates.missing.values(), default=0.0),
    }
    for name in ("uncertainty", "scatter", "nontropical_tail"):
        if section := getattr(settings, name):
            attributes[name] = section.model_dump_json(exclude_none=True)
    if cautions:
        attributes["cautions"] = "\n".join(cautions)
    return attributes
