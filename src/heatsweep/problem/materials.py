"""The properties of solids, and of what they melt into."""

from dataclasses import dataclass

from heatsweep.problem.places import Span
from heatsweep.problem.values.value import Value


@dataclass(frozen=True)
class Melting:
    """A melting point, or a range from `temperature` up to `liquidus`; and the liquid beyond it."""

    temperature: float
    latent_heat: Value  # per volume
    conductivity: tuple[Value, ...]  # of the liquid
    capacity: Value
    liquidus: float | None = None


@dataclass(frozen=True)
class Material:
    """The properties of a solid, each a function of position times one of temperature."""

    name: str
    conductivity: tuple[Value, ...]  # per axis
    capacity: Value  # ρc; 1 where a steady problem needs none
    # Given a diffusivity alone, it stands in for the conductivity, and heat flows are unknown.
    has_conductivity: bool = True
    melting: Melting | None = None
    density: Value | None = None
    holds_for: Span | None = None  # the temperatures, of a library material

    @property
    def phases(self) -> "tuple[Material | Melting, ...]":
        """The solid, then any liquid. Each has a `conductivity` and a `capacity`."""
        return (self, self.melting) if self.melting else (self,)
