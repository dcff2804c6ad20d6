"""What a grid must be told of the physics to work out the flux q = −k ∇u at its nodes, and what it then offers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.arrays.links import Integrate
from heatsweep.mesh.body.faces import Faces

# Shares a range out among threads, and calls a function with each one's number, start and end.
Split = Callable[[int, Callable[[int, int, int], None]], None]


@dataclass(frozen=True)
class Conductance:
    """One part of the conductivity, integrated into `weight`. It conducts down the slope of `potential(u)`."""

    weight: Factored
    potential: Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Opening:
    """Faces that heat may cross, with the flat indices of their `nodes` and the `area` that each owns."""

    faces: Faces
    nodes: np.ndarray
    area: np.ndarray


@dataclass(frozen=True)
class FluxPhysics:
    """The conductivities and the surfaces of a body."""

    along_axes: list[list[Conductance]]  # of the links along each of the grid's axes, before any nodes are tied
    conductivity: Callable[[int, Integrate], list[Conductance]]  # along an axis's number or SHEAR, integrated so
    openings: list[Opening]
    dirichlet_nodes: np.ndarray  # sorted flat indices
    dirichlet_areas: np.ndarray  # of their faces across each dimension, shaped like `Crossing.conducted`


@dataclass(frozen=True)
class Crossing:
    """The heat that crosses the surfaces at one time, in W."""

    rates: list[np.ndarray]  # into each node of each opening
    conducted: np.ndarray  # (dimensions + 1, Dirichlet nodes): away from each along each dimension, and along none
    periodic: dict[str, float] = field(default_factory=dict)  # into the body through each periodic side
    carried: list[tuple[Faces, float]] = field(default_factory=list)  # into the body by the material that moves


class NodeFlux(Protocol):
    """Works out the flux, in W/m². Across a surface, it is what the surface passes."""

    def write(self, u: np.ndarray, crossing: Crossing, dim: int, out: np.ndarray) -> None:
        """Write the component along one dimension of the grid's lattice into the field `out`."""

    def share_where_faces_meet(self, u: np.ndarray, rates: list[np.ndarray]) -> None:
        """Correct the heat rates of Dirichlet faces that meet across no axis, which come shared by area."""
