"""The `velocity` of the body or of a region."""

from heatsweep.problem.problem import Velocity
from heatsweep.problem.values import units
from heatsweep.problem.values.value import Value
from heatsweep.refusals import Refusal
from heatsweep.study.parsing.spec import PerAxis
from heatsweep.study.values.reader import Reader


def read_velocity(reader: Reader, spec: PerAxis | None) -> Velocity | None:
    """Reads a speed along each axis, which may vary with position. An axis that is left out has none."""
    if spec is None:
        return None
    speeds: dict[str, Value] = dict.fromkeys(reader.axes, 0.0)
    for axis in sorted(spec.model_fields_set):
        with reader.inside("velocity", axis):
            if axis not in speeds:
                raise Refusal(f"the domain has no axis {axis}, only {', '.join(speeds)}")
            speeds[axis] = reader.value(getattr(spec, axis), units.SPEED, reader.axes)
    return tuple(speeds.values())
