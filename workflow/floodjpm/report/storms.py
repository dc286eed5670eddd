"""Figures of the events that give an AEP depth: attribution lines, and design sets with violins."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from floodjpm.arrays import Floats
from floodjpm.hazard.cell import EVENTS_PER_SET, Band, CellDepths
from floodjpm.hazard.usable_sets import advice, usable_sets
from floodjpm.report.figure import Sheet, name_panel, shortened
from floodjpm.report.folder import Folder
from floodjpm.report.results import Results, aep_label
from floodjpm.report.scales import GREY, INK, RED, SKY, aep_colours, ramp

SHARE_BINS = 15
MAX_VIOLINS = 36


def usable_band(here: CellDepths, aep: float, population: str) -> tuple[Band, str]:
    """The band whose sets can be used, and what to say of the study's own."""
    band = here.band(aep, population)
    usable = usable_sets(here, band, aep, population)
    return usable, advice(here, band, usable, aep, population)


def thin_bands(results: Results) -> str:
    """A sentence for captions, if the shares at the headline AEP rest on few events."""
    at, population = results.headline, results.attributed
    shared = np.isfinite(results.values("hydrologic_share", population=population, quartile=0.5)[at])
    size = results.values("band_effective_size", population=population)[at][shared]
    if not len(size) or np.median(size) >= EVENTS_PER_SET * results.dataset.sizes["design_set"]:
        return ""
    return (
        f"The median cell's share at {aep_label(results.aeps[at])} rests on only {np.median(size):.1f} "
        "effective events, so jumps between cells and AEPs are partly chance."
    )


def draw_attribution(results: Results, folder: Folder, places: Mapping[str, CellDepths], note: str) -> None:
    sheet = Sheet(
        folder,
        "Ways to reach the same flood depth",
        "A dotted line holds the mixes of surge and of rain and rivers that add up to one AEP depth above "
        "the baseline, and its solid part those that the events have. Darker parts are more likely; a ring "
        "marks the median. "
        f"Thin bands are widened, as for design storms. {note}",
        panels=len(places),
        columns=min(3, len(places)),
        height=2.5 if len(places) > 1 else 4.5,
        key=0.3 + 0.2 * ((len(results.aeps) - 1) // 7),
    )
    tables, colours = [], aep_colours(len(results.aeps))
    for axes, (name, here) in zip(sheet.axes, places.items(), strict=True):
        own = {aep: here.band(aep, results.attributed) for aep in results.aeps}
        bands = [usable_sets(here, band, aep, results.attributed) for aep, band in own.items()]
        for aep, band, colour in zip(results.aeps, bands, colours, strict=True):
            if band.set_rows:
                _attribution_line(axes, band, colour)
                about = {"baseline_m": band.baseline_m, "tolerance_m": band.tolerance_m}
                tables.append(band.events.round(6).assign(point=name, aep=aep, **about))
        reach = 1.06 * max(0.1, *(band.target_m - band.baseline_m for band in bands))
        axes.set(xlim=(-0.03 * reach, reach), ylim=(-0.03 * reach, reach))
        axes.set(xlabel="Surge (m)", ylabel="Rain and rivers (m)")
        axes.locator_params(nbins=5)
        axes.grid()
        name_panel(axes, shortened(name, 30))
    lines = zip(results.aeps, colours, strict=True)
    sheet.legend([Line2D([], [], color=colour, lw=4, label=aep_label(aep)) for aep, colour in lines])
    sheet.save("attribution")
    if tables:
        folder.table("attribution.csv", "The events of each band", pd.concat(tables))


def _attribution_line(axes: Axes, band: Band, colour: str) -> None:
    height, share = band.target_m - band.baseline_m, band.event_columns["hydrologic_share"] / 100

    def place(fraction: Floats) -> Floats:
        return np.stack([(1 - fraction) * height, fraction * height], axis=-1)

    span = share.min(), max(share.max(), share.min() + 1e-6)
    bins = max(1, int(SHARE_BINS * (span[1] - span[0])))
    weight, limits = np.histogram(share, bins, span, weights=band.event_columns["weight"])
    shades = [(*to_rgb(colour), 0.25 + 0.75 * part / weight.max() if part else 0) for part in weight]
    pieces = place(np.column_stack([limits[:-1], limits[1:]]))
    axes.plot(*place(np.array([0.0, 1.0])).T, color=colour, lw=0.6, ls=":")
    axes.plot(*place(limits[[0, -1]]).T, color=colour, lw=0.7)
    axes.add_collection(LineCollection(list(pieces), colors=shades, linewidths=4, capstyle="butt"))
    axes.plot(*place(band.hydrologic_quartiles[1] / 100), "o", ms=5, mfc="white", mec=colour, mew=1.4)


def draw_design_sets(results: Results, folder: Folder, name: str, here: CellDepths, aep: float) -> None:
    band, warning = usable_band(here, aep, results.attributed)
    if not band.set_rows:
        return
    events, every = band.events, here.storm_depths(band)
    storms = events.groupby(["storm_type", "storm"], sort=False)
    picks = band.sets.merge(events[["event_id", "storm"]], on="event_id")
    weight = storms["weight"].sum()
    is_pick = weight.index.isin(list(zip(picks["storm_type"], picks["storm"], strict=True)))
    shown = weight.index[np.sort(np.argsort(-(weight.to_numpy() + is_pick), kind="stable")[:MAX_VIOLINS])]
    thinned = (
        "" if len(shown) == len(weight) else f"The likeliest {len(shown)} of {len(weight)} storms are shown. "
    )
    sheet = Sheet(
        folder,
        f"Design storms for the {aep_label(aep)} depth at {shortened(name, 40)}",
        f"Storms with an event within {1000 * band.tolerance_m:g} mm of the depth, by rising surge share. "
        "A violin spans all events of its storm, with their quartiles, and takes the colour of the set that "
        f"holds most of its weight in the band. {thinned}{_of_own_band(here, warning)}",
        panels=1,
        columns=1,
        height=3.8,
        inset=(0.65, 1.1 if len(shown) > 10 else 0.55),
        key=0.2 * (len(picks) // 3 + 2),
    )
    axes, colours = sheet.axes[0], ramp("cividis_r", len(picks), 0.05, 0.85)
    by_storm, labels = every.groupby(["storm_type", "storm"]), []
    violins, fills, surges, quartiles = [], [], [], []
    for at, key in enumerate(shown):
        own, rows = storms.get_group(key), by_storm.get_group(key)
        depth, part = rows["depth_m"].to_numpy(), rows["weight"].to_numpy()
        violins.append(_violin(depth, part) + np.array([at, 0]))
        fills.append(colours[np.bincount(own["set"], own["weight"]).argmax() - 1])
        surges.append(own["surge_depth_m"].median())
        quartiles.append(np.quantile(depth, [0.25, 0.5, 0.75], weights=part, method="inverted_cdf"))
        labels.append(shortened(_storm_name(own["event_id"].iloc[0]), 12))
    floor = min(band.baseline_m, *surges, every["depth_m"].min())
    places, (low, middle, high) = np.arange(len(shown)), np.transpose(quartiles)
    axes.bar(places, np.array(surges) - floor, 0.5, bottom=floor, color=SKY, alpha=0.55, label="surge alone")
    axes.add_collection(PolyCollection(violins, facecolors=fills, edgecolors=GREY, linewidths=0.5))
    axes.vlines(places, low, high, color="white", lw=1.8)
    axes.plot(places, middle, "o", ms=3, mfc="white", mec=INK, mew=0.5)
    axes.axhline(band.target_m, color=RED, lw=1, label=f"{aep_label(aep)} depth, {band.target_m:.3f} m")
    starred = [list(shown).index(key) for key in zip(picks["storm_type"], picks["storm"], strict=True)]
    axes.plot(
        starred, picks["depth_m"], "*", ms=12, mfc=RED, mec="white", mew=0.6, label="representative event"
    )
    room = max(0.7, (7 - len(shown)) / 2)
    axes.set_xticks(places, labels, rotation=90 if len(shown) > 10 else 0)
    axes.set(
        xlim=(-room, len(shown) - 1 + room), ylabel="Depth at the cell's lowest ground (m)", xlabel="Storm"
    )
    axes.grid(axis="y")
    sets = [
        Patch(
            color=colour,
            label=f"set {row['set']}, {100 * row['probability']:.0f} %: {shortened(row['event_id'], 20)}"
            + (" (estimated)" if row["source"] == "estimated" else ""),
        )
        for row, colour in zip(band.set_rows, colours, strict=True)
    ]
    sheet.legend([*sets, *axes.get_legend_handles_labels()[0]], 3)
    sheet.save("design_sets")
    folder.table(
        "design_sets.csv", "The sets of design_sets.png", band.sets.round(6).assign(point=name, aep=aep)
    )
    folder.table("design_sets_events.csv", "All events of those storms", every.round(6))


def _of_own_band(here: CellDepths, warning: str) -> str:
    return warning and f"At the study's own {1000 * here.settings.tolerance_m:g} mm: {warning}"


def _storm_name(event_id: str) -> str:
    """`TC-0017-042-3` belongs to `TC-0017`. Other models' ids are left whole."""
    parts = event_id.split("-")
    return "-".join(parts[:2]) if len(parts) == 4 and parts[0] in ("TC", "NT") else event_id


def _violin(depth: Floats, weight: Floats) -> Floats:
    """The outline of a weighted normal kernel density, with Silverman's bandwidth."""
    spread = np.sqrt(np.average((depth - np.average(depth, weights=weight)) ** 2, weights=weight))
    bandwidth = max(1.06 * spread * (weight**2).sum() ** 0.2, 0.002)
    levels = np.linspace(depth.min(), depth.max(), 50)
    density = np.exp(-0.5 * ((levels[:, None] - depth) / bandwidth) ** 2) @ weight
    half = 0.42 * density / density.max()
    return np.column_stack([np.concatenate([-half, half[::-1]]), np.concatenate([levels, levels[::-1]])])
