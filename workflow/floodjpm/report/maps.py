"""The maps, one panel for each AEP, each with its table by cell."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from floodjpm.arrays import Bools, Floats
from floodjpm.hazard.land.flooding import FLOODED_M
from floodjpm.report import scales
from floodjpm.report.figure import styled
from floodjpm.report.folder import Folder
from floodjpm.report.layer_scales import flood_scale, level_scale
from floodjpm.report.limits import limits_method
from floodjpm.report.map_figure import Atlas
from floodjpm.report.results import Results, aep_label, aep_tag, area_text
from floodjpm.report.scales import Scale
from floodjpm.report.storms import thin_bands


def cell_table(results: Results, by_aep: Mapping[str, NDArray[Any]]) -> pd.DataFrame:
    """One row for each cell, and a column for each (aep, cell) array and AEP."""
    cells = results.cells
    columns: dict[str, Any] = {"cell": np.arange(len(cells)), "x": cells.x.round(6), "y": cells.y.round(6)}
    for name, values in by_aep.items():
        values = values.astype(np.float64).round(3) if values.dtype.kind == "f" else values
        columns |= {f"{name}_{aep_tag(aep)}": row for aep, row in zip(results.aeps, values, strict=True)}
    return pd.DataFrame(columns)


class Maps:
    def __init__(self, results: Results, folder: Folder) -> None:
        self.results, self.folder = results, folder
        self.atlas = Atlas(results, len(results.aeps))
        self._floods: dict[str, list[Bools]] = {}

    def _flooded(self, population: str) -> list[Bools]:
        if population not in self._floods:
            depths = self.results.values("depth", population=population)
            self._floods[population] = [self.atlas.canvas.flooded(depth) for depth in depths]
        return self._floods[population]

    def draw(
        self,
        name: str,
        heading: str,
        caption: str,
        scale: Scale,
        values: Floats,
        *,
        how: str = "smooth",
        population: str | None = "tc",
        zone_colour: str = "",
        asides: Sequence[str] = (),
        pale_water: bool = False,
        table: Mapping[str, NDArray[Any]],
    ) -> None:
        """`how` names the canvas's way from cells to pixels. Ground that `population` leaves dry is bare."""
        results, atlas, canvas = self.results, self.atlas, self.atlas.canvas
        zones = results.values("cftz") > 0 if zone_colour and "cftz" in results else None
        keys = (
            [] if zones is None else [Line2D([], [], color=zone_colour, lw=1, label="transition zone (CFTZ)")]
        )
        sheet = atlas.sheet(self.folder, heading, f"{caption} {canvas.method(how)}", scale, *keys)
        for number, axes in enumerate(sheet.axes):
            image = getattr(canvas, how)(values[number])
            if population:
                image[~self._flooded(population)[number]] = np.nan
            aside = asides[number] if asides else ""
            atlas.draw(axes, canvas.paint(scale, image, pale_water), aep_label(results.aeps[number]), aside)
            if zones is not None:
                inside = (canvas.flat(1.0 * zones[number]) == 1) & self._flooded("tc")[number]
                atlas.lines(axes, canvas.edges(inside), zone_colour, 1.1)
        sheet.save(name)
        self.folder.table(f"{name}.csv", f"{heading}, by cell", cell_table(results, table))


def draw_maps(results: Results, path: Path) -> None:
    with styled():
        maps = Maps(results, Folder(path, results.title, *results.notes))
        _depths(maps)
        if "water_surface" in results:
            _water_level(maps)
        if "cftz" in results:
            _transition_zone(maps)
        if "hydrologic_share" in results:
            _attribution(maps)
        if results.has_storms("nt") and results.has_storms("tc"):
            _nontropical(maps)
        if "depth_lower" in results:
            _uncertainty(maps)
        maps.folder.finish()


def _depths(maps: Maps) -> None:
    results, scale = maps.results, flood_scale(maps.results)
    names = (
        "depth",
        "depth_above_calm",
        "flooded_land",
        "land_depth_mean",
        "land_depth_max",
        "flooded_land_area",
    )
    depth, above, flooded, mean, greatest, areas = (results.values(name, population="all") for name in names)
    maps.draw(
        "land_depth",
        "Flood depth on normally dry land",
        "The depth reached with each annual exceedance probability (AEP), from all storms. Land counts as "
        f"flooded where it is deeper than {FLOODED_M:g} m. {results.land_method}",
        scale,
        depth,
        how="on_land",
        population=None,
        asides=[f"{area_text(km2)} km² of land flooded" for km2 in areas],
        table={"flooded_land_km2": flooded / 1e6, "mean_depth_m": mean, "greatest_depth_m": greatest},
    )
    maps.draw(
        "depth",
        "Flood depth above the ground or calm water",
        "From all storms. Over the sea, lakes and rivers this is the rise above their calm level.",
        scale,
        depth,
        how="above_calm",
        population=None,
        table={"depth_m": depth, "depth_above_calm_m": above},
    )


def _water_level(maps: Maps) -> None:
    results = maps.results
    maps.draw(
        "water_level",
        "Flood water level",
        "From all storms. The scale is fitted to the sea and rivers, so rain that ponds on high ground lies "
        "above it.",
        level_scale(results),
        results.values("depth", population="all"),
        how="level",
        population=None,
        table={"water_surface_m": results.values("water_surface", population="all")},
    )


def _transition_zone(maps: Maps) -> None:
    results = maps.results
    names = ("zone", "cftz", "excess", "rain_only", "percent_increase", "percent_increase_above_baseline")
    zone, inside, excess, rain_only, increase, above = (results.values(name) for name in names)
    areas = zip(results.values("cftz_land_area"), results.values("cftz_area"), strict=True)
    maps.draw(
        "cftz",
        "Compound flood transition zone (CFTZ)",
        f"In the zone, the tropical compound depth tops that of every single driver by more than "
        f"{results.dataset.attrs['epsilon_m']:g} m. Rain that neither sea nor river reaches is never in it. "
        "Outside it, a cell is coastal where surge alone is deepest. Colours are pale over calm water. The "
        "area in all counts whole cells, with their water and dry ground.",
        scales.ZONE_SCALE,
        zone.astype(np.float64),
        how="flat",
        asides=[f"{area_text(land)} km² on land, {area_text(whole)} in all" for land, whole in areas],
        pale_water=True,
        table={"cftz": inside, "zone": zone, "excess_m": excess, "rain_only": rain_only},
    )
    maps.draw(
        "percent_increase",
        "Increase in flood depth from compounding",
        "The tropical compound depth against the deepest single driver's, inside the transition zone. Both "
        "are measured above the baseline. It is left bare where no single driver tops that.",
        scales.increase_scale(),
        np.where(inside > 0, above, np.nan),
        table={"percent_increase": increase, "excess_m": excess, "percent_increase_above_baseline": above},
    )


def _attribution(maps: Maps) -> None:
    results, population = maps.results, maps.results.attributed
    low, median, high = results.values("hydrologic_share", population=population).transpose(1, 0, 2)
    band = (
        f"the {'tropical ' if population == 'tc' else ''}events within "
        f"{1000 * results.dataset.attrs['tolerance_m']:g} mm of the AEP depth"
    )
    maps.draw(
        "hydrologic_share",
        "Median hydrologic share of the flood depth",
        f"The part of the depth above the baseline that rain and rivers add to surge, among {band}. "
        f"It is left bare where there are none. {thin_bands(results)}",
        scales.share_scale(),
        median,
        how="flat",
        population=population,
        zone_colour=scales.INK,
        table={"median_share": median, "events": results.values("band_count", population=population)},
    )
    maps.draw(
        "hydrologic_share_iqr",
        "Spread of the hydrologic share",
        f"The interquartile range among {band}. It is wide where unlike storms give the same depth, and is "
        "zero where the band holds a single event.",
        scales.spread_scale(),
        high - low,
        how="flat",
        population=population,
        zone_colour=scales.INK,
        table={"share_q25": low, "share_q75": high},
    )


def _nontropical(maps: Maps) -> None:
    added = maps.results.values("nt_contribution")
    maps.draw(
        "nt_contribution",
        "Depth added by non-tropical storms",
        "The AEP depth from all storms, less that from tropical storms alone. Under 0.01 m is left bare.",
        scales.added_scale("Added depth (m)", added),
        added,
        population="all",
        zone_colour=scales.INK,
        table={"nt_contribution_m": added},
    )


def _uncertainty(maps: Maps) -> None:
    results = maps.results
    lower, upper, few = (
        results.values(name, population="all") for name in ("depth_lower", "depth_upper", "few_storms")
    )
    level = results.dataset["depth_lower"].attrs["confidence"]
    wet = results.values("depth", population="all") > 0
    maps.draw(
        "confidence",
        f"Width of the {100 * level:g} % confidence interval of the depth",
        f"{limits_method(results)} Under 0.01 m is left bare.",
        scales.added_scale("Upper minus lower limit (m)", upper - lower),
        upper - lower,
        population="all",
        asides=[
            f"few storms: {100 * a.sum() / max(b.sum(), 1):.0f} % of cells"
            for a, b in zip(few, wet, strict=True)
        ],
        table={"depth_lower_m": lower, "depth_upper_m": upper, "few_storms": few},
    )
