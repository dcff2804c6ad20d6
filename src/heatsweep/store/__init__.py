"""The netCDF format, atomic writes, checkpoints, provenance and archives."""
