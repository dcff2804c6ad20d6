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
from heatsweep.problem.values import units as units_of
from heatsweep.problem.values.spellings import UDUNITS
from heatsweep.problem.values.units import Units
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
        known = (one for one in self.variables.values() if one.data is not None)
        sizes = {dim: size for one in known for dim, size in zip(one.dims, np.shape(one.data), strict=True)}  # type: ignore[arg-type]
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
    """A study's unit of length or time, as CF's readers know it."""
    return UDUNITS.get(unit, unit)


def described(name: str, units: str, **more: str) -> dict[str, str]:
    return {"long_name": name, "units": units, **more}


def temperature(name: str, units: Units, kind: str = "on_scale") -> dict[str, str]:
    return described(name, units.temperature, units_metadata=f"temperature: {kind}")


def _time_attrs(units: Units) -> dict[str, str]:
    """`axis` is given only where ParaView needs it, since CF keeps it for times that are counted from a date."""
    attrs = described("time", udunits(units.time))
    return attrs if attrs["units"] in _TIME_UNITS_OF_PARAVIEW else attrs | {"axis": "T"}


def parameter_attrs(name: str, unit: str) -> dict[str, str]:
    """CF's readers get its unit as a multiple of the SI one, since they do not know every spelling."""
    quantity = units_of.quantity_measured_by(unit)
    if quantity == units_of.TEMPERATURE:
        return described(f"{name} ({unit})", units_of.temperature_scale(unit), units_metadata="temperature: unknown")
    size, si = units_of.si_size(unit, quantity), units_of.si_name(quantity.dimension).replace("*", " ").replace("^", "")
    attrs = described(f"{name} ({unit})", (si or "1") if size == 1 else f"{size:.15g} {si}".strip())
    return attrs | ({"units_metadata": "temperature: difference"} if quantity.dimension[3] else {})


def global_attrs(title: str) -> dict[str, Any]:
    return {
        "Conventions": "CF-1.11",
        "title": title,
        "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} written by heatsweep {versions()['heatsweep']}",
        "format_version": np.int32(FORMAT_VERSION),
        "versions": json.dumps(versions()),
    }


def field_layout(case: Case, grid: Grid) -> Layout:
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
        variables |= _fitted_variables(case, grid, variables)
    title = ", ".join(
        [case.material, case.method, case.resolution, *(f"{k} {v:g}" for k, v in case.parameters.items())]
    )
    labels = {"case_name": case.name, "material": case.material, "method": case.method, "resolution": case.resolution}
    return Layout(variables, {**global_attrs(title), **labels, "case": case_json(case)})


def _fitted_variables(case: Case, grid: Grid, fields: dict[str, Variable]) -> dict[str, Variable]:
    """The triangulation, and the fields at all its nodes."""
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
        variables[PREFIX + name] = Variable(
            tuple(PREFIX + dim for dim in dims.split()),
            described(wording, length if is_length else "1"),
            data if is_length else data.astype(np.int8 if data.dtype == bool else np.int32),
        )
    over = (*["t"] * ("t" in fields), *[f"{PREFIX}plane"] * len(grid.axes), f"{PREFIX}node")
    for axis in grid.axes:
        variables[HEIGHTS] = Variable(over[-2:-1], described("z of each plane of nodes", length), axis.nodes)
    for name in sorted(fields.keys() & {"u", "liquid_fraction"}):
        wording = f"{fields[name].attrs['long_name']} at every node of the fitted grid"
        variables[at_every_node(name)] = Variable(over, fields[name].attrs | {"long_name": wording})
    return variables


def contact_variables(case: Case, doubling: Doubling, values: dict[str, list[np.ndarray]]) -> dict[str, Variable]:
    """`values` are those of some fields on the doubled planes, at each saved time."""
    units, dims, variables = case.problem.units, (CONTACT_NODE,), {}
    for axis, (positions, sides) in doubling.coordinates.items():
        variables[f"contact_{axis}"] = Variable(
            dims, described(f"{axis} of the node", udunits(units.length)), positions
        )
        attrs = described(f"side of the contact: -1 towards lower {axis}, 1 towards higher, 0 for none", "1")
        variables[f"contact_side_{axis}"] = Variable(dims, attrs, sides)
    for name, rows in values.items():
        wording = "on each side of the planes of the contacts"
        attrs = (
            temperature(f"temperature {wording}", units)
            if name == "u"
            else described(f"liquid fraction {wording}", "1")
        )
        is_steady = case.problem.saves is None
        variables[both_sides(name)] = Variable(
            dims if is_steady else (*dims, "t"), attrs, rows[0] if is_steady else np.array(rows).T
        )
    return variables


def result_layout(
    case: Case,
    flows: np.ndarray,
    means: np.ndarray,
    front_errors: np.ndarray,
    changes: np.ndarray | None,
    metrics: dict[str, Any],
) -> Layout:
    """`flows`, `means` and any `front_errors` have a row for each saved time, or one row when steady.

    `flows` has a column for each boundary, and a last one for the whole body.
    """
    problem = case.problem
    over, rows = (("t",), slice(None)) if problem.saves is not None else ((), 0)
    variables = {"mean_temperature": Variable(over, temperature("mean temperature", problem.units), means[rows])}
    if problem.material.has_conductivity:
        names = np.array(problem.boundaries, dtype=object)
        variables["boundary_name"] = Variable(("boundary",), {"long_name": "side, cut-out or named patch"}, names)
        attrs = described(
            "heat flow into the body", HEAT_FLOW_UNITS[problem.unmodelled_axes], coordinates="boundary_name"
        )
        variables["heat_flow"] = Variable(("boundary", *over), attrs, flows[rows, :-1].T)
        attrs = described("heat flow into the body through all its surface", HEAT_FLOW_UNITS[problem.unmodelled_axes])
        variables["total_heat_flow"] = Variable(over, attrs, flows[rows, -1])
    if front_errors.size:
        attrs = temperature("error that a front between two nodes may leave", problem.units, "difference")
        variables["front_error"] = Variable(over, attrs, front_errors[rows])
    if changes is not None:
        count = np.arange(1, len(changes) + 1, dtype=np.int32)
        variables["iteration"] = Variable(("iteration",), described("iteration", "1"), count)
        attrs = temperature("largest change of the sweep", problem.units, "difference")
        variables["change"] = Variable(("iteration",), attrs, changes)
    known = {key: value for key, value in metrics.items() if value is not None and value != ""}
    return Layout(variables, {k: v for k, v in known.items() if not (isinstance(v, float) and math.isnan(v))})
