"""Paired data of a HEC-HMS project: tables listed in `.pdata` and stored in DSS."""

from pathlib import Path

from floodjpm.arrays import Floats
from floodjpm.formats import dss
from floodjpm.formats.hms_project import listings, locate
from floodjpm.formats.hms_text import Block
from floodjpm.formats.units import FOOT_M

LENGTHS_M = {"M": 1.0, "FT": FOOT_M}


def find_table(user: Block, name: str, table_type: str) -> tuple[Block, Path]:
    """The `.pdata` entry of a table that an element names, and the DSS file that holds its values."""
    folder = user.file.parent
    tables = [
        table
        for listing in listings(folder, ".pdata")
        for table in listing.of_kind("Table")
        if table.name == name and table.get("Table Type") == table_type
    ]
    if len(tables) != 1:
        problem = f"the {table_type} table '{name}' is listed {len(tables)} times in {folder}/*.pdata"
        raise user.error(
            problem, "Keep the project's one .pdata file and its DSS file beside the basin file."
        )
    stored = locate(folder, tables[0].text("DSS File"))
    if stored is None:
        problem = f"the DSS file '{tables[0].get('DSS File')}' is missing"
        raise tables[0].error(problem, "Copy it from the HEC-HMS project.", "DSS File")
    return tables[0], stored


def read_cross_section(table: Block, stored: Path) -> tuple[Floats, Floats]:
    """Stations and elevations in metres."""
    with dss.opened(stored) as file:
        curve = file.curve(table.text("Pathname"))
    if curve is None:
        raise table.error(
            f"{stored.name} lacks the record", "Enter the table in HEC-HMS and save.", "Pathname"
        )
    scales = []
    for key, recorded in (("X-Units", curve.x_units), ("Y-Units", curve.y_units)):
        listed = table.get(key, recorded).upper()
        if listed not in LENGTHS_M or recorded.upper() not in ("", listed):
            problem = f"'{key}' is '{listed}', and '{recorded}' in {stored.name}"
            raise table.error(problem, "Use M in both, or FT in both.", key)
        scales.append(LENGTHS_M[listed])
    return curve.x * scales[0], curve.y * scales[1]
