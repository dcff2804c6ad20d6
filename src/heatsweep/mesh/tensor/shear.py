"""The links by which a plate's tensor grid conducts with kxy, the entry that a tilted conductivity adds.

In a cell, 2·kxy·∂u/∂x·∂u/∂y is |kxy| times the square of the change along one diagonal, less those along the two axes.
So that diagonal gets a link of |kxy|, and each side loses half as much. These are linear elements on the two triangles
whose diagonal lies with the grain. No link is then negative in all, unless kxx·Δy/Δx or kyy·Δx/Δy is less than |kxy|.
"""

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.arrays.links import LinkFamily, ListedLinks, ReadProperty
from heatsweep.mesh.tensor.axis import Axis
from heatsweep.problem.materials import SHEAR

_SHARES = np.array([1.0, -0.5, -0.5, -0.5, -0.5])  # of the diagonal, and of the four sides


def shear_links(axes: tuple[Axis, ...], centres: dict[str, np.ndarray], slopes: np.ndarray) -> LinkFamily:
    """List five links for each cell that has a slope: 1 for the diagonal that rises with x, or −1 for the other."""
    up, across = axes
    shape = len(up.nodes), len(across.nodes)
    slopes = slopes * np.outer(up.widths > 0, across.widths > 0)  # a contact's gap is no cell
    rows, columns = np.nonzero(slopes)
    slope = slopes[rows, columns]
    low_left = np.ravel_multi_index((rows, columns), shape)
    low_right, high_left, high_right = low_left + 1, low_left + shape[1], low_left + shape[1] + 1
    first = [np.where(slope > 0, low_left, low_right), low_left, high_left, low_left, low_right]
    second = [np.where(slope > 0, high_right, high_left), low_right, high_right, high_left, high_right]
    girths = (across.link * across.widths)[columns]  # 1, or 2πr

    def integrate(cells: np.ndarray, read: ReadProperty, varies: frozenset[str]) -> Factored:
        shear = np.broadcast_to(read(cells, centres), slopes.shape)[rows, columns]
        return Factored(np.outer(_SHARES, shear * slope * girths).ravel(), [])

    return LinkFamily(ListedLinks(np.concatenate(first), np.concatenate(second)), {SHEAR: integrate})
