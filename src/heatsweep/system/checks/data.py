"""Data that cannot serve: power with nowhere to go, and cycles that do not repeat. Also the kinks of laws of T."""

from dataclasses import replace

import numpy as np

from heatsweep.problem.values.breakpoints import Breakpoints, breakpoints
from heatsweep.problem.values.value import Formula, Product, Table, Value, at_temperature, evaluate, variables
from heatsweep.refusals import KeyPath, Refusal
from heatsweep.system.system import System

_LATER_CYCLES = (1, 2, 7)
_MISMATCH = 1e-3  # of the range, which lets π be typed as 3.14159
_MOST_POSITIONS, _SCANNED_DEGREES = 50, 2000


def unspread_powers(system: System) -> list[Refusal]:
    problem, body, found = system.problem, system.body, []
    for index, layer in enumerate(body.layers):
        if layer.source and layer.source_basis == "whole" and not (body.heated_cells(index)).any():
            message = "there is no volume to spread it over: cut-outs or later sources cover the whole of it"
            found.append(Refusal(message, ("regions", index - 1, "power") if index else ("power",)))
    if any(condition.power for condition in problem.conditions):
        exposed = {faces.group for faces in system.mesh.exposed_faces()}
        message = "there is no area to spread its power over: it is wholly covered, or cut away"
        for side, patches in problem.sides.items():
            for index, patch in enumerate(patches):
                if patch.condition.power and (None if patch.is_shared else side, index) not in exposed:
                    found.append(Refusal(message, ("sides", side, index)))
        for index, region in enumerate(problem.regions):
            if region.surface and region.surface.power and index + 1 not in exposed:
                found.append(Refusal(message, ("regions", index, "surface", "power")))
    return found


def _data(system: System) -> list[tuple[KeyPath, Value, dict[str, np.ndarray]]]:
    """Each load and fixed temperature, with its key and a few of the positions at which it is read."""
    listed = [
        ((*surface.faces.key, *kind.path(datum)), value, surface.site.positions)
        for surface in system.surfaces
        for kind, datum, value in surface.condition.data()
    ]
    for index, layer in enumerate(system.body.layers):
        key = "power" if layer.source_basis == "whole" else "source"
        if layer.source and (cells := system.body.heated_cells(index)).any():
            positions = system.grid.positions(np.nonzero(system.grid.spread(cells).full))
            listed.append((("regions", index - 1, key) if index else (key,), layer.source, positions))
    return [
        (key, value, {axis: at[:: 1 + len(at) // _MOST_POSITIONS] for axis, at in positions.items()})
        for key, value, positions in listed
    ]


def _cyclic(value: Value, period: float) -> Value:
    """A table that lies within the period, and ends as it starts, stands for one cycle."""
    match value:
        case Table(variable="t", repeats=False, points=points, values=values):
            if 0 <= points[0] <= points[-1] <= period * (1 + 1e-12) and values[0] == values[-1]:
                return Table("t", (0.0, *points, period), (values[0], *values, values[0]), repeats=True)
        case Formula():
            tables = tuple((name, _cyclic(table, period)) for name, table in value.tables)
            return replace(value, tables=tables)  # type: ignore[arg-type]
        case Product():
            above, below = (tuple(_cyclic(part, period) for part in own) for own in (value.factors, value.divisors))
            return Product(above, below)
    return value


def unrepeated_data(system: System) -> list[Refusal]:
    period, marks, found = system.timeline.end, system.timeline.sample_times, []
    times = (marks[:-1] + 0.382 * np.diff(marks))[np.diff(marks) > 1e-9 * period][:, None]  # clear of any jump
    for key, value, positions in _data(system):
        if "t" not in variables(value):
            continue
        cyclic = _cyclic(at_temperature(value, system.nominal_temperature), period)
        first, *later = (evaluate(cyclic, {**positions, "t": times + n * period}) for n in (0, *_LATER_CYCLES))
        for count, own in zip(_LATER_CYCLES, later, strict=True):
            if (wrong := ~(abs(own - first) <= _MISMATCH * np.ptp(first) + 1e-12 * abs(first))).any():
                at = np.unravel_index(wrong.argmax(), wrong.shape)
                t = times[at[0], 0]
                message = (
                    f"does not repeat with the period of {period:g} {system.units.time}: it is {first[at]:.6g} at "
                    f"t = {t:.6g}, but {own[at]:.6g} at t = {t + count * period:.6g}. Make the period a whole number "
                    "of its cycles, write mod(t, period) for t, or give its table `repeat: true`"
                )
                found.append(Refusal(message, key))
                break
    return found


def laws_of_temperature(system: System) -> Breakpoints:
    """Of the loads that vary with T."""
    values = tuple(value for _, value, _ in _data(system) if "T" in variables(value))
    low, high = system.known_range
    return breakpoints(values, "T", max(low - _SCANNED_DEGREES, system.units.absolute_zero), high + _SCANNED_DEGREES)
