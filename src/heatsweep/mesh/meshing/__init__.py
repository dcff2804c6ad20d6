"""Makes the triangulation of a body with shapes: the tensor grid's nodes, and more on and beside the edges.

`arrangement` cuts the edges where they meet, `sizing` says how close nodes should be, `tracing` puts them along the
edges and `rays` beside them, `mesher` joins them all into triangles, and `zones` finds the regions of those.
For a nested grid, `nesting` picks a coarse mesh, `splitting` refines it, and `flipping` mends its links.
"""
