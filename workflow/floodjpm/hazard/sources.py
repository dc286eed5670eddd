"""The sources of uncertainty that a study's confidence limits hold, and those that they leave out."""

from floodjpm.config.products import UncertaintySettings
from floodjpm.hazard.curves import nt_storm_count
from floodjpm.hazard.draws import fields_per_storm, has_strata
from floodjpm.hazard.ensemble import ALL, Ensemble
from floodjpm.hazard.rates import Rates

ASSUMED_RECORD_YEARS = 70
"""About as long as aircraft and satellites have watched tropical cyclones."""
SHORT_RECORD_STORMS = 20
"""Fewer NT storms say little of how far the next could top them."""

SOURCES = {
    "tc_storms": ("Tropical storm suite", "Run more tropical storms."),
    "rain_fields": ("Rain fields", "Run more rain fields, or more storms."),
    "nt_storms": ("Non-tropical record", "Add non-tropical storms from a longer record."),
    "rates": ("Storm rates", "Only a longer record helps."),
    "model_error": ("Model error", "Calibrate the flood model."),
    "run_budget": ("Run budget", "Raise the budget of runs."),
    "missing_runs": ("Missing runs", "Complete the missing runs."),
}
"""Each with its label, and what would shrink it."""


def recorded_storms(ensemble: Ensemble, settings: UncertaintySettings, rates: Rates) -> tuple[float, float]:
    """The numbers of TC and NT storms that were counted for the rates; 0 where there is no record."""
    events, nt = ensemble.events, nt_storm_count(ensemble, rates)
    tc = events.rate_tc * (settings.tc_record_years or ASSUMED_RECORD_YEARS)
    return tc if events.is_tc[rates.members["compound"].event].any() else 0, nt if nt > 1 else 0


def sources_of(ensemble: Ensemble, settings: UncertaintySettings, rates: Rates) -> list[str]:
    fields = fields_per_storm(ensemble.events, rates.members["compound"].event)
    applies = {
        "tc_storms": len(fields) > 1,
        "rain_fields": (fields > 1).any(),
        "nt_storms": nt_storm_count(ensemble, rates) > 1,
        "rates": any(recorded_storms(ensemble, settings, rates)),
        "model_error": settings.model_error is not None,
        "run_budget": ensemble.depth_error_m is not None,
        "missing_runs": rates.lost_per_year["compound"][ALL] > 0,
    }
    return [name for name in SOURCES if applies[name] and name not in settings.leave_out]


def left_out(ensemble: Ensemble, settings: UncertaintySettings, rates: Rates) -> list[str]:
    """Cautions. There is always one, since no resampling shows the error of a fitted law."""
    sources, nt_storms = sources_of(ensemble, settings, rates), nt_storm_count(ensemble, rates)
    fields = fields_per_storm(ensemble.events, rates.members["compound"].event)
    omitted = {
        "the flood model's own error (set `model_error`)": "model_error" not in sources,
        "the sampling of the TC storms": len(fields) > 0 and "tc_storms" not in sources,
        "the sampling of the NT storms, as there is one": nt_storms == 1,
        "the uncertainty of the storm rates": "rates" not in sources,
        "errors in the fitted laws of the tropical storms, their rain and the soil": len(fields) > 0,
        "errors in the NT peaking factors and lags": nt_storms > 0,
        "any change of climate or sea level": True,
    }
    named = [what for what, is_omitted in omitted.items() if is_omitted]
    cautions = [f"The confidence limits leave out {'; '.join(named[:-1])}; and {named[-1]}."]
    if "rates" in sources and len(fields) and settings.tc_record_years is None:
        cautions[0] += (
            f" They assume that the TC rate rests on {ASSUMED_RECORD_YEARS} years (`tc_record_years`)."
        )
    if 1 < nt_storms < SHORT_RECORD_STORMS:
        cautions.append(
            f"{nt_storms} NT storms say little of rare floods, so where they matter the upper limit is "
            "mostly extrapolation and can be absurdly high. Add storms from a longer record."
        )
    if single := int((fields == 1).sum()):
        effect = "the confidence limits leave out the sampling of their rain"
        if "tc_storms" in sources:
            effect = "the sampling of their rain is counted with that of the storms"
            effect += ", and only in part" if has_strata(ensemble.events) else ""
        cautions.append(f"{single:,} of {len(fields):,} TC storms have one rain field, so {effect}.")
    return cautions
