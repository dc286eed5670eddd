"""What all sections of config.yaml share."""

from pathlib import Path
from typing import Annotated, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo, field_validator


class Section(BaseModel):
    """Unknown keys are refused. A field's docstring becomes its line in the schema and the reference page."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _truth_is_no_number(cls, value: object, info: ValidationInfo) -> object:
        wanted = cls.model_fields[info.field_name or ""].annotation
        if isinstance(value, bool) and bool not in (wanted, *get_args(wanted)):
            raise ValueError("this is not a switch; give it a value in place of true or false")
        return value


def _forward_slashes(value: object) -> object:
    return value.replace("\\", "/") if isinstance(value, str) else value


def in_study(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("the path holds a null character; type it again")
    try:
        return Path(info.context["study"]) / path.expanduser() if info.context else path
    except RuntimeError:
        raise ValueError(
            f"there is no home folder {path.parts[0]}; give the full path, or put ./ before the name"
        ) from None


StudyPath = Annotated[Path, BeforeValidator(_forward_slashes), AfterValidator(in_study)]
"""A path that config.yaml gives relative to the study folder."""
