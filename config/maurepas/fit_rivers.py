"""Fit the example to the USGS records with `floodjpm fit`, and print what config/ holds of the result.

    python config/maurepas/fit_rivers.py FOLDER

FOLDER gets the fits' inputs, figures and summaries. It needs the reference data.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from floodjpm.cli import fit
from floodjpm.config.references import Reference
from floodjpm.drivers.soil import SoilLaws
from floodjpm.example import basin, weather
from floodjpm.example.files import source_table
from floodjpm.formats.hms.basin import read_basin
from floodjpm.formats.hurdat import read_hurdat
from floodjpm.formats.lonlat import distance_km
from floodjpm.study.references import read_band
from floodjpm.study.runoff_columns import subbasins_above

DATA = Path(os.environ.get("FLOODJPM_DATA", Path(__file__).parents[3] / "shared" / "data"))
HURDAT, EBTRK = DATA / "tracks/hurdat2-1851-2024.txt.gz", DATA / "tracks/ebtrk_atlc_1988_2018.txt"
FLOW_GAUGES = {
    "Denham Springs": "07378500",
    "Holden": "07376000",
    "Baptist": "07376500",
    "Robert": "07375500",
}
RAIN_GAUGES = {
    **{"Olive Branch": "07377500", "Comite": "07378000", "Liverpool": "07375800", "Montpelier": "07375960"},
    **{"Holden": "07376000", "Baptist": "07376500", "Osyka": "07375280"},
}
"""By junction, the gauges for whose basins there are storm totals."""
SITE, NEAR_KM = np.array([-90.7, 30.8]), 500
RAIN_YEARS, FLOW_YEARS = range(1996, 2024), range(2006, 2024)
MM_PER_CM, DAY = 10, pd.Timedelta(days=1)
DAYS_BEFORE_PEAK = 6
EVENT_HOURS, TAIL_HOURS, ROUNDS = 96, 144, 6
LEAST_SOIL_EVENT_MM = 40


def flow_file(element: str) -> Path:
    return next((DATA / "hydro").glob(f"*_{FLOW_GAUGES[element]}_filled.csv"))


def observed_totals() -> pd.DataFrame:
    """mm by first day and junction. A blank is a day without a storm, or a storm that the source dropped."""
    frame = pd.read_csv(DATA / "hydro/USGS_gage_event_rainfall_lwi-transition-zone.csv", index_col=0)
    frame.index = pd.to_datetime(frame.index).tz_localize(None)
    return pd.DataFrame(
        {name: MM_PER_CM * frame[f"{site}_event_rainfall"] for name, site in RAIN_GAUGES.items()}
    )


def tropical_windows() -> dict[str, tuple[pd.Timestamp, pd.Timestamp]]:
    """From a day before each cyclone comes near to the day on which it leaves."""
    windows = {}
    for track in read_hurdat(HURDAT):
        near = track.time[distance_km(track.lonlat, SITE) < NEAR_KM]
        if track.season in RAIN_YEARS and len(near) and np.isfinite(track.pressure_hpa).mean() >= 0.5:
            windows[track.id] = (pd.Timestamp(near[0]).floor("D") - DAY, pd.Timestamp(near[-1]).floor("D"))
    return windows


def fit_rain(folder: Path, totals: pd.DataFrame, centres: pd.DataFrame) -> None:
    rows = [
        (storm, *centres.loc[junction], mm)
        for storm, (first, last) in tropical_windows().items()
        for junction, mm in totals[first:last].sum(min_count=1).dropna().items()
    ]
    pd.DataFrame(rows, columns=["storm", "lon", "lat", "observed_mm"]).to_csv(
        folder / "totals.csv", index=False
    )
    fit.rain(folder / "totals.csv", folder / "rain", HURDAT, EBTRK, force=True)


def fit_nontropical_rain(totals: pd.DataFrame, dates: pd.DataFrame) -> None:
    days = pd.to_datetime(dates["date"])
    mm = np.array([totals[day - DAYS_BEFORE_PEAK * DAY : day].sum(min_count=1).mean() for day in days])
    ratio, known = dates["discharge_m3s"] / dates["discharge_m3s"].min(), np.isfinite(mm)
    flow, rain = np.log(ratio[known].to_numpy()), np.log(mm[known])
    # A least-squares line would shrink the totals' spread, and with it the rare floods. This line keeps it.
    exponent = rain.std() / flow.std()
    intercept = rain.mean() - exponent * flow.mean()
    print(f"Rain of {known.sum()} NT storms: {np.exp(intercept):.0f} mm x (Q / least Q)^{exponent:.2f}")


def write_events(folder: Path, windows: list, totals: pd.DataFrame, nearness: pd.DataFrame) -> Path:
    """Each subbasin takes a distance-weighted total. Its hours are assumed, as in the example's rain."""
    folder.mkdir(exist_ok=True)
    rows = []
    for number, (first, last) in enumerate(windows, 1):
        by_day = totals[first:last]
        by_gauge = by_day.sum(min_count=1).dropna()
        if first.year not in FLOW_YEARS or not by_gauge.mean() >= LEAST_SOIL_EVENT_MM:
            continue
        weights = nearness[by_gauge.index]
        mm = weights @ by_gauge / weights.sum(axis=1)
        start, hours = by_day.sum(axis=1).idxmax(), np.arange(1, EVENT_HOURS + 1)
        shape = np.exp(-0.5 * ((hours - 36) / weather.band_hours(mm.mean())) ** 2)
        rain = pd.DataFrame(np.outer(shape / shape.sum(), mm).round(3), columns=mm.index)
        rain.insert(0, "time", start + pd.to_timedelta(hours, "h"))
        rain.to_csv(folder / f"{number}.csv", index=False)
        rows.append((number, start, rain["time"].iloc[-1], f"{number}.csv"))
    pd.DataFrame(rows, columns=["storm_id", "start", "end", "rain_file"]).to_csv(
        folder / "events.csv", index=False
    )
    return folder / "events.csv"


def fit_rivers(folder: Path, tropical: Path, nontropical: Path, subbasins: pd.DataFrame) -> pd.DataFrame:
    """`fit soil` matches each flood's volume. Between rounds, Clark's times move until peaks match too."""
    rivers = source_table("rivers").set_index("gauge").assign(lag_factor=1.0)
    flows = [f"{element}={flow_file(element)}" for element in FLOW_GAUGES]
    for number in range(ROUNDS):
        basin.write_basin(folder / "trial.basin", subbasins, source_table("reaches"), rivers)
        for events in (tropical, nontropical):
            fit.soil(
                events, events.parent / "fit", folder / "trial.basin", flows, None, TAIL_HOURS, force=True
            )
        floods = pd.concat(pd.read_csv(one.parent / "fit/soil_events.csv") for one in (tropical, nontropical))
        by_gauge = floods[floods["verdict"] != "no runoff"].groupby("element")
        ratio = by_gauge["peak_m3s"].sum() / by_gauge["model_peak_m3s"].sum()
        print("Observed over modelled peaks:", ratio.round(3).to_dict())
        if number < ROUNDS - 1:
            rivers["lag_factor"] = (rivers["lag_factor"] / ratio**1.5).round(2)
            area_km2 = subbasins.groupby("gauge")["area_mi2"].sum() * basin.KM2_PER_MI2
            rivers["baseflow_m3s_per_km2"] = (by_gauge["baseflow_m3s"].median() / area_km2).round(4)
    gauge_of = subbasins.set_index("name")["gauge"]
    tc_laws, nt_laws = (
        pd.read_csv(one.parent / "fit/soil.csv", index_col=0).groupby(gauge_of).first()
        for one in (tropical, nontropical)
    )
    rivers[tc_laws.columns] = tc_laws
    rivers["nt_saturation"] = pd.Series(SoilLaws(*nt_laws.to_numpy().T).quantile(0.5), nt_laws.index).round(2)
    return rivers


def gauge_bands() -> pd.DataFrame:
    frames = []
    for element, site in FLOW_GAUGES.items():
        band = read_band(Reference(driver="daily_flow", file=flow_file(element)))
        numbers = {"flow_m3s": band.values, "lower_m3s": band.lower, "upper_m3s": band.upper}
        frames.append(pd.DataFrame({"site": site, "aep": band.aeps}).join(pd.DataFrame(numbers).round()))
    return pd.concat(frames)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    subbasins, dates, totals = source_table("subbasins"), source_table("nontropical_dates"), observed_totals()
    basin.write_basin(
        folder / "trial.basin", subbasins, source_table("reaches"), source_table("rivers").set_index("gauge")
    )
    network, places = read_basin(folder / "trial.basin"), subbasins.set_index("name")
    centres = pd.DataFrame(columns=["lon", "lat"], dtype=float)
    for junction in RAIN_GAUGES:
        above = places.loc[subbasins_above(network, junction)]
        centres.loc[junction] = np.average(above[["lon", "lat"]], axis=0, weights=above["area_mi2"]).round(3)
    fit_rain(folder, totals, centres)
    fit_nontropical_rain(totals, dates)

    apart_km = distance_km(places[["lon", "lat"]].to_numpy()[:, None], centres.to_numpy())
    nearness = pd.DataFrame(1 / (1 + apart_km**2), places.index, centres.index)
    peaks = [(day - DAYS_BEFORE_PEAK * DAY, day) for day in pd.to_datetime(dates["date"])]
    tropical = write_events(folder / "tropical", list(tropical_windows().values()), totals, nearness)
    nontropical = write_events(folder / "nontropical", peaks, totals, nearness)
    print(f"For rivers.csv:\n{fit_rivers(folder, tropical, nontropical, subbasins).to_csv()}")
    print("For gauges.csv:", gauge_bands().to_csv(index=False, float_format="%g"), sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
