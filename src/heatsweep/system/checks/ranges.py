"""Warns of a library material that is taken beyond the temperatures that its values hold for."""

import numpy as np

from heatsweep.system.system import System

_SLACK_KELVINS = 10
_SLACK_OF_FIRE_LAWS = 70  # those start at 20 °C, and serve in any weather
_FIRE_LAWS = {"steel": "en1993-steel", "concrete": "en1992-concrete"}


class MaterialRanges:
    """Follows the temperatures of a system's library materials.

    `extremes` have a row for each of `materials`, with the lowest and highest temperature that it has had.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.materials = [material for material in system.body.materials if material.holds_for]
        masks = (system.mesh.spread(system.body.materials[material]).core > 0 for material in self.materials)
        self.nodes = [... if mask.size == 1 else np.broadcast_to(mask, system.grid.shape) for mask in masks]

    def widened(self, extremes: np.ndarray | None, u: np.ndarray) -> np.ndarray | None:
        """Return the extremes so far, widened to take in the field `u`."""
        if not self.materials:
            return None
        u = self.system.unknowns.at_nodes(u)
        now = np.empty((len(self.materials), 2))
        for row, nodes in enumerate(self.nodes):
            own = u[nodes]
            now[row] = own.min(), own.max()
        if extremes is not None:
            now[:, 0] = np.minimum(now[:, 0], extremes[:, 0])
            now[:, 1] = np.maximum(now[:, 1], extremes[:, 1])
        return now

    def warnings(self, extremes: np.ndarray | None) -> list[str]:
        """Word a warning for each material whose extremes lie well beyond its range."""
        if extremes is None:
            return []
        units = self.system.units
        found = []
        for material, (coldest, hottest) in zip(self.materials, extremes, strict=False):
            assert material.holds_for is not None
            low, high = material.holds_for
            is_constant = isinstance(material.conductivity[0], float)
            slack = (_SLACK_KELVINS if is_constant else _SLACK_OF_FIRE_LAWS) / units.kelvins
            if hottest > high + slack:
                reached = hottest
            elif coldest < low - slack:
                reached = coldest
            else:
                continue
            remedy = "Define it under `materials`, with properties that vary with T"
            if hottest > high and material.name in _FIRE_LAWS:
                remedy = f"Use {_FIRE_LAWS[material.name]}, or define your own"
            found.append(
                f"'{material.name}' reaches {reached:.4g} {units.temperature}, but the library's values "
                f"hold only from about {low:.4g} to {high:.4g}. {remedy}"
            )
        return found
