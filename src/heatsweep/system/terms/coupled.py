"""The base class of a term that joins unknowns to one another, as radiation between faces or a bath does.

Its heat into one unknown depends on the temperatures of others, so it adds a block to the Jacobian. A system that has
such a term takes the general solvers, which work on any sparse matrix, unless the kernels know the term.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import scipy

from heatsweep.mesh.mesh import Mesh
from heatsweep.mesh.tensor.grid import worded_place
from heatsweep.problem.switches import in_every_position
from heatsweep.problem.values.value import Value, evaluate, variables
from heatsweep.refusals import KeyPath, Refusal
from heatsweep.system.enclosures.price import TermPrice
from heatsweep.system.laws.law import NUDGE
from heatsweep.system.parts.jacobian import Jacobian, SparseBlock
from heatsweep.system.parts.surface_nodes import SurfaceNodes
from heatsweep.system.parts.unknowns import Lump
from heatsweep.system.terms.conduction import Conduction
from heatsweep.system.terms.surfaces import Surface
from heatsweep.system.terms.term import Term

KeyedValue = tuple[KeyPath, Value, dict[str, np.ndarray]]  # with the positions at which it is read


def impossible_values(data: list[KeyedValue], times: np.ndarray, lowest: float, what: str) -> Iterator[Refusal]:
    """Refuse each value that is not finite, or below `lowest`, at one of the times. One of T is left to the solve."""
    for key, given, positions in data:
        if "T" in variables(given):
            continue
        at = dict(zip(["t", *positions], np.broadcast_arrays(times[:, None], *positions.values()), strict=True))
        for value in in_every_position(given):
            values = np.broadcast_to(evaluate(value, at), at["t"].shape)
            if (wrong := ~(np.isfinite(values) & (values >= lowest))).any():
                place = worded_place({name: at[name][wrong][0] for name in at if name in variables(value)})
                where = f" at {place}" if place else ""
                yield Refusal(f"{what} is {values[wrong][0]:.4g}{where}, which it cannot be", key)
                break


class CoupledTerm(Term):
    """A term that gives its `heat_rate` on a short list of its own, its `members`.

    That list has the nodes of each of its `surfaces` in turn, then its `inner_nodes`, and last its `lumps`, which
    become unknowns. A node that is on two of the surfaces comes twice. A subclass may set the last two in `__init__`.
    """

    field: ClassVar[str]  # of `Condition` or another part of the problem, whose being set switches the term on
    is_linear = False  # set it only if the rate is b(t) − K·u, with a K that is also constant in time
    is_driving = True  # whether it can take the body outside the range of the temperatures that the study names
    is_symmetric = False  # whether it is linear, and its K is symmetric
    is_one_way = False  # whether it carries heat downstream, which over-relaxation is not made for
    anchors = False  # whether it ties its surfaces to a temperature, so that a steady state is unique
    coldest_guess = 0.0  # in kelvins: where Newton's method may start
    inner_nodes: np.ndarray = np.empty(0, np.intp)
    lumps: Sequence[Lump] = ()
    # The system sets these two.
    first_lump = 0  # its index among the unknowns
    conduction: Conduction

    def __init__(self, mesh: Mesh, surfaces: list[Surface]) -> None:
        self.mesh = mesh
        self.surfaces = surfaces

    @classmethod
    def of(cls, mesh: Mesh, surfaces: list[Surface]) -> list[Self]:
        """Make the terms of this kind that a body has: by default, one for all the surfaces that set `field`."""
        own = [surface for surface in surfaces if getattr(surface.condition, cls.field) is not None]
        return [cls(mesh, own)] if own else []

    def shared_number(self, field: str) -> float:
        """Return a datum that belongs to the whole term, as a lump's do. Refuses one that varies, or that differs."""
        first = getattr(self.surfaces[0].condition, field)
        for surface in self.surfaces:
            for kind, datum, value in surface.condition.data():
                if datum.field == field and not (isinstance(value, float) and value == first):
                    message = f"must be one number, and the same on every face that has `{kind.key}`"
                    raise Refusal(message, (*surface.faces.key, *kind.path(datum)))
        return float(first)

    def heat_rate(self, u: np.ndarray, t: float) -> np.ndarray:
        """Return the heat rate into each member, in W, from their temperatures `u` in the study's degrees."""
        raise NotImplementedError

    def conductance(self, u: np.ndarray, t: float) -> Any:
        """Return minus the derivative of `heat_rate` by `u`, as a dense or sparse matrix.

        The default takes a difference quotient for each member, which is slow if there are thousands.
        """
        nudge = 1.0 if self.is_linear else NUDGE  # a linear rate allows a long step, which keeps all the digits
        rate = self.heat_rate(u, t)
        return np.column_stack([rate - self.heat_rate(u + step, t) for step in nudge * np.eye(len(u))]) / nudge

    @property
    def nonlinearity(self) -> str:
        """Its name in a message that blames it for a nonlinear problem."""
        return self.field

    @property
    def block_sizes(self) -> list[int]:
        """The number of rows of each dense block that it adds to the Jacobian."""
        return []

    @property
    def data(self) -> list[KeyedValue]:
        """The values that it reads, beside those of its surfaces' conditions."""
        return []

    def prices(self, growth: float) -> list[TermPrice]:
        """Price its parts, if they cost much, on a grid that has `growth` times as many nodes on surfaces."""
        return []

    def anchors_surface(self, surface: Surface, times: list[float]) -> bool:
        """Whether it ties a surface to a temperature, at any of these times."""
        return self.anchors and surface in self.surfaces

    def joined(self, cells: np.ndarray) -> Iterable[np.ndarray]:
        """List, for each group of cells between which it passes heat, their entries in an array over the cells."""
        return ()

    def refusals(self, times: np.ndarray) -> Iterable[Refusal]:
        """List what is wrong with it on this grid, with its data read at these times."""
        return ()

    def fault(self, u: np.ndarray, t: float) -> tuple[int, str, str] | None:
        """If the unknowns' temperatures make no sense for it, return a node, what is wrong, and the likely cause."""
        return None

    @cached_property
    def members(self) -> np.ndarray:
        """The flat indices of the members among the system's unknowns."""
        lumps = self.first_lump + np.arange(len(self.lumps))
        return np.concatenate([*(surface.nodes for surface in self.surfaces), self.inner_nodes, lumps])

    def add_heat_rate(self, u: np.ndarray, t: float, rate: np.ndarray) -> None:
        np.add.at(rate.reshape(-1), self.members, self.heat_rate(u.take(self.members), t))

    def add_to_jacobian(self, u: np.ndarray, t: float, jacobian: Jacobian) -> None:
        entries = scipy.sparse.coo_matrix(self.conductance(u.take(self.members), t))
        jacobian.blocks.append(SparseBlock(self.members[entries.row], self.members[entries.col], entries.data))

    def _rates_by_surface(self, u: np.ndarray, t: float) -> list[np.ndarray]:
        """Split the members' heat rates into those of each surface, and last those of all the other members."""
        ends = np.cumsum([len(surface.nodes) for surface in self.surfaces], dtype=int)
        return np.split(self.heat_rate(u.take(self.members), t), ends)

    def heat_flows(self, u: np.ndarray, t: float) -> dict[SurfaceNodes, np.ndarray]:
        return dict(zip(self.surfaces, self._rates_by_surface(u, t)[:-1], strict=True))

    def generated(self, u: np.ndarray, t: float) -> np.ndarray | None:
        count = len(self.inner_nodes) + len(self.lumps)
        if not count:
            return None
        return np.bincount(self.members[-count:], self._rates_by_surface(u, t)[-1], u.size).reshape(u.shape)
