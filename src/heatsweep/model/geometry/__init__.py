"""The grid, what fills its cells, and the faces of the body."""
