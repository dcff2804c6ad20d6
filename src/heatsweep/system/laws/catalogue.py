"""The list of the surface laws."""

from heatsweep.problem.conditions import Condition
from heatsweep.system.laws.convection import Convection
from heatsweep.system.laws.flux import GivenFlux, Power
from heatsweep.system.laws.gradient import Gradient
from heatsweep.system.laws.law import SurfaceLaw
from heatsweep.system.laws.radiation import Radiation

LAWS: tuple[type[SurfaceLaw], ...] = (GivenFlux, Power, Convection, Gradient, Radiation)


def law_classes(condition: Condition) -> list[type[SurfaceLaw]]:
    """List the laws that act under a condition. With shadows, radiation is a coupled term and no law."""
    laws = [law for law in LAWS if getattr(condition, law.field) is not None]
    return [law for law in laws if law is not Radiation] if condition.shadows else laws
