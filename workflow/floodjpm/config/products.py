"""The `products:` section."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from floodjpm.config.base import Section, StudyPath
from floodjpm.errors import InputError

Aep = Annotated[float, Field(ge=1e-7, lt=1)]


class ModelError(Section):
    """An error of the flood model's depths: the smaller of `absolute_m` and `relative` times the depth."""

    absolute_m: float | None = Field(default=None, ge=-10, le=10)
    """The error in deep water."""
    relative: float | None = Field(default=None, ge=-1, le=1)
    """The error in shallow water, as a fraction of the depth."""

    @model_validator(mode="after")
    def _one_sign(self) -> Self:
        if self.absolute_m is None and self.relative is None:
            raise ValueError("give absolute_m, relative or both")
        if (self.absolute_m or 0) * (self.relative or 0) < 0:
            raise ValueError("absolute_m and relative must have the same sign")
        return self


class Scatter(ModelError):
    """A standard deviation of single floods: the smaller of `absolute_m` and `relative` times the depth."""

    absolute_m: float | None = Field(default=None, gt=0, le=10)
    """The scatter in deep water."""
    relative: float | None = Field(default=None, gt=0, le=1)
    """The scatter in shallow water, as a fraction of the depth."""


class TailSettings(Section):
    """An exponential tail, fitted in each cell to its deepest non-tropical floods."""

    storms: int | None = Field(default=None, ge=3, le=100_000)
    """The tail starts at the depth that this many storms of the record top. By default it is 1.5 times the
    square root of their number: 10 of 44."""


class UncertaintySettings(Section):
    """Confidence limits, from resampled storms, rain fields and rates."""

    confidence: float = Field(default=0.9, ge=0.5, le=0.99)
    """The probability between `depth_lower` and `depth_upper`."""
    model_bias: ModelError | None = None
    """The mean of modelled minus observed depth. It shifts the limits and gives `depth_corrected`."""
    model_error: ModelError | None = None
    """The standard deviation of modelled minus observed depth. It widens the limits."""
    tc_record_years: float | None = Field(default=None, ge=2, le=1e6)
    """The length of the record behind the tropical rate, which says how sure that rate is. `fit storms`
    prints it. Without it, 70 years are assumed."""
    leave_out: tuple[Literal["tc_storms", "rates"], ...] = ()
    """Sources to take as exact: the suite of tropical storms, or the yearly rates."""
    few_storms: float = Field(default=5, ge=1)
    """A depth is flagged when the effective number of storms that reach it is below this."""


class ProductSettings(Section):
    """What is made from the depths. Without a budget, changing it reruns no simulation."""

    aeps: tuple[Aep, ...] = Field(default=(0.1, 0.02, 0.01, 0.002), min_length=1, max_length=32)
    """Annual exceedance probabilities, as fractions: 0.01 is the 100-year flood."""
    epsilon_m: float = Field(default=0.1, ge=0, le=10)
    """A cell is in the transition zone when compound depth tops every single driver's by more than this."""
    tolerance_m: float = Field(default=0.0125, ge=0, le=10)
    """Events this close to an AEP depth form the band that gives its attribution and design storms."""
    baseline: Literal["calm", "none", "annual"] = "calm"
    """The water that counts as neither surge nor runoff: the smallest surge-only depth (`calm`), nothing
    (`none`), or the compound depth exceeded once a year (`annual`)."""
    design_points: StudyPath | None = None
    """A table with columns `name`, `lon` and `lat`: the places listed in design_storms.csv."""
    design_sets: int = Field(default=5, ge=1, le=20)
    """The number of equally likely design storm sets for each place and AEP."""
    transect: StudyPath | None = None
    """A GIS file with one line, drawn from upstream to the coast, for profiles."""
    terrain: StudyPath | None = None
    """The raster of ground levels that a HEC-RAS mesh was made from, over which maps and GIS layers are laid.
    A built-in model's `dem` is used without it."""
    units: Literal["m", "ft"] = "m"
    """The unit of depths and levels in GIS layers. hazard.nc is always in metres."""
    max_missing_share: float = Field(default=0.0, ge=0, lt=1)
    """The share of a storm type's probability whose runs may be missing. The other events are scaled up to
    make it good, and the products record it. An AEP that the missing runs' yearly rate reaches is refused."""
    scatter: Scatter | None = None
    """The model's scatter about single floods, taken inside the JPM integral. It raises rare depths."""
    nontropical_tail: TailSettings | None = None
    """Extends the non-tropical hazard curve beyond the record. Write `{}` for the defaults."""
    uncertainty: UncertaintySettings | None = None
    """Adds confidence limits and changes nothing else. Write `uncertainty: {}` for the defaults."""
    jobs: int | None = Field(default=None, ge=1, le=10_000)
    """The number of reduction jobs. It changes no result. By default it follows the study's size."""

    @field_validator("aeps")
    @classmethod
    def _frequent_first(cls, aeps: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(aeps), reverse=True))


def product_settings(given: Mapping[str, object]) -> ProductSettings:
    """From a program or the command line. An InputError names the refused key in place of a file."""
    try:
        return ProductSettings.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        key = next(part for part in reversed(first["loc"]) if isinstance(part, str))
        hint = " An AEP is a fraction: 0.01 is the 100-year flood." if key == "aeps" else ""
        raise InputError(key, f"{first['input']!r} is refused", f"{first['msg']}.{hint}") from None
