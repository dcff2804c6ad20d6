"""The problem as heatsweep understood it, in words."""

import re
from dataclasses import replace
from pathlib import Path

from heatsweep.accuracy.expectations import boundary_label
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.study import Study
from heatsweep.problem.conditions import POWER, Condition
from heatsweep.problem.library import LIBRARY
from heatsweep.problem.materials import Material, Melting
from heatsweep.problem.outlines import Circle, Pair
from heatsweep.problem.places import Box, is_absent
from heatsweep.problem.problem import Basis, Patch, Problem, Region, StoredField
from heatsweep.problem.values.fires import CURVES, fire_curve
from heatsweep.problem.values.units import HEAT_FLOWS, Units
from heatsweep.problem.values.value import Formula, Product, Table, Value
from heatsweep.report.common.text import counted, symbol

_MOST_CORNERS, _MOST_STEPS = 8, 12


def worded(value: Value | StoredField | None, unit: str = "") -> str:
    match value:
        case Formula():
            text = value.text.replace(" ** ", "^").replace("3.141592653589793", "π")
            text = re.sub(r"(?<=\d)\.0\b", "", text)
            text = text if value.scale == 1 else f"({text}) × {value.scale:.6g}"
            text += f" {value.offset:+.6g}" if value.offset else ""
            tables = "".join(f", where {name} is {worded(table)}" for name, table in value.tables)
            return f"{text} {unit}".strip() + tables
        case Table():
            rows = [f"{point:.6g} → {number:.6g}" for point, number in zip(value.points, value.values, strict=True)]
            listing = ", ".join(rows) if len(rows) <= 5 else f"{len(rows)} rows, {rows[0]} … {rows[-1]}"
            text = f"a table of {value.variable} ({listing})"
            if value.repeats:
                text += ", repeated"
        case Product():
            text = " / ".join(
                [" × ".join(f"({worded(f)})" for f in value.factors), *(f"({worded(d)})" for d in value.divisors)]
            )
        case StoredField():
            return f"the last field of {Path(value.path).name}"
        case _:
            text = f"{value:.8g}"
    return f"{text} {unit}".strip()


def _with_fire_names(value: Value, units: Units) -> Value:
    for name in CURVES if isinstance(value, Formula) else ():
        assert isinstance(value, Formula)
        curve = fire_curve(name, units)
        value = replace(value, text=value.text.replace(f"({curve})", name).replace(curve, name))
    return value


def _source_text(source: Value, basis: Basis, problem: Problem) -> str:
    if basis == "whole":
        return f"{worded(source, symbol(HEAT_FLOWS[problem.unmodelled_axes].si))} in all, spread evenly"
    return worded(source, "W/kg" if basis == "mass" else "W/m³")


def condition_text(condition: Condition, problem: Problem) -> str:
    data = {}
    for _, datum, value in condition.data():
        quantity = HEAT_FLOWS[problem.unmodelled_axes] if datum.quantity == POWER else datum.quantity
        data[datum.field] = worded(_with_fire_names(value, problem.units), symbol(problem.units.name(quantity)))
    return "; ".join(kind.wording.format(**data) for kind in condition.kinds) or "insulated"


def box_text(box: Box) -> str:
    return ", ".join(f"{axis} from {low:.8g} to {high:.8g}" for axis, (low, high) in box.items())


def _extent_text(region: Region) -> str:
    if not region.shapes:
        return box_text(region.box) or "everywhere"
    match shape := region.shapes[0]:
        case Circle():
            text = f"a circle of radius {shape.radius:.8g} about {_pair_text(shape.centre)}"
        case _:
            listing = ", ".join(map(_pair_text, shape.corners[:_MOST_CORNERS]))
            more = " …" if len(shape.corners) > _MOST_CORNERS else ""
            text = f"a polygon of {len(shape.corners)} corners, {listing}{more}"
    text = f"all but {text}" if region.outside else text
    repeats = "repeated across the periodic sides" if len(region.shapes) > 1 else ""
    return ", ".join(filter(None, (text, repeats, box_text(region.box))))


def _pair_text(pair: Pair) -> str:
    return f"({pair[0]:.8g}, {pair[1]:.8g})"


def _phase_text(phase: Material | Melting, case: Case) -> str:
    values = [worded(value, "W/(m·K)") for value in phase.conductivity]
    along = [f"k{axis} = {value}" for axis, value in zip(case.problem.axes, values, strict=True)]
    text = f"k = {values[0]}" if len(set(values)) == 1 else ", ".join(along)
    if case.problem.saves:
        text += f", ρc = {worded(phase.capacity, 'J/(m³·K)')}"
    return text


def _material_text(material: Material, case: Case) -> str:
    if not material.has_conductivity:
        return f"α = {worded(material.conductivity[0], 'm²/s')}; heat flows are unknown without a conductivity"
    if material.holds_for and not isinstance(material.conductivity[0], float):
        low, high = material.holds_for
        return f"k, ρ and c vary with T as {LIBRARY[material.name].source} gives them, from {low:g} to {high:g}"
    text = _phase_text(material, case)
    if melting := material.melting:
        degree = symbol(case.problem.units.temperature)
        if melting.liquidus is None:
            text += f"; melts at {worded(melting.temperature, degree)}"
        else:
            text += f"; melts from {worded(melting.temperature)} to {worded(melting.liquidus, degree)}"
        if case.problem.saves:
            text += f", taking {worded(melting.latent_heat, 'J/m³')}"
        text += f"; liquid: {_phase_text(melting, case)}"
    return text


def _patch_text(patch: Patch, case: Case) -> str:
    where = ", ".join(filter(None, (patch.name, box_text(patch.box))))
    condition = condition_text(patch.condition, case.problem)
    if patch.is_shared:
        condition += " (shared by all the other sides)"
    return f"{where}: {condition}" if where else condition


def _steps_text(cases: list[Case], steps_taken: dict[str, float]) -> str:
    """Each step that the study sets, with the longest that were taken if those are not the same."""
    taken: dict[str, dict[str, None]] = {}
    for case in cases:
        unit, solver = case.problem.units.time, case.solver
        if solver.step or solver.fourier:
            typed = f"{solver.step:g} {unit}" if solver.step else f"Fourier number {solver.fourier:g}"
            own = taken.setdefault(typed, {})
            if case.name in steps_taken:
                own[f"{steps_taken[case.name]:g} {unit}"] = None
    texts = [
        typed if set(own) <= {typed} else f"{', '.join(list(own)[:_MOST_STEPS])} at the most (asked for: {typed})"
        for typed, own in taken.items()
    ]
    return "; ".join(texts) or "chosen by heatsweep"


def statement(study: Study, case: Case, steps_taken: dict[str, float] | None = None) -> list[tuple[str, str]]:
    """The problem as heatsweep understood it: a label and a text for each of its parts.

    `steps_taken` has the longest time step of each solved case that took fixed steps.
    """
    problem, units = case.problem, case.problem.units
    degree = symbol(units.temperature)
    rows = [("Body", f"{problem.geometry}, {box_text(problem.domain)} {symbol(units.length)}")]
    same = [other for other in study.cases if other.parameters == case.parameters]
    materials = dict.fromkeys(material for other in same for material in other.problem.materials)
    rows += [(f"Material {material.name}", _material_text(material, case)) for material in list(materials)[:30]]
    for region in problem.regions:
        sets = [region.material.name if region.material else None]
        sets.append(condition_text(region.surface, problem) if region.surface else None)
        sets.append(
            None if region.source is None else f"source {_source_text(region.source, region.source_basis, problem)}"
        )
        sets.append(None if region.initial is None else f"starts at {worded(region.initial, degree)}")
        label = f"{'Cut-out' if region.surface else 'Region'} {region.name or ''}".strip()
        text = f"{_extent_text(region)}: {', '.join(filter(None, sets)) or 'named only'}"
        rows.append((label, "absent, since it has no thickness" if is_absent(region.box) else text))
    for contact in problem.contacts:
        first, second = (place.names[0] for place in contact.between)
        conductance = f", a conductance of {worded(1 / contact.resistance, 'W/(m²·K)')}" if contact.resistance else ""
        rows.append(("Contact", f"between {first} and {second}: {worded(contact.resistance, 'm²·K/W')}{conductance}"))
    for side, patches in problem.sides.items():
        texts = [_patch_text(patch, case) for patch in patches]
        if (axis := side.split("_")[0]) in problem.periodic:
            texts = [f"periodic: what leaves through one side along {axis} enters through the other"]
        rows.append((f"Side {boundary_label(study, side)}", "; then ".join(texts)))
    rows += [(f"Table {key}", description) for key, description in study.tables]
    if problem.source != 0:
        rows.append(("Source", _source_text(problem.source, problem.source_basis, problem)))
    if problem.start == "steady":
        rows.append(("Initial", "the steady state of the data at t = 0"))
    elif problem.start == "periodic":
        rows.append(("Initial", f"the state that repeats every {problem.end:g} {units.time}"))
    elif problem.initial is not None:
        edge = "; fixed nodes start at the mean of that and their own" if problem.initial_edge == "mean" else ""
        rows.append(("Initial", worded(problem.initial, degree) + edge))
    if problem.saves:
        saves = f"{counted(len(problem.saves), 'saved time')} up to {problem.saves[-1]:g} {units.time}"
        rows.append(("Time", f"{saves}; step {_steps_text(same, steps_taken or {})}"))
    else:
        rows.append(("Time", "steady"))
    within = {name: f", in {place.names[0]}" for name, place in case.station_places.items()}
    places = [
        f"{name} ({', '.join(f'{a} = {p:.6g}' for a, p in point.items())}{within.get(name, '')})"
        for name, point in case.stations.items()
    ]
    rows.append(("Stations", "; ".join(places)))
    return rows if case.exact is None else [*rows, ("Exact solution", worded(case.exact, degree))]


def experiment_statement(study: Study) -> list[tuple[str, str]]:
    """What is sampled, sought or measured, in the same form."""
    rows, search = [], study.cases[0].search
    if asked := study.uncertainty:
        spreads = "; ".join(f"{name} is {words}" for name, words in asked.parameters.items())
        rows.append(("Uncertain", f"{spreads}. {counted(asked.samples, 'sample')}, with seed {asked.seed}"))
    if search and search.unknowns:
        ranges = ", ".join(
            f"{name} from {one.low:g} to {worded(one.high, symbol(one.unit))}" for name, one in search.unknowns.items()
        )
        aim = f"at which {search.where} is {search.target:.8g}" if search.kind == "find" else "by least squares"
        rows.append((search.kind.capitalize(), f"{ranges}, {aim}. Each case is a search of several solves"))
    if search and search.measured:
        readings = [f"{name} ({counted(len(one.values), 'reading')})" for name, one in search.measured.items()]
        rows.append(("Measured", ", ".join(readings)))
    return rows
