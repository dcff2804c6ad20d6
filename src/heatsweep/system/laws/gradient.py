"""A given temperature gradient, which passes heat by Fourier's law."""

from heatsweep.problem.conditions import Condition
from heatsweep.system.laws.law import FluxFormula, SurfaceLaw, SurfacePoints

_MELTING_KELVINS = 0.01  # over which k changes phase, since a jump can leave an implicit step without a solution


class Gradient(SurfaceLaw):
    """q = ±k·∂T/∂x, with the conductivity just behind the face, and the sign of the outward normal."""

    field = "gradient"
    needs_material = True

    def __init__(self, condition: Condition, site: SurfacePoints) -> None:
        super().__init__(condition, site)
        assert site.material is not None
        self.melting = site.material.melting
        self.conductivity = site.material.conductivity[site.axis_number]
        self.is_driving = condition.gradient != 0
        self.can_run_away = not self.is_linear

    def formula(self) -> FluxFormula:
        site, melting = self.site, self.melting
        scale = site.outward * site.units.kelvins / site.units.metres
        values = {"solid": self.conductivity, "gradient": self.condition.gradient, "scale": scale}
        if not melting:
            return FluxFormula("scale*gradient*solid", values)
        values["liquid"] = melting.conductivity[site.axis_number]
        values["point"] = melting.temperature
        if melting.liquidus is None:
            values["steepness"] = site.units.kelvins / _MELTING_KELVINS
        else:
            values["steepness"] = 1 / (melting.liquidus - melting.temperature)
        liquid_share = "min(max((T - point)*steepness, 0), 1)"
        return FluxFormula(f"scale*gradient*(solid + {liquid_share}*(liquid - solid))", values)

    def anchors(self, t: float) -> bool:
        return False
