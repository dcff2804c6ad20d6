"""The temperature at t = 0, region by region."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.interface.grid import Grid
from heatsweep.mesh.mesh import Mesh
from heatsweep.mesh.transfer import interpolator
from heatsweep.problem.problem import Problem, StoredField
from heatsweep.problem.values.pixels import Pixels
from heatsweep.problem.values.value import Value, evaluate, product, split_temperature, variables
from heatsweep.refusals import Refusal
from heatsweep.results.datasets.last_field import read_last_field
from heatsweep.results.datasets.names import stored_triangulation


@dataclass(frozen=True)
class InitialPiece:
    """One initial value: the cells that have it, and its values at their nodes. The arrays broadcast to the grid.

    Where those are the means of an array, but the enthalpy is not in proportion to them, `pixels` is that array.
    """

    cells: np.ndarray
    nodes: np.ndarray
    values: np.ndarray
    liquid_fraction: np.ndarray | None = None
    pixels: Pixels | None = None

    @property
    def temperatures(self) -> np.ndarray:
        """Some temperatures whose range is that of the piece."""
        return np.array(self.pixels.extremes) if self.pixels else self.values[self.nodes]


def initial_pieces(mesh: Mesh) -> list[InitialPiece]:
    """List the initial values. There are none when steady, or when the start is to be found.

    Refuses values that are impossible, and a body that is left without one.
    """
    problem, body = mesh.problem, mesh.body
    if problem.saves is None or problem.start:
        return []
    pieces = []
    covered = ~body.solid
    for value, cells in body.starts().items():
        covered = covered | cells
        pieces.append(_piece(mesh, value, cells))
    if not covered.all():
        raise Refusal("is missing, and the regions' own do not cover the whole body", ("initial",))
    return pieces


def _piece(mesh: Mesh, value: Value | StoredField, cells: np.ndarray) -> InitialPiece:
    """Read one initial value at the nodes of its cells."""
    problem, grid = mesh.problem, mesh.grid
    pixels = None
    if isinstance(value, StoredField):
        values, liquid = _stored(problem, grid, value)
        varies_with = frozenset(problem.axes)
    elif isinstance(value, Pixels) and not mesh.averager.can_sample(value):
        values, liquid = mean_by_capacity(mesh, value, cells), None
        if any(material.melting or "T" in variables(material.capacity) for material in mesh.body.materials):
            pixels = value
        varies_with = frozenset()  # along periodic axes, since both sides are in the mean already
    else:
        values = evaluate(value, {**grid.sided_nodes, "t": 0.0})
        liquid = None
        varies_with = variables(value)
    if set(problem.periodic) & varies_with:
        values = _mean_of_both_sides(mesh, cells, values)

    nodes, values = np.broadcast_arrays(mesh.spread(cells).core > 0, values)
    wrong = nodes & ~(np.isfinite(values) & (values >= problem.units.absolute_zero - 1e-9))
    if wrong.any():
        node = int(np.broadcast_to(wrong, grid.shape).argmax())
        if isinstance(value, StoredField):
            fault = f"missing from the dataset at {grid.place(node)}"
        elif np.isfinite(values[wrong][0]):
            fault = f"below absolute zero at {grid.place(node)}"
        else:
            fault = f"not finite at {grid.place(node)}{limit_remedy(grid, node, value)}"
        raise Refusal(f"the initial temperature is {fault}", ("initial",))
    if not nodes.all():
        values = np.where(nodes, values, 0.0)
    return InitialPiece(cells, nodes, values, liquid, pixels)


def mean_by_capacity(mesh: Mesh, array: Pixels, cells: np.ndarray) -> np.ndarray:
    """Give each node the mean of an array over its parts of the cells, by heat capacity: ∫ρc·u dV / ∫ρc dV.

    A factor of ρc that varies with temperature is left out.
    """

    def integral(value: Value, own: np.ndarray) -> np.ndarray:
        averaged = mesh.averager.over_cells(value)
        found = mesh.integrate_to_nodes(
            own, lambda mask, at: np.where(mask, evaluate(averaged, at), 0.0), variables(value)
        )
        return found.full

    heat, capacity = np.zeros((2, *mesh.grid.shape))
    for material, own in mesh.body.materials.items():
        per_volume, _ = split_temperature(material.capacity)
        heat += integral(product([per_volume, array]), cells & own)
        capacity += integral(per_volume, cells & own)
    at_nodes = np.broadcast_to(array.at(mesh.grid.nodes), heat.shape)
    means = np.divide(heat, capacity, out=at_nodes.copy(), where=capacity > 0)
    # Pixels that are all at a melting point must not leave their node a rounding error away from it.
    return np.where(np.isclose(means, at_nodes, rtol=1e-14, atol=0), at_nodes, means)


def limit_remedy(grid: Grid, node: int, value: Value) -> str:
    """Word the end of a message about a formula that has no value at a node, as sin(r)/r has none at r = 0."""
    position = grid.positions(np.unravel_index(np.array([node]), grid.shape))
    axes = [axis for axis in position if axis in variables(value)]
    if not axes:
        return ""
    axis = min(axes, key=lambda axis: abs(position[axis][0]))
    test = "r > 0" if axis == "r" and position[axis][0] == 0 else f"{axis} != {position[axis][0]:g}"
    return f". If it is 0/0 there, give its limit: where({test}, FORMULA, LIMIT), in quotes"


def _mean_of_both_sides(mesh: Mesh, cells: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Give each node on periodic sides the mean, by volume, of the values at its two places."""
    volume = mesh.grid.spread(cells).full
    heat = mesh.ties.gathered(Factored(np.where(volume > 0, values, 0) * volume, [])).full
    total = mesh.ties.gathered(Factored(volume, [])).full
    return np.divide(heat, total, out=np.array(np.broadcast_to(values, volume.shape)), where=total > volume)


def _stored(problem: Problem, grid: Grid, stored: StoredField) -> tuple[np.ndarray, np.ndarray | None]:
    """Interpolate a dataset's last temperature, and any liquid fraction, to the grid's nodes."""
    last = read_last_field(Path(stored.path), problem.units)
    if last.digest != stored.digest:
        raise Refusal(f"'{stored.path}' has changed since the study was read. Run the study again", ("initial",))
    interpolated = interpolator(problem, grid, last.nodes, stored_triangulation(last.triangulation))
    temperature = interpolated(last.temperature)
    if last.liquid_fraction is None:
        return temperature, None
    return temperature, np.nan_to_num(interpolated(last.liquid_fraction))
