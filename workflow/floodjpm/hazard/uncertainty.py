"""The variables of hazard.nc that say how sure its depths are, and the cautions that go with them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from floodjpm.config.products import ProductSettings, UncertaintySettings
from floodjpm.hazard.curves import LEAST_TAIL_STORMS, Extension
from floodjpm.hazard.ensemble import DRIVERS, TC, Ensemble
from floodjpm.hazard.missing import missing_cautions
from floodjpm.hazard.products import BY_AEP, BY_POPULATION, Variable
from floodjpm.hazard.rates import CURVE_AEPS, PAIRED, Rates
from floodjpm.hazard.reach import reached
from floodjpm.hazard.sources import SOURCES, left_out, sources_of
from floodjpm.hazard.tiles import Tiles

__all__ = ["SOURCES", "blanked", "uncertainty_cautions", "uncertainty_variables"]


def uncertainty_variables(
    ensemble: Ensemble, settings: ProductSettings, rates: Rates, tiles: Tiles
) -> Iterator[Variable]:
    if PAIRED in rates.members:
        long_name = "tropical compound depth from the rain fields of the single-driver runs"
        yield Variable("paired_depth", BY_AEP, tiles["paired_mm"] / 1000, long_name, "m")
    if settings.scatter or settings.nontropical_tail:
        long_name = "compound flood depth without scatter or fitted tail"
        yield Variable("depth_simulated", BY_POPULATION, tiles["simulated_mm"] / 1000, long_name, "m")
    if "if_flooded_mm" in tiles:
        long_name = "compound flood depth if the missing runs top all others"
        yield Variable("depth_if_missing_flood", BY_POPULATION, tiles["if_flooded_mm"] / 1000, long_name, "m")
    if settings.uncertainty:
        yield from _limits(settings.uncertainty, sources_of(ensemble, settings.uncertainty, rates), tiles)
    if "cftz_probability" in tiles:
        probability = tiles["cftz_probability"] * reached(ensemble, settings.aeps, tiles)
        long_name = "probability of lying in the compound flood transition zone"
        yield Variable("cftz_probability", BY_AEP, probability, long_name, "1")


def _limits(settings: UncertaintySettings, sources: list[str], tiles: Tiles) -> Iterator[Variable]:
    level = {"confidence": settings.confidence}
    for end in ("lower", "upper"):
        limit = tiles[f"{end}_mm"] / 1000
        yield Variable(f"depth_{end}", BY_POPULATION, limit, f"{end} confidence limit of depth", "m", level)
    if sources:
        yield Variable("source", "source", np.array(sources), "source of uncertainty")
        half, long_name = (
            tiles["by_source_mm"] / np.float32(1000),
            "half-width of the limits from one source alone",
        )
        yield Variable(
            "depth_uncertainty", f"source {BY_POPULATION}", half.astype(np.float32), long_name, "m", level
        )
    if "corrected_mm" in tiles:
        corrected = tiles["corrected_mm"] / 1000
        yield Variable("depth_corrected", BY_POPULATION, corrected, "depth less the model's bias", "m")
    storms = tiles["effective_storms"]
    yield Variable(
        "effective_storms", BY_POPULATION, storms, "effective number of storms that reach the depth", "1"
    )
    few = (storms < settings.few_storms).astype(np.int8)
    flags = {"flag_values": np.arange(2, dtype=np.int8), "flag_meanings": "enough_or_dry few"}
    yield Variable("few_storms", BY_POPULATION, few, "whether the depth rests on few storms", None, flags)


def blanked(variable: Variable, rates: Rates) -> Variable:
    """Hazard curves get NaN at the AEPs that missing runs reach."""
    if not rates.missing:
        return variable
    if variable.dimensions == "population curve_aep cell":
        unknown = rates.unknown("compound", CURVE_AEPS)
    elif variable.dimensions == "driver curve_aep cell":
        unknown = np.array([rates.unknown(name, CURVE_AEPS)[TC] for name in DRIVERS if name in rates.members])
    else:
        return variable
    return replace(variable, values=np.where(unknown[..., None], np.nan, variable.values))


def uncertainty_cautions(
    ensemble: Ensemble, settings: ProductSettings, rates: Rates, tiles: Tiles
) -> list[str]:
    rise_mm = None
    if "if_flooded_mm" in tiles:
        rise_mm = (tiles["if_flooded_mm"].astype(np.float64) - tiles["depth_mm"]).max(axis=(0, 2))
    cautions = missing_cautions(rates, settings.aeps, rise_mm)
    if settings.uncertainty:
        cautions += left_out(ensemble, settings.uncertainty, rates)

    added = ["the model's scatter"] if settings.scatter else []
    if storms := Extension(ensemble, settings, rates).tail_storms:
        added.append(f"an exponential tail fitted to each cell's {storms} deepest NT storms")
    elif settings.nontropical_tail:
        cautions.append(f"No NT tail was fitted, since that takes more than {LEAST_TAIL_STORMS} NT storms.")
    if added:
        cautions.append(
            f"The depths include {' and '.join(added)}, unlike the paper's. Shares and design storms are "
            "those of `depth_simulated`, the depth that the events themselves give."
        )
    return cautions
