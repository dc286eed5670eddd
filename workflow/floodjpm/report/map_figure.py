"""Sheets of map panels, each with a scale bar, north arrow, transect and design points."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from floodjpm.arrays import Bools, Floats
from floodjpm.geometry import to_lonlat, true_north
from floodjpm.report.canvas import Canvas, Pixels
from floodjpm.report.figure import DPI, MARGIN, WIDTH, Sheet, name_panel, shortened
from floodjpm.report.folder import Folder
from floodjpm.report.results import Results
from floodjpm.report.scales import GREY, INK, WATER, Scale

MAX_HEIGHT = 6.5
MAX_NUMBERED, LEGEND_COLUMNS = 15, 5
SHORE = "#33475b"
FOOT = 0.3
"""Inches under a map, for its scale bar."""


def round_below(value: float) -> float:
    power = 10 ** np.floor(np.log10(value))
    return float(max(step * power for step in (1, 2, 5) if step * power <= value * (1 + 1e-9)))


def edges(shape: Any) -> list[Floats]:
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shape))]


class Atlas:
    """All sheets of one atlas have the same number of panels."""

    def __init__(self, results: Results, panels: int) -> None:
        self.results, self._panels = results, panels
        across, down = results.mesh.extent_m
        self._columns = 1 if panels == 1 or across > 4 * down else 2 if panels <= 4 else 3 + (panels > 9)
        self._width = (WIDTH - 2 * MARGIN + 0.15) / self._columns - 0.15
        self._inch_m = max(across / self._width, down / MAX_HEIGHT)
        self._height = down / self._inch_m
        self.canvas = Canvas(results, round(DPI * max(across, down) / self._inch_m))
        self._outlines: dict[bytes, list[Floats]] = {}

    def sheet(self, folder: Folder, heading: str, caption: str, scale: Scale, *keys: Artist) -> Sheet:
        sheet = Sheet(
            folder,
            heading,
            caption,
            panels=self._panels,
            columns=self._columns,
            height=self._height + FOOT,
            inset=(0, 0.05),
            key=0.85 + 0.19 * math.ceil((len(keys) + len(self._numbered) + 2) / LEGEND_COLUMNS),
        )
        sheet.colour_key(scale)
        handles = list(keys)
        if self.canvas.water.any():
            handles.append(Patch(fc=WATER, ec=SHORE, lw=0.6, label="calm water, shoreline"))
        if self.results.transect:
            handles.append(Line2D([], [], color=INK, lw=0.9, ls="--", label="transect, with km"))
        point: Any = {"marker": "o", "ms": 4, "mfc": "white", "mec": INK, "ls": ""}
        handles += [Line2D([], [], label=label, **point) for label in self._numbered]
        if self.results.settings.design_points and not self._numbered:
            handles.append(Line2D([], [], label="design point", **point))
        sheet.legend(handles, LEGEND_COLUMNS)
        return sheet

    @cached_property
    def _numbered(self) -> list[str]:
        """The design points' names with their numbers on the maps, if they are few enough to read."""
        names = self.results.points if self.results.settings.design_points else {}
        if len(names) > MAX_NUMBERED:
            return []
        return [f"{number}  {shortened(name, 22)}" for number, name in enumerate(names, 1)]

    def draw(self, axes: Axes, picture: Pixels, name: str, aside: str = "") -> None:
        west, south, east, north = self.canvas.grid.bounds
        inch = self._inch_m / self.results.mesh.unit_m
        axes.imshow(picture, extent=(west, east, south, north), aspect="auto", interpolation="nearest")
        axes.set_axis_off()
        left = (west + east - self._width * inch[0]) / 2
        axes.set(xlim=(left, left + self._width * inch[0]), ylim=(south - FOOT * inch[1], north))
        self.outline(axes, np.ones(len(self.results.cells), bool), GREY, 0.5)
        self.lines(axes, self.canvas.shoreline, SHORE, 0.5)
        name_panel(axes, name, aside)
        self._places(axes)
        self._scale_bar(axes, np.array([west, south - 0.2 * inch[1]]), inch)

    def outline(self, axes: Axes, chosen: Bools, colour: str, width: float = 1.0) -> None:
        key = np.packbits(chosen).tobytes()
        if key not in self._outlines:
            self._outlines[key] = edges(self.results.outline(chosen))
        self.lines(axes, self._outlines[key], colour, width)

    def lines(self, axes: Axes, lines: list[Floats], colour: str, width: float) -> None:
        """Over a pale edge, so that they show on dark colours too."""
        for ink, points in (("#ffffff80", width + 0.9), (colour, width)):
            axes.add_collection(
                LineCollection(lines, colors=ink, linewidths=points, clip_on=False), autolim=False
            )

    def _places(self, axes: Axes) -> None:
        transect = self.results.transect
        if transect:
            axes.plot(*transect.vertices.T, color="white", lw=1.9, alpha=0.7)
            axes.plot(*transect.vertices.T, color=INK, lw=0.9, ls="--")
            marks = np.arange(0, transect.length_km, round_below(transect.length_km / 2.5))
            axes.plot(*transect.at(marks).T, "|", color=INK, ms=5)
            box = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.8}
            for km, (x, y) in zip(marks, transect.at(marks), strict=True):
                axes.annotate(f"{km:g}", (x, y), (2, 6), textcoords="offset points", size=6.5, bbox=box)
        if self.results.settings.design_points:
            points = self.results.point_xy
            axes.plot(*points.T, "o", ms=4 if len(points) < 50 else 2, mfc="white", mec=INK, mew=0.7)
            halo = [withStroke(linewidth=2, foreground="white")]
            for number, (x, y) in enumerate(points[: len(self._numbered)], 1):
                style: Any = {"size": 7.5, "weight": "bold", "ha": "right", "path_effects": halo}
                axes.annotate(str(number), (x, y), (-3.5, -2.5), textcoords="offset points", **style)

    @cached_property
    def _north(self) -> Sequence[float] | None:
        cells, bounds = self.results.cells, self.results.mesh.bounds
        middle = (bounds[None, :2] + bounds[None, 2:]) / 2
        return true_north(to_lonlat(middle, cells.crs), cells.crs)[0].tolist() if cells.crs else None

    def _scale_bar(self, axes: Axes, start: Floats, inch: Floats) -> None:
        metres = round_below(0.3 * self._width * self._inch_m)
        x, y, end = start[0], start[1], start[0] + metres / self._inch_m * inch[0]
        axes.plot([x, end], [y, y], color=INK, lw=2.5, solid_capstyle="butt")
        label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
        axes.text(end + 0.06 * inch[0], y, label, va="center", size=8)
        if self._north:
            turn = float(np.degrees(np.arctan2(-self._north[0], self._north[1])))
            axes.text(end + 0.75 * inch[0], y, "↑", va="center", ha="center", size=13, rotation=turn)
            axes.text(end + 0.84 * inch[0], y, "N", va="center", size=8)
