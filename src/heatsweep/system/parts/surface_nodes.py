"""The nodes through which heat enters the body."""

import numpy as np

from heatsweep.mesh.body.faces import Faces


class SurfaceNodes:
    """The nodes of some `faces`, as flat indices that are sorted and each listed once.

    `name` is that of their side or cut-out, and `patch` that of their part of it, if it has one.
    """

    def __init__(self, faces: Faces, nodes: np.ndarray) -> None:
        self.faces = faces
        self.name = faces.name
        self.patch = faces.patch
        self.nodes = nodes
