"""Heat that the study gives outright: for each square metre, or in all."""

from heatsweep.problem.conditions import Condition
from heatsweep.system.laws.law import FluxFormula, SurfaceLaw, SurfacePoints


class GivenFlux(SurfaceLaw):
    """A flux q into the body."""

    field = "flux"

    def __init__(self, condition: Condition, site: SurfacePoints) -> None:
        super().__init__(condition, site)
        self.is_driving = condition.flux != 0

    def formula(self) -> FluxFormula:
        return FluxFormula("flux", {"flux": self.condition.flux})


class Power(SurfaceLaw):
    """A power P, spread evenly over the area of all the faces that share it."""

    field = "power"

    def formula(self) -> FluxFormula:
        return FluxFormula("power/area", {"power": self.condition.power, "area": self.site.whole_area})
