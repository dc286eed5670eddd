"""Formats that users have and floodjpm does not read, so that a refusal can name them."""

import re
from pathlib import Path

from floodjpm.errors import InputError
from floodjpm.formats.text import first_bytes

_START_BYTES = 2048
_TO_NETCDF = "Convert it to NetCDF on a longitude-latitude grid"
_TO_TABLE = "Save its values as a CSV table."

# How each starts, what it is, and the cure. The first that fits is taken.
_FORMATS = (
    (rb"(?s)(.{0,100}\n)?GRIB...[\x01\x02]", "a GRIB file", f"{_TO_NETCDF}, as with wgrib2 or cdo."),
    (rb"(?s)(.{0,100}\n)?BUFR...[\x02-\x04]", "a BUFR file", _TO_TABLE),
    (rb"ZDSS", "a HEC-DSS file", "Export the record from HEC-DSSVue as CSV, or its grids as NetCDF."),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", f"{_TO_NETCDF}."),
    (rb"II[*+]\x00|MM\x00[*+]", "a GeoTIFF or TIFF image", f"{_TO_NETCDF}, with a time axis."),
    (rb"(?i)\s*ncols\s+\d+\s+nrows\s", "an Esri ASCII grid", f"{_TO_NETCDF}, with a time axis."),
    (rb"MATLAB \d", "a MATLAB file", _TO_TABLE),
    (rb"PAR1[\x00-\x1f]", "a Parquet file", _TO_TABLE),
    (rb"SQLite format 3", "a GeoPackage or SQLite database", _TO_TABLE),
    (rb"\x00\x00\x27\x0a", "a shapefile", _TO_TABLE),
    (rb"%PDF-", "a PDF document", _TO_TABLE),
    (rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a", "a compressed archive", "Unpack it."),
    (rb"(?s).{257}ustar[\x00 ]", "a tar archive", "Unpack it."),
    (rb"(?is)\s*<.*waterml", "WaterML", "Download the record as CSV, RDB or JSON."),
    (rb"(?is).*\bfiletype\s*=\s*meteo_on_", "a Delft3D or SFINCS weather file", f"{_TO_NETCDF}."),
    (rb"(?i)\s*SURFACE WIND COMPONENTS", "an H*Wind analysis", f"{_TO_NETCDF}, with a time axis."),
    (
        rb"\s*[A-Z]{2}, *\d+, *\d{10}, *\d*, *\w+,",
        "an ATCF track, as in ADCIRC's fort.22 for NWS 8, 19 or 20",
        "Give its fixes in the table tropical.tracks.",
    ),
)


def refuse_foreign(path: Path) -> None:
    """Name the file's format in a refusal, if it is one of those above or a Zarr store."""
    if path.is_dir() and any((path / name).exists() for name in (".zgroup", ".zmetadata", "zarr.json")):
        raise InputError(path, "this is a Zarr store, which floodjpm does not read", f"{_TO_NETCDF}.")
    start = first_bytes(path, _START_BYTES)
    for pattern, name, cure in _FORMATS:
        if re.match(pattern, start):
            raise InputError(path, f"this is {name}, which floodjpm does not read here", cure)


def refuse_archive(path: Path) -> None:
    """For readers that take no workbook. The Climate Data Store sends zip archives under the name `.nc`."""
    if first_bytes(path).startswith(b"PK\x03\x04"):
        raise InputError(path, "this is a zip archive", "Unpack it, and give the file inside.")
