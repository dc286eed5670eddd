"""The files that make up one vector or raster dataset."""

import json
import warnings
from pathlib import Path
from xml.etree import ElementTree

from floodjpm.errors import InputError
from floodjpm.formats.text import first_bytes, read_bytes

AUXILIARY = ".aux.xml"
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_RASTER_SIDE_CARS = (".prj", ".tfw", ".hdr")
_JOURNALS = ("-wal", "-journal")
"""Of SQLite, and so of a GeoPackage. They hold edits that are saved but not yet in the file itself."""
_OVERVIEWS = (".ovr", ".rrd")
_ALONE = (".geojson", ".json", ".zip", ".csv", ".tsv", ".xlsx")
_USUAL_RASTERS = (".tif", ".tiff", ".asc", ".gpkg")
"""Whatever GDAL reads with them has a name that begins as theirs does."""


def is_mosaic(path: Path) -> bool:
    return b"<VRTDataset" in first_bytes(path, 1024)


def mosaic_parts(path: Path) -> list[Path]:
    """The files that a VRT mosaic draws on, which must be plain local rasters."""
    try:
        tree = ElementTree.fromstring(read_bytes(path, 50))
    except ElementTree.ParseError as error:
        raise InputError(path, f"the mosaic is not valid XML ({error})", "Build it again.") from None
    parts = []
    for source in tree.iter():
        if source.tag.lower() in ("sourcefilename", "sourcedataset"):
            part = path.parent / (source.text or "").replace("\\", "/")
            if not part.is_file() or is_mosaic(part):
                problem = f"its part {source.text} is not a raster file on this computer"
                raise InputError(path, problem, "Copy the part here, or merge the mosaic into one GeoTIFF.")
            parts.append(part)
    return list(dict.fromkeys(parts))


def _is_statistic(element: ElementTree.Element) -> bool:
    return element.tag == "Histograms" or element.get("key", "").startswith("STATISTICS_")


def _without_statistics(element: ElementTree.Element) -> list[object]:
    inner = [kept for one in element if not _is_statistic(one) and (kept := _without_statistics(one))]
    text = (element.text or "").strip()
    return [element.tag, sorted(element.attrib.items()), text, inner] if text or inner else []


def auxiliary_content(path: Path) -> bytes:
    """What an `.aux.xml` says besides the statistics that a GIS writes there on merely showing the raster."""
    content = path.read_bytes()
    try:
        said = _without_statistics(ElementTree.fromstring(content))
    except ElementTree.ParseError:
        return content
    return json.dumps(said).encode() if said else b""


def _counts(path: Path) -> bool:
    try:
        if path.name.lower().endswith(AUXILIARY):
            return bool(auxiliary_content(path))
        # A GIS that merely has a database open leaves its journal empty.
        return path.is_file() and not (path.name.endswith(_JOURNALS) and path.stat().st_size == 0)
    except FileNotFoundError:
        return False


def _listed_by_gdal(path: Path) -> list[Path]:
    import rasterio

    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path) as file:
            return [Path(name) for name in file.files]
    except rasterio.errors.RasterioError:
        return []


def _side_cars(path: Path) -> list[Path]:
    suffix, stem = path.suffix.lower(), path.stem.lower()
    if suffix in _ALONE:
        return []
    namesakes = [one for one in path.parent.glob("*") if one.name.lower().startswith(stem) and one != path]
    names = {stem + ending for ending in (_SHAPEFILE_PARTS if suffix == ".shp" else _RASTER_SIDE_CARS)}
    names |= {f"{path.name}{ending}".lower() for ending in (AUXILIARY, ".msk", *_JOURNALS)}
    found = {one for one in namesakes if one.name.lower() in names}
    if suffix not in (".shp", ".vrt") and (namesakes or suffix not in _USUAL_RASTERS):
        found.update(one for one in _listed_by_gdal(path) if one != path)
    return sorted(filter(_counts, found))


def source_files(path: Path) -> list[Path]:
    """The files whose content makes up a vector or raster dataset, the one given first."""
    if not path.is_file():
        return [path]
    files = [path, *(one for one in _side_cars(path) if one.suffix.lower() not in _OVERVIEWS)]
    if is_mosaic(path):
        parts = mosaic_parts(path)
        # A mosaic may resample its parts, and then reads their overviews too.
        files += [*parts, *(one for part in parts for one in _side_cars(part))]
    return files
