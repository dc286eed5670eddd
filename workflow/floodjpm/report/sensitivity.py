"""How the products depend on epsilon, the tolerance, and the numbers of rain fields and soil states."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from floodjpm.hazard.analyses import convergence
from floodjpm.hazard.cell import CellDepths
from floodjpm.hazard.ensemble import Ensemble
from floodjpm.hazard.rates import whole_mm
from floodjpm.report.figure import Sheet, name_panel, shortened
from floodjpm.report.folder import Folder
from floodjpm.report.results import Results, aep_label
from floodjpm.report.scales import GREY, aep_colours

TOLERANCES_M = (0.0025, 0.005, 0.0125, 0.025, 0.0375, 0.05, 0.075, 0.1)
CONVERGENCE_CELLS = 12
MARKERS = "osD^v<>PXph*"


def _lines(axes: Axes, results: Results, table: pd.DataFrame, x: str, y: str, every: int = 1) -> None:
    for number, (aep, colour) in enumerate(zip(results.aeps, aep_colours(len(results.aeps)), strict=True)):
        rows, marker = table[table["aep"] == aep], MARKERS[number % len(MARKERS)]
        axes.plot(
            rows[x], rows[y], color=colour, marker=marker, ms=3.5, markevery=every, label=aep_label(aep)
        )
    axes.set_ylim(bottom=0)
    axes.grid()


def _sheet(results: Results, folder: Folder, heading: str, caption: str, panels: int) -> Sheet:
    key = 0.3 + 0.2 * ((len(results.aeps) - 1) // 7)
    return Sheet(folder, heading, caption, panels=panels, columns=panels, height=3, key=key)


def epsilon_table(results: Results) -> pd.DataFrame:
    epsilon_m = float(results.dataset.attrs["epsilon_m"])
    thresholds = sorted({*np.linspace(0, max(0.5, 2 * epsilon_m), 51).round(3).tolist(), epsilon_m})
    excesses_mm = np.where(results.values("rain_only") > 0, 0, np.rint(1000 * results.values("excess")))
    flooded_m2, rows = results.values("flooded_land", population="tc"), []
    for aep, excess_mm, land_m2 in zip(results.aeps, excesses_mm, flooded_m2, strict=True):
        for threshold in thresholds:
            inside = excess_mm > whole_mm(threshold)
            rows.append(
                (aep, threshold, results.cells.area_m2[inside].sum() / 1e6, land_m2[inside].sum() / 1e6)
            )
    return pd.DataFrame(rows, columns=["aep", "epsilon_m", "cftz_area_km2", "cftz_land_area_km2"])


def draw_sensitivity(results: Results, folder: Folder, name: str, here: CellDepths) -> None:
    has_zone, attributes = "excess" in results, results.dataset.attrs
    heading = "Sensitivity to the threshold and the tolerance" if has_zone else "Sensitivity to the tolerance"
    sheet = _sheet(results, folder, heading, "Dashed lines mark the study's own settings.", 1 + 2 * has_zone)
    if has_zone:
        table = epsilon_table(results)
        areas = {
            "cftz_land_area_km2": "Transition zone on land",
            "cftz_area_km2": "In whole cells, with water",
        }
        for axes, (column, title) in zip(sheet.axes, areas.items(), strict=False):
            _lines(axes, results, table, "epsilon_m", column, every=5)
            axes.axvline(attributes["epsilon_m"], color=GREY, lw=0.9, ls="--")
            axes.set(xlabel="Threshold ε (m)", ylabel="Area (km²)")
            name_panel(axes, title)
        folder.table("sensitivity_epsilon.csv", "The zone's area by threshold", table)
    axes, tolerances = sheet.axes[-1], sorted({*TOLERANCES_M, float(attributes["tolerance_m"])})
    table = pd.concat(
        here.tolerance_sensitivity(aep, tolerances, results.attributed).round(4).assign(aep=aep, point=name)
        for aep in results.aeps
    )
    _lines(axes, results, table, "tolerance_m", "events")
    axes.axvline(attributes["tolerance_m"], color=GREY, lw=0.9, ls="--")
    axes.set(xlabel="Tolerance (± m)", ylabel="Events in the band")
    name_panel(axes, shortened(name, 28))
    sheet.legend(axes.get_legend_handles_labels()[0])
    sheet.save("sensitivity")
    folder.table("sensitivity_tolerance.csv", "The band by tolerance", table)


def draw_convergence(results: Results, folder: Folder, ensemble: Ensemble) -> None:
    """At cells of the transition zone, where rain matters and the maps are used, or else at wet ones."""
    chosen = np.flatnonzero(results.values("cftz_union")) if "cftz_union" in results else np.zeros(0, int)
    if not len(chosen):
        chosen = np.flatnonzero(results.values("depth", population="tc")[-1])
    cells = chosen[
        np.unique(np.linspace(0, len(chosen) - 1, min(CONVERGENCE_CELLS, len(chosen))).astype(int))
    ]
    table = convergence(ensemble, results.settings, cells)
    if table.empty:
        return
    factors = list(dict.fromkeys(table["varied"]))
    caption = (
        f"The change in the tropical AEP depth at {len(cells)} cells when fewer are used. It is "
        "measured against the full study, so it ends at zero and hides that study's own error."
    )
    sheet = _sheet(results, folder, f"Convergence in {' and '.join(factors)}", caption, len(factors))
    for axes, factor in zip(sheet.axes, factors, strict=True):
        _lines(axes, results, table[table["varied"] == factor], "count", "rms_error_m")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(xlabel=f"Number of {factor}", ylabel="Root mean square change (m)")
        name_panel(axes, factor.capitalize())
    sheet.legend(sheet.axes[0].get_legend_handles_labels()[0])
    sheet.save("convergence")
    folder.table(
        "convergence.csv", "The values of convergence.png", table.round({"rms_error_m": 4, "bias_m": 4})
    )
