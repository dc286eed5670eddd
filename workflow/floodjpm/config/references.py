"""The `references:` section: records and published values to hold the drivers against."""

from typing import Literal

from pydantic import Field

from floodjpm.config.base import Section, StudyPath

DriverName = Literal["rain_total", "rain_24h", "peak_flow", "daily_flow", "peak_level"]


class Reference(Section):
    driver: DriverName
    """The frequency curve that it is laid over."""
    at: str | None = None
    """A flow or stage line, which may be left out if there is only one. For rain, `point` (the default) or
    `subbasins`, their mean."""
    file: StudyPath
    """A gauge's record, its annual peaks, an Atlas 14 file, or a table of values by AEP."""
    site: str | None = None
    """The gauge's number, in a file that holds several."""
    factor: float = Field(default=1.0, gt=0, le=1000)
    """Multiplies the file's values, as for a ratio of drainage areas or an areal reduction of rain."""
    datum_offset_m: float = Field(default=0.0, ge=-5000, le=5000)
    """Added to the file's levels to bring them to the datum of the terrain."""
