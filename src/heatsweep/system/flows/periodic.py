"""The heat that crosses periodic sides."""

import numpy as np

from heatsweep.system.system import System


class PeriodicFlows:
    """Works out the heat that crosses periodic sides, from the balances of the body cut open along them.

    Each of their nodes then has a part on either side of the cut, which takes its share of what the whole node gains.
    What a part's own links and loads do not bring came across the cut. `parts` lists those on each low side.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.open = opened = System(system.mesh.cut_open())
        listed = {f"{axis}_min": [np.empty(0, np.intp)] for axis in system.problem.periodic}
        for faces in opened.mesh.exposed_faces:
            if faces.name in listed:
                index, _ = faces.nodes(opened.grid)
                nodes = np.ravel_multi_index(index, opened.grid.shape)
                listed[faces.name].append(opened.mesh.ties.primary_of(nodes))
        self.parts = {side: np.unique(np.concatenate(own)) for side, own in listed.items()}
        self.dirichlet_areas = np.zeros(opened.shape)
        for surface in opened.dirichlet.surfaces:
            self.dirichlet_areas.reshape(-1)[surface.nodes] += surface.site.area

    def inflows(self, u: np.ndarray, t: float) -> dict[str, float]:
        """Return the heat rate into the body through each periodic side, in W."""
        system, opened = self.system, self.open
        gains = system.net_heat_rate(u, t)
        filled = u.copy()
        np.nan_to_num(system.mesh.shown(system.unknowns.at_nodes(filled)), copy=False)
        own_gains = opened.net_heat_rate(filled, t)

        # The parts of a free node share its gain by their capacities, and those of a Dirichlet node by their areas.
        primaries = np.arange(system.unknowns.size)
        primaries[: system.grid.size] = system.mesh.ties.primary_of(np.arange(system.grid.size))
        capacity = np.ravel(opened.capacity_at(filled))
        sizes = np.where(system.free.take(primaries), capacity, self.dirichlet_areas.ravel())
        totals = np.bincount(primaries, sizes, len(primaries))
        carried = [item for term in opened.coupled_terms for item in term.heat_flows(filled, t).items()]
        inflows = {}
        for side, parts in self.parts.items():
            shares = sizes[parts] / totals[primaries[parts]]
            inflows[side] = float(shares @ gains.take(primaries[parts]) - own_gains.take(parts).sum())
            inflows[side] += sum(float(rate.sum()) for faces, rate in carried if faces.name == side)
            inflows[f"{side[0]}_max"] = -inflows[side]
        return inflows
