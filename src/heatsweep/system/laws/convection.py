"""Convection, by Newton's law of cooling."""

from typing import Any

from heatsweep.mesh.tensor.averaging import Averager
from heatsweep.problem.conditions import Condition
from heatsweep.problem.values.pixels import Pixels
from heatsweep.problem.values.value import Value, variables
from heatsweep.system.laws.law import FluxFormula, SurfaceLaw


class Convection(SurfaceLaw):
    """q = h·(ambient − T). It is linear unless h varies with T."""

    field = "h"
    ambient = "fluid"
    splits = True
    is_driving = False

    def formula(self) -> FluxFormula:
        values = {"h": self.condition.h, "ambient": self.condition.fluid, "kelvins": self.site.units.kelvins}
        return FluxFormula("h*kelvins*(ambient - T)", values, refused_if="h < 0")

    @staticmethod
    def weighted_means(condition: Condition, averager: Averager) -> dict[str, Value]:
        """The ambient is ∫h·ambient dA / ∫h dA."""
        if condition.h is None or not isinstance(condition.fluid, Pixels):
            return {}
        return {"fluid": averager.weighted(condition.fluid, condition.h)}

    def linear_part(self, t: float) -> tuple[Any, Any]:
        conductance = self.site.value(self.condition.h, t) * self.site.units.kelvins * self.site.area
        return conductance * self.site.value(self.condition.fluid, t), conductance

    @property
    def conductance_varies_with(self) -> frozenset[str]:
        return variables(self.condition.h)
