"""Grids of triangles, which are fitted to circles and polygons."""
