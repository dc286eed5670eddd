"""The example's HEC-HMS basin model and soil laws. Areas and impervious shares are the paper's."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

KM2_PER_MI2 = 2.589988
# Assumed, as is every other number in this file. The fitted ones come in `rivers`, by gauge.
CAPACITY_MM = 110.0
PERCOLATION_MM_PER_HOUR = 1.5


def _block(heading: str, *groups: dict[str, object]) -> str:
    body = "\n".join("".join(f"     {key}: {value}\n" for key, value in group.items()) for group in groups)
    return f"{heading}\n{body}End:\n"


def _blocks(subbasins: pd.DataFrame, reaches: pd.DataFrame, rivers: pd.DataFrame) -> Iterator[str]:
    about = "SYNTHETIC. Published areas and impervious shares, fitted lags and baseflow; all else assumed."
    yield _block("Basin: Maurepas", {"Description": about, "Version": "4.13", "Unit System": "Metric"})
    for row in subbasins.join(rivers, on="gauge").to_dict("records"):
        area_km2 = row["area_mi2"] * KM2_PER_MI2
        concentration_hours = row["lag_factor"] * 1.5 * area_km2**0.45
        yield _block(
            f"Subbasin: {row['name']}",
            {"Description": row["id"], "Area": f"{area_km2:.2f}", "Downstream": row["junction"]},
            {"Canopy": "None"},
            {"Surface": "None"},
            {
                "LossRate": "Deficit Constant",
                "Percent Impervious Area": row["impervious_percent"],
                "Initial Deficit": 30.0,
                "Maximum Deficit": CAPACITY_MM,
                "Percolation Rate": PERCOLATION_MM_PER_HOUR,
                "Recovery Factor": 1.0,
            },
            {
                "Transform": "Clark",
                "Clark Method": "Specified",
                "Time of Concentration": f"{concentration_hours:.1f}",
                "Storage Coefficient": f"{1.2 * concentration_hours:.1f}",
                "Time Area Method": "Default",
            },
            {
                "Baseflow": "Recession",
                "Recession Factor": 1.0,
                "Initial Baseflow": f"{row['baseflow_m3s_per_km2'] * area_km2:.2f}",
                "Threshold Flow to Peak Ratio": 0.0,
            },
        )
    leaving = {
        row["upstream"]: f"{row['upstream']} to {row['downstream']}" for row in reaches.to_dict("records")
    }
    for junction in subbasins["junction"].unique():
        yield _block(
            f"Junction: {junction}", {"Downstream": leaving[junction]} if junction in leaving else {}
        )
    for row in reaches.to_dict("records"):
        yield _block(
            f"Reach: {leaving[row['upstream']]}",
            {"Downstream": row["downstream"]},
            {
                "Route": "Muskingum Cunge",
                "Channel": "Trapezoid",
                "Length": 1000 * row["length_km"],
                "Energy Slope": row["slope"],
                "Mannings n": 0.07,
                "Bottom Width": row["width_m"],
                "Side Slope": 40,
                "Initial Variable": "Combined Inflow",
                "Space-Time Method": "Automatic DX and DT",
                "Index Parameter Type": "Index Celerity",
                "Index Celerity": 1.2,
                "Maximum Depth Iterations": 20,
                "Maximum Route Step Iterations": 30,
                "Channel Loss": "None",
            },
        )


def write_basin(path: Path, subbasins: pd.DataFrame, reaches: pd.DataFrame, rivers: pd.DataFrame) -> None:
    path.write_text("\n".join(_blocks(subbasins, reaches, rivers)), encoding="utf-8")


def soil_laws(subbasins: pd.DataFrame, rivers: pd.DataFrame) -> pd.DataFrame:
    """Each subbasin has the law of its river's gauge."""
    laws = subbasins.join(rivers, on="gauge").rename(columns={"name": "subbasin"})
    return laws[["subbasin", "p_saturated", "mean", "sd"]]


def nontropical_saturation(
    subbasins: pd.DataFrame, rivers: pd.DataFrame, dates: pd.DataFrame
) -> pd.DataFrame:
    """The rain of these storms is generated, so each takes the river's median and not its own day's value."""
    medians = subbasins.join(rivers, on="gauge").set_index("name")["nt_saturation"]
    return pd.DataFrame({"storm_id": dates["rank"], **medians.to_dict()})
