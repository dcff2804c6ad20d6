"""What baths and streams share: the faces that name a fluid, and the data of the fluid itself."""

from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np

from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.fluids import Fluid
from heatsweep.problem.values.value import evaluate
from heatsweep.refusals import Refusal
from heatsweep.system.laws.catalogue import laws_towards
from heatsweep.system.terms.coupled import CoupledTerm, KeyedValue, impossible_values
from heatsweep.system.terms.surfaces import Surface


class FluidTerm(CoupledTerm):
    """The heat between one `fluid` and the surfaces that name it. `laws` has, for each of those, how it passes."""

    field = "convects_to"
    is_stream: ClassVar[bool]

    @classmethod
    def of(cls, mesh: Mesh, surfaces: list[Surface]) -> list[Self]:
        """A fluid whose faces are all cut away, as by a sweep, still has a temperature."""
        return [
            cls(mesh, [one for one in surfaces if fluid.name in one.condition.fluids.values()], fluid)
            for fluid in mesh.problem.fluids
            if bool(fluid.along) == cls.is_stream
        ]

    def __init__(self, mesh: Mesh, surfaces: list[Surface], fluid: Fluid) -> None:
        super().__init__(mesh, surfaces)
        self.fluid = fluid
        self.units = mesh.problem.units
        self.laws = [
            [law(surface.condition, surface.site) for law in laws_towards(surface.condition, fluid.name)]
            for surface in surfaces
        ]
        self.is_driving = bool(fluid.power)
        self.coldest_guess = max((law.coldest_guess for own in self.laws for law in own), default=0.0)

    def temperature(self, u: np.ndarray, t: float) -> float:
        """Return the one that the fluid's name stands for, from those of all the system's unknowns."""
        raise NotImplementedError

    def capacity_rate(self, t: float) -> float:
        """Return ṁ·c, in W for each of the study's degrees."""
        mass_flow = evaluate(self.fluid.mass_flow or 0.0, {"t": t})
        return float(mass_flow * (self.fluid.specific_heat or 0.0) * self.units.kelvins)

    def anchors_surface(self, surface: Surface, times: list[float]) -> bool:
        """A fluid that flows in at a known temperature fixes that of the faces which it wets."""
        if surface not in self.surfaces or not any(self.capacity_rate(t) > 0 for t in times):
            return False
        return any(law.anchors(t) for law in self.laws[self.surfaces.index(surface)] for t in times)

    def joined(self, cells: np.ndarray) -> Iterator[np.ndarray]:
        behind = [np.empty(0, cells.dtype)]
        for surface in self.surfaces:
            entries, mask = np.broadcast_arrays(surface.faces.behind(self.mesh.grid, cells), surface.faces.mask)
            behind.append(np.unique(entries[mask]))
        yield np.concatenate(behind)

    @property
    def nonlinearity(self) -> str:
        return f"the exchange with '{self.fluid.name}'"

    @property
    def data(self) -> list[KeyedValue]:
        given = {key: getattr(self.fluid, key) for key in ("mass_flow", "inlet", "power")}
        return [(("fluids", self.fluid.name, key), value, {}) for key, value in given.items() if value is not None]

    def refusals(self, times: np.ndarray) -> Iterator[Refusal]:
        lowest = {"mass_flow": 0.0, "inlet": self.units.absolute_zero - 1e-9, "power": -np.inf}
        for datum in self.data:
            yield from impossible_values([datum], times, lowest[str(datum[0][-1])], "the expression")

    def fault(self, u: np.ndarray, t: float) -> tuple[int, str, str] | None:
        for surface, laws in zip(self.surfaces, self.laws, strict=True):
            for law in laws:
                if not law.is_linear and (fault := law.fault(u.take(surface.nodes), t)):
                    return int(surface.nodes[fault[0]]), fault[1], fault[2]
        return None
