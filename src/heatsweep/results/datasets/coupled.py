"""What a dataset holds of fluids and switches."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.problem.problem import Problem
from heatsweep.results.datasets.layout import Variable, described, temperature, udunits

FLUID_TEMPERATURE = "fluid_temperature"
SWITCHING_VARIABLES = ("switching_time", "switching_switch", "switching_position")


def have_acted(moments: np.ndarray, t: Any) -> np.ndarray:
    """Whether switchings at these moments count at a saved time. One at that very time does only if it is the start."""
    return np.asarray((moments < t) | (moments == 0))


def stream_names(fluid: str) -> tuple[str, str]:
    """Name the coordinate along a stream's way, and the variable of its temperatures."""
    return f"{fluid}_position", f"{fluid}_stream"


def fluid_variables(
    problem: Problem, temperatures: np.ndarray, streams: Mapping[str, list[tuple[np.ndarray, np.ndarray]]]
) -> dict[str, Variable]:
    """Lay out the fluids' `temperatures`, as (saved times, fluids); and each stream's positions and temperatures."""
    if not problem.fluids:
        return {}
    units = problem.units

    def over_time(dim: str, attrs: dict[str, str], rows: np.ndarray) -> Variable:
        return Variable((dim, "t"), attrs, rows.T) if problem.saves else Variable((dim,), attrs, rows[0])

    names = np.array([fluid.name for fluid in problem.fluids], dtype=object)
    attrs = temperature("temperature of a bath, or of a stream at its outlet", units) | {"coordinates": "fluid_name"}
    variables = {
        "fluid_name": Variable(("fluid",), {"long_name": "bath or stream"}, names),
        FLUID_TEMPERATURE: over_time("fluid", attrs, temperatures),
    }
    for fluid in problem.fluids:
        if profiles := streams.get(fluid.name):
            way, stream = stream_names(fluid.name)
            attrs = described(f"{fluid.along} along the way of {fluid.name}", udunits(units.length))
            variables[way] = Variable((way,), attrs, profiles[0][0])
            attrs = temperature(f"temperature of {fluid.name} along its way", units)
            variables[stream] = over_time(way, attrs, np.array([values for _, values in profiles]))
    return variables


def switch_variables(problem: Problem, switchings: np.ndarray | None) -> dict[str, Variable]:
    """Lay out each switch's position at t = 0, and then every switching. Those come as rows of a time and a switch."""
    if not problem.switches:
        return {}
    are_on = [switch.rests_on for switch in problem.switches]
    rows = [(0.0, number, is_on) for number, is_on in enumerate(are_on)]
    for t, turned in [] if switchings is None else switchings.tolist():
        number = int(turned)
        are_on[number] = not are_on[number]
        if t == 0:
            rows[number] = t, number, are_on[number]
        else:
            rows.append((t, number, are_on[number]))
    times, numbers, positions = np.array(rows).T
    names = np.array([switch.name for switch in problem.switches], dtype=object)
    columns = (
        (described("time at which a switch took a position", udunits(problem.units.time)), times),
        (described("number of that switch, from 0", "1"), numbers.astype(np.int32)),
        (described("position that it took: 1 for on", "1"), positions.astype(np.int8)),
    )
    variables = {name: Variable(("switching",), *own) for name, own in zip(SWITCHING_VARIABLES, columns, strict=True)}
    return {"switch_name": Variable(("switch",), {"long_name": "switch"}, names), **variables}


@dataclass(frozen=True)
class SwitchHistory:
    """The `times` at which one switch took each of its `positions`. The first is the start."""

    times: np.ndarray
    positions: np.ndarray

    @classmethod
    def of_each(cls, problem: Problem, variables: Mapping[str, Any]) -> "dict[str, SwitchHistory]":
        if not problem.switches:
            return {}
        times, numbers, positions = (variables[name] for name in SWITCHING_VARIABLES)
        return {
            switch.name: cls(times[numbers == number], positions[numbers == number].astype(float))
            for number, switch in enumerate(problem.switches)
        }

    def counts(self, saves: np.ndarray) -> np.ndarray:
        """Return how often it has switched by each of some saved times."""
        return np.asarray(np.searchsorted(self.times[1:], saves))
