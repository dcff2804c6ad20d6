"""The energy balance of the free nodes: the heat that they store, the heat supplied to them, and what is left over.

The imbalance is a share of the heat that moved. Where next to none did, it is a share of a small part of the heat that
is there, so that round-off reads as round-off.
"""

import numpy as np

from heatsweep.system.system import System

_LEAST_STORED_SHARE = 1e-4  # of C·|u|
_LEAST_FLOW_SHARE = 1e-6  # of the surfaces' conductance times |u|


def supply_rate(system: System, u: np.ndarray, t: float) -> float:
    """Return the heat rate into the free nodes from outside, counted at the surfaces and not from their balances."""
    free = system.free
    total = 0.0
    for links in system.dirichlet_links:
        total += float(links.heat_rate(u, system.properties) @ links.to_free)
    for term in system.terms:
        for surface, rate in term.heat_flows(u, t).items():
            total += float(rate @ free.take(surface.nodes))
        if (generated := term.generated(u, t)) is not None:
            total += float(generated.sum() - generated.take(system.dirichlet.nodes).sum())
    return total


def stored_heat(system: System, u: np.ndarray, enthalpy: np.ndarray | None) -> float:
    """Return the heat in the free nodes: their enthalpy, or C·u if the system is linear and so has none."""
    if enthalpy is not None:
        return float(enthalpy.sum(where=system.free))
    nodes = system.dirichlet.nodes
    prescribed = system.capacity.at(np.unravel_index(nodes, system.shape)) @ u.reshape(-1)[nodes]
    return system.capacity.total(u) - float(prescribed)


def transient_imbalance(system: System, gained: float, supplied: float, gross_flows: list[float], size: float) -> float:
    """Return the share of the heat by which what the free nodes `gained` differs from what was `supplied`.

    `gross_flows` is Σ|heat rate| over the surfaces at each saved time, and `size` the largest |u|.
    """
    passed = float(np.diff(system.problem.saves or (), prepend=0.0) @ gross_flows)
    capacity = sum(part.weight.sum * system.properties.typical(part.function) for part in system.capacities)
    least = _LEAST_STORED_SHARE * capacity * size
    return _share(gained - supplied, abs(gained), abs(supplied), passed, least)


def steady_imbalance(system: System, u: np.ndarray, net_flow: float, gross_flow: float, size: float) -> float:
    """Return the share of the heat flow by which a steady field fails to balance.

    `net_flow` is the sum of the heat rates through the surfaces, `gross_flow` that of their magnitudes, and `size` the
    largest |u|.
    """
    for term in system.terms:
        if (generated := term.generated(u, 0.0)) is not None:
            net_flow += generated.sum()
            gross_flow += abs(generated).sum()
    typical = system.properties.typical
    of_links = sum(links.conductance.sum() * typical(links.function) for links in system.dirichlet_links)
    of_surfaces = sum(abs(one.conductance(u.take(one.nodes), 0.0)).sum() for one in system.loads.surfaces)
    least = _LEAST_FLOW_SHARE * (of_links + of_surfaces) * size
    return _share(net_flow, gross_flow / 2, least)


def _share(left_over: float, *scales: float) -> float:
    return float(abs(left_over) / max(scales)) if max(scales) else 0.0
