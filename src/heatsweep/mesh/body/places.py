"""A named part of the body or of its surface, as nodes with weights."""

from dataclasses import dataclass

import numpy as np

from heatsweep.mesh.body.body import Body
from heatsweep.mesh.body.faces import exposed_faces
from heatsweep.problem.places import Place
from heatsweep.problem.problem import Problem


@dataclass(frozen=True)
class PlaceNodes:
    """Sorted flat indices, with the volume or area of the place that each owns."""

    nodes: np.ndarray
    weights: np.ndarray


def cells_of(place: Place, body: Body) -> np.ndarray:
    """Of a place that is a volume. A region of a material ends where a later one replaces that material."""
    found = ~body.grid.everywhere
    for index, layer in enumerate(body.layers):
        if place.kind == "material" and layer.material and layer.material.name in place.names:
            found = found | (body.filling == index)
        elif place.kind == "region" and layer.name in place.names and not layer.surface:
            found = found | (body.filling == index if layer.material else body.extent(index))
    return body.solid if place.kind == "body" else found & body.solid


def nodes_in(cells: np.ndarray, body: Body) -> PlaceNodes:
    volume = body.grid.spread(cells).multiplied().ravel()
    nodes = np.flatnonzero(volume)
    return PlaceNodes(nodes, volume[nodes])


def nodes_of(place: Place, problem: Problem, body: Body) -> PlaceNodes:
    if place.kind != "faces":
        return nodes_in(cells_of(place, body), body)
    listed, areas = [np.empty(0, np.intp)], [np.empty(0)]
    for faces in exposed_faces(problem, body):
        if faces.name in place.names or faces.patch in place.names:
            index, area = faces.nodes(body.grid)
            listed.append(np.ravel_multi_index(index, body.grid.shape))
            areas.append(area)
    nodes, slots = np.unique(np.concatenate(listed), return_inverse=True)
    return PlaceNodes(nodes, np.bincount(slots, np.concatenate(areas)))
