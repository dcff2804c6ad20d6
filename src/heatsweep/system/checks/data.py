"""Data that cannot serve: power with nowhere to go, and cycles that do not repeat. Also the kinks of laws of T."""

from dataclasses import replace

import numpy as np

from heatsweep.problem.values.breakpoints import Breakpoints, breakpoints
from heatsweep.problem.values.value import Formula, Product, Table, Value, at_temperature, evaluate, variables
from heatsweep.refusals import KeyPath, Refusal
from heatsweep.system.system import System

_LATER_CYCLES = (1, 2, 7)
_MISMATCH = 1e-3  # of the range, which lets π be typed as 3.14159
_MOST_POSITIONS = 50  # at which one value is read
_SCANNED_DEGREES = 2000  # beyond the temperatures that the problem names


def unspread_powers(system: System) -> list[Refusal]:
    """Refuse each power that has no volume or area left to be spread over."""
    problem, body = system.problem, system.body
    found = []
    for index, layer in enumerate(body.layers):
        if layer.source and layer.source_basis == "whole" and not body.heated_cells(index).any():
            message = "there is no volume to spread it over: cut-outs or later sources cover the whole of it"
            found.append(Refusal(message, ("regions", index - 1, "power") if index else ("power",)))
    if any(condition.power for condition in problem.conditions):
        exposed = {faces.group for faces in system.mesh.exposed_faces}
        message = "there is no area to spread its power over: it is wholly covered, or cut away"
        for side, patches in problem.sides.items():
            for index, patch in enumerate(patches):
                group = (None if patch.is_shared else side, index)
                if patch.condition.power and group not in exposed:
                    found.append(Refusal(message, ("sides", side, index)))
        for index, region in enumerate(problem.regions):
            if region.surface and region.surface.power and index + 1 not in exposed:
                found.append(Refusal(message, ("regions", index, "surface", "power")))
    return found


def _data(system: System) -> list[tuple[KeyPath, Value, dict[str, np.ndarray]]]:
    """List each load and fixed temperature, with its key and a few of the positions at which it is read."""
    listed = []
    for surface in system.surfaces:
        for kind, datum, value in surface.condition.data():
            key = (*surface.faces.key, *kind.path(datum))
            listed.append((key, value, _thinned(surface.site.positions)))
    for term in system.coupled_terms:
        listed += [(key, value, _thinned(positions)) for key, value, positions in term.data]
    for index, layer in enumerate(system.body.layers):
        if not layer.source:
            continue
        cells = system.body.heated_cells(index)
        if cells.any():
            name = "power" if layer.source_basis == "whole" else "source"
            key = ("regions", index - 1, name) if index else (name,)
            positions = system.grid.positions(np.nonzero(system.grid.spread(cells).full))
            listed.append((key, layer.source, _thinned(positions)))
    return listed


def _thinned(positions: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {axis: at[:: 1 + len(at) // _MOST_POSITIONS] for axis, at in positions.items()}


def _cyclic(value: Value, period: float) -> Value:
    """Return the value with each table made to repeat, if it lies within the period and ends as it starts."""
    match value:
        case Table(variable="t", repeats=False, points=points, values=values):
            if 0 <= points[0] <= points[-1] <= period * (1 + 1e-12) and values[0] == values[-1]:
                return Table("t", (0.0, *points, period), (values[0], *values, values[0]), repeats=True)
        case Formula():
            tables = tuple((name, _cyclic(table, period)) for name, table in value.tables)
            return replace(value, tables=tables)  # type: ignore[arg-type]
        case Product():
            factors = tuple(_cyclic(part, period) for part in value.factors)
            divisors = tuple(_cyclic(part, period) for part in value.divisors)
            return Product(factors, divisors)
    return value


def unrepeated_data(system: System) -> list[Refusal]:
    """Refuse the data of a periodic problem that differ in a later cycle from the first."""
    period = system.timeline.end
    marks = system.timeline.sample_times
    gaps = np.diff(marks)
    times = (marks[:-1] + 0.382 * gaps)[gaps > 1e-9 * period][:, None]  # clear of any jump
    found = []
    for key, value, positions in _data(system):
        if "t" not in variables(value):
            continue
        cyclic = _cyclic(at_temperature(value, system.nominal_temperature), period)
        first = evaluate(cyclic, {**positions, "t": times})
        for count in _LATER_CYCLES:
            own = evaluate(cyclic, {**positions, "t": times + count * period})
            wrong = ~(abs(own - first) <= _MISMATCH * np.ptp(first) + 1e-12 * abs(first))
            if wrong.any():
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
    """Find the kinks, jumps and spikes in temperature of the loads that vary with T."""
    values = tuple(value for _, value, _ in _data(system) if "T" in variables(value))
    low, high = system.known_range
    coldest = max(low - _SCANNED_DEGREES, system.units.absolute_zero)
    return breakpoints(values, "T", coldest, high + _SCANNED_DEGREES)
