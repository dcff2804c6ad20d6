"""The variables and attributes of a case's dataset, following CF-1.11."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Protocol

import numpy as np

from heatsweep.mesh.interface.grid import Grid
from heatsweep.mesh.tensor.doubling import CONTACT_NODE, Doubling, both_sides
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.stored import case_json
from heatsweep.problem.problem import Problem
from heatsweep.problem.values import units as units_of
from heatsweep.problem.values.spellings import UDUNITS
from heatsweep.problem.values.units import Units
from heatsweep.results.datasets.fronts import PASSAGE_VARIABLES, FrontPassage
from heatsweep.results.datasets.names import HEIGHTS, PREFIX, at_every_node
from heatsweep.results.provenance import versions

FORMAT_VERSION = 1
HEAT_FLOW_UNITS = ("W", "W m-1", "W m-2")
_TIME_UNITS_OF_PARAVIEW = ("s", "min", "h", "day", "week", "fortnight")  # by which it knows a coordinate for time


@dataclass(frozen=True)
class Variable:
    """A netCDF variable."""

    dims: tuple[str, ...]
    attrs: dict[str, str]
    data: np.ndarray | None = None  # None for a field, which arrives a frame at a time


@dataclass
class Layout:
    """A dataset, or a part of one."""

    variables: dict[str, Variable]
    attrs: dict[str, Any] = field(default_factory=dict)

    def shape(self, name: str) -> tuple[int, ...]:
        """Return a variable's shape, from the sizes of the dimensions in the variables that have data."""
        sizes: dict[str, int] = {}
        for variable in self.variables.values():
            if variable.data is not None:
                sizes.update(zip(variable.dims, np.shape(variable.data), strict=True))
        return tuple(sizes[dim] for dim in self.variables[name].dims)


class Sink(Protocol):
    """Where a solve puts its dataset."""

    def begin(self, layout: Layout) -> None:
        """Start a dataset, dropping any begun before."""

    def put(self, name: str, frame: int | None, fill: Callable[[np.ndarray], Any]) -> None:
        """Have `fill` write one saved time of a field, or all of a steady one, into the array that it is given."""

    def reuse(self, array: np.ndarray) -> None:
        """Offer an array that the solve will not change again to hold the next field. Fresh memory is slow to touch."""

    def finish(self, rest: Layout) -> None:
        """Add what is known only at the end."""


def udunits(unit: str) -> str:
    """Spell a study's unit of length or time as CF's readers know it."""
    return UDUNITS.get(unit, unit)


def described(name: str, units: str, **more: str) -> dict[str, str]:
    """Return the attributes of a variable with this long name and these units."""
    return {"long_name": name, "units": units, **more}


def temperature(name: str, units: Units, kind: str = "on_scale") -> dict[str, str]:
    """Return the attributes of a temperature, whose `kind` is CF's "on_scale" or "difference"."""
    return described(name, units.temperature, units_metadata=f"temperature: {kind}")


def _time_attrs(units: Units) -> dict[str, str]:
    """Return the attributes of t.

    `axis` is given only where ParaView needs it, since CF keeps it for times that are counted from a date.
    """
    attrs = described("time", udunits(units.time))
    return attrs if attrs["units"] in _TIME_UNITS_OF_PARAVIEW else attrs | {"axis": "T"}


def parameter_attrs(name: str, unit: str) -> dict[str, str]:
    """Return the attributes of a parameter.

    CF's readers get its unit as a multiple of the SI one, since they do not know every spelling.
    """
    long_name = f"{name} ({unit})"
    quantity = units_of.quantity_measured_by(unit)
    if quantity == units_of.TEMPERATURE:
        return described(long_name, units_of.temperature_scale(unit), units_metadata="temperature: unknown")
    size = units_of.si_size(unit, quantity)
    si = units_of.si_name(quantity.dimension).replace("*", " ").replace("^", "")
    multiple = (si or "1") if size == 1 else f"{size:.15g} {si}".strip()
    attrs = described(long_name, multiple)
    if quantity.dimension[3]:  # the power of temperature
        attrs["units_metadata"] = "temperature: difference"
    return attrs


def global_attrs(title: str) -> dict[str, Any]:
    """Return the attributes that every dataset has."""
    return {
        "Conventions": "CF-1.11",
        "title": title,
        "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} written by heatsweep {versions()['heatsweep']}",
        "format_version": np.int32(FORMAT_VERSION),
        "versions": json.dumps(versions()),
    }


def field_layout(case: Case, grid: Grid) -> Layout:
    """Lay out what is known of a case's dataset before the solve: its coordinates, its fields and its labels."""
    problem, units = case.problem, case.problem.units
    variables = {}
    if problem.saves is not None:
        variables["t"] = Variable(("t",), _time_attrs(units), np.array(problem.saves))
    for axis in grid.lattice.axes:
        name = "radius" if axis.name == "r" else f"position along {axis.name}"
        variables[axis.name] = Variable((axis.name,), described(name, udunits(units.length)), np.unique(axis.nodes))
    dims = tuple(variables)
    variables["u"] = Variable(dims, temperature("temperature", units))
    if problem.material.has_conductivity:
        for name in problem.axes:
            variables[f"q{name}"] = Variable(dims, described(f"heat flux along {name}", "W m-2"))
    if problem.melts:
        variables["liquid_fraction"] = Variable(dims, described("liquid fraction", "1"))
    if grid.plane:
        variables |= _triangle_variables(case, grid, variables)
    parameters = [f"{name} {value:g}" for name, value in case.parameters.items()]
    title = ", ".join([case.material, case.method, case.resolution, *parameters])
    labels = {"case_name": case.name, "material": case.material, "method": case.method, "resolution": case.resolution}
    return Layout(variables, {**global_attrs(title), **labels, "case": case_json(case)})


def _triangle_variables(case: Case, grid: Grid, fields: dict[str, Variable]) -> dict[str, Variable]:
    """Lay out a triangle grid's triangulation, and the temperature and any liquid fraction at all its nodes."""
    length = udunits(case.problem.units.length)
    across, up = case.problem.axes[:2]
    listed = {
        "points": ("node axis", f"{across} and {up} of each node"),
        "triangles": ("triangle corner", "nodes of each triangle, from 0 and anticlockwise"),
        "zones": ("triangle", "zone of each triangle"),
        "zone_points": ("zone axis", "a point within each zone"),
        "zone_regions": ("zone region", "1 if the zone is in the shape of the region, or the region has none"),
        "edges": ("edge", "side of a triangle on the edge of its zone: 3 times the triangle, plus its first corner"),
        "beyond": ("edge", "zone beyond the edge, or -1"),
        "facing": ("edge", "edge on the other side, or -1"),
        "bulge": ("edge", "distance of the true edge outside the middle of this side"),
    }
    variables = {}
    for name, (dims, wording) in listed.items():
        data = getattr(grid.plane, name)
        is_length = data.dtype == float
        if not is_length:
            data = data.astype(np.int8 if data.dtype == bool else np.int32)
        attrs = described(wording, length if is_length else "1")
        variables[PREFIX + name] = Variable(tuple(PREFIX + dim for dim in dims.split()), attrs, data)
    over = ["t"] if "t" in fields else []
    for axis in grid.axes:
        over.append(f"{PREFIX}plane")
        variables[HEIGHTS] = Variable((f"{PREFIX}plane",), described("z of each plane of nodes", length), axis.nodes)
    over.append(f"{PREFIX}node")
    for name in sorted(fields.keys() & {"u", "liquid_fraction"}):
        wording = f"{fields[name].attrs['long_name']} at every node of the fitted grid"
        variables[at_every_node(name)] = Variable(tuple(over), fields[name].attrs | {"long_name": wording})
    return variables


def contact_variables(case: Case, doubling: Doubling, values: dict[str, list[np.ndarray]]) -> dict[str, Variable]:
    """Lay out the nodes on the doubled planes of contacts. `values` has some fields there, at each saved time."""
    units = case.problem.units
    dims = (CONTACT_NODE,)
    variables = {}
    for axis, (positions, sides) in doubling.coordinates.items():
        attrs = described(f"{axis} of the node", udunits(units.length))
        variables[f"contact_{axis}"] = Variable(dims, attrs, positions)
        attrs = described(f"side of the contact: -1 towards lower {axis}, 1 towards higher, 0 for none", "1")
        variables[f"contact_side_{axis}"] = Variable(dims, attrs, sides)
    wording = "on each side of the planes of the contacts"
    for name, rows in values.items():
        if name == "u":
            attrs = temperature(f"temperature {wording}", units)
        else:
            attrs = described(f"liquid fraction {wording}", "1")
        if case.problem.saves is None:
            variables[both_sides(name)] = Variable(dims, attrs, rows[0])
        else:
            variables[both_sides(name)] = Variable((*dims, "t"), attrs, np.array(rows).T)
    return variables


def result_layout(
    case: Case,
    flows: np.ndarray,
    means: np.ndarray,
    front_errors: np.ndarray,
    changes: np.ndarray | None,
    metrics: dict[str, Any],
) -> Layout:
    """Lay out what is known only after the solve. The `metrics` that have a value become attributes.

    `flows`, `means` and any `front_errors` have a row for each saved time, or one row when steady. `flows` has a column
    for each boundary, and a last one for the whole body. `changes` has the largest change in each sweep, if any.
    """
    problem = case.problem
    is_steady = problem.saves is None
    over = () if is_steady else ("t",)
    rows = 0 if is_steady else slice(None)
    variables = {"mean_temperature": Variable(over, temperature("mean temperature", problem.units), means[rows])}
    if problem.material.has_conductivity:
        names = np.array(problem.boundaries, dtype=object)
        variables["boundary_name"] = Variable(("boundary",), {"long_name": "side, cut-out or named patch"}, names)
        unit = HEAT_FLOW_UNITS[problem.unmodelled_axes]
        attrs = described("heat flow into the body", unit, coordinates="boundary_name")
        variables["heat_flow"] = Variable(("boundary", *over), attrs, flows[rows, :-1].T)
        attrs = described("heat flow into the body through all its surface", unit)
        variables["total_heat_flow"] = Variable(over, attrs, flows[rows, -1])
    if front_errors.size:
        attrs = temperature("error that a front between two nodes may leave", problem.units, "difference")
        variables["front_error"] = Variable(over, attrs, front_errors[rows])
    if changes is not None:
        count = np.arange(1, len(changes) + 1, dtype=np.int32)
        variables["iteration"] = Variable(("iteration",), described("iteration", "1"), count)
        attrs = temperature("largest change of the sweep", problem.units, "difference")
        variables["change"] = Variable(("iteration",), attrs, changes)
    return Layout(variables, {key: value for key, value in metrics.items() if _has_value(value)})


def passage_variables(problem: Problem, passages: list[FrontPassage]) -> dict[str, Variable]:
    """Lay out how a front lies among the nodes, given that for each saved time."""
    variables = {}
    for name, (meaning, is_in_degrees) in PASSAGE_VARIABLES.items() if passages else ():
        attrs = temperature(meaning, problem.units, "difference") if is_in_degrees else described(meaning, "1")
        values = [getattr(passage, name.removeprefix("front_")) for passage in passages]
        variables[name] = Variable(("t",), attrs, np.array(values))
    return variables


def _has_value(metric: Any) -> bool:
    if isinstance(metric, float):
        return not math.isnan(metric)
    return metric is not None and metric != ""
