"""GIS formats that are not read, so that a refusal can name them and say how to convert them."""

from pathlib import Path

from floodjpm.errors import InputError
from floodjpm.formats.text import first_bytes

_TO_VECTOR = "Save it from a GIS as GeoJSON, GeoPackage or shapefile."
_TO_RASTER = "Export it as a GeoTIFF."
_GRID_IT = "Grid it in a GIS, and give the result as a GeoTIFF."
_GIVE_DATA = "Give the file of the layer that it shows."
_UNPACK = "Unpack it, and give the file inside."

# Name, cure, endings, and how the content starts.
_FORMATS: tuple[tuple[str, str, str, tuple[bytes, ...]], ...] = (
    ("a Google Earth KML file", _TO_VECTOR, ".kml", (b"<kml",)),
    ("a Google Earth KMZ file", _TO_VECTOR, ".kmz", ()),
    ("a GPX file", _TO_VECTOR, ".gpx", (b"<gpx",)),
    ("a GML file", _TO_VECTOR, ".gml", ()),
    ("a FlatGeobuf file", _TO_VECTOR, ".fgb", (b"fgb\x03",)),
    ("a Parquet file", _TO_VECTOR, ".parquet .geoparquet", (b"PAR1",)),
    ("an AutoCAD DXF drawing", _TO_VECTOR, ".dxf", ()),
    ("an AutoCAD DWG drawing", _TO_VECTOR, ".dwg", (b"AC10",)),
    ("a MicroStation DGN drawing", _TO_VECTOR, ".dgn", ()),
    ("a MapInfo file", _TO_VECTOR, ".mif .mid .tab", ()),
    ("an ArcInfo E00 export", _TO_VECTOR, ".e00", ()),
    ("an Esri geodatabase", "Export the layer from a GIS as a file of its own.", ".gdb .gdbtable .mdb", ()),
    ("one part of a shapefile", "Give the .shp file beside it.", ".dbf .shx .prj .cpg", ()),
    ("an ArcGIS layer or project", _GIVE_DATA, ".lyr .lyrx .mxd .aprx", ()),
    ("a QGIS layer or project", _GIVE_DATA, ".qgs .qgz .qlr", ()),
    ("a LAS or LAZ point cloud", _GRID_IT, ".las .laz", (b"LASF",)),
    ("a LandXML surface", _GRID_IT, ".landxml", (b"<LandXML",)),
    ("an SMS 2DM mesh", _GRID_IT, ".2dm", (b"MESH2D",)),
    ("a MrSID image", _TO_RASTER, ".sid", (b"msid",)),
    ("an ECW image", _TO_RASTER, ".ecw", ()),
    ("a HEC-RAS HDF file", "For a terrain, give the .vrt file that RAS Mapper wrote beside it.", ".hdf", ()),
    ("a 7-Zip or RAR archive", _UNPACK, ".7z .rar", (b"7z\xbc\xaf", b"Rar!")),
    ("a PDF document", "Give the data, not a picture of them.", ".pdf", (b"%PDF",)),
    (
        "a web page",
        "Download the data themselves.",
        ".html .htm",
        (b"<!DOCTYPE html", b"<!doctype html", b"<html"),
    ),
)
OTHER_ENDINGS = {ending for _, _, endings, _ in _FORMATS for ending in endings.split()} - {".tab"}
"""Without MapInfo's, which tables separated by tabs have too."""
_RASTER = ("a raster", "Give a vector file here.", ".tif .tiff .vrt .asc .img", (b"II*\0", b"MM\0*"))
_TABLE = ("a table", _TO_VECTOR, ".csv .tsv .xlsx .xls", ())
_NETCDF = ("a NetCDF file", _TO_VECTOR, ".nc", (b"CDF",))
_VECTOR = ("a vector file", "Give a raster here, such as a GeoTIFF.", ".shp .geojson .json .gpkg", ())
_ZIP = ("a ZIP archive", _UNPACK, ".zip", ())
_POINTS = ("a list of points", _GRID_IT, ".xyz .csv", ())


def refuse_known_format(path: Path, *, as_raster: bool) -> None:
    """For a file that could not be read. Does nothing if its format is not known either."""
    start = b"" if path.is_dir() else first_bytes(path, 1024).lstrip(b"\xef\xbb\xbf \r\n")
    if start.startswith(b"<?xml"):
        start = start.partition(b"?>")[2].lstrip()
    formats = (*_FORMATS, *((_VECTOR, _ZIP, _POINTS) if as_raster else (_RASTER, _TABLE, _NETCDF)))
    by_content = [one for one in formats if start.startswith(one[3])]
    by_ending = [one for one in formats if path.suffix.lower() in one[2].split()]
    for name, cure, _, _ in by_content + by_ending:
        raise InputError(path, f"this is {name}, which is not read here", cure)
