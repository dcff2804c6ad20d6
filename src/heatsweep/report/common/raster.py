"""Resamples the fields of a triangle mesh onto rows and columns, as finely as a picture needs."""

from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.meshing.triangulation import Triangulation
from heatsweep.mesh.triangles.locating import Resampler
from heatsweep.results.datasets.names import at_every_node


def spilled(values: np.ndarray) -> np.ndarray:
    """Extends a field by one node in its last two dimensions.

    Each NaN that has finite values among its eight neighbours takes their mean.
    """
    window = np.ones((1,) * (values.ndim - 2) + (3, 3))
    is_known = np.isfinite(values)
    total = scipy.ndimage.convolve(np.where(is_known, values, 0), window, mode="constant")
    count = scipy.ndimage.convolve(is_known.astype(float), window, mode="constant")
    return np.divide(total, count, out=values.astype(float), where=~is_known & (count > 0))


def resampled(field: np.ndarray, nodes: list[np.ndarray], places: list[np.ndarray]) -> np.ndarray:
    """Interpolates a field linearly from `nodes` to `places`.

    Both hold the positions along each axis, starting with the field's last dimension.
    """
    for number, (old, new) in enumerate(zip(nodes, places, strict=True)):
        if not np.array_equal(old, new):
            field = np.apply_along_axis(lambda line, old=old, new=new: np.interp(new, old, line), -1 - number, field)
    return field


class Raster:
    """A lattice of points on which to read the fields of a triangle mesh.

    `nodes` are its positions along each axis. In 3D, `planes` holds the indices of the mesh's
    planes along z that are kept.
    """

    def __init__(self, plane: Triangulation, nodes: dict[str, np.ndarray], planes: np.ndarray | None) -> None:
        self.nodes = nodes
        self.planes = planes
        self.resampler = Resampler.to_lattice(plane, *list(nodes.values())[:2])

    def read(self, file: Any, name: str, at: Any) -> np.ndarray:
        """Reads the variable `name` of an open dataset at the index `at`, on the lattice."""
        places = list(self.nodes.values())
        if at_every_node(name) not in file.variables:
            stored_nodes = [file[axis][:] for axis in self.nodes]
            return resampled(spilled(np.asarray(file[name][at])), stored_nodes, places)
        field = np.asarray(file[at_every_node(name)][at])
        if self.planes is not None:
            field = field[self.planes]
        return self.resampler(field).reshape([len(own) for own in reversed(places)])
