"""The energy balance of the free nodes: the heat that they store, the heat supplied to them, and what is left over.

The imbalance is a share of the heat that moved. Where next to none did, it is a share of a small part of the heat that
is there, so that round-off reads as round-off.
"""

import numpy as np

from heatsweep.model.balance import Model

_LEAST_STORED_SHARE = 1e-4  # of C·|u|
_LEAST_FLOW_SHARE = 1e-6  # of the surfaces' conductance times |u|


def supply_rate(model: Model, u: np.ndarray, t: float) -> float:
    """The heat that enters the free nodes from outside them, counted at the surfaces and not from their balances."""
    flat, free = u.reshape(-1), model.free.reshape(-1)
    total = 0.0
    for links in model.dirichlet_links:
        total += float(links.heat_rate(u, model.properties) @ links.to_free)
    for surface in model.loads.surfaces:
        total += float(surface.heat_rate(flat[surface.nodes], t) @ free[surface.nodes])
    if (source := model.loads.source(u, t)) is not None:
        total += float(source.sum() - source.reshape(-1)[model.dirichlet.nodes].sum())
    return total


def stored_heat(model: Model, u: np.ndarray, enthalpy: np.ndarray | None) -> float:
    if enthalpy is not None:
        return float(enthalpy.sum(where=model.free))
    nodes = model.dirichlet.nodes
    prescribed = model.capacity.at(np.unravel_index(nodes, model.shape)) @ u.reshape(-1)[nodes]
    return model.capacity.total(u) - float(prescribed)


def transient_imbalance(model: Model, gained: float, supplied: float, gross_flows: list[float], size: float) -> float:
    """`gross_flows` is Σ|heat rate| over the surfaces at each saved time, and `size` the largest |u|."""
    passed = float(np.diff(model.problem.saves or (), prepend=0.0) @ gross_flows)
    capacity = sum(term.weight.sum * model.properties.typical(term.function) for term in model.capacities)
    return _share(gained - supplied, abs(gained), abs(supplied), passed, _LEAST_STORED_SHARE * capacity * size)


def steady_imbalance(model: Model, u: np.ndarray, net_flow: float, gross_flow: float, size: float) -> float:
    """`net_flow` is the sum of the heat rates through the surfaces, and `gross_flow` that of their sizes."""
    if (source := model.loads.source(u, 0.0)) is not None:
        net_flow += source.sum()
        gross_flow += abs(source).sum()
    conductance = sum(
        links.conductance.sum() * model.properties.typical(links.function) for links in model.dirichlet_links
    )
    conductance += sum(abs(surface.conductance(u.take(surface.nodes), 0.0)).sum() for surface in model.loads.surfaces)
    return _share(net_flow, gross_flow / 2, _LEAST_FLOW_SHARE * conductance * size)


def _share(left_over: float, *scales: float) -> float:
    return float(abs(left_over) / max(scales)) if max(scales) else 0.0
