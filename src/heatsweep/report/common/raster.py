"""The fields of a fitted grid, on rows and columns as fine as a picture needs."""

from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.meshing.triangulation import Triangulation
from heatsweep.mesh.triangles.locating import Resampler
from heatsweep.results.datasets.names import at_every_node


def spilled(values: np.ndarray) -> np.ndarray:
    """In the last two dimensions, an unknown value beside known ones takes their mean."""
    window, is_known = np.ones((*[1] * (values.ndim - 2), 3, 3)), np.isfinite(values)
    total, count = (
        scipy.ndimage.convolve(part, window, mode="constant")
        for part in (np.where(is_known, values, 0), 1.0 * is_known)
    )
    return np.divide(total, count, out=values.astype(float), where=~is_known & (count > 0))


def resampled(field: np.ndarray, nodes: list[np.ndarray], places: list[np.ndarray]) -> np.ndarray:
    """Linearly. `nodes` and `places` start with the last dimension."""
    for number, (old, new) in enumerate(zip(nodes, places, strict=True)):
        if not np.array_equal(old, new):
            field = np.apply_along_axis(lambda line, old=old, new=new: np.interp(new, old, line), -1 - number, field)
    return field


class Raster:
    """`nodes` are its positions along each axis. In 3D, `planes` numbers those along z."""

    def __init__(self, plane: Triangulation, nodes: dict[str, np.ndarray], planes: np.ndarray | None) -> None:
        self.nodes, self.planes = nodes, planes
        self.resampler = Resampler.to_lattice(plane, *list(nodes.values())[:2])

    def read(self, file: Any, name: str, at: Any) -> np.ndarray:
        places = list(self.nodes.values())
        if at_every_node(name) not in file.variables:
            return resampled(spilled(np.asarray(file[name][at])), [file[axis][:] for axis in self.nodes], places)
        field = np.asarray(file[at_every_node(name)][at])
        field = field if self.planes is None else field[self.planes]
        return self.resampler(field).reshape([len(own) for own in reversed(places)])
