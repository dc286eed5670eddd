"""The built-in solver as a hydraulics engine. Modules that import numba are imported only when needed."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from floodjpm.config.solver import NLCD_MANNING_N, SolverSettings
from floodjpm.engines.contract import Calm, Cost, Forcing, Layout, Outcome, Recipe
from floodjpm.engines.solver2d.cost import estimate
from floodjpm.engines.solver2d.dams import warn_of
from floodjpm.engines.solver2d.mesh import Mesh
from floodjpm.engines.solver2d.model import MeshModel, stages_at_faces
from floodjpm.geometry import to_lonlat

ALGORITHM = 4
STAGE_PARTNERS = "stage_partners.npy"


class BuiltinHydraulics:
    program = None

    def __init__(self, settings: SolverSettings) -> None:
        self.settings = settings

    def recipe(self) -> Recipe:
        from floodjpm.formats.datasets import source_files

        settings = self.settings
        if settings.plan is not None:
            return Recipe(
                {"hydraulic geometry": [settings.plan]},
                {"solver": ALGORITHM, "coordinate system": settings.crs},
            )
        paths = {
            "terrain": settings.dem,
            "domain": settings.domain,
            "boundary lines": settings.boundaries,
            "roughness": settings.landcover or settings.roughness,
        }
        table = NLCD_MANNING_N | settings.landcover_n if settings.landcover else {}
        values: dict[str, object] = {
            "solver": ALGORITHM,
            "cell size": settings.cell_size_m,
            "Manning's n": settings.manning_n or {str(code): n for code, n in sorted(table.items())},
        }
        if _overrules_dem(settings):
            values["unit of the terrain"] = settings.dem_unit
        return Recipe({label: source_files(path) for label, path in paths.items() if path}, values)

    def cost(self) -> Cost:
        if self.settings.plan is None:
            from floodjpm.engines.solver2d import dem

            return estimate(*dem.cell_count_and_size(self.settings))
        from floodjpm.formats.ras import hdf, mesh

        with hdf.open_plan(self.settings.plan) as file:
            area_m2 = mesh.read_area_m2(file)
        return estimate(len(area_m2), float(np.sqrt(np.quantile(area_m2, 0.05))))

    def has_stage_line(self) -> bool:
        if self.settings.plan is None:
            from floodjpm.engines.solver2d import dem

            assert self.settings.boundaries is not None
            return any(line.kind == "stage" for line in dem.read_lines(self.settings.boundaries, "EPSG:4326"))
        from floodjpm.formats.ras import conditions, hdf

        with hdf.open_plan(self.settings.plan) as file:
            return any(boundary.kind == "stage" for boundary in conditions.read_boundaries(file))

    @cached_property
    def _model(self) -> MeshModel:
        settings = self.settings
        model = _dem_model(settings) if settings.plan is None else _plan_model(settings.plan, settings.crs)
        outline = settings.plan or settings.domain or settings.dem
        assert outline and model.cells.crs
        warn_of(model.dams, outline, model.cells.crs)
        return model

    def layout(self) -> Layout:
        model, cells = self._model, self._model.cells
        assert cells.crs is not None
        return Layout(
            cells=cells,
            flow_boundaries=model.flow_names,
            stage_boundaries=model.stage_names,
            stage_points=to_lonlat(model.stage_points, cells.crs),
            rain_points=to_lonlat(cells.centres, cells.crs),
            wind_points=to_lonlat(model.face_points, cells.crs),
            stage_lines=to_lonlat(model.stage_lines, cells.crs),
        )

    def cautions(self) -> list[str]:
        """Sentences on what a plan holds that the solver runs without."""
        if self.settings.plan is None:
            return []
        from floodjpm.engines.solver2d import plan_limits
        from floodjpm.formats.ras import hdf

        with hdf.open_plan(self.settings.plan) as file:
            return plan_limits.left_out_of_events(file)

    def prepare(self, calm: Calm, folder: Path) -> None:
        from floodjpm.engines.solver2d.spin_up import spin_up

        mesh, partners = self._model.mesh, self._model.stage_partners
        if partners is not None:
            np.save(folder / STAGE_PARTNERS, partners)
            calm = replace(calm, stage_m=stages_at_faces(calm.stage_m, partners))
        state = spin_up(mesh, calm)
        mesh.save(folder / "mesh.npz")
        np.savez(folder / "calm.npz", volume_m3=state.volume_m3, flow_m3s=state.flow_m3s)

    def render(self, event: Forcing, prepared: Path, folder: Path) -> None:
        """It reads no files of an event, so it has no run directory."""

    def run(self, events: Iterable[Forcing], prepared: Path, scratch: Path) -> Iterator[Outcome]:
        from floodjpm.engines.solver2d.solver import Solver, State

        mesh = Mesh.load(prepared / "mesh.npz")
        with np.load(prepared / "calm.npz") as calm:
            start = State(calm["volume_m3"], calm["flow_m3s"])
        if (prepared / STAGE_PARTNERS).exists():
            partners = np.load(prepared / STAGE_PARTNERS)
            events = (replace(event, stage_m=stages_at_faces(event.stage_m, partners)) for event in events)
        return Solver(mesh, start, prepared=prepared).run(events)


def _overrules_dem(settings: SolverSettings) -> bool:
    """A unit that only confirms how the DEM is read without it changes no run."""
    if not (settings.dem and settings.dem_unit):
        return False
    from floodjpm.formats.heights import UnitLabel
    from floodjpm.formats.rasters import probe

    own_unit = probe(settings.dem).unit or "m"
    return not UnitLabel(settings.dem_unit, "dem_unit").agrees_with(UnitLabel(own_unit, "the DEM"))


def _dem_model(settings: SolverSettings) -> MeshModel:
    from floodjpm.engines.solver2d import dem
    from floodjpm.engines.solver2d.from_terrain import mesh_terrain

    terrain = dem.read_terrain(settings)
    assert settings.boundaries and settings.cell_size_m and terrain.crs
    return mesh_terrain(terrain, settings.cell_size_m, dem.read_lines(settings.boundaries, terrain.crs))


def _plan_model(plan: Path, crs: str | None) -> MeshModel:
    from floodjpm.engines.solver2d import from_plan, plan_limits
    from floodjpm.formats.map_areas import with_true_areas
    from floodjpm.formats.ras import hdf

    with hdf.open_plan(plan) as file:
        plan_limits.refuse_for_events(file)
        model = from_plan.mesh_plan(file, from_plan.coordinate_system(file, crs))
    return replace(model, cells=with_true_areas(plan, model.cells))
