"""Refuses a velocity that would create or destroy material, or bring it in at no known temperature."""

from collections.abc import Iterator

import numpy as np

from heatsweep.mesh.tensor.grid import worded_place
from heatsweep.refusals import KeyPath, Refusal
from heatsweep.system.motion.flows import Current, LinkFlows, MaterialFlows

_DIVERGENCE = 1e-3  # of the sum of the sizes of its terms
_RULE = "Each material must keep its ρc·v across the flow, and can only slide along what stands still or is of another"


def motion_refusals(flows: MaterialFlows) -> Iterator[Refusal]:
    """Yield the first kind of fault that the flows have. Those after it would follow from it."""
    for check in (_unfit_materials, _divergent, _unbalanced, _unknown_inflows):
        for refusal in check(flows):
            yield refusal
            return


def _key(current: Current) -> KeyPath:
    layers = current.mesh.body.layers
    index = max(index for index, layer in enumerate(layers) if layer.velocity == current.velocity)
    return ("regions", index - 1, "velocity") if index else ("velocity",)


def _unfit_materials(flows: MaterialFlows) -> Iterator[Refusal]:
    for material in (current.material for current in flows.currents):
        key = ("materials", material.name)
        if material.lacks_capacity:
            yield Refusal("moves, and carries its heat along, so it needs its density and specific_heat", key)
        if material.melting and material.melting.liquidus is None:
            message = (
                "a material that moves must melt over a range. Give a `solidus` and a `liquidus`, a few degrees apart"
            )
            yield Refusal(message, (*key, "melting"))


def _place(links: LinkFlows, where: np.ndarray) -> str:
    return worded_place({axis: at[where.argmax()] for axis, at in reversed(links.middles.items())})


def _divergent(flows: MaterialFlows) -> Iterator[Refusal]:
    """Look at ∇·(ρc·v) itself, at the middle of each link."""
    problem = flows.mesh.problem
    length = problem.units.metres * max(high - low for low, high in problem.domain.values())
    for links in flows.unbalanced:
        if not links.first.size:
            continue
        current = links.current
        along = current.at(links.middles)
        if (wrong := ~np.isfinite(along).all(axis=0)).any():
            yield Refusal(f"the expression is not finite at {_place(links, wrong)}", _key(current))
        terms = list(np.diagonal(current.slopes(links.middles)).T)
        if "r" in links.middles:
            radii = np.where(links.middles["r"] > 0, links.middles["r"] * problem.units.metres, np.nan)
            terms.append((2 if problem.geometry == "sphere" else 1) * along[0] / radii)
        allowed = _DIVERGENCE * (np.abs(terms).sum(axis=0) + 1e-3 * abs(along).max() / length)
        if (wrong := abs(np.sum(terms, axis=0)) > allowed).any():
            verb = "create" if np.sum(terms, axis=0)[wrong.argmax()] > 0 else "destroy"
            yield Refusal(f"would {verb} material at {_place(links, wrong)}, where ∇·(ρc·v) is not zero", _key(current))


def _unbalanced(flows: MaterialFlows) -> Iterator[Refusal]:
    """Look at the balance of each node, which shows where the flow jumps."""
    for function in flows.functions:
        excess, _ = flows.excess(function)
        allowed = flows.doubt(function) + flows.doubt_on_shapes(function)
        if (wrong := abs(excess) > allowed).any():
            node = int(np.where(wrong, abs(excess), 0).argmax())
            current = next(one.current for one in flows.unbalanced if node in one.first or node in one.second)
            verb = "destroy" if excess[node] > 0 else "create"
            yield Refusal(f"would {verb} material at {flows.mesh.grid.place(node)}. {_RULE}", _key(current))


def _unknown_inflows(flows: MaterialFlows) -> Iterator[Refusal]:
    for opening in flows.crossed_faces:
        if not opening.faces.condition.is_dirichlet and (opening.inflows > 0).any():
            place = flows.mesh.grid.place(int(opening.nodes[opening.inflows.argmax()]))
            message = f"material flows in here, at {place}, so its temperature must be known. Give a `temperature`"
            yield Refusal(message, opening.faces.key)
