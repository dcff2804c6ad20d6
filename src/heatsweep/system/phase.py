"""Whether what starts exactly at its melting point is solid or liquid."""

import numpy as np

from heatsweep.system.initial import initial_pieces
from heatsweep.system.system import System


def starts_at_melting_point(system: System) -> float | None:
    """That melting point, if the initial temperature leaves the phase open."""
    for material, cells in system.body.materials.items():
        for piece in initial_pieces(system.mesh) if material.melting and material.melting.liquidus is None else ():
            assert material.melting is not None
            nodes = system.mesh.spread(cells & piece.cells).core > 0
            at_point = nodes & (piece.values == material.melting.temperature)
            # A profile that only passes through the melting point does not count.
            if piece.liquid_fraction is None and at_point.sum() > np.broadcast_to(nodes, at_point.shape).sum() / 4:
                return material.melting.temperature
    return None


def starts_liquid(system: System) -> bool:
    """As the study says; else liquid if its surroundings would freeze it, and solid if they would melt it."""
    point = None if system.problem.initial_phase else starts_at_melting_point(system)
    if point is None:
        return system.problem.initial_phase == "liquid"
    u = np.full(system.shape, point)
    for piece in initial_pieces(system.mesh):
        np.copyto(u, piece.values, where=piece.nodes)
    at_point = system.free & (u == point)
    for t in system.timeline.sample_times:
        if gained := system.net_heat_rate(system.dirichlet.impose(u, t), t)[at_point].sum():
            return bool(gained < 0)
    return False
