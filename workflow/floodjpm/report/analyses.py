"""The analyses of Bartlett et al. that are not maps by AEP, each with its table."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from floodjpm.hazard.analyses import event_zone, zoned_events
from floodjpm.hazard.cell import CellDepths
from floodjpm.hazard.ensemble import Ensemble
from floodjpm.hazard.rates import weigh
from floodjpm.hazard.zones import TRANSITION
from floodjpm.report.figure import shortened, styled
from floodjpm.report.folder import Folder
from floodjpm.report.limits import draw_sources
from floodjpm.report.map_figure import Atlas
from floodjpm.report.point_storms import MAX_POINTS as MAX_TABLED
from floodjpm.report.point_storms import write_point_storms
from floodjpm.report.profiles import draw_profiles
from floodjpm.report.rain import RainSample, draw_rain
from floodjpm.report.results import Results, aep_label, area_text
from floodjpm.report.scales import RED, Scale, aep_colours
from floodjpm.report.sensitivity import draw_convergence, draw_sensitivity
from floodjpm.report.storms import draw_attribution, draw_design_sets

MAX_DRAWN = 9


def draw_figures(
    results: Results,
    ensemble: Ensemble,
    path: Path,
    rain: Callable[[Sequence[int]], RainSample] | None = None,
) -> None:
    """`rain` gives sample fields of some tropical storms, numbered as in the ensemble's events."""
    folder, settings = Folder(path, results.title, *results.notes), results.settings
    rates, focus = weigh(ensemble, settings.max_missing_share), _focus(results)
    names = list(results.points)[:MAX_TABLED]
    places = {
        name: CellDepths.read(ensemble, settings, results.points[name], rates) for name in {*names, focus}
    }
    here, aep = places[focus], results.aeps[results.headline]
    with styled():
        if "cftz" in results:
            _draw_zones(results, folder, here, focus)
        if results.transect:
            draw_profiles(results, folder)
        if "hydrologic_share" in results:
            write_point_storms(results, folder, {name: places[name] for name in names})
            left_out = max(0, len(results.points) - MAX_DRAWN)
            note = f"{left_out:,} more design points are not drawn." if left_out else ""
            draw_attribution(results, folder, {name: places[name] for name in names[:MAX_DRAWN]}, note)
            draw_design_sets(results, folder, focus, here, aep)
        draw_sources(results, folder)
        draw_sensitivity(results, folder, focus, here)
        draw_convergence(results, folder, ensemble)
        if rain:
            storms = here.band(aep).events["storm"].drop_duplicates().tolist() or [0]
            draw_rain(folder, rain(list(dict.fromkeys([storms[0], storms[-1]]))))
    folder.finish()


def _focus(results: Results) -> str:
    """The design point where compounding adds most."""
    if "excess" not in results:
        return next(iter(results.points))
    excess = np.where(results.values("rain_only") > 0, 0, results.values("excess"))[results.headline]
    return max(results.points, key=lambda name: excess[results.points[name]])


def _mixed_event(results: Results, here: CellDepths) -> str | None:
    """Of the events that come nearest to the rarest AEP depth, the one that tops its single drivers most."""
    ensemble = here.ensemble
    if not len(events := zoned_events(ensemble)):
        return None
    depth_mm = here.row_mm[ensemble.scenarios["compound"].run[events]]
    near = np.argsort(np.abs(depth_mm - 1000 * here.depth_m(results.aeps[-1:])[0]), kind="stable")[:20]
    singles = [
        here.row_mm[one.run[events[near]]] for name, one in ensemble.scenarios.items() if name != "compound"
    ]
    return str(ensemble.events.id[events[near[np.argmax(depth_mm[near] - np.max(singles, axis=0))]]])


def _draw_zones(results: Results, folder: Folder, here: CellDepths, focus: str) -> None:
    inside, area_km2 = results.values("cftz") > 0, results.cells.area_m2 / 1e6
    labels, union = tuple(map(aep_label, results.aeps)), inside.any(axis=0)
    names = tuple(label.removesuffix(" AEP") for label in labels)
    edges = tuple(np.arange(len(labels)) - 0.5)
    scale = Scale(
        "The most frequent AEP whose transition zone holds the cell", edges, aep_colours(len(labels)), names
    )
    on_land_km2 = [*results.values("cftz_land_area"), float(results.values("cftz_union_land_area"))]
    caption = (
        f"The zones of all AEPs together cover {area_text(on_land_km2[-1])} km² of flooded land, and "
        f"{area_text(area_km2[union].sum())} km² in whole cells."
    )
    zones, keys = dict(zip(labels, inside, strict=True)) | {"any AEP": union}, []
    if event := _mixed_event(results, here):
        single = event_zone(here.ensemble, results.settings, event) == TRANSITION
        zones[f"event {event}"] = single
        keys = [Line2D([], [], color=RED, lw=1.3, label=f"zone of event {shortened(event, 30)}")]
        caption += (
            f" The zone of one event covers {area_text(area_km2[single].sum())} km² in whole cells. "
            "Of the events nearest to "
            f"the {labels[-1]} depth at {shortened(focus, 40)}, it compounds most there."
        )
    atlas = Atlas(results, 1 + bool(event))
    heading = "Transition zones of all AEPs" + (", beside that of one event" if event else "")
    sheet = atlas.sheet(
        folder, heading, f"{caption} Whole cells are drawn, and are pale over calm water.", scale, *keys
    )
    stacked = atlas.canvas.flat(np.where(union, inside.argmax(axis=0), np.nan))
    atlas.draw(sheet.axes[0], atlas.canvas.paint(scale, stacked, pale_water=True), "Statistical")
    if event:
        tint = Scale("", (0.5,), ("#f3b48a",), ("",))
        atlas.draw(
            sheet.axes[1],
            atlas.canvas.paint(tint, atlas.canvas.flat(1.0 * single), pale_water=True),
            "Event-based",
        )
        for axes in sheet.axes:
            atlas.outline(axes, single, RED, 1.3)
    sheet.save("cftz_overall")
    table = pd.DataFrame({"zone": list(zones), "area_km2": [area_km2[mask].sum() for mask in zones.values()]})
    table["percent_of_mesh"] = 100 * table["area_km2"] / area_km2.sum()
    table["flooded_land_km2"] = pd.Series(on_land_km2)
    folder.table("cftz_overall.csv", "The areas of the zones", table.round(4))
