"""Which coarse mesh a nested grid is split from, and how often.

A grid whose spacing is half another's comes to the same coarse mesh, and is split once more.
"""

import math
from dataclasses import replace

import numpy as np

from heatsweep.mesh.meshing.sizing import Sizing
from heatsweep.mesh.meshing.tracing import MOST_STRAY
from heatsweep.mesh.tensor.division import interval_counts
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.problem.outlines import Circle, Shape
from heatsweep.problem.problem import Problem

_FEWEST_INTERVALS = {2: 8, 3: 4}  # of the coarse mesh along the first axis, by the number of axes
# The nodes that a shape has on any mesh, however coarse, with those that they call for round them.
_NODES_PER_CIRCLE = 20
_NODES_PER_CORNER = 2
_MOST_DRAWN = 12  # such nodes of the coarse mesh, for each of its tensor grid's. Splitting multiplies both alike


def coarse_spec(problem: Problem, mesh_spec: MeshSpec) -> tuple[MeshSpec, int]:
    """Return the grid to mesh, and the number of times that its triangles are then split."""
    if not mesh_spec.is_nested:
        return mesh_spec, 0
    low, high = problem.domain[problem.axes[0]]
    intervals = (high - low) / mesh_spec.spacing[0]
    halvings = math.floor(math.log2(intervals / _FEWEST_INTERVALS[len(problem.axes)]) + 1e-9)
    drawn = _drawn_nodes(problem)
    for times in range(max(halvings, 0), 0, -1):
        coarse = _coarsened(mesh_spec, times)
        if drawn <= _MOST_DRAWN * _lattice_nodes(problem, coarse):
            return coarse, times + mesh_spec.doublings
    return _coarsened(mesh_spec, 0), mesh_spec.doublings


def _coarsened(mesh_spec: MeshSpec, times: int) -> MeshSpec:
    """The grid before its doublings, with its spacing doubled so many times."""
    undone = min(times, mesh_spec.halvings)
    return replace(
        mesh_spec,
        spacing=tuple(spacing * 2**times for spacing in mesh_spec.spacing),
        halvings=mesh_spec.halvings - undone,
        growth=mesh_spec.growth * 2 ** (times - undone),
        doublings=0,
    )


def _lattice_nodes(problem: Problem, mesh_spec: MeshSpec) -> float:
    """The number of the tensor grid's nodes in the plane of the shapes."""
    return math.prod(1.0 + sum(counts) for counts in interval_counts(problem, mesh_spec)[:2])


def _drawn_nodes(problem: Problem) -> int:
    return sum(_nodes_of(shape) for region in problem.regions for shape in region.shapes)


def _nodes_of(shape: Shape) -> int:
    """An arc has a node at its middle as well as its ends, so it counts as two corners."""
    if isinstance(shape, Circle):
        return _NODES_PER_CIRCLE
    return _NODES_PER_CORNER * sum(len(ring) + int(np.count_nonzero(ring.turns)) for ring in shape.rings)


def likely_plane_nodes(problem: Problem, mesh_spec: MeshSpec) -> float:
    """Estimate the number of nodes in the plane of the shapes, without meshing it."""
    coarse, splits = coarse_spec(problem, mesh_spec)
    added = 1 + Sizing.of(problem, coarse).added
    if not mesh_spec.is_nested:
        return added * _lattice_nodes(problem, coarse)
    cells = math.prod(float(sum(counts)) for counts in interval_counts(problem, coarse)[:2])
    return (max(added * cells, cells + _drawn_nodes(problem)) + _nodes_on_rings(problem)) * 4.0**splits


def _nodes_on_rings(problem: Problem) -> float:
    """Estimate the nodes of the coarse mesh on circles that run close together, which need short chords."""
    shapes = {shape for region in problem.regions for shape in region.shapes if isinstance(shape, Circle)}
    circles = np.array([(*circle.centre, circle.radius) for circle in shapes]).reshape(-1, 3)
    apart = np.sqrt(sum(np.subtract.outer(along, along) ** 2 for along in circles.T))
    thicknesses = np.where(apart > 1e-8 * circles[:, 2], apart, np.inf).min(axis=1, initial=np.inf)
    # The chord of an arc of angle θ strays from it by Rθ²/8.
    return float(np.sum(2 * np.pi * np.sqrt(circles[:, 2] / (8 * MOST_STRAY * thicknesses))))
