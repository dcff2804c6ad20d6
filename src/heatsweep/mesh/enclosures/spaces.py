"""The connected spaces that radiation crosses, and the sides of the domain that each reaches."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatsweep.mesh.arrays.indexing import lower, upper
from heatsweep.mesh.body.body import Body
from heatsweep.mesh.body.choice import whole_grid
from heatsweep.mesh.body.void_parts import joined_zones
from heatsweep.mesh.mesh import Mesh
from heatsweep.mesh.triangles.grid import TriangleGrid
from heatsweep.problem.cavities import POCKETS
from heatsweep.problem.problem import Problem, Region
from heatsweep.refusals import KeyPath, Refusal

# Some cells on one side: its name, the cells' flat indices, and the position of each along the side, by axis.
_OnSide = tuple[str, np.ndarray, dict[str, np.ndarray]]


@dataclass(frozen=True)
class Spaces:
    """`numbers` gives each cell its space, from 1, or 0 if radiation does not cross it. It has an entry for every cell.

    `sides` names the sides that each space reaches. They are mirrors to a cavity, and the ambient to a cut-out.
    """

    numbers: np.ndarray
    filling: np.ndarray  # as the body's, with an entry for every cell
    sides: dict[int, set[str]]


def key_of(problem: Problem, layer: int) -> KeyPath:
    """Return the key at which the study gives the radiation of one of the body's layers."""
    region = problem.regions[layer - 1]
    if not region.cavity:
        return ("regions", layer - 1, "surface", "radiation")
    return (POCKETS,) if region.is_pocket else ("regions", layer - 1, "cavity")


def find_spaces(mesh: Mesh) -> Spaces:
    """Find the spaces of a body. Refuses those in which a ray could end on something that is not known."""
    problem = mesh.problem
    is_clear = np.array([layer.is_enclosure for layer in mesh.body.layers])
    if problem.has_shapes:
        grid = whole_grid(problem, mesh.spec)
        filling = np.broadcast_to(Body(problem, grid).filling, len(grid.plane.zone_points))
        numbers = joined_zones(grid.plane, is_clear[filling])
        is_inner = grid.plane.beyond >= 0
        neighbours = [(filling[grid.plane.behind[is_inner]], filling[grid.plane.beyond[is_inner]])]
        on_sides = _zones_on_sides(grid)
    else:
        filling = np.broadcast_to(mesh.body.filling, [size - 1 for size in mesh.grid.shape])
        numbers, _ = mesh.grid.blocks_of(is_clear[filling])
        neighbours = [(filling[lower(dim)], filling[upper(dim)]) for dim in range(filling.ndim)]
        on_sides = _cells_on_sides(mesh, filling.shape)

    sides: dict[int, set[str]] = {}
    for side, cells, positions in on_sides:
        reached = filling.flat[cells]
        for layer in np.unique(reached[is_clear[reached]]).tolist():
            _check_side(problem, layer, side, {axis: at[reached == layer] for axis, at in positions.items()})
        for space in np.unique(numbers.flat[cells]).tolist():
            sides.setdefault(space, set()).add(side)
    for first, second in neighbours:
        differ = first != second
        for one, other in _distinct_pairs(first[differ], second[differ]).T.tolist():
            _check_neighbours(mesh.body, one, other)
            _check_neighbours(mesh.body, other, one)
    layers, of_layers = _distinct_pairs(filling[numbers > 0], numbers[numbers > 0])
    for layer in np.unique(layers).tolist():
        _check_mirrors_or_ambient(problem, layer, [sides.get(space, set()) for space in of_layers[layers == layer]])
    return Spaces(numbers, filling, sides)


def _distinct_pairs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the distinct pairs of two arrays of whole numbers, as (2, pairs)."""
    base = int(second.max(initial=0)) + 1
    return np.array(np.divmod(np.unique(first.astype(np.int64) * base + second), base))


def _cells_on_sides(mesh: Mesh, shape: tuple[int, ...]) -> Iterator[_OnSide]:
    cells = np.arange(np.prod(shape)).reshape(shape)
    for dim, axis in enumerate(mesh.grid.axes):
        positions = {other.name: other.centres for other in mesh.grid.axes if other is not axis}
        for end, side in ((0, f"{axis.name}_min"), (-1, f"{axis.name}_max")):
            if side in mesh.problem.sides:
                yield side, cells.take([end], dim).ravel(), positions


def _zones_on_sides(grid: TriangleGrid) -> Iterator[_OnSide]:
    ends = grid.plane.points[grid.plane.edge_nodes]
    for number, (axis, span) in enumerate(grid.problem.domain.items()):
        for position, side in zip(span, (f"{axis}_min", f"{axis}_max"), strict=True):
            edges = np.flatnonzero((ends[..., number] == position).all(axis=0))
            yield side, grid.plane.behind[edges], grid.at(ends[:, edges].mean(axis=0))


def _check_side(problem: Problem, layer: int, side: str, positions: dict[str, np.ndarray]) -> None:
    """Refuse a layer that reaches a periodic side, or a cavity that reaches one which is not insulated there."""
    key = key_of(problem, layer)
    if side[0] in problem.periodic:
        raise Refusal(
            f"reaches the periodic side {side}, across which radiation is not followed. Move the domain's ends into "
            "the solid; or, for a cavity, to insulated planes of symmetry",
            key,
        )
    if not problem.regions[layer - 1].cavity:
        return
    is_insulated = np.array(True)
    for patch in problem.sides[side]:
        holds = np.array(True)
        for axis, (low, high) in patch.box.items():
            holds = holds & (low < positions[axis]) & (positions[axis] < high)
        is_insulated = np.where(holds, patch.condition.is_insulated, is_insulated)
    if not is_insulated.all():
        raise Refusal(
            f"reaches the side {side}, which is not insulated there and so is no mirror. Close the cavity with a wall "
            "of some material, or cut it out, with `shadows` in its `radiation`",
            key,
        )


def _check_neighbours(body: Body, layer: int, other: int) -> None:
    """Refuse a layer that radiation crosses, if it opens into a void of another kind."""
    own, beside = body.layers[layer], body.layers[other]
    is_wall = beside.material and not (beside.cavity or beside.void)
    if not own.is_enclosure or is_wall or (own.cavity and beside.cavity) or _share_an_ambient(own, beside):
        return
    if beside.cavity or beside.void:
        what = "a cavity" if beside.cavity else "a void that has a rule"
    else:
        what = f"the cut-out '{beside.name}'"
    remedy = "Part them with a wall of some material"
    if own.cavity:
        remedy += ". A cavity must be closed: cut out one that is not, with `shadows` in its `radiation`"
    else:
        remedy += ", or give both `shadows` and the same ambient"
    raise Refusal(f"opens into {what}, so it is not known what its faces see. {remedy}", key_of(body.problem, layer))


def _share_an_ambient(first: Region, second: Region) -> bool:
    if not (first.surface and second.surface and second.surface.shadows):
        return False
    return first.surface.surroundings == second.surface.surroundings


def _check_mirrors_or_ambient(problem: Problem, layer: int, reached: list[set[str]]) -> None:
    """Refuse a cavity with four mirrors, and shadows that hide all the ambient. `reached` has its spaces' sides."""
    if problem.regions[layer - 1].cavity:
        if any(len(sides) == 4 for sides in reached):
            raise Refusal(
                "reaches all four sides, so its mirror images would fill the plane. Give it a wall along one of them",
                key_of(problem, layer),
            )
    elif not any(reached):
        raise Refusal(
            "the cut-out reaches no side, so with `shadows` its faces would never see the ambient. Leave them out, "
            "or make it a `cavity`",
            key_of(problem, layer),
        )
