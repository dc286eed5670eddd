"""What the reduction reads: weighted events, and the depths of their runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from floodjpm.arrays import Bools, Floats, Ints, Millimetres, Strings
from floodjpm.geometry import Cells

SCENARIOS = ("compound", "surge", "pluvial", "fluvial")
COMPOUND, SURGE, PLUVIAL, FLUVIAL = range(len(SCENARIOS))
DRIVERS = SCENARIOS[SURGE:]
POPULATIONS = ("tc", "nt", "all")
TC, NT, ALL = range(len(POPULATIONS))
MISSING = -1


class DepthTable(Protocol):
    """Maximum depths of distinct runs, read a few cells at a time."""

    @property
    def block_runs(self) -> Sequence[int]:
        """The number of runs in each block. Runs are numbered through the blocks in order."""

    def blocks(self, cells: slice) -> Sequence[Millimetres]:
        """One C-ordered (cell, run) array per block."""

    def read_run(self, run: int) -> Millimetres:
        """One run's depths at all cells."""


@dataclass(frozen=True)
class Events:
    id: Strings
    is_tc: Bools
    weight: Floats
    """Sums to 1 within each storm type."""
    storm: Ints
    """The parent storm, numbered within its type."""
    rain_field: Ints
    """The rain field of a TC event within its storm; 0 for NT events."""
    rate_tc: float
    rate_nt: float
    stratum: Ints | None = None
    """The part of the storms' law from which a TC event's storm was drawn; MISSING or None if unknown."""


@dataclass(frozen=True)
class Scenario:
    """Many events may share a run, and the table may hold runs that no event uses."""

    run: Ints
    """The run of each event, or MISSING. It is not looked at where the weight is zero."""
    weight: Floats
    """The events' weights here; a scenario may use fewer events. Zero for NT in pluvial and fluvial."""


@dataclass(frozen=True)
class Ensemble:
    events: Events
    cells: Cells
    depths: DepthTable
    scenarios: Mapping[str, Scenario]
    """`compound`, and any of the others."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    """Title, notice and provenance, copied to the products."""
    seed: int = 0
    """Seeds the resampling behind the confidence limits."""
    depth_error_m: Floats | None = None
    """The error of compound AEP depths that rest on estimates, which enters the confidence limits: standard
    deviations that broadcast to (population, aep, cell), with AEPs in the order of the settings."""
    estimated: Bools | None = None
    """The events whose compound depths were estimated, not run. None means that all were run."""
    cautions: tuple[str, ...] = ()
    """What users of the products must know about these depths."""
    spikes: np.ndarray | None = None
    """`spikes.record.PLACED_SPIKE` records, the highest first. None if the runs were not searched."""
    dem: Path | None = None
    """The terrain that a built-in model's mesh was made from, whose pixels tell land from water."""
    dem_unit: str | None = None
    """The unit that the study states for `dem`."""
    domain: Path | None = None
    """The outline that the model cut from `dem`."""
    share_error: Floats | None = None
    """The error of median hydrologic shares that rest on estimates, in percentage points: standard deviations
    that broadcast to (population, aep, cell)."""
