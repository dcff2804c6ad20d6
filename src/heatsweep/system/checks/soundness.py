"""What only a grid can show to be wrong with a study."""

import itertools

import numpy as np

from heatsweep.mesh.arrays.groups import groups_of
from heatsweep.mesh.body.anisotropy import is_isotropic
from heatsweep.problem.switches import in_every_position
from heatsweep.problem.values.scanning import MOST_CYCLES, MOST_ROWS, SAME_POINT
from heatsweep.problem.values.units import TEMPERATURE, Quantity
from heatsweep.problem.values.value import Formula, Product, Value, evaluate, variables
from heatsweep.refusals import KeyPath, Refusal
from heatsweep.system.checks.coverage import uncovered
from heatsweep.system.checks.data import unrepeated_data, unspread_powers
from heatsweep.system.initial import initial_pieces, limit_remedy
from heatsweep.system.system import System
from heatsweep.system.terms.surfaces import Surface

_MOST_EVALUATIONS = 10**7  # of a formula over nodes and times, to see that it is finite


def refusals(system: System, exact: Value | None, guess: Value | None) -> list[Refusal]:
    """List what is wrong with a system, its `exact` solution and its first `guess`.

    The key of a fault on a side is as `Faces.key` gives it.
    """
    if not system.body.materials:
        return [Refusal("the cut-outs leave nothing of the body", ("regions",))]
    if system.problem.is_made_of_regions and (bare := system.body.filling == 0).any():
        message = f"is missing, and the regions leave the body without a material at {_extent(system, bare)}"
        return [Refusal(message, ("sweep", "material"))]
    surfaces = [own for surface in system.surfaces for own in surface.in_every_position()]
    found = [refusal for surface in surfaces for refusal in _surface_refusals(system, surface)]
    found += [refusal for term in system.coupled_terms for refusal in term.refusals(system.timeline.sample_times)]
    found += uncovered(system.mesh)
    times = system.timeline.sample_times
    times = times[:: 1 + system.grid.size * len(times) // _MOST_EVALUATIONS]
    for source in system.loads.sources:
        for value in in_every_position(source.value):
            found += _not_finite(system, ("source",), value, source.volume.core > 0, times)
    # Many exact solutions, such as erf(x/sqrt(t)), have no value at t = 0.
    found += _not_finite(system, ("exact",), exact, system.volume.core > 0, system.timeline.saves[-1:])
    found += _not_finite(system, ("solver", "guess"), guess, system.volume.core > 0, times)
    try:
        initial_pieces(system.mesh)
    except Refusal as refusal:
        found.append(refusal)
    found += _untraceable(system)
    found += unspread_powers(system)
    found += _slanted_gradients(system)
    if not found and system.problem.start == "periodic":
        found += unrepeated_data(system)
    if not found and (system.problem.saves is None or system.problem.start):
        found += _unanchored(system)
    return found


def _untraceable(system: System) -> list[Refusal]:
    """Refuse data whose course in time no steps could follow."""
    if not system.timeline.varies:
        return []
    if not system.timeline.events.is_complete:
        message = (
            f"the data go through more than {MOST_CYCLES:,} cycles or {MOST_ROWS:,} rows. Use their mean over a cycle"
        )
        return [Refusal(message, ("time",))]
    if (t := system.timeline.events.lost_pulse) is not None:
        message = (
            f"a pulse at t = {t:g} lasts less than {2 * SAME_POINT:g} of that time, too little for floating point to "
            "keep its heat. Start the run at the pulse, or spread the same heat over a longer one"
        )
        return [Refusal(message, ("time",))]
    return []


def _slanted_gradients(system: System) -> list[Refusal]:
    """Refuse a gradient that is not along a principal axis of the conductivity, since it does not fix the heat."""
    message = (
        "on a shape's edge, a gradient does not fix the heat that enters a material whose conductivity differs "
        "along the axes. Give the `flux`"
    )
    tilted = "a gradient does not fix the heat that enters a material whose conductivity is tilted. Give the `flux`"
    found = []
    for surface in system.surfaces:
        material = surface.site.material
        if not surface.condition.gradient or material is None:
            continue
        if any(phase.angle for phase in material.phases):
            found.append(Refusal(tilted, (*surface.faces.key, "gradient")))
        elif surface.faces.is_on_shape and not is_isotropic(material):
            found.append(Refusal(message, (*surface.faces.key, "gradient")))
    return found


def _when(value: Value, t: float) -> str:
    return f", t = {t:g}" if "t" in variables(value) else ""


def _not_finite(
    system: System, key: KeyPath, value: Value | None, nodes: np.ndarray, times: np.ndarray
) -> list[Refusal]:
    """Refuse a formula that is not finite at one of the nodes in a mask, at one of the times."""
    if not isinstance(value, Formula | Product) or "T" in variables(value):
        return []
    if "t" not in variables(value):
        times = np.zeros(1)
    for t in times:
        wrong = nodes & ~np.isfinite(evaluate(value, {**system.grid.nodes, "t": t}))
        if wrong.any():
            node = int(np.broadcast_to(wrong, system.grid.shape).argmax())
            place = system.grid.place(node) + _when(value, t)
            return [Refusal(f"the expression is not finite at {place}{limit_remedy(system.grid, node, value)}", key)]
    return []


def _surface_refusals(system: System, surface: Surface) -> list[Refusal]:
    """Refuse formulas that leave the range of their quantity. Numbers and tables were checked when they were read."""
    found = []
    for kind, datum, value in surface.condition.data():
        low, high = system.units.bounds(datum.quantity)
        # One that varies with T is checked as the solve goes, at the temperatures that it meets.
        if not isinstance(value, Formula | Product) or "T" in variables(value):
            continue
        for t in system.timeline.times_for(value):
            values = np.broadcast_to(surface.site.value(value, t), surface.nodes.shape)
            wrong = ~np.isfinite(values) | (values < low) | (values > high)
            if wrong.any():
                node = int(surface.nodes[wrong][0])
                place = system.grid.place(node) + _when(value, t)
                if np.isfinite(values[wrong][0]):
                    message = f"the expression is {_outside(datum.quantity)} at {place}"
                else:
                    message = f"the expression is not finite at {place}{limit_remedy(system.grid, node, value)}"
                found.append(Refusal(message, (*surface.faces.key, *kind.path(datum))))
                break
    return found


def _outside(quantity: Quantity) -> str:
    if quantity == TEMPERATURE:
        return "below absolute zero"
    return f"outside {quantity.lowest:g} to {quantity.highest:g}" if np.isfinite(quantity.highest) else "negative"


def _anchors(system: System, surface: Surface) -> bool:
    """Whether a surface ties the body to a temperature."""
    if surface.condition.is_dirichlet:
        return True
    times = system.timeline.sample_times.tolist() if system.problem.start == "periodic" else [0.0]
    if any(term.anchors_surface(surface, times) for term in system.coupled_terms):
        return True
    return any(law.anchors(t) for law, t in itertools.product(surface.laws, times))


def _unanchored(system: System) -> list[Refusal]:
    """Refuse each separate part of a steady or periodic body that no condition ties to a temperature."""
    if system.loads.thermal_sources:  # which may do so, as a fin's loss does
        return []
    otherwise = "give an `initial` temperature and an `end`" if system.problem.start else "add `time`"
    remedy = f"Give it a fixed temperature, convection or radiation somewhere, or {otherwise}"
    anchoring = {
        (surface.faces.key, surface.dim, surface.outward) for surface in system.surfaces if _anchors(system, surface)
    }
    if not anchoring:
        kind = system.problem.start or "steady"
        message = f"the {kind} problem has no unique solution: nothing fixes the body's temperature. {remedy}"
        return [Refusal(message, ("boundaries",))]
    if not system.body.has_cut_outs:
        return []
    parts = _separate_parts(system)
    loose = set(np.unique(parts).tolist()) - {0}
    for faces in system.mesh.exposed_faces:
        if (faces.key, faces.dim, faces.outward) in anchoring:
            anchored = np.where(faces.mask, faces.behind(system.grid, parts), 0)
            loose -= set(np.unique(anchored).tolist())
    return [
        Refusal(f"{_describe(system, parts == part)}, so its steady temperature is not unique. {remedy}", ("regions",))
        for part in sorted(loose)
    ]


def _separate_parts(system: System) -> np.ndarray:
    """Number the parts of the body as the mesh does, but with one number for those between which a term passes heat."""
    parts = system.mesh.separate_parts()
    pairs = [np.zeros((0, 2), int)]
    for term in system.coupled_terms:
        for group in term.joined(parts):
            pairs.append(np.column_stack([group[:-1], group[1:]]))
    return groups_of(parts.max() + 1, *np.concatenate(pairs).T)[parts]


def _extent(system: System, cells: np.ndarray) -> str:
    """Word the box round some cells."""
    positions = system.grid.positions(np.nonzero(system.grid.spread(cells).full))
    return ", ".join(f"{axis} in [{at.min():g}, {at.max():g}]" for axis, at in reversed(positions.items()))


def _describe(system: System, cells: np.ndarray) -> str:
    """Word a separate part of the body, by its extent, its materials and the cut-outs round it."""
    grid = system.grid
    made_of = [f"'{material.name}'" for material, own in system.body.materials.items() if (own & cells).any()]
    beside = []
    for faces in system.mesh.exposed_faces:
        is_on_cut_out = isinstance(faces.group, int)
        if is_on_cut_out and (faces.behind(grid, cells) & faces.mask).any():
            beside.append(faces.name)
    names = ", ".join(f"'{name}'" if name else "a cavity" for name in dict.fromkeys(beside))
    return (
        f"the part of the body at {_extent(system, cells)} ({', '.join(made_of)}) is cut off by {names} "
        "from every condition that fixes a temperature"
    )
