"""The problem as heatsweep understood it, in words."""

from collections.abc import Iterator

from heatsweep.problem.air_rules import TITLES
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.study import Study, typed_key
from heatsweep.problem.cavities import Cavity
from heatsweep.problem.conditions import POWER, Condition
from heatsweep.problem.fluids import Fluid
from heatsweep.problem.library import LIBRARY
from heatsweep.problem.materials import Material, Melting
from heatsweep.problem.outlines import Circle, Outline, Pair, corner_count
from heatsweep.problem.places import Box, is_absent
from heatsweep.problem.problem import Basis, Patch, Problem, Region, Velocity
from heatsweep.problem.switches import Switch
from heatsweep.problem.values.units import (
    CONDUCTIVITY,
    DENSITY,
    DIFFUSIVITY,
    HEAT_FLOWS,
    HEAT_TRANSFER,
    MASS_FLOWS,
    MASSES,
    RESISTANCE,
    SOURCE,
    SPECIFIC_HEAT,
    TEMPERATURE,
)
from heatsweep.problem.values.value import Formula, Value
from heatsweep.report.common.naming import point_text, side_name
from heatsweep.report.common.text import counted, symbol
from heatsweep.report.page.wording import as_typed, with_fire_names, worded

_MOST_CORNERS = 8
_MOST_STEPS = 12
_MOST_MATERIALS = 30

Row = tuple[str, str]  # a label and a text


def _source_text(study: Study, source: Value, basis: Basis, problem: Problem) -> str:
    if basis == "whole":
        return f"{as_typed(study, source, HEAT_FLOWS[problem.unmodelled_axes])} in all, spread evenly"
    return worded(source, "W/kg") if basis == "mass" else as_typed(study, source, SOURCE)


def condition_text(study: Study, condition: Condition, problem: Problem) -> str:
    """Put a boundary condition into words."""
    data = dict(condition.fluids)
    for _, datum, value in condition.data():
        quantity = HEAT_FLOWS[problem.unmodelled_axes] if datum.quantity == POWER else datum.quantity
        data[datum.field] = as_typed(study, with_fire_names(value, problem.units), quantity)
        if (other := datum.reciprocal) and isinstance(value, float):
            is_typed_so = typed_key(str(other.key), value) in study.as_typed
            given = as_typed(study, 1 / value, other.quantity) if is_typed_so else data[datum.field]
            data[datum.field] = f"{other.key if is_typed_so else datum.key} = {given}"
        elif datum.reciprocal:
            data[datum.field] = f"{datum.key} = {data[datum.field]}"
    text = "; ".join(kind.wording.format(**data) for kind in condition.kinds) or "insulated"
    return f"{text}, with shadows" if condition.shadows else text


def box_text(box: Box) -> str:
    return ", ".join(f"{axis} from {low:.8g} to {high:.8g}" for axis, (low, high) in box.items())


def _extent_text(region: Region) -> str:
    if region.part:
        left, bottom, right, top = region.part.drawn.bounds
        return f"the part within ({left:.6g}, {bottom:.6g}) to ({right:.6g}, {top:.6g})"
    if not region.shapes:
        return box_text(region.box) or "everywhere"
    shape = region.shapes[0]
    if isinstance(shape, Circle):
        text = f"a circle of radius {shape.radius:.8g} about {_pair_text(shape.centre)}"
    elif isinstance(shape, Outline):
        low, high = map(_pair_text, shape.bounds)
        text = f"an outline of {corner_count(shape):,} edges and area {shape.area:.6g}, from {low} to {high}"
    else:
        listing = ", ".join(map(_pair_text, shape.corners[:_MOST_CORNERS]))
        more = " …" if len(shape.corners) > _MOST_CORNERS else ""
        text = f"a polygon of {len(shape.corners)} corners, {listing}{more}"
    text = f"all but {text}" if region.outside else text
    repeats = "repeated across the periodic sides" if len(region.shapes) > 1 else ""
    return ", ".join(filter(None, (text, repeats, box_text(region.box))))


def _pair_text(pair: Pair) -> str:
    return f"({pair[0]:.8g}, {pair[1]:.8g})"


def _phase_text(study: Study, phase: Material | Melting, case: Case) -> str:
    values = [as_typed(study, value, CONDUCTIVITY) for value in phase.conductivity]
    along = [f"k{axis} = {value}" for axis, value in zip(case.problem.axes, values, strict=True)]
    text = f"k = {values[0]}" if len(set(values)) == 1 else ", ".join(along)
    if phase.angle:
        text += f", along axes that are turned {phase.angle:g}° anticlockwise"
    if case.problem.saves or (case.problem.velocities and phase.capacity != 1):
        text += f", {_capacity_text(study, phase)}"
    return text


def _capacity_text(study: Study, phase: Material | Melting) -> str:
    """State the density and the specific heat, and any diffusivity, where the study gave those as numbers."""
    capacity, conductivity = phase.capacity, phase.conductivity[0]
    text = f"ρc = {worded(capacity, 'J/(m³·K)')}"
    if not (isinstance(phase, Material) and isinstance(capacity, float)):
        return text
    is_from_library = phase.holds_for is not None
    if isinstance(density := phase.density, float) and (
        is_from_library or typed_key(f"density of {phase.name}", capacity) in study.as_typed
    ):
        text = f"ρ = {as_typed(study, density, DENSITY)}, c = {as_typed(study, capacity / density, SPECIFIC_HEAT)}"
    diffusivity = conductivity / capacity if isinstance(conductivity, float) else 0.0
    if typed_key(f"diffusivity of {phase.name}", diffusivity) in study.as_typed:
        text += f", α = {as_typed(study, diffusivity, DIFFUSIVITY)}"
    return text


def _material_text(study: Study, material: Material, case: Case) -> str:
    if not material.has_conductivity:
        diffusivity = as_typed(study, material.conductivity[0], DIFFUSIVITY)
        return f"α = {diffusivity}; heat flows are unknown without a conductivity"
    if material.holds_for and not isinstance(material.conductivity[0], float):
        low, high = material.holds_for
        return f"k, ρ and c vary with T as {LIBRARY[material.name].source} gives them, from {low:g} to {high:g}"
    text = _phase_text(study, material, case)
    if melting := material.melting:
        degree = symbol(case.problem.units.temperature)
        if melting.liquidus is None:
            text += f"; melts at {worded(melting.temperature, degree)}"
        else:
            text += f"; melts from {worded(melting.temperature)} to {worded(melting.liquidus, degree)}"
        if case.problem.saves or melting.latent_heat:
            text += f", taking {worded(melting.latent_heat, 'J/m³')}"
        text += f"; liquid: {_phase_text(study, melting, case)}"
    return text


def _patch_text(study: Study, patch: Patch, case: Case) -> str:
    where = ", ".join(filter(None, (patch.name, box_text(patch.box))))
    condition = condition_text(study, patch.condition, case.problem)
    if patch.is_shared:
        condition += " (shared by all the other sides)"
    return f"{where}: {condition}" if where else condition


def _steps_text(cases: list[Case], steps_taken: dict[str, float]) -> str:
    """List each step that the study sets, with the longest that were taken if those are not the same."""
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


def cavity_text(cavity: Cavity) -> str:
    emissivities = [f"{worded(value)} on {name}" for name, value in cavity.by_material]
    if cavity.emissivity is not None:
        emissivities.append(worded(cavity.emissivity) + (" on the rest" if emissivities else ""))
    text = f"radiation between its faces, ε = {', '.join(emissivities)}"
    return text if cavity.h is None else f"{text}; a film of {worded(cavity.h, 'W/(m²·K)')} to its air"


def _void_text(region: Region, problem: Problem) -> str:
    """State a void's rule, and the size and the conductivity that it gives."""
    void = region.void
    assert void is not None and region.material is not None
    text = f"{'ventilated air' if void.is_ventilated else 'air'} by {TITLES[void.rule]}, for heat along {void.along}"
    if void.heat != "sideways":
        text += f" and {void.heat}"
    if void.emissivities:
        text += f", ε = {void.emissivities[0]:g} and {void.emissivities[1]:g}"
    if void.size is None:
        return f"{text}, in any parts that are listed below"
    unit = symbol(problem.units.length)
    across = f"b = {void.size.breadth:.5g} {unit}" if void.size.breadth else "a layer"
    return f"{text}; d = {void.size.depth:.5g} {unit}, {across}, k = {region.material.conductivity[0]:.5g} W/(m·K)"


def _region_row(study: Study, region: Region, problem: Problem) -> Row:
    noun = "Cut-out" if region.surface else "Region"
    if region.cavity or region.void:
        noun = "Cavity"
    label = "Pocket" if region.is_pocket else f"{noun} {region.name or ''}".strip()
    if is_absent(region.box):
        return label, "there is none" if region.is_pocket else "absent, since it has no thickness"
    settings = []
    if region.void:
        settings.append(_void_text(region, problem))
    elif region.material:
        settings.append(region.material.name)
    if region.cavity:
        settings.append(cavity_text(region.cavity))
    elif region.surface:
        settings.append(condition_text(study, region.surface, problem))
    if region.source is not None and not region.void:
        settings.append(f"source {_source_text(study, region.source, region.source_basis, problem)}")
    if region.velocity is not None:
        settings.append(_velocity_text(region.velocity, problem))
    if region.initial is not None:
        settings.append(f"starts at {worded(region.initial, symbol(problem.units.temperature))}")
    text = ", ".join(filter(None, settings)) or "named only"
    return label, f"{_extent_text(region)}: {text}"


def _contact_rows(study: Study, problem: Problem) -> Iterator[Row]:
    for contact in problem.contacts:
        first, second = (place.names[0] for place in contact.between)
        if contact.resistance is None:
            text = f"a conductance of {worded(contact.conductance, 'W/(m²·K)')}"
        else:
            text = as_typed(study, contact.resistance, RESISTANCE)
        if contact.resistance:
            text += f", a conductance of {as_typed(study, 1 / contact.resistance, HEAT_TRANSFER)}"
        yield "Contact", f"between {first} and {second}: {text}"


def _velocity_text(velocity: Velocity, problem: Problem) -> str:
    along = zip(problem.axes, velocity, strict=True)
    speeds = [f"{worded(speed, 'm/s')} along {axis}" for axis, speed in along if speed != 0]
    return f"moves at {' and '.join(speeds)}" if speeds else "stands still"


def _fluid_text(fluid: Fluid, problem: Problem) -> str:
    degree, unmodelled = symbol(problem.units.temperature), problem.unmodelled_axes
    wordings = [
        (fluid.mass, "of {}", MASSES[unmodelled].si),
        (fluid.specific_heat, "c = {}", "J/(kg·K)"),
        (fluid.initial, "starts at {}", degree),
        (fluid.mass_flow, "{} flows in", MASS_FLOWS[unmodelled].si),
        (fluid.inlet, "at {}", degree),
        (fluid.power, "heated by {}", HEAT_FLOWS[unmodelled].si),
    ]
    kind = f"a stream along {'−' * fluid.runs_backwards}{fluid.along}" if fluid.along else "a well-mixed bath"
    given = [text.format(worded(value, symbol(unit))) for value, text, unit in wordings if value is not None]
    return ", ".join([kind, *given])


def _switch_text(switch: Switch, case: Case) -> str:
    answer = case.answers.get(switch.watch)
    unit = symbol(answer.unit if answer else case.problem.units.temperature)
    limits = {"off when {} rises above {}": switch.off_above, "on when {} falls below {}": switch.on_below}
    given = [text.format(switch.watch, worded(limit, unit)) for text, limit in limits.items() if limit is not None]
    return f"goes {', and '.join(given)}" + (", once" if len(given) == 1 else "")


def _coupled_rows(case: Case) -> Iterator[Row]:
    problem = case.problem
    if problem.velocity:
        yield "Velocity", f"the material {_velocity_text(problem.velocity, problem)}"
    yield from ((f"Fluid {fluid.name}", _fluid_text(fluid, problem)) for fluid in problem.fluids)
    yield from ((f"Switch {switch.name}", _switch_text(switch, case)) for switch in problem.switches)


def _side_text(study: Study, side: str, case: Case) -> str:
    axis = side.split("_")[0]
    if axis in case.problem.periodic:
        return f"periodic: what leaves through one side along {axis} enters through the other"
    return "; then ".join(_patch_text(study, patch, case) for patch in case.problem.sides[side])


def _initial_text(study: Study, problem: Problem) -> str | None:
    if problem.start == "steady":
        return "the steady state of the data at t = 0"
    if problem.start == "periodic":
        return f"the state that repeats every {problem.end:g} {problem.units.time}"
    if problem.initial is None:
        return None
    text = as_typed(study, problem.initial, TEMPERATURE)
    if problem.initial_edge == "mean":
        text += "; fixed nodes start at the mean of that and their own"
    return text


def _stations_text(case: Case) -> str:
    texts = []
    for name, point in case.stations.items():
        where = point_text(point)
        if name in case.station_places:
            where += f", in {case.station_places[name].names[0]}"
        texts.append(f"{name} ({where})")
    return "; ".join(texts)


def statement(
    study: Study, case: Case, steps_taken: dict[str, float] | None = None, with_other_materials: bool = True
) -> list[Row]:
    """State the problem as heatsweep understood it, with a label and a text for each of its parts.

    `steps_taken` has the longest time step of each solved case that took fixed steps. The other materials are those
    that the sweep puts in the place of the case's own.
    """
    problem, units = case.problem, case.problem.units
    same = [other for other in study.cases if other.parameters == case.parameters] if with_other_materials else [case]
    materials = list(dict.fromkeys(material for other in same for material in other.problem.materials))
    of_voids = {region.material for region in problem.regions if region.void}  # which their own rows state
    materials = [material for material in materials if material not in of_voids]

    rows = [("Body", f"{problem.geometry}, {box_text(problem.domain)} {symbol(units.length)}")]
    for material in materials[:_MOST_MATERIALS]:
        rows.append((f"Material {material.name}", _material_text(study, material, case)))
    rows += [_region_row(study, region, problem) for region in problem.regions]
    rows += _contact_rows(study, problem)
    rows += [(f"Side {side_name(study, side)}", _side_text(study, side, case)) for side in problem.sides]
    rows += _coupled_rows(case)
    rows += [(f"Table {key}", description) for key, description in study.tables]
    rows += [(f"Drawing {key}", description) for key, description in study.drawings]
    for name, answer in case.answers.items():
        if answer.formula:
            rows.append((f"Answer {name}", worded(Formula(answer.formula))))
        if answer.at_values:
            values = (f"{key} = {at:g} {study.parameter_units.get(key, '')}" for key, at in answer.at_values.items())
            rows.append((f"Answer {name}", f"taken with {', '.join(map(str.strip, values))}"))
    if problem.source != 0:
        rows.append(("Source", _source_text(study, problem.source, problem.source_basis, problem)))
    if initial := _initial_text(study, problem):
        rows.append(("Initial", initial))
    if problem.saves:
        saves = f"{counted(len(problem.saves), 'saved time')} up to {problem.saves[-1]:g} {units.time}"
        if problem.end and problem.end > problem.saves[-1]:
            saves += f", of a run to {problem.end:g} {units.time}"
        rows.append(("Time", f"{saves}; step {_steps_text(same, steps_taken or {})}"))
    else:
        rows.append(("Time", "steady"))
    if study.shows_stations:
        rows.append(("Stations", _stations_text(case)))
    if case.exact is not None:
        rows.append(("Exact solution", worded(case.exact, symbol(units.temperature))))
    return rows


def experiment_statement(study: Study) -> list[Row]:
    """State what is sampled, sought or measured, as `statement` does the problem."""
    rows = []
    search = study.cases[0].search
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
