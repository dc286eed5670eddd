"""Running a plan through Snakemake. All use of its own objects, a private API, is in this package."""
