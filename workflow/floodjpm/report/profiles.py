"""Profiles along the transect: levels by driver, and the hydrologic share."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from floodjpm.hazard.land.flooding import FLOODED_M
from floodjpm.hazard.points import OUTSIDE
from floodjpm.report.figure import Sheet, name_panel
from floodjpm.report.folder import Folder
from floodjpm.report.results import Results, aep_label
from floodjpm.report.scales import BLUE, GREY, INK, RED, SCENARIO_COLOURS, SKY
from floodjpm.report.storms import thin_bands

ZONE_TINT, GROUND = "#fbe3d3", "#cfc8b8"
DISTANCE = "Distance along the transect (km)"


def profile_table(results: Results) -> pd.DataFrame:
    """One row for each AEP and stretch of the transect. Depths are of tropical storms, unless named `all`."""
    assert results.transect is not None
    limits, cell = results.transect.stretches(results.cells)
    by_aep = {"depth_m": results.values("depth", population="tc")}
    by_aep["depth_all_m"] = results.values("depth", population="all")
    if "depth_lower" in results:
        by_aep |= {
            f"depth_{end}_m": results.values(f"depth_{end}", population="tc") for end in ("lower", "upper")
        }
    if "excess" in results:
        by_aep |= {
            f"{name}_m": results.values("driver_depth", driver=name) for name in results.values("driver")
        }
        if "paired_depth" in results:
            by_aep["paired_depth_m"] = results.values("paired_depth")
        by_aep |= {"excess_m": results.values("excess"), "cftz": results.values("cftz")}
    if "hydrologic_share" in results:
        share = results.values("hydrologic_share", population=results.attributed).astype(np.float64)
        by_aep |= {f"hydrologic_q{25 * (number + 1)}": share[:, number] for number in range(3)}
    start, end = limits[:-1], limits[1:]
    place: dict[str, Any] = {"km": (end + start) / 2, "from_km": start, "to_km": end, "cell": cell}
    if "ground" in results:
        place["ground_m"] = np.where(cell == OUTSIDE, np.nan, results.values("ground")[cell])
    place["calm_depth_m"] = np.where(cell == OUTSIDE, np.nan, results.values("calm_depth")[cell])
    parts = [
        pd.DataFrame(
            place
            | {name: np.where(cell == OUTSIDE, np.nan, rows[number, cell]) for name, rows in by_aep.items()}
        ).round(3)
        for number in range(len(results.aeps))
    ]
    return (
        pd.concat(parts, keys=results.aeps, names=["aep", None]).reset_index(level=0).reset_index(drop=True)
    )


def draw_profiles(results: Results, folder: Folder) -> None:
    table = profile_table(results)
    by_aep = [table[table["aep"] == aep] for aep in results.aeps]
    _levels(results, folder, by_aep)
    if "hydrologic_q50" in table:
        _shares(results, folder, by_aep)
    folder.table("transect.csv", "Depths and shares along the transect", table)


def _frame(axes: Axes, rows: pd.DataFrame, label: str, is_lowest: bool) -> None:
    if "cftz" in rows:
        change = np.diff(np.concatenate([[0], rows["cftz"].to_numpy() == 1, [0]]))
        for start, end in zip(rows["from_km"][change[:-1] > 0], rows["to_km"][change[1:] < 0], strict=True):
            axes.axvspan(start, end, color=ZONE_TINT, lw=0, zorder=0)
    axes.set(xlim=(0, rows["to_km"].max()), ylabel=label, xlabel=DISTANCE if is_lowest else "")
    axes.locator_params(nbins=5)
    axes.grid(axis="y")


def _levels(results: Results, folder: Folder, by_aep: list[pd.DataFrame]) -> None:
    drivers = [str(name) for name in results.values("driver")] if "driver" in results else []
    columns, on_ground = 2 if drivers else 1, "ground" in results
    heading = "Flooding along the transect"
    caption = "Each point is one cell. Lines are for tropical storms unless named otherwise."
    if drivers:
        heading = "Compound and single-driver flooding along the transect"
        caption += (
            " In the transition zone, the compound level tops the highest single driver's by more than the "
            "threshold."
        )
    sheet = Sheet(
        folder,
        heading,
        caption,
        panels=columns * len(by_aep),
        columns=columns,
        height=1.9 if len(by_aep) <= 4 else 1.4,
        inset=(0.65, 0.28),
        key=0.9,
    )
    for number, rows in enumerate(by_aep):
        axes, km, is_lowest = sheet.axes[columns * number], rows["km"], number == len(by_aep) - 1
        base = rows["ground_m"] if on_ground else 0.0
        _frame(axes, rows, "Water surface (m)" if on_ground else "Depth (m)", is_lowest)
        name_panel(axes, aep_label(results.aeps[number]))
        if "depth_lower_m" in rows:
            level = 100 * results.dataset["depth_lower"].attrs["confidence"]
            limits = base + rows["depth_lower_m"], base + rows["depth_upper_m"]
            axes.fill_between(km, *limits, color=INK, alpha=0.2, lw=0, label=f"{level:g} % confidence limits")
        for name in drivers:
            axes.plot(
                km, base + rows[f"{name}_m"], color=SCENARIO_COLOURS[name], lw=1.1, label=f"{name} only"
            )
        axes.plot(km, base + rows["depth_m"], color=INK, label="compound")
        if results.has_storms("nt"):
            axes.plot(km, base + rows["depth_all_m"], color=INK, lw=1, ls=":", label="compound, all storms")
        if "paired_depth_m" in rows:
            label = "compound, with the single drivers' rain fields"
            axes.plot(km, base + rows["paired_depth_m"], color=RED, lw=0.8, label=label)
        calm = (base + rows["calm_depth_m"]).where(rows["calm_depth_m"] > FLOODED_M)
        axes.plot(km, calm, color=SKY, lw=1, ls=(0, (1, 1)), label="calm water")
        if drivers:
            envelope = base + rows[[f"{name}_m" for name in drivers]].max(axis=1)
            axes.plot(km, envelope, color=GREY, lw=1, ls="--", label="highest single driver")
            right = sheet.axes[2 * number + 1]
            _frame(right, rows, "Compound excess (m)", is_lowest)
            right.plot(km, rows["excess_m"], color=RED)
            right.axhline(results.dataset.attrs["epsilon_m"], color=INK, lw=0.8, ls="-.")
    for first in range(columns):
        _share_y(sheet.axes[first::columns])
    if on_ground:
        for axes in sheet.axes[::columns]:
            _ground(axes, by_aep[0])
    handles = sheet.axes[0].get_legend_handles_labels()[0]
    if drivers:
        threshold = f"threshold, {results.dataset.attrs['epsilon_m']:g} m"
        handles += [Line2D([], [], color=INK, lw=0.8, ls="-.", label=threshold)]
        handles += [Patch(color=ZONE_TINT, label="transition zone")]
    sheet.legend(handles, 4)
    sheet.save("transect_levels")


def _ground(axes: Axes, rows: pd.DataFrame) -> None:
    """Within the range of the water levels, which a deep bed would flatten."""
    low, high = axes.get_ylim()
    axes.fill_between(rows["km"], rows["ground_m"].clip(low), low, color=GROUND, lw=0, label="lowest ground")
    axes.set_ylim(low, high)


def _share_y(panels: list[Axes]) -> None:
    limits = np.array([axes.get_ylim() for axes in panels])
    for axes in panels:
        axes.set_ylim(limits.min(), limits.max())


def _shares(results: Results, folder: Folder, by_aep: list[pd.DataFrame]) -> None:
    columns = min(2, len(by_aep))
    sheet = Sheet(
        folder,
        "Hydrologic share along the transect",
        "The part of the AEP depth above the baseline that rain and rivers add; the rest is surge. Gaps are "
        f"cells whose depth does not top the baseline. {thin_bands(results)}",
        panels=len(by_aep),
        columns=columns,
        height=1.9,
        inset=(0.65, 0.28),
        key=0.55,
    )
    for number, (axes, rows) in enumerate(zip(sheet.axes, by_aep, strict=True)):
        _frame(axes, rows, "Hydrologic share (%)", number >= len(by_aep) - columns)
        name_panel(axes, aep_label(results.aeps[number]))
        quartiles = rows["hydrologic_q25"], rows["hydrologic_q75"]
        axes.fill_between(rows["km"], *quartiles, color=BLUE, alpha=0.25, lw=0, label="interquartile range")
        axes.plot(rows["km"], rows["hydrologic_q50"], color=BLUE, label="median")
        axes.set(ylim=(-3, 103), yticks=range(0, 101, 25))
    zone = [Patch(color=ZONE_TINT, label="transition zone")] if "cftz" in results else []
    sheet.legend([*sheet.axes[0].get_legend_handles_labels()[0], *zone])
    sheet.save("transect_share")
