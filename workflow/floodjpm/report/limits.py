"""What the confidence limits are made of, and so what would narrow them."""

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from floodjpm.hazard.uncertainty import SOURCES
from floodjpm.report.figure import Sheet, name_panel
from floodjpm.report.folder import Folder
from floodjpm.report.results import Results, aep_label
from floodjpm.report.scales import BLUE, INK

TOGETHER = "together"
QUANTILES = {"median_m": 0.5, "p90_m": 0.9}
ROW_INCHES = 0.32


def _sources(results: Results) -> list[str]:
    return [str(name) for name in results.values("source")] if "source" in results else []


def limits_method(results: Results) -> str:
    """A sentence for captions."""
    labels = "; ".join(SOURCES[name][0].lower() for name in _sources(results))
    return (
        f"The limits allow for these alone: {labels}."
        if labels
        else "The cautions say what the limits leave out."
    )


def source_table(results: Results) -> pd.DataFrame:
    """Half-widths of the limits for all storms, by AEP and source, as quantiles over the flooded land."""
    if not (names := _sources(results)):
        return pd.DataFrame()
    lower, upper, land = (
        results.values(name, population="all") for name in ("depth_lower", "depth_upper", "flooded_land")
    )
    if not land.any():
        land = results.cells.area_m2 * (results.values("depth", population="all") > 0)
    halves = dict(zip(names, results.values("depth_uncertainty", population="all"), strict=True))
    halves[TOGETHER] = (upper - lower) / 2
    rows = []
    for number in np.flatnonzero(land.any(axis=1)):
        for name, half in halves.items():
            weights = land[number].astype(np.float64)
            found = np.quantile(
                half[number], list(QUANTILES.values()), weights=weights, method="inverted_cdf"
            )
            label, remedy = SOURCES.get(name, ("All together", ""))
            row = {"aep": results.aeps[number], "source": name, "label": label, "remedy": remedy}
            rows.append(row | dict(zip(QUANTILES, found.astype(np.float64).round(3), strict=True)))
    return pd.DataFrame(rows)


def draw_sources(results: Results, folder: Folder) -> None:
    if (table := source_table(results)).empty:
        return
    by_aep = [table[table["aep"] == aep] for aep in dict.fromkeys(table["aep"])]
    level = 100 * results.dataset["depth_lower"].attrs["confidence"]
    remedies = " ".join(f"{row.label}: {row.remedy}" for row in by_aep[0].itertuples() if row.remedy)
    sheet = Sheet(
        folder,
        "What the confidence limits are made of",
        f"Half the width that the {level:g} % limits would have from each source alone, over the flooded "
        "land, or the water if none floods. Sources add roughly as squares, so the longest bar is the one to "
        f"shrink. {remedies}",
        panels=len(by_aep),
        columns=min(2, len(by_aep)),
        height=ROW_INCHES * len(by_aep[0]),
        inset=(1.4, 0.5),
    )
    for axes, rows in zip(sheet.axes, by_aep, strict=True):
        axes.barh(rows["label"], rows["median_m"], 0.6, color=np.where(rows["source"] == TOGETHER, INK, BLUE))
        axes.plot(rows["p90_m"], rows["label"], "|", ms=11, mew=1.5, color=INK)
        axes.set(xlim=(0, 1.05 * max(table["p90_m"].max(), 0.01)), xlabel="Half-width (m)")
        axes.invert_yaxis()
        axes.grid(axis="x")
        name_panel(axes, aep_label(rows["aep"].iloc[0]))
    top = Line2D([], [], marker="|", ms=11, mew=1.5, color=INK, ls="", label="topped on a tenth of the area")
    sheet.legend([Patch(color=BLUE, label="median"), top])
    sheet.save("uncertainty_sources")
    folder.table("uncertainty_sources.csv", "The values of uncertainty_sources.png", table)
