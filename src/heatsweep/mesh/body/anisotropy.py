"""How a body's conductivity differs with direction, in the plane of its first two axes."""

from typing import Any

import numpy as np

from heatsweep.mesh.body.body import Body
from heatsweep.problem.materials import SHEAR, Material, conductivity_terms
from heatsweep.problem.values.value import evaluate

_ROOM_KELVINS = 293.15


def is_isotropic(material: Material) -> bool:
    """Whether a material conducts alike along the first two axes, which are the plane of the shapes."""
    return all(len(set(phase.conductivity[:2])) == 1 for phase in material.phases)


def tensor_entries(body: Body, material: Material) -> list[Any]:
    """Return kxx, kyy and kxy of a material at the cells. A factor that varies with temperature is taken at 20 °C."""
    units = body.problem.units
    at = {**body.grid.centres, "T": np.float64(units.absolute_zero + _ROOM_KELVINS / units.kelvins)}

    def entry(axis_number: int) -> Any:
        terms = conductivity_terms(material, axis_number)
        return sum((factor * evaluate(value, at) for factor, value in terms), np.float64(0))

    return [entry(axis_number) for axis_number in (0, 1, SHEAR)]


def stretches(body: Body) -> np.ndarray:
    """Return each cell's stretch s. In the plane of (x + y·Im s, y·Re s), the cell conducts alike in all directions.

    It is (√det k − i·kxy)/kyy, and so the real √(kxx/kyy) unless the material is tilted. It is 1 in a cut-out.
    """
    found = np.ones(body.solid.shape)
    for material, cells in body.materials.items():
        if material.conductivity[0] == material.conductivity[1]:
            continue
        with np.errstate(all="ignore"):
            along_x, along_y, shear = tensor_entries(body, material)
            stretch = np.sqrt(along_x / along_y - (shear / along_y) ** 2)
            if material.angle:
                stretch = stretch - 1j * shear / along_y
        found = np.where(cells & (stretch.real > 0) & np.isfinite(stretch), stretch, found)
    return found


def grain_slopes(body: Body) -> np.ndarray:
    """Return, for each cell, 1 if it conducts best along a line that rises with x, −1 if that falls, and else 0."""
    slopes = np.zeros(body.solid.shape)
    for material, cells in body.materials.items():
        if any(phase.angle for phase in material.phases):
            with np.errstate(all="ignore"):
                *_, shear = tensor_entries(body, material)
            slopes = np.where(cells, np.where(shear < 0, -1.0, 1.0), slopes)
    return slopes
