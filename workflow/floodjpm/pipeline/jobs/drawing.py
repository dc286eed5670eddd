"""The jobs that draw the products."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from floodjpm.geometry import Cells, to_lonlat
from floodjpm.pipeline.jobs.products import ensemble_of
from floodjpm.pipeline.jobs.reviewing import draw_review
from floodjpm.pipeline.work import Work
from floodjpm.study.study import Study

if TYPE_CHECKING:
    from floodjpm.report.rain import RainSample
    from floodjpm.report.results import Results

SAMPLE_FIELDS = 4


def _results(work: Work) -> "Results":
    from floodjpm.report.results import Results, open_hazard

    work.guard()
    config = work.study.config
    dem, domain, unit = (getattr(config.hydraulics.model, key, None) for key in ("dem", "domain", "dem_unit"))
    return Results(open_hazard(work.folders.study), config.products, dem, domain, unit)


def maps(work: Work) -> None:
    from floodjpm.report.maps import draw_maps

    draw_maps(_results(work), work.folders.results / "maps")


def figures(work: Work) -> None:
    from floodjpm.report.analyses import draw_figures

    ensemble = ensemble_of(work)
    rain = partial(_rain_sample, work.study, ensemble.cells)
    draw_figures(_results(work), ensemble, work.folders.results / "figures", rain)


def gis(work: Work) -> None:
    from floodjpm.report.gis import write_gis

    write_gis(_results(work), work.folders.results / "gis")


def report(work: Work) -> None:
    from floodjpm.report.page import write_page

    results, folder = _results(work), work.folders.results
    drivers = draw_review(work, results.title, "\n".join(results.notes))
    write_page(results, folder / "report.html", [folder / "maps", drivers, folder / "figures"])


def _rain_sample(study: Study, cells: Cells, numbers: Sequence[int]) -> "RainSample":
    from floodjpm.drivers.weather_grid import pixels_at, pixels_under
    from floodjpm.events.rain import Rain
    from floodjpm.report.rain import RainSample

    tropical, pixel_deg = study.config.tropical, study.config.weather_grid_deg
    places = pixels_under(study.outlines, pixel_deg)[0]
    # Rain files need only cover what is rained on.
    if cells.crs and study.config.hydraulics.rain:
        places = np.vstack([places, to_lonlat(cells.centres, cells.crs)])
    if not tropical.rain.files:
        limits = zip(places.min(axis=0), places.max(axis=0) + pixel_deg / 2, strict=True)
        box = np.meshgrid(*(np.arange(low, high, pixel_deg / 2) for low, high in limits))
        places = np.reshape(box, (2, -1)).T
    pixels = pixels_at(places, pixel_deg)[0]
    rain, fields = Rain(study, pixels), range(1, min(SAMPLE_FIELDS, tropical.rain_fields) + 1)
    totals = [[rain.depth_mm(number, field).sum(axis=0) for field in fields] for number in numbers]
    storms = [study.tc_storms[number] for number in numbers]
    tracks = [storm.track(study.clock(storm), tropical.decay_per_hour) for storm in storms]
    return RainSample(
        pixels,
        pixel_deg,
        [f"TC-{storm.id:04d}" for storm in storms],
        np.array(totals, dtype=np.float64),
        [np.column_stack([track.lon, track.lat])[track.dp_hpa > 0] for track in tracks],
        study.outlines,
    )
