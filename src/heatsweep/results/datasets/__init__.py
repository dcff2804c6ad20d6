"""The netCDF dataset of one case."""
