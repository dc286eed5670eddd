"""Cheap floods at a site, to judge storm suites and their confidence limits against a far larger suite.

The surge is a study's own screening surge. The rain is IPET's, times a log-normal factor for each rain field.
"""

from dataclasses import dataclass, replace

import numpy as np

from floodjpm.config.drivers import ScreeningSurge
from floodjpm.config.products import ProductSettings
from floodjpm.drivers import ipet
from floodjpm.drivers.series import ramp
from floodjpm.drivers.surge import surge_m
from floodjpm.drivers.track import Storm, holland_b, straight_track
from floodjpm.hazard.rates import weigh
from floodjpm.hazard.reduction import Reduction
from support.ensembles import make_ensemble

AEPS = (0.1, 0.02, 0.01, 0.002)
KINDS = {"surge": (1, 0.0001), "both": (0.5, 0.002), "rain": (0, 0.003)}
"""A cell's depth is the first factor times its surge, plus the second times its rain in mm."""
RAIN_SD = 0.5
STEP_HOURS = 1.5
HOURS = np.arange(-42, 60, STEP_HOURS)
AROUND_DEG = np.array([[0, 0], [-0.15, 0.15], [0.15, 0.2]])


@dataclass(frozen=True)
class Site:
    lonlat: tuple[float, float]
    shelves: tuple[tuple[float, ...], ...]
    """Each is the values of a `screening_surge` section, in its order."""

    def drivers(self, suite):
        """(storm, place) peak surge in m and rain total in mm. There are three places to a shelf."""
        shelves = [
            ScreeningSurge(**dict(zip(ScreeningSurge.model_fields, one, strict=True))) for one in self.shelves
        ]
        places, strength = self.lonlat + AROUND_DEG, ramp(HOURS - HOURS[0]) * ramp(HOURS[-1] - HOURS)
        shapes = holland_b(suite.rmax_km, suite.lonlat[:, 1])
        storms = np.column_stack(
            [suite.lonlat, suite.heading_deg, suite.dp_hpa, suite.rmax_km, suite.vf_kmh, shapes]
        )
        surge, rain = [], []
        # Storms follow one another in one long track. Each fades out, so it leaves the next a calm sea.
        for some in np.array_split(storms, -(-len(storms) // 100)):
            track = straight_track(
                Storm(*np.repeat(some, len(HOURS), axis=0).T), np.tile(HOURS, len(some)), 0.04
            )
            levels = np.hstack(
                [surge_m(track, np.tile(strength, len(some)), STEP_HOURS, places, one) for one in shelves]
            )
            surge.append(levels.reshape(len(some), len(HOURS), -1).max(axis=1))
            rates = ipet.rate_mm_per_hour(track, places, 1.5).reshape(len(some), len(HOURS), -1)
            rain.append(np.tile(STEP_HOURS * rates.sum(axis=1), len(shelves)))
        return np.concatenate(surge), np.concatenate(rain)


def depths_m(drivers, fields, rng):
    """(event, kind, place), with each storm's rain fields in turn."""
    surge, rain = (np.repeat(values, fields, axis=0) for values in drivers)
    rain = rain * rng.lognormal(-(RAIN_SD**2) / 2, RAIN_SD, rain.shape)
    return np.stack([of_surge * surge + of_rain * rain for of_surge, of_rain in KINDS.values()], axis=1)


def at_aeps(depths, masses, rate_per_year):
    """(aep, kind, place), by NumPy's weighted quantile."""
    levels = 1 + np.log1p(-np.array(AEPS)) / rate_per_year
    weights = np.repeat(masses, len(depths) // len(masses))
    return np.quantile(depths, levels, axis=0, weights=weights, method="inverted_cdf")


def limits_m(depths, masses, stratum, rate_per_year, seed, **uncertainty):
    """(lower or upper, aep, kind, place), from the product's own reduction."""
    storm, field = np.indices((len(masses), len(depths) // len(masses))).reshape(2, -1)
    ensemble = make_ensemble(
        [f"{number:07d}" for number in range(len(storm))],
        np.ones(len(storm), bool),
        masses[storm] / (field.max() + 1),
        {"compound": np.rint(1000 * depths.reshape(len(storm), -1))},
        (rate_per_year, 0),
        storm,
        field,
        seed=seed,
    )
    if stratum is not None:
        ensemble = replace(ensemble, events=replace(ensemble.events, stratum=stratum[storm]))
    settings = ProductSettings(aeps=AEPS, uncertainty=uncertainty)
    ((_, found),) = Reduction(ensemble, settings, weigh(ensemble)).blocks(0, len(ensemble.cells))
    ends = np.array([found[f"{end}_mm"][:, 0].T for end in ("lower", "upper")])
    return ends.reshape(2, len(AEPS), *depths.shape[1:]) / 1000
