"""Warns of a library material that is taken beyond the temperatures that its values hold for."""

import numpy as np

from heatsweep.system.system import System

_SLACK_KELVINS, _SLACK_OF_FIRE_LAWS = 10, 70  # those start at 20 °C, and serve in any weather


class MaterialRanges:
    """`extremes` have a row for each library material: the lowest and highest temperature that it has had."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.materials = [material for material in system.body.materials if material.holds_for]
        self.nodes = [system.mesh.spread(system.body.materials[material]).core > 0 for material in self.materials]

    def widened(self, extremes: np.ndarray | None, u: np.ndarray) -> np.ndarray | None:
        if not self.materials:
            return None
        owns = (u if nodes.size == 1 else u[np.broadcast_to(nodes, u.shape)] for nodes in self.nodes)
        now = np.array([(own.min(), own.max()) for own in owns])
        if extremes is not None:
            now[:, 0], now[:, 1] = np.minimum(now[:, 0], extremes[:, 0]), np.maximum(now[:, 1], extremes[:, 1])
        return now

    def warnings(self, extremes: np.ndarray | None) -> list[str]:
        units, found = self.system.units, []
        for material, (coldest, hottest) in zip(self.materials, () if extremes is None else extremes, strict=False):
            assert material.holds_for is not None
            (low, high), is_constant = material.holds_for, isinstance(material.conductivity[0], float)
            slack = (_SLACK_KELVINS if is_constant else _SLACK_OF_FIRE_LAWS) / units.kelvins
            if hottest > high + slack or coldest < low - slack:
                remedy = "Define it under `materials`, with properties that vary with T"
                if hottest > high and (
                    hot := {"steel": "en1993-steel", "concrete": "en1992-concrete"}.get(material.name)
                ):
                    remedy = f"Use {hot}, or define your own"
                found.append(
                    f"'{material.name}' reaches {hottest if hottest > high + slack else coldest:.4g} "
                    f"{units.temperature}, but the library's values hold only from about {low:.4g} to {high:.4g}. "
                    f"{remedy}"
                )
        return found
