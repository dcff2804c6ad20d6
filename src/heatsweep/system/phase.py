"""Whether what starts exactly at its melting point is solid or liquid."""

import numpy as np

from heatsweep.system.initial import initial_pieces
from heatsweep.system.system import System


def starts_at_melting_point(system: System) -> float | None:
    """Return the melting point at which a material starts, if the initial temperature so leaves its phase open."""
    for material, cells in system.body.materials.items():
        melting = material.melting
        if not melting or melting.liquidus is not None:
            continue
        for piece in initial_pieces(system.mesh):
            nodes = system.mesh.spread(cells & piece.cells).core > 0
            at_point = nodes & (piece.values == melting.temperature)
            count = np.broadcast_to(nodes, at_point.shape).sum()
            # A profile that only passes through the melting point does not count.
            if piece.liquid_fraction is None and at_point.sum() > count / 4:
                return melting.temperature
    return None


def starts_liquid(system: System) -> bool:
    """Whether what starts at its melting point is liquid.

    Unless the study says, it is liquid if its surroundings would freeze it, and solid if they would melt it.
    """
    point = None if system.problem.initial_phase else starts_at_melting_point(system)
    if point is None:
        return system.problem.initial_phase == "liquid"
    u = system.unknowns.starting(np.full(system.grid.shape, point))
    for piece in initial_pieces(system.mesh):
        np.copyto(system.unknowns.at_nodes(u), piece.values, where=piece.nodes)
    at_point = system.free & (u == point)
    for t in system.timeline.sample_times:
        system.dirichlet.impose(u, t)
        gained = system.net_heat_rate(u, t)[at_point].sum()
        if gained:
            return bool(gained < 0)
    return False
