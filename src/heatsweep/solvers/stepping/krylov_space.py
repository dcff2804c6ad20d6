"""A few fields that between them describe how a linear system changes, and the system's modes among them.

The change δ of the temperatures obeys C dδ/dt = −K δ + r₀ + t·r₁, where C holds the heat capacities and K the
conductances. Galerkin's method turns that into one equation for each field of the space.

A stream makes K unsymmetric. Its part of K is then projected on the space apart, and the modes are complex.
"""

import math
from dataclasses import dataclass

import numpy as np

from heatsweep.solvers.stepping.exponential import phi_functions
from heatsweep.system.parts.jacobian import Jacobian
from heatsweep.system.system import System

_NEW = 1e-12  # a field adds to the space if this share of it lies outside


@dataclass(frozen=True)
class SpaceModes:
    """The modes of the system within a Krylov space.

    δ = a @ shapes @ fields, where each amplitude obeys da/dt = −λa + drives[0] + t·drives[1].
    """

    fields: np.ndarray  # (fields, nodes): the basis of the space
    shapes: np.ndarray  # (modes, fields)
    rates: np.ndarray  # λ of each mode
    drives: np.ndarray  # (2, modes)

    def weights(self, t: float | np.ndarray, integrals: int = 0) -> np.ndarray:
        """Return the weights on the fields that make δ at time t or, with `integrals` = 1, its integral up to t.

        A column of times gives a row for each.
        """
        phi = phi_functions(self.rates * t)[integrals:]
        amplitudes = t ** (1 + integrals) * (phi[0] * self.drives[0] + t * phi[1] * self.drives[1])
        return np.asarray((amplitudes @ self.shapes).real)

    def changes(self, times: np.ndarray) -> np.ndarray:
        """Return δ at each of some times."""
        return np.asarray(self.weights(times[:, None]) @ self.fields)


class KrylovSpace:
    """A growing basis of flat fields, which are orthonormal under M = C + γK. γ is `shift`.

    `projected` is the lower triangle of C in that basis. Its eigenvalues are 1/(1 + γλ), which lose no
    digits. The terms of streams are left out of that K. `carried` has the heat that they take from each field.
    """

    def __init__(self, system: System, shift: float) -> None:
        self.system = system
        self.shift = shift
        self.capacity = (system.capacity.full * system.free).ravel()
        self.diagonal = system.capacity.full + shift * system.loads.conductance(np.zeros(system.shape), 0.0)
        self.fields = np.empty((0, system.unknowns.size))
        self.projected = np.zeros((0, 0))
        self.count = 0
        self.streams = [term for term in system.coupled_terms if not term.is_symmetric]
        self.wetted = np.unique(np.concatenate([np.empty(0, np.intp), *(term.members for term in self.streams)]))
        self.carried = np.empty((0, len(self.wetted)))
        self.of_terms = None  # the K of the other coupled terms, over the free unknowns
        if symmetric_terms := [term for term in system.coupled_terms if term.is_symmetric]:
            jacobian = Jacobian(system.free, np.zeros(system.shape))
            for term in symmetric_terms:
                term.add_to_jacobian(np.zeros(system.shape), 0.0, jacobian)
            self.of_terms = jacobian.sparse()

    def make_room(self, more: int) -> None:
        """Make room for so many more fields. It takes no memory until they come."""
        count, size = self.count, self.count + more
        fields, carried = np.empty((size, self.fields.shape[1])), np.empty((size, len(self.wetted)))
        fields[:count], carried[:count] = self.fields[:count], self.carried[:count]
        self.fields, self.carried = fields, carried
        self.projected = np.pad(self.projected[:count, :count], (0, more))

    def _times_m(self, field: np.ndarray) -> np.ndarray:
        field = field.reshape(self.system.shape)
        gained = np.zeros(self.system.shape)
        self.system.conduction.add_heat_rate(field, 0.0, gained)
        if self.of_terms is not None:
            gained[self.system.free] -= self.of_terms @ field[self.system.free]
        return (self.diagonal * field - self.shift * gained).ravel()

    def _carried_off(self, field: np.ndarray) -> np.ndarray:
        """Return the streams' K times a field, at the wetted nodes."""
        scale = abs(field).max()  # a field of one degree keeps its digits beside the inlet's temperature
        without, with_field = np.zeros((2, *self.system.shape))
        for term in self.streams:
            term.add_heat_rate(np.zeros(self.system.shape), 0.0, without)
            term.add_heat_rate(field.reshape(self.system.shape) / scale, 0.0, with_field)
        return np.asarray(scale * (without - with_field).take(self.wetted))

    def add(self, field: np.ndarray) -> np.ndarray | None:
        """Add the part of a field that lies outside the space, if any does, and return C times it."""
        known = self.fields[: self.count]
        sizes = []  # the field's squared norm before each pass
        for _ in range(2):  # the second pass removes the first one's round-off
            image = self._times_m(field)
            overlaps = known @ image
            sizes.append(field @ image)
            field = field - overlaps @ known
        size = sizes[1] - overlaps @ overlaps
        if not size > max(_NEW**2 * sizes[0], sizes[1] / 4):
            return None
        self.fields[self.count] = field / math.sqrt(size)
        stored = self.capacity * self.fields[self.count]
        if self.streams:
            self.carried[self.count] = self._carried_off(self.fields[self.count])
        self.count += 1
        self.projected[self.count - 1, : self.count] = self.fields[: self.count] @ stored
        return stored

    def add_uniform_field(self) -> None:
        """Add one degree everywhere. With that among the fields, the modes conserve energy exactly."""
        if self.count == len(self.fields):
            self.make_room(1)
        self.add(self.system.free.ravel().astype(float))

    def modes(self, loads: np.ndarray) -> SpaceModes:
        """Find the modes by Galerkin's method, and how the `loads` r₀ and r₁ drive them."""
        fields = self.fields[: self.count]
        lower = self.projected[: self.count, : self.count]
        if self.streams:
            whole = np.eye(self.count) + self.shift * fields[:, self.wetted] @ self.carried[: self.count].T  # M
            capacities, shapes = np.linalg.eig(np.linalg.solve(whole, lower + np.tril(lower, -1).T))
            capacities = capacities.real.clip(1e-18, 1) + 1j * capacities.imag
            drives = np.linalg.solve(whole @ shapes, fields @ loads.T).T
        else:
            capacities, shapes = np.linalg.eigh(lower)
            capacities = capacities.clip(1e-18, 1)
            drives = loads @ fields.T @ shapes
        return SpaceModes(fields, shapes.T, (1 / capacities - 1) / self.shift, drives / capacities)
