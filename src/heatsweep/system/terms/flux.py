"""Heat that the study gives outright: for each square metre, or in all."""

from heatsweep.problem.conditions import Condition
from heatsweep.system.terms.term import FluxLaw, SurfacePoints, SurfaceTerm


class GivenFlux(SurfaceTerm):
    """A flux q into the body."""

    field = "flux"

    def __init__(self, condition: Condition, site: SurfacePoints) -> None:
        super().__init__(condition, site)
        self.is_driving = condition.flux != 0

    def law(self) -> FluxLaw:
        return FluxLaw("flux", {"flux": self.condition.flux})


class Power(SurfaceTerm):
    """A power P, spread evenly over the area of all the faces that share it."""

    field = "power"

    def law(self) -> FluxLaw:
        return FluxLaw("power/area", {"power": self.condition.power, "area": self.site.whole_area})
