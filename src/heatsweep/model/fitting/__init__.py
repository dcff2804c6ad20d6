"""Fits a triangulation to circles and polygons: the grid's own nodes, and further ones on and beside their edges.

`arrangement` cuts the edges where they meet, `sizing` says how close nodes should be, `tracing` puts them along the
edges and `rays` beside them, and `meshing` joins them all into a `Triangulation`.
"""
