"""Small rasters with the labels that real ones carry."""

import numpy as np
import rasterio

UTM, CORNER = "EPSG:26915", (740_000.0, 3_356_000.0)


def write_raster(path, values, crs=UTM, corner=CORNER, pixel=100.0, nodata=-9999, unit=None, **band_tags):
    """`corner` is the north-west one."""
    values = np.atleast_2d(values).astype(np.float32)
    transform = rasterio.Affine(pixel, 0, corner[0], 0, -pixel, corner[1])
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, crs, transform, "float32", nodata) as file:
        file.write(values, 1)
        file.update_tags(1, **band_tags)
        if unit:
            file.units = [unit]
    return path
