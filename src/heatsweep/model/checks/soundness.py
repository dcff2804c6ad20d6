"""What only a grid can show to be wrong with a study."""

import numpy as np
import scipy

from heatsweep.model.assembly import is_isotropic
from heatsweep.model.balance import Model
from heatsweep.model.checks.data import unrepeated_data, unspread_powers
from heatsweep.model.fitting.arrangement import groups_of
from heatsweep.model.geometry.faces import exposed_faces
from heatsweep.model.geometry.fitted import FittedGrid
from heatsweep.model.geometry.seams import seams_of
from heatsweep.model.initial import initial_pieces, limit_remedy
from heatsweep.model.surfaces import Surface
from heatsweep.study.errors import KeyPath, Refusal
from heatsweep.study.values.scanning import MOST_CYCLES, MOST_ROWS, SAME_POINT
from heatsweep.study.values.units import TEMPERATURE, Quantity
from heatsweep.study.values.value import Formula, Product, Value, evaluate, variables

_MOST_EVALUATIONS = 10**7  # of a formula over nodes and times, to see that it is finite


def refusals(model: Model, exact: Value | None, guess: Value | None) -> list[Refusal]:
    """The key of a fault on a side is as `Faces.key` gives it."""
    if not model.body.materials:
        return [Refusal("the cut-outs leave nothing of the body", ("regions",))]
    if model.problem.is_made_of_regions and (bare := model.body.filling == 0).any():
        message = f"is missing, and the regions leave the body without a material at {_extent(model, bare)}"
        return [Refusal(message, ("sweep", "material"))]
    found = [refusal for surface in model.surfaces for refusal in _surface_refusals(model, surface)]
    times = model.timeline.sample_times
    times = times[:: 1 + model.grid.size * len(times) // _MOST_EVALUATIONS]
    for source in model.loads.sources:
        found += _not_finite(model, ("source",), source.value, source.volume.core > 0, times)
    # Many exact solutions, such as erf(x/sqrt(t)), have no value at t = 0.
    found += _not_finite(model, ("exact",), exact, model.volume.core > 0, model.timeline.saves[-1:])
    found += _not_finite(model, ("solver", "guess"), guess, model.volume.core > 0, times)
    try:
        initial_pieces(model.problem, model.body)
    except Refusal as refusal:
        found.append(refusal)
    found += _untraceable(model)
    found += unspread_powers(model)
    found += _slanted_gradients(model)
    if not found and model.problem.start == "periodic":
        found += unrepeated_data(model)
    if not found and (model.problem.saves is None or model.problem.start):
        found += _unanchored(model)
    return found


def _untraceable(model: Model) -> list[Refusal]:
    """Data whose course in time no steps could follow."""
    if not model.timeline.varies:
        return []
    if not model.timeline.events.is_complete:
        message = (
            f"the data go through more than {MOST_CYCLES:,} cycles or {MOST_ROWS:,} rows. Use their mean over a cycle"
        )
        return [Refusal(message, ("time",))]
    if (t := model.timeline.events.lost_pulse) is not None:
        message = (
            f"a pulse at t = {t:g} lasts less than {2 * SAME_POINT:g} of that time, too little for floating point to "
            "keep its heat. Start the run at the pulse, or spread the same heat over a longer one"
        )
        return [Refusal(message, ("time",))]
    return []


def _slanted_gradients(model: Model) -> list[Refusal]:
    """Across a shape's edge, a gradient fixes the heat only if the conductivity is the same in every direction."""
    message = (
        "on a shape's edge, a gradient does not fix the heat that enters a material whose conductivity differs "
        "along the axes. Give the `flux`"
    )
    return [
        Refusal(message, (*surface.faces.key, "gradient"))
        for surface in model.surfaces
        if surface.condition.gradient and surface.site.material and not is_isotropic(surface.site.material)
        if surface.faces.is_on_shape
    ]


def _when(value: Value, t: float) -> str:
    return f", t = {t:g}" if "t" in variables(value) else ""


def _not_finite(model: Model, key: KeyPath, value: Value | None, nodes: np.ndarray, times: np.ndarray) -> list[Refusal]:
    if not isinstance(value, Formula | Product) or "T" in variables(value):
        return []
    for t in times if "t" in variables(value) else [0.0]:
        wrong = nodes & ~np.isfinite(evaluate(value, {**model.grid.nodes, "t": t}))
        if wrong.any():
            node = int(np.broadcast_to(wrong, model.shape).argmax())
            place = model.grid.place(node) + _when(value, t)
            return [Refusal(f"the expression is not finite at {place}{limit_remedy(model.grid, node, value)}", key)]
    return []


def _surface_refusals(model: Model, surface: Surface) -> list[Refusal]:
    """Formulas that leave the range of their quantity. Numbers and tables were checked when they were read."""
    found = []
    for kind, datum, value in surface.condition.data():
        low, high = model.units.bounds(datum.quantity)
        # One that varies with T is checked as the solve goes, at the temperatures that it meets.
        is_worked_out = isinstance(value, Formula | Product) and "T" not in variables(value)
        for t in model.timeline.times_for(value) if is_worked_out else ():
            values = np.broadcast_to(surface.site.value(value, t), surface.nodes.shape)
            wrong = ~np.isfinite(values) | (values < low) | (values > high)
            if wrong.any():
                node = int(surface.nodes[wrong][0])
                place = model.grid.place(node) + _when(value, t)
                if np.isfinite(values[wrong][0]):
                    message = f"the expression is {_outside(datum.quantity)} at {place}"
                else:
                    message = f"the expression is not finite at {place}{limit_remedy(model.grid, node, value)}"
                found.append(Refusal(message, (*surface.faces.key, *kind.path(datum))))
                break
    return found


def _outside(quantity: Quantity) -> str:
    if quantity == TEMPERATURE:
        return "below absolute zero"
    return f"outside {quantity.lowest:g} to {quantity.highest:g}" if np.isfinite(quantity.highest) else "negative"


def _anchors(model: Model, surface: Surface) -> bool:
    times = model.timeline.sample_times.tolist() if model.problem.start == "periodic" else [0.0]
    return surface.condition.is_dirichlet or any(term.anchors(t) for term in surface.terms for t in times)


def _unanchored(model: Model) -> list[Refusal]:
    """Each separate part of a steady body needs a condition that ties it to a temperature."""
    if model.loads.thermal_sources:  # which may do so, as a fin's loss does
        return []
    otherwise = "give an `initial` temperature and an `end`" if model.problem.start else "add `time`"
    remedy = f"Give it a fixed temperature, convection or radiation somewhere, or {otherwise}"
    anchoring = {(s.faces.key, s.dim, s.outward) for s in model.surfaces if _anchors(model, s)}
    if not anchoring:
        kind = model.problem.start or "steady"
        message = f"the {kind} problem has no unique solution: nothing fixes the body's temperature. {remedy}"
        return [Refusal(message, ("boundaries",))]
    if not model.body.has_voids:
        return []
    parts = _separate_parts(model)
    loose = set(np.unique(parts).tolist()) - {0}
    for faces in exposed_faces(model.problem, model.body):
        if (faces.key, faces.dim, faces.outward) in anchoring:
            loose -= set(np.unique(faces.behind(model.grid, parts) * faces.mask).tolist())
    return [
        Refusal(f"{_describe(model, parts == part)}, so its steady temperature is not unique. {remedy}", ("regions",))
        for part in sorted(loose)
    ]


def _separate_parts(model: Model) -> np.ndarray:
    """For each cell: 0 in a cut-out, and else a number that it shares with all that it is joined to."""
    grid, solid = model.grid, model.body.solid
    neighbours = scipy.ndimage.generate_binary_structure(solid.ndim, 1)
    if isinstance(grid, FittedGrid):  # zones are neighbours by their edges alone
        solid, neighbours[..., [0, 2]] = grid.by_zone(solid, np.arange(len(grid.plane.zone_points))), False
    parts, count = scipy.ndimage.label(solid, neighbours)
    pairs = np.hstack([np.zeros((2, 0), int), *(np.reshape(seam.sides(parts), (2, -1)) for seam in seams_of(grid))])
    return groups_of(count + 1, *pairs[:, pairs.all(axis=0)])[parts]


def _extent(model: Model, cells: np.ndarray) -> str:
    """The box round some cells, in words."""
    positions = model.grid.positions(np.nonzero(model.grid.spread(cells).full))
    return ", ".join(f"{axis} in [{at.min():g}, {at.max():g}]" for axis, at in reversed(positions.items()))


def _describe(model: Model, cells: np.ndarray) -> str:
    """A separate part of the body, by its extent, its materials and the cut-outs round it."""
    grid = model.grid
    made_of = [f"'{material.name}'" for material, own in model.body.materials.items() if (own & cells).any()]
    exposed = exposed_faces(model.problem, model.body)
    beside = (one.name for one in exposed if isinstance(one.group, int) and (one.behind(grid, cells) & one.mask).any())
    names = ", ".join(f"'{name}'" for name in dict.fromkeys(beside))
    return (
        f"the part of the body at {_extent(model, cells)} ({', '.join(made_of)}) is cut off by {names} "
        "from every condition that fixes a temperature"
    )
