"""How much better a body conducts along one axis of the plane of the shapes than along the other."""

import numpy as np

from heatsweep.mesh.body.body import Body
from heatsweep.problem.values.value import evaluate, split_temperature


def stretches(body: Body) -> np.ndarray:
    """Return √(k along x / k along y) of each cell, without any factor that varies with temperature.

    With y stretched by that, the cell conducts alike in all directions. It is 1 in a cut-out.
    """
    found = np.ones(body.solid.shape)
    for material, cells in body.materials.items():
        along_x, along_y = (split_temperature(one)[0] for one in material.conductivity[:2])
        if along_x != along_y:
            with np.errstate(all="ignore"):
                ratio = np.divide(evaluate(along_x, body.grid.centres), evaluate(along_y, body.grid.centres))
                found = np.where(cells & (ratio > 0) & np.isfinite(ratio), np.sqrt(ratio), found)
    return found
