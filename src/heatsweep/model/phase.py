"""Whether what starts exactly at its melting point is solid or liquid."""

import numpy as np

from heatsweep.model.balance import Model
from heatsweep.model.initial import initial_pieces


def starts_at_melting_point(model: Model) -> float | None:
    """That melting point, if the initial temperature leaves the phase open."""
    for material, cells in model.body.materials.items():
        for piece in (
            initial_pieces(model.problem, model.body) if material.melting and material.melting.liquidus is None else ()
        ):
            assert material.melting is not None
            nodes = model.body.spread(cells & piece.cells).core > 0
            at_point = nodes & (piece.values == material.melting.temperature)
            # A profile that only passes through the melting point does not count.
            if piece.liquid_fraction is None and at_point.sum() > np.broadcast_to(nodes, at_point.shape).sum() / 4:
                return material.melting.temperature
    return None


def starts_liquid(model: Model) -> bool:
    """As the study says; else liquid if its surroundings would freeze it, and solid if they would melt it."""
    point = None if model.problem.initial_phase else starts_at_melting_point(model)
    if point is None:
        return model.problem.initial_phase == "liquid"
    u = np.full(model.shape, point)
    for piece in initial_pieces(model.problem, model.body):
        np.copyto(u, piece.values, where=piece.nodes)
    at_point = model.free & (u == point)
    for t in model.timeline.sample_times:
        if gained := model.net_heat_rate(model.dirichlet.impose(u, t), t)[at_point].sum():
            return bool(gained < 0)
    return False
