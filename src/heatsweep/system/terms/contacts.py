"""A contact whose conductance varies: each side gets h·(T₂ − T₁) for each area, where h may depend on (T₁ + T₂)/2.

A contact of one fixed resistance is a link of the mesh, and so a part of conduction.
"""

from collections.abc import Iterator
from typing import Self

import numpy as np

from heatsweep.mesh.body.contacts import facing_nodes
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.values.value import Product, evaluate, variables
from heatsweep.refusals import Refusal
from heatsweep.system.laws.law import FluxFormula
from heatsweep.system.terms.coupled import KeyedValue, impossible_values
from heatsweep.system.terms.surfaces import Surface
from heatsweep.system.terms.transfers import FormulaTransfer, TransferTerm


class VaryingContact(TransferTerm):
    """The contact of one `number`. Its members are the nodes on one side, and then those that face them."""

    field = "conductance"
    is_driving = False

    @classmethod
    def of(cls, mesh: Mesh, surfaces: list[Surface]) -> list[Self]:
        varying = [number for number, contact in enumerate(mesh.problem.contacts) if contact.conductance is not None]
        return [term for term in (cls(mesh, number) for number in varying) if term.inner_nodes.size]

    def __init__(self, mesh: Mesh, number: int) -> None:
        super().__init__(mesh, [])
        conductance = mesh.problem.contacts[number].conductance
        assert conductance is not None
        self.h = conductance
        self.key = ("contacts", number, "resistance" if isinstance(conductance, Product) else "conductance")
        self.is_linear = self.is_symmetric = variables(conductance).isdisjoint("tT")

        first, second, areas = facing_nodes(mesh.body, mesh.seams, number)
        ends = mesh.ties.primary_of(np.array([first, second]))
        are_apart = ends[0] != ends[1]  # as they are not where the contact ends within the body
        self.inner_nodes = ends[:, are_apart].ravel()
        self.positions = mesh.grid.positions(np.unravel_index(first[are_apart], mesh.grid.shape))
        values = {"h": conductance, "kelvins": mesh.problem.units.kelvins}
        formula = FluxFormula("h*kelvins*(other - T)", values, refused_if="h < 0")
        takers, givers = np.arange(len(self.inner_nodes)).reshape(2, -1)
        self.transfers = [FormulaTransfer(takers, givers, areas[are_apart], formula, self.positions, see_the_mean=True)]

    @property
    def nonlinearity(self) -> str:
        return "a contact that varies"

    @property
    def data(self) -> list[KeyedValue]:
        return [(self.key, self.h, self.positions)]

    def refusals(self, times: np.ndarray) -> Iterator[Refusal]:
        for refusal in impossible_values(self.data, times, lowest=0.0, what="the contact's conductance"):
            remedy = "A resistance that varies must stay above zero: for a good contact, give a small one"
            yield Refusal(f"{refusal}. {remedy}", self.key) if self.key[-1] == "resistance" else refusal

    def fault(self, u: np.ndarray, t: float) -> tuple[int, str, str] | None:
        if self.is_linear:
            return None
        means = u.take(self.inner_nodes).reshape(2, -1).mean(axis=0)
        values = np.broadcast_to(evaluate(self.h, {**self.positions, "t": t, "T": means}), means.shape)
        wrong = ~(np.isfinite(values) & (values >= 0))
        if not wrong.any():
            return None
        pair, unit = int(wrong.argmax()), self.mesh.problem.units.temperature
        what = f"the contact's conductance is {values[pair]:.4g} at {means[pair]:.6g} {unit}"
        return int(self.inner_nodes[pair]), what, "Give a law that holds wherever it is used, as with max() or a table"
