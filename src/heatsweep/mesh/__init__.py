"""Divides a problem's body into control volumes. `mesh.Mesh` is the one interface to tensor grids and triangles."""
