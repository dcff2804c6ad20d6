"""Refuses an array that does not reach over all that it is given for."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.problem import StoredField
from heatsweep.problem.values.value import Value, arrays_in
from heatsweep.refusals import KeyPath, Refusal

_SLACK = 0.01  # of a pixel, which coordinates that were rounded as text may fall short by


def uncovered(mesh: Mesh) -> list[Refusal]:
    """List the arrays that end short of the material, region or faces that they are given for."""
    if not mesh.problem.arrays:
        return []
    found = []
    for key, value, positions in _uses(mesh):
        for array in arrays_in(value):
            for axis in array.axes:
                # Samples may stand at the centres of pixels, and so half an interval in from the edge.
                slack = np.diff(axis.breaks)[[0, -1]] * (_SLACK + array.is_smooth / 2)
                low, high = positions[axis.name].min(), positions[axis.name].max()
                if low < axis.low - slack[0] or high > axis.high + slack[1]:
                    unit = mesh.problem.units.length
                    message = (
                        f"the array covers {axis.name} from {axis.low:.6g} to {axis.high:.6g} {unit}, but is needed "
                        f"from {low:.6g} to {high:.6g} {unit}. Check its coordinates and their unit, or give it to a "
                        "region or patch that it covers"
                    )
                    found.append(Refusal(message, key))
    return found


def _uses(mesh: Mesh) -> Iterator[tuple[KeyPath, Value, dict[str, Any]]]:
    """Yield each value that has an array, with its key and the positions of the nodes that it acts on."""
    grid, body = mesh.grid, mesh.body
    in_cells: list[tuple[KeyPath, Any, np.ndarray]] = []
    for material, cells in body.materials.items():
        values = [value for phase in material.phases for value in (*phase.conductivity, phase.capacity)]
        in_cells += [(("materials", material.name), value, cells) for value in {*values, material.density}]
    starts = body.starts()
    for index, layer in enumerate(body.layers):
        at = ("regions", index - 1) if index else ()
        in_cells.append(((*at, "source"), layer.source, body.heated_cells(index)))
        if layer.initial in starts and not isinstance(layer.initial, StoredField):
            in_cells.append(((*at, "initial"), layer.initial, starts[layer.initial]))
    for key, value, cells in in_cells:
        if arrays_in(value) and cells.any():
            yield key, value, grid.positions(np.unravel_index(mesh.nodes_in(cells).nodes, grid.shape))
    for faces in mesh.exposed_faces:
        for kind, datum, value in faces.condition.data():
            if arrays_in(value):
                yield (*faces.key, *kind.path(datum)), value, grid.positions(faces.nodes(grid)[0])
