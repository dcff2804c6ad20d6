"""The list of the surface laws."""

from heatsweep.problem.conditions import Condition
from heatsweep.system.laws.convection import Convection
from heatsweep.system.laws.flux import GivenFlux, Power
from heatsweep.system.laws.gradient import Gradient
from heatsweep.system.laws.law import SurfaceLaw
from heatsweep.system.laws.radiation import Radiation

LAWS: tuple[type[SurfaceLaw], ...] = (GivenFlux, Power, Convection, Gradient, Radiation)


def law_classes(condition: Condition) -> list[type[SurfaceLaw]]:
    """List the laws that act on each node alone. Those towards a fluid, or with shadows, are coupled terms."""
    laws = [law for law in LAWS if getattr(condition, law.field) is not None and law.ambient not in condition.fluids]
    return [law for law in laws if law is not Radiation] if condition.shadows else laws


def laws_towards(condition: Condition, fluid: str) -> list[type[SurfaceLaw]]:
    """List the laws of a condition whose ambient is the fluid of this name."""
    return [law for law in LAWS if law.ambient and condition.fluids.get(law.ambient) == fluid]
