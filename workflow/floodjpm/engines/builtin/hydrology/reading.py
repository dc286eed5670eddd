"""From a basin file to method parameters. A key that is neither used nor known to be harmless is refused."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from floodjpm.engines.builtin.hydrology.methods import (
    Catchment,
    Clark,
    EightPoint,
    Lag,
    Loss,
    MuskingumCunge,
    Recession,
    Trapezoid,
)
from floodjpm.errors import Problems
from floodjpm.formats.hms_basin import ENGLISH, Basin, Units
from floodjpm.formats.hms_paired import find_table, read_cross_section
from floodjpm.formats.hms_text import Block
from floodjpm.formats.units import FOOT_M

USE_HMS = "or run HEC-HMS itself (hydrology.engine: hms)"

HARMLESS = frozenset(
    {
        "Description",
        "Last Modified Date",
        "Last Modified Time",
        "Canvas X",
        "Canvas Y",
        "From Canvas X",
        "From Canvas Y",
        "Label X",
        "Label Y",
        "Latitude Degrees",
        "Longitude Degrees",
        "Latitude Minutes",
        "Longitude Minutes",
        "Latitude Seconds",
        "Longitude Seconds",
        "Downstream",
        "Computation Point",
        # Observations are only compared with the results.
        "Observed Hydrograph Gage",
        "Observed Stage Gage",
        "Observed Swe Gage",
        # Cells matter only to gridded methods.
        "Discretization",
        "File",
        "Projection",
        "Cell Size",
        # These act through a canopy only.
        "Allow Simultaneous Precip Et",
        "Plant Uptake Method",
        "Recovery Factor",
        # Normal depth is solved to convergence here.
        "Maximum Depth Iterations",
    }
)
HARMLESS_IN_HEADER = HARMLESS | {
    "Version",
    "Filepath Separator",
    "Unit System",
    "Grid Cell File",
    "Missing Flow To Zero",
    "Compute Local Flow At Junctions",
    "Unregulated Output Required",
    # These switches act through keys of the elements, which are refused there.
    "Enable Flow Ratio",
    "Enable Sediment Routing",
    "Enable Quality Routing",
}


@dataclass(frozen=True)
class Model:
    basin: Basin
    catchments: Mapping[str, Catchment]
    """In file order, which is the order of the subbasin axis."""
    reaches: Mapping[str, MuskingumCunge | Lag]


class _Keys:
    """A block that remembers which of its keys were used."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.used: set[str] = set()

    def has(self, key: str) -> bool:
        return bool(self.block.all(key))

    def choice(self, key: str, *supported: str, default: str = "") -> str:
        self.used.add(key)
        value = self.block.get(key, default) or self.block.text(key)
        if value not in supported:
            problem = f"the built-in hydrology does not support '{key}: {value}'"
            raise self.block.error(problem, f"Use {' or '.join(map(repr, supported))}, {USE_HMS}.", key)
        return value

    def number(self, key: str, high: float = 1e7, default: float | None = None) -> float:
        self.used.add(key)
        return default if default is not None and not self.has(key) else self.block.number(key, 0, high)

    def positive(self, key: str, high: float = 1e7) -> float:
        self.used.add(key)
        return self.block.positive(key, high)

    def refuse_unused(self, harmless: frozenset[str] = HARMLESS) -> None:
        for entry in self.block.entries:
            if entry.key not in self.used and entry.key not in harmless:
                problem = f"the built-in hydrology would ignore '{entry.key[:60]}: {entry.value[:60]}'"
                raise self.block.error(problem, f"Remove it, {USE_HMS}.", entry.line)


def read_model(basin: Basin) -> Model:
    problems = Problems()
    catchments, reaches = {}, {}
    with problems.catching():
        _Keys(basin.header).refuse_unused(HARMLESS_IN_HEADER)
    for name, block in basin.elements.items():
        keys = _Keys(block)
        with problems.catching():
            if block.kind == "Subbasin":
                catchments[name] = _catchment(keys, basin)
            elif block.kind == "Reach":
                reaches[name] = _reach(keys, basin.units)
            elif block.kind not in ("Junction", "Sink"):
                problem = f"the built-in hydrology does not support '{block.kind}' elements"
                raise block.error(problem, f"Take it out, {USE_HMS}.")
            keys.refuse_unused()
    problems.raise_any()
    return Model(basin, catchments, reaches)


def section_files(basin: Basin) -> list[Path]:
    """The files besides the basin file that the model is read from."""
    files = set()
    for block in basin.document.of_kind("Reach"):
        if block.get("Route") == "Muskingum Cunge" and block.get("Channel") == "8-point":
            table, stored = find_table(block, block.text("Cross Section Name"), "Distance-Elevation")
            files |= {table.file, stored}
    return sorted(files)


def _catchment(keys: _Keys, basin: Basin) -> Catchment:
    problems = Problems()
    keys.used.add("Area")
    area_km2 = basin.area_km2(keys.block)
    for store in ("Canopy", "Surface"):
        with problems.catching():
            keys.choice(store, "None", default="None")
    with problems.catching():
        loss = _loss(keys, basin.units)
    with problems.catching():
        transform = _transform(keys)
    with problems.catching():
        baseflow = _baseflow(keys, basin.units, area_km2)
    problems.raise_any()
    return Catchment(area_km2, loss, transform, baseflow)


def _loss(keys: _Keys, units: Units) -> Loss:
    method = keys.choice("LossRate", "Deficit Constant", "Initial+Constant", "None")
    impervious = keys.number("Percent Impervious Area", 100, default=0) / 100
    if method == "None":
        return Loss()
    mm = units.depth_mm
    if method == "Initial+Constant":
        return Loss(keys.number("Initial Loss") * mm, keys.number("Constant Loss Rate") * mm, impervious)
    capacity = keys.number("Maximum Deficit")
    initial = keys.number("Initial Deficit", capacity)
    return Loss(initial * mm, keys.number("Percolation Rate") * mm, impervious, capacity * mm)


def _transform(keys: _Keys) -> Clark | None:
    if keys.choice("Transform", "Clark", "None") == "None":
        return None
    keys.choice("Clark Method", "Specified", default="Specified")
    keys.choice("Time Area Method", "Default", default="Default")
    return Clark(keys.positive("Time of Concentration", 1e4), keys.positive("Storage Coefficient", 1e4))


def _baseflow(keys: _Keys, units: Units, area_km2: float) -> Recession:
    method = keys.choice("Baseflow", "Recession", "Monthly Constant", "None")
    if method == "None":
        return Recession()
    if method == "Monthly Constant":
        keys.used.add("Monthly rate")
        rates = [keys.block.to_number(entry, 0, 1e7) for entry in keys.block.all("Monthly rate")]
        if len(rates) != 12 or len(set(rates)) > 1:
            problem = "the built-in hydrology has no calendar, so 'Monthly Constant' needs 12 equal rates"
            raise keys.block.error(problem, f"Give the flood season's rate 12 times, {USE_HMS}.", "Baseflow")
        return Recession(rates[0] * units.flow_m3s)
    if keys.has("Initial Flow/Area Ratio"):
        initial = keys.number("Initial Flow/Area Ratio") * area_km2 / units.area_km2
    else:
        initial = keys.number("Initial Baseflow")
    if keys.has("Threshold Flow") or keys.has("Threshold Discharge"):
        problem = "the built-in hydrology does not support a recession threshold given as a flow"
        raise keys.block.error(problem, f"Use 'Threshold Flow to Peak Ratio', {USE_HMS}.", "Baseflow")
    factor, ratio = keys.positive("Recession Factor", 1), keys.number("Threshold Flow to Peak Ratio", 1)
    return Recession(initial * units.flow_m3s, factor, ratio)


def _reach(keys: _Keys, units: Units) -> MuskingumCunge | Lag:
    method = keys.choice("Route", "Muskingum Cunge", "Lag", "None")
    keys.choice("Channel Loss", "None", default="None")
    keys.choice("Initial Variable", "Combined Inflow", default="Combined Inflow")
    if method != "Muskingum Cunge":
        return Lag(keys.number("Lag") * 60 if method == "Lag" else 0.0)
    if not keys.has("Index Parameter Type"):
        problem = "'Muskingum Cunge' has no 'Index Parameter Type'; old releases chose steps by another rule"
        raise keys.block.error(
            problem, "Set an index flow or celerity in a current HEC-HMS and save.", "Route"
        )
    keys.choice("Space-Time Method", "Automatic DX and DT", default="Automatic DX and DT")
    by_flow = keys.choice("Index Parameter Type", "Index Flow", "Index Celerity") == "Index Flow"
    keys.used |= {"Index Flow", "Index Celerity"}
    return MuskingumCunge(
        section=_section(keys, units),
        length_m=keys.positive("Length") * units.length_m,
        slope=keys.positive("Energy Slope", 1),
        index_flow_m3s=keys.positive("Index Flow") * units.flow_m3s if by_flow else None,
        index_celerity_ms=None if by_flow else keys.positive("Index Celerity", 1000) * units.length_m,
        iterations=max(1, int(keys.number("Maximum Route Step Iterations", 1000, default=30))),
        manning_constant=1.486 * FOOT_M ** (1 / 3) if units == ENGLISH else 1.0,
    )


def _section(keys: _Keys, units: Units) -> Trapezoid | EightPoint:
    block = keys.block
    shape = keys.choice("Channel", "Trapezoid", "8-point")
    manning_n = keys.positive("Mannings n", 10)
    if shape == "Trapezoid":
        bottom = keys.number("Width" if keys.has("Width") else "Bottom Width") * units.length_m
        side_slope = keys.number("Side Slope")
        if bottom == side_slope == 0:
            raise block.error(
                "the channel has no width", "Give it a bottom width or a side slope.", "Channel"
            )
        return Trapezoid(bottom, side_slope, manning_n)
    keys.used.add("Cross Section Name")
    table, stored = find_table(block, block.text("Cross Section Name"), "Distance-Elevation")
    x, z = read_cross_section(table, stored)
    if len(x) != 8 or not np.all(np.abs([x, z]) < 1e8) or np.any(np.diff(x) < 0) or x[5] == x[2]:
        raise table.error("is not an eight-point section", "Give eight points, from left to right.")
    left, right = keys.positive("Left Mannings n", 10), keys.positive("Right Mannings n", 10)
    return EightPoint(x, z, (left, manning_n, right))
