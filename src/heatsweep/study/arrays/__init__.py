"""Arrays as properties and loads: from netCDF and NumPy files, and from Python."""
