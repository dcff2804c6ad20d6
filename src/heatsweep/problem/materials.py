"""The properties of solids, and of what they melt into."""

import math
from dataclasses import dataclass

from heatsweep.problem.places import Span
from heatsweep.problem.values.value import Value

SHEAR = -1  # in place of an axis's number: the entry of a conductivity that joins the first two axes


@dataclass(frozen=True)
class Melting:
    """A melting point, or a range from `temperature` up to `liquidus`; and the liquid beyond it."""

    temperature: float
    latent_heat: Value  # per volume
    conductivity: tuple[Value, ...]  # of the liquid
    capacity: Value
    liquidus: float | None = None
    angle: float | None = None  # of the liquid's conductivity


@dataclass(frozen=True)
class Material:
    """The properties of a solid, each a function of position times one of temperature."""

    name: str
    conductivity: tuple[Value, ...]  # per axis, once those are turned by any `angle`
    capacity: Value  # ρc; 1 where a steady problem needs none
    # Given a diffusivity alone, it stands in for the conductivity, and heat flows are unknown.
    has_conductivity: bool = True
    melting: Melting | None = None
    density: Value | None = None
    holds_for: Span | None = None  # the temperatures, of a library material
    angle: float | None = None  # in degrees, anticlockwise
    lacks_capacity: bool | None = None  # in a steady problem with a velocity, so that it must not move

    @property
    def phases(self) -> "tuple[Material | Melting, ...]":
        """The solid, then any liquid. Each has a `conductivity` with its `angle`, and a `capacity`."""
        return (self, self.melting) if self.melting else (self,)


def conductivity_terms(phase: Material | Melting, axis_number: int) -> list[tuple[float, Value]]:
    """Lists the factors and principal conductivities whose products add up to one entry of the tensor R·diag(k)·Rᵀ."""
    if not phase.angle:
        return [] if axis_number == SHEAR else [(1.0, phase.conductivity[axis_number])]
    cos, sin = math.cos(math.radians(phase.angle)), math.sin(math.radians(phase.angle))
    factors = {0: (cos**2, sin**2), 1: (sin**2, cos**2), SHEAR: (sin * cos, -sin * cos)}[axis_number]
    return list(zip(factors, phase.conductivity, strict=True))
