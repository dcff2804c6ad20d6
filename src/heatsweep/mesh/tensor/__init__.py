"""Tensor grids: the product of one set of nodes for each axis."""
