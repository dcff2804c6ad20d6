"""The keys of switches and fluids."""

from pydantic import Field

from heatsweep.problem.keys import Number, Varying
from heatsweep.problem.values import units
from heatsweep.study.parsing.spec import RawValue, Scalar, Spec, declare


class SwitchSpec(Spec):
    """A name that is 1 or 0 in any load. With only one limit, it switches once."""

    watch: Scalar = Field(description="A station, answer or fluid")
    off_above: Scalar | None = Field(default=None, description="It goes off when what it watches rises above this")
    on_below: Scalar | None = Field(default=None, description="It goes on when what it watches falls below this")


class FluidSpec(Spec):
    """A well-mixed bath; or with `along`, a stream. Faces name it as their `ambient`."""

    specific_heat: RawValue | None = declare(Number("Per mass", units.SPECIFIC_HEAT, above=0))
    mass: RawValue | None = declare(Number("Of a bath", units.MASSES[0], above=0))
    initial: RawValue | None = declare(Number("A bath's temperature at t = 0", units.TEMPERATURE))
    power: RawValue | None = declare(Varying("Heat into a bath", units.HEAT_FLOWS[0], "t"))
    mass_flow: RawValue | None = declare(Varying("Of a stream, or through a bath", units.MASS_FLOWS[0], "t"))
    inlet: RawValue | None = declare(Varying("The temperature of what flows in", units.TEMPERATURE, "t"))
    along: str | None = Field(default=None, description="The way that a stream runs: an axis, such as x or -x")
