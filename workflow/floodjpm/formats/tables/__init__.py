"""The one way in, and out, for all tables: CSV in its many dialects, and xlsx."""

from floodjpm.formats.tables.columns import Column, Kind
from floodjpm.formats.tables.layout import has_columns
from floodjpm.formats.tables.reading import LATITUDE, LONGITUDE, Table, lonlat, read_table
from floodjpm.formats.tables.writing import write_table

__all__ = [
    "LATITUDE",
    "LONGITUDE",
    "Column",
    "Kind",
    "Table",
    "has_columns",
    "lonlat",
    "read_table",
    "write_table",
]
