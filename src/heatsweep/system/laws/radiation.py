"""Radiation from a grey body to large surroundings."""

from typing import Any

import numpy as np

from heatsweep.mesh.tensor.averaging import Averager
from heatsweep.problem.conditions import Condition
from heatsweep.problem.values.pixels import Pixels
from heatsweep.problem.values.units import STEFAN_BOLTZMANN
from heatsweep.problem.values.value import Value
from heatsweep.system.laws.law import FluxFormula, SurfaceLaw, SurfacePoints

# It is odd in its own temperature, so that an iterate below absolute zero is pushed back up.
FOURTH_POWERS = "(ambient - zero)^4 - (T - zero)*abs(T - zero)^3"
COLDEST_GUESS = 300.0  # in kelvins, for Newton's method: at absolute zero radiation has no slope to follow
BELOW_ZERO = (
    "a radiating surface falls below absolute zero",
    "More heat is drawn off than it can supply, or the step is too long",
)


class Radiation(SurfaceLaw):
    """q = ε·σ·(ambient⁴ − T⁴), in absolute temperatures."""

    field = "emissivity"
    ambient = "surroundings"
    is_driving = False

    def __init__(self, condition: Condition, site: SurfacePoints) -> None:
        super().__init__(condition, site)
        self.sigma = STEFAN_BOLTZMANN * site.units.kelvins**4  # for the study's degrees
        self.is_linear = condition.emissivity == 0
        if not self.is_linear:
            self.coldest_guess = COLDEST_GUESS

    def formula(self) -> FluxFormula:
        values = {"emissivity": self.condition.emissivity, "ambient": self.condition.surroundings}
        values |= {"sigma": self.sigma, "zero": self.site.units.absolute_zero}
        return FluxFormula(f"sigma*emissivity*({FOURTH_POWERS})", values)

    @staticmethod
    def weighted_means(condition: Condition, averager: Averager) -> dict[str, Value]:
        """The ambient's fourth power is ∫ε·ambient⁴ dA / ∫ε dA."""
        if condition.emissivity is None or not isinstance(condition.surroundings, Pixels):
            return {}
        zero = averager.problem.units.absolute_zero
        powers = averager.weighted(condition.surroundings.mapped(lambda own: (own - zero) ** 4), condition.emissivity)
        assert isinstance(powers, Pixels)
        return {"surroundings": powers.mapped(lambda power: zero + power**0.25)}

    def conductance(self, u: np.ndarray, t: float) -> Any:
        if self.varies_with_temperature:
            return super().conductance(u, t)
        emissivity = self.site.value(self.condition.emissivity, t)
        return 4 * self.sigma * emissivity * self.site.area * abs(u - self.site.units.absolute_zero) ** 3

    def anchors(self, t: float) -> bool:
        if self.varies_with_temperature:
            return True
        return bool(np.any(self.site.value(self.condition.emissivity, t) * self.site.area > 0))

    def fault(self, u: np.ndarray, t: float) -> tuple[int, str, str] | None:
        if u.min() >= self.site.units.absolute_zero - 1e-6:
            return super().fault(u, t)
        return int(u.argmin()), *BELOW_ZERO
