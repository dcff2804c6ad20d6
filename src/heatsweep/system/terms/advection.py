"""The heat that moving material carries: ∇·(v·H) in the heat balance, where H = ∫ρc dT is the enthalpy per volume.

Along a link, the material brings A = F·(H₁ − H₂) from the node upstream to the one downstream, where F is its flow.
That alone would be of first order. So the conduction D along the link is scaled by B(P) = P/(exp(P) − 1), where P = A/D
is the link's Péclet number. This is the scheme of Scharfetter and Gummel (1969). It is exact for a steady rod, and of
second order where P is small. Since B is positive, no node is ever pushed away from a neighbour, whatever P is.

As much material leaves each node as enters it. So that heat is conserved, and what crosses a face is its flow times
the enthalpy there, which is counted from 0 °C.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from heatsweep.kernels.couplings import ALIKE, LARGE_PECLET, SMALL_PECLET
from heatsweep.mesh.mesh import Mesh
from heatsweep.refusals import Refusal
from heatsweep.system.motion.flows import MaterialFlows
from heatsweep.system.motion.soundness import motion_refusals
from heatsweep.system.parts.jacobian import Jacobian, SparseBlock
from heatsweep.system.parts.links import summed_conductances
from heatsweep.system.parts.properties import PropertyFunction
from heatsweep.system.parts.surface_nodes import SurfaceNodes
from heatsweep.system.terms.coupled import CoupledTerm
from heatsweep.system.terms.surfaces import Surface

_ZERO_CELSIUS = 273.15  # kelvins


@dataclass(frozen=True)
class MovingLinks:
    """The links that material moves along. `flows` and `conductances` have a row for each of the `functions` of T."""

    ends: np.ndarray  # (2, links): the nodes upstream and downstream
    functions: list[PropertyFunction | None]
    flows: np.ndarray
    conductances: np.ndarray


def bernoulli(peclet: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return B(P) = P/(exp(P) − 1), and its derivative."""
    is_small = abs(peclet) < SMALL_PECLET
    safe = np.where(is_small, 1.0, peclet)
    value = safe / np.expm1(safe)
    slope = value * (1 - value - safe) / safe
    return np.where(is_small, 1 - peclet / 2 + peclet**2 / 12, value), np.where(is_small, peclet / 6 - 0.5, slope)


class Advection(CoupledTerm):
    """One term for all the material that moves. It works on whole fields, and has no list of members."""

    field = "velocity"
    is_driving = False
    is_one_way = True

    @classmethod
    def of(cls, mesh: Mesh, surfaces: list[Surface]) -> list[Self]:
        return [cls(mesh)] if mesh.problem.velocities and mesh.body.velocities() else []

    def __init__(self, mesh: Mesh) -> None:
        super().__init__(mesh, [])
        self.material_flows = MaterialFlows(mesh)
        self.is_linear = True  # unless properties vary, which the system knows of

    @cached_property
    def links(self) -> MovingLinks:
        flows = self.material_flows.along_links
        conductances = summed_conductances(self.conduction.conductors, self.mesh.grid)
        functions = list(dict.fromkeys([*flows, *conductances]))
        none = scipy.sparse.csr_matrix((self.mesh.grid.size,) * 2)
        upstream, downstream = (sum(flows.values(), none) > 0).nonzero()

        def rows(matrices: dict[PropertyFunction | None, scipy.sparse.csr_matrix]) -> np.ndarray:
            if not upstream.size:
                return np.empty((len(functions), 0))
            return np.array([np.ravel(matrices.get(function, none)[upstream, downstream]) for function in functions])

        return MovingLinks(np.array([upstream, downstream], np.intp), functions, rows(flows), rows(conductances))

    def _passed(self, u: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return A, D and P of each link; and the slopes of A and of D at each end, as (2, links)."""
        links, properties = self.links, self.conduction.properties
        carried, conducted = np.zeros((2, links.ends.shape[1]))
        capacities, conductances = np.zeros((2, *links.ends.shape))
        for function, flow, conductance in zip(links.functions, links.flows, links.conductances, strict=True):
            difference = np.subtract(*properties.integral(function, u).take(links.ends))
            slopes = properties.value(function, u).take(links.ends) if function else 1.0
            carried += flow * difference
            conducted += conductance * difference
            capacities += flow * slopes
            conductances += conductance * slopes
        ends = u.take(links.ends)
        are_alike = abs(ends[0] - ends[1]) <= ALIKE * (1 + abs(ends[0]))
        with np.errstate(divide="ignore", invalid="ignore"):
            peclet = np.where(are_alike, capacities[0] / conductances[0], carried / conducted)
        peclet = np.nan_to_num(peclet, nan=LARGE_PECLET).clip(-LARGE_PECLET, LARGE_PECLET)
        return carried, conducted, peclet, capacities, conductances

    def add_heat_rate(self, u: np.ndarray, t: float, rate: np.ndarray) -> None:
        carried, conducted, peclet, _, _ = self._passed(u)
        further = conducted * (bernoulli(peclet)[0] - 1)  # downstream, beside what conduction passes itself
        rate.reshape(-1)[:] += np.bincount(self.links.ends.ravel(), np.append(-further, carried + further), u.size)

    def add_to_jacobian(self, u: np.ndarray, t: float, jacobian: Jacobian) -> None:
        _, _, peclet, capacities, conductances = self._passed(u)
        value, slope = bernoulli(peclet)
        of_further = slope * capacities + (value - peclet * slope - 1) * conductances
        of_both = of_further + capacities
        upstream, downstream = self.links.ends
        rows = np.concatenate([upstream, upstream, downstream, downstream])
        columns = np.concatenate([upstream, downstream, upstream, downstream])
        values = np.concatenate([of_further[0], -of_further[1], -of_both[0], of_both[1]])
        jacobian.blocks.append(SparseBlock(rows, columns, values))

    def heat_flows(self, u: np.ndarray, t: float) -> dict[SurfaceNodes, np.ndarray]:
        units, properties = self.mesh.problem.units, self.conduction.properties
        zero = np.array(units.absolute_zero + _ZERO_CELSIUS / units.kelvins)

        def enthalpy(function: PropertyFunction | None, nodes: np.ndarray) -> np.ndarray:
            return np.asarray(properties.integral(function, u.take(nodes)) - properties.integral(function, zero))

        return {one: one.inflows * enthalpy(one.function, one.nodes) for one in self.material_flows.openings}

    def generated(self, u: np.ndarray, t: float) -> np.ndarray:
        """It is the heat that moves from node to node, which adds up to nothing."""
        rate = np.zeros(u.shape)
        self.add_heat_rate(u, t, rate)
        for opening, entering in self.heat_flows(u, t).items():
            rate.reshape(-1)[opening.nodes] -= entering
        return rate

    def refusals(self, times: np.ndarray) -> Iterator[Refusal]:
        return motion_refusals(self.material_flows)
