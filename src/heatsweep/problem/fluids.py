"""Fluids whose temperature is solved for with the body's. Faces name one as their ambient."""

from dataclasses import dataclass

from heatsweep.problem.values.value import Value


@dataclass(frozen=True)
class Fluid:
    """A stream, if it runs `along` an axis, and otherwise a well-mixed bath.

    Masses, flows and powers are in SI, for each metre of the axes that are not modelled. Values vary only with time.
    """

    name: str
    specific_heat: float | None = None  # these three are None for a bath that has no use for them
    mass: float | None = None
    initial: float | None = None
    power: Value | None = None
    mass_flow: Value | None = None
    inlet: Value | None = None
    along: str | None = None
    runs_backwards: bool = False  # towards the low end of that axis

    @property
    def temperatures(self) -> list[Value]:
        """Those that it starts at, and that flow into it."""
        return [value for value in (self.initial, self.inlet) if value is not None]
