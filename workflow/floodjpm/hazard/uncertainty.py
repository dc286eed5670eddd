"""The variables of hazard.nc that say how sure its depths are."""

from collections.abc import Iterator

import numpy as np

from floodjpm.config.products import UncertaintySettings
from floodjpm.hazard.products import Variable
from floodjpm.hazard.tiles import Tiles

_BY_AEP = "aep cell"
_BY_POPULATION = "population aep cell"


def limit_variables(settings: UncertaintySettings, tiles: Tiles) -> Iterator[Variable]:
    level = {"confidence": settings.confidence}
    for end in ("lower", "upper"):
        limit = tiles[f"{end}_mm"] / 1000
        yield Variable(f"depth_{end}", _BY_POPULATION, limit, f"{end} confidence limit of depth", "m", level)
    if "corrected_mm" in tiles:
        corrected = tiles["corrected_mm"] / 1000
        yield Variable("depth_corrected", _BY_POPULATION, corrected, "depth less the model's bias", "m")
    if "cftz_probability" in tiles:
        long_name = "probability of lying in the compound flood transition zone"
        yield Variable("cftz_probability", _BY_AEP, tiles["cftz_probability"], long_name, "1")
    storms = tiles["effective_storms"]
    yield Variable(
        "effective_storms", _BY_POPULATION, storms, "effective number of storms that reach the depth", "1"
    )
    few = (storms < settings.few_storms).astype(np.int8)
    flags = {"flag_values": np.arange(2, dtype=np.int8), "flag_meanings": "enough_or_dry few"}
    yield Variable("few_storms", _BY_POPULATION, few, "whether the depth rests on few storms", None, flags)
