"""The heat that crosses periodic sides."""

import numpy as np

from heatsweep.system.system import System


class PeriodicFlows:
    """Cut open along those sides, the body has a part of each of their nodes on either side of the cut.

    A part takes its share of what the whole node gains. What its own links and loads do not bring came across the cut.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.open = opened = System(system.mesh.cut_open())
        listed: dict[str, list[np.ndarray]] = {
            f"{axis}_min": [np.empty(0, np.intp)] for axis in system.problem.periodic
        }
        for faces in opened.mesh.exposed_faces():
            if faces.name in listed:
                listed[faces.name].append(
                    opened.mesh.ties.primary_of(np.ravel_multi_index(faces.nodes(opened.grid)[0], opened.shape))
                )
        self.parts = {side: np.unique(np.concatenate(own)) for side, own in listed.items()}
        self.held_areas = np.zeros(opened.shape)
        for surface in opened.dirichlet.surfaces:
            self.held_areas.reshape(-1)[surface.nodes] += surface.site.area

    def inflows(self, u: np.ndarray, t: float) -> dict[str, float]:
        """Into the body through each of those sides, in W."""
        system, opened = self.system, self.open
        gains, seen = system.net_heat_rate(u, t), np.nan_to_num(system.mesh.shown(u.copy()))
        own_gains = opened.net_heat_rate(seen, t)
        capacity = sum(term.weight.full * opened.properties.value(term.function, seen) for term in opened.capacities)
        owners = system.mesh.ties.primary_of(np.arange(system.grid.size))
        sizes = np.where(system.free.take(owners), np.ravel(capacity), self.held_areas.ravel())
        totals, found = np.bincount(owners, sizes, len(owners)), {}
        for side, parts in self.parts.items():
            shares = sizes[parts] / totals[owners[parts]]
            found[side] = float(shares @ gains.take(owners[parts]) - own_gains.take(parts).sum())
            found[f"{side[0]}_max"] = -found[side]
        return found
