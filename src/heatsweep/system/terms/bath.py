"""A well-mixed bath: m·c·dT/dt = power + ṁ·c·(inlet − T) − the heat that it gives to the faces which name it."""

from dataclasses import replace

import numpy as np

from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.fluids import Fluid
from heatsweep.problem.values import expression
from heatsweep.problem.values.value import variables
from heatsweep.system.laws.law import FluxFormula, SurfaceLaw
from heatsweep.system.parts.unknowns import Lump
from heatsweep.system.terms.fluids import FluidTerm
from heatsweep.system.terms.surfaces import Surface
from heatsweep.system.terms.transfers import FormulaTransfer, TransferTerm


class Bath(FluidTerm, TransferTerm):
    """The bath is one lump, and the last member. It is the ambient in the laws of the faces that name it."""

    is_stream = False

    def __init__(self, mesh: Mesh, surfaces: list[Surface], fluid: Fluid) -> None:
        super().__init__(mesh, surfaces, fluid)
        capacity = (fluid.mass or 1.0) * (fluid.specific_heat or 1.0)  # a steady bath needs neither
        self.lumps = [Lump(f"the bath '{fluid.name}'", capacity, fluid.initial)]
        starts = np.cumsum([0, *(len(surface.nodes) for surface in surfaces)])
        self.transfers = [FormulaTransfer(starts[-1:], None, np.ones(1), self._own_heat(), {})]
        for start, surface, laws in zip(starts, surfaces, self.laws, strict=False):
            walls = start + np.arange(len(surface.nodes))
            bath = np.full(len(walls), starts[-1])
            site = surface.site
            self.transfers += [
                FormulaTransfer(walls, bath, site.area, _towards_other(law), site.positions) for law in laws
            ]
        is_constant = "t" not in variables(fluid.mass_flow) and not any(
            "t" in one.variables for one in self.transfers[1:]
        )
        self.is_linear = self.is_symmetric = is_constant and all(law.is_linear for own in self.laws for law in own)

    def _own_heat(self) -> FluxFormula:
        fluid = self.fluid
        values = {"power": fluid.power, "flow": fluid.mass_flow, "inlet": fluid.inlet}
        values["per_degree"] = (fluid.specific_heat or 0.0) * self.units.kelvins
        return FluxFormula("power + flow*per_degree*(inlet - T)", values)

    def temperature(self, u: np.ndarray, t: float) -> float:
        return float(u.flat[self.first_lump])


def _towards_other(law: SurfaceLaw) -> FluxFormula:
    """Return a law's formula with the temperature of the bath, `other`, in place of its ambient."""
    formula = law.formula()
    values = {name: value for name, value in formula.values.items() if name != "ambient"}
    return replace(formula, text=expression.expanded(formula.text, {"ambient": "other"}), values=values)
