"""HEC-RAS plan files as results, judged as the engine's own runs are."""

import json
import math
import os
from collections.abc import Sequence
from pathlib import Path

import h5py
import numpy as np

from floodjpm.arrays import Floats
from floodjpm.config.ras_limits import MAX_USUAL_CELL_ERROR_M, MAX_VOLUME_ERROR_PERCENT
from floodjpm.errors import InputError, over_limit, some_of
from floodjpm.formats.map_areas import with_true_areas
from floodjpm.formats.ras import hdf, mesh, messages, results
from floodjpm.geometry import Cells
from floodjpm.hazard.cell_errors import cell_error_cautions, cell_error_summary
from floodjpm.hazard.external.limits import CELL_FLAG, VOLUME_FLAG, Limits, way_forward

_GROUND_TOLERANCE_M = 0.002
_RERUN = "Compute it again, or leave its cell in the table blank to count it as missing."


class PlanResults:
    """The cells of the 2D flow areas of plans that were computed to their end."""

    def __init__(self, paths: Sequence[Path], limits: Limits) -> None:
        self._first, self._limits = paths[0], limits
        # Plans of one name are often told apart by their folders.
        folder = os.path.commonpath([path.parent for path in paths])
        self._names = {path: path.relative_to(folder).as_posix() for path in paths}
        self._volume_error_percent: dict[Path, float] = {}
        self._cell_error_m: dict[Path, float] = {}
        with hdf.open_plan(self._first) as file:
            self.cells = with_true_areas(self._first, mesh.read_cells(file))
            self._ground_m = mesh.read_ground_m(file)

    def depth_m(self, path: Path) -> Floats:
        with hdf.open_plan(path) as file:
            self._judge(path, file)
            self._check_mesh(path, mesh.read_cells(file))
            return results.read_max_depth_m(file)

    def _judge(self, path: Path, file: h5py.File) -> None:
        if not results.has_results(file):
            raise InputError(path, "the plan holds no results", _RERUN)
        status, lines = results.read_status(file), messages.stored_lines(file)
        if fault := results.unfinished(status, hdf.time_window(file)[1]):
            raise InputError(path, fault, _RERUN)
        if fatal := next(filter(messages.FATAL.search, lines), None):
            raise InputError(path, f"HEC-RAS printed `{fatal.strip()}`", _RERUN)
        volume, cell = status.volume_error_percent, results.read_cell_error_m(file, lines)
        volume_limit = self._limits.volume_error_percent or MAX_VOLUME_ERROR_PERCENT
        if fault := over_limit("volume error", volume, volume_limit, "%"):
            raise InputError(path, fault, way_forward(VOLUME_FLAG, volume))
        cell_limit = self._limits.cell_error_m or MAX_USUAL_CELL_ERROR_M
        if cell is not None and (fault := over_limit("cell error", cell, cell_limit, "m")):
            raise InputError(path, fault, way_forward(CELL_FLAG, cell))
        self._volume_error_percent[path] = volume
        self._cell_error_m[path] = math.nan if cell is None else cell

    def record(self, missing: int) -> tuple[dict[str, str], list[str]]:
        """The attributes and the cautions in which the products tell of the plans that were accepted."""
        names = [self._names[path] for path in self._cell_error_m]
        cell_errors = cell_error_summary(np.array(list(self._cell_error_m.values())), names.__getitem__)
        volume = dict(zip(names, self._volume_error_percent.values(), strict=True))
        known = {name: float(f"{error:.3g}") for name, error in volume.items() if not math.isnan(error)}
        high = [name for name in known if volume[name] > MAX_VOLUME_ERROR_PERCENT]
        high.sort(key=lambda name: -known[name])
        health = {
            "done": len(names),
            "missing": missing,
            "largest_volume_error_percent": max(known.values(), default=None),
            "accepted_volume_error_percent": {name: known[name] for name in high},
            "cell_errors": cell_errors,
        }
        cautions = cell_error_cautions(cell_errors)
        if high:
            errors = some_of([f"{name} ({known[name]:g} %)" for name in high])
            cautions.append(f"Volume errors over {MAX_VOLUME_ERROR_PERCENT:g} % were accepted: {errors}.")
        if unknown := [name for name in names if name not in known]:
            cautions.append(f"No volume error is recorded in {some_of(unknown)}, so it was not judged.")
        if self._limits.cell_error_m and cell_errors["unknown"]:
            cautions.append(f"The cell error is unknown for {cell_errors['unknown']:,} of the plans.")
        return {"run_health": json.dumps({"plans": health})}, cautions

    def _check_mesh(self, path: Path, cells: Cells) -> None:
        own, name, cure = self.cells, self._first.name, "Compute all plans on one geometry."
        if len(cells) != len(own):
            problem = f"its mesh has {len(cells):,} cells, and that of {name} has {len(own):,}"
            raise InputError(path, problem, cure)
        if (moved := np.hypot(cells.x - own.x, cells.y - own.y) > 0.01 * np.sqrt(own.area_m2)).any():
            problem = f"the cell is not where it is in {name}"
            raise InputError(path, problem, cure, place=self.place(int(moved.argmax())))
        if (
            cells.ground_m is not None
            and (other := abs(cells.ground_m - self._ground_m) > _GROUND_TOLERANCE_M).any()
        ):
            problem = f"its ground is not that of {name}"
            raise InputError(path, problem, cure, place=self.place(int(other.argmax())))

    def place(self, cell: int) -> str:
        return f"cell {cell}"
