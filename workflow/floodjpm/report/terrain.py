"""The check of a DEM that comes apart from its mesh."""

from floodjpm.hazard.land.terrain import terrain_under

__all__ = ["terrain_under"]
