"""The heat that each kind of Neumann or Robin condition passes into the nodes of a surface.

A term's heat rate is load − conductance·u, plus any nonlinear part. Rates are in W, temperatures in the study's
degrees, and arrays run over the surface's nodes. `problem/conditions.py` has each kind's keys and wording.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from heatsweep.problem.conditions import Condition
from heatsweep.problem.materials import Material
from heatsweep.problem.values.units import Units
from heatsweep.problem.values.value import Value, evaluate, variables

STEFAN_BOLTZMANN = 5.670374419e-8
_NUDGE = 1e-5  # degrees


def falling_slope(rate: Callable[[Any], Any], u: np.ndarray) -> Any:
    """Minus the derivative of `rate`, by a difference quotient."""
    return (rate(u) - rate(u + _NUDGE)) / _NUDGE


@dataclass(frozen=True)
class SurfacePoints:
    """Where a condition acts: the area that each node owns, its position, and what lies behind the face."""

    area: np.ndarray
    positions: dict[str, Any]
    units: Units
    outward: int  # +1 or -1 along the axis
    axis_number: int  # in the problem's axes
    material: Material | None  # known only to terms that say `needs_material`
    whole_area: float = 0.0  # of all the faces that share a power

    def value(self, value: Value | None, t: Any, u: Any = None) -> Any:
        return 0.0 if value is None else evaluate(value, {**self.positions, "t": t, "T": u})


class SurfaceTerm:
    """One kind of condition on one surface. A kind overrides only what it has."""

    field: ClassVar[str]  # of `Condition`, whose being set switches the term on
    needs_material: ClassVar[bool] = False
    is_linear = True
    nonlinearity: str | None = None  # its name for messages, if it is to blame for a nonlinear problem
    is_driving = False  # whether it can take the body outside the range of the temperatures that the study names
    can_run_away = False  # whether its heat rate may rise with u
    coldest_guess = 0.0  # in kelvins: where Newton's method may start

    def __init__(self, condition: Condition, site: SurfacePoints) -> None:
        self.condition = condition
        self.site = site
        self.varies_with_temperature = "T" in variables(getattr(condition, self.field))
        if self.varies_with_temperature:
            self.is_linear = False
            self.nonlinearity = f"{self.field} that varies with temperature"

    @property
    def conductance_varies_with(self) -> frozenset[str] | None:
        """The variables of the linear part's conductance; None if it has none."""
        return None

    def linear_part(self, t: float) -> tuple[Any, Any]:
        """(load, conductance)."""
        return 0.0, 0.0

    def nonlinear_rate(self, u: np.ndarray, t: float) -> Any:
        return 0.0

    def nonlinear_conductance(self, u: np.ndarray, t: float) -> Any:
        """Minus the derivative of `nonlinear_rate`; by default a difference quotient."""
        return falling_slope(lambda at: self.nonlinear_rate(at, t), u)

    def formula(self) -> tuple[str, dict[str, Value | None]] | None:
        """The whole heat flux in W/m², as a formula of T and of the values named, for the compiled steps to evaluate.

        A kind that gives none is stepped in NumPy.
        """
        return None

    def anchors(self, t: float) -> bool:
        """Whether it ties the body to a temperature, or may."""
        return self.varies_with_temperature or bool(np.any(self.linear_part(t)[1] > 0))

    def fault(self, u: np.ndarray, t: float) -> tuple[int, str, str] | None:
        """If the temperatures make no sense for it: the node, what is wrong, and the likely cause."""
        if not self.varies_with_temperature:
            return None
        [(quantity, value)] = [
            (one.quantity, value) for _, one, value in self.condition.data() if one.field == self.field
        ]
        values = self.site.value(value, t, u)
        wrong = ~(np.isfinite(values) & (values >= quantity.lowest) & (values <= quantity.highest))
        if not wrong.any():
            return None
        node = int(wrong.argmax())
        what = f"the {quantity.name} is {values[node]:.4g} at {u[node]:.6g} {self.site.units.temperature}"
        return node, what, "Give a law that holds at every temperature that is reached, as with abs(), max() or a table"


class GivenFlux(SurfaceTerm):
    """q·A."""

    field = "flux"

    def __init__(self, condition: Condition, site: SurfacePoints) -> None:
        super().__init__(condition, site)
        self.is_driving = condition.flux != 0

    def linear_part(self, t: float) -> tuple[Any, Any]:
        return (self.nonlinear_rate(np.empty(0), t) if self.is_linear else 0.0), 0.0

    def nonlinear_rate(self, u: np.ndarray, t: float) -> Any:
        return self.site.value(self.condition.flux, t, u) * self.site.area

    def formula(self) -> tuple[str, dict[str, Value | None]]:
        return "flux", {"flux": self.condition.flux}


class Power(SurfaceTerm):
    """P·A/ΣA."""

    field = "power"
    is_driving = True

    def linear_part(self, t: float) -> tuple[Any, Any]:
        return self.site.value(self.condition.power, t) * self.site.area / self.site.whole_area, 0.0

    def formula(self) -> tuple[str, dict[str, Value | None]]:
        return "power/area", {"power": self.condition.power, "area": self.site.whole_area}


class Convection(SurfaceTerm):
    """h·A·(ambient − u): Newton's law of cooling."""

    field = "h"

    @property
    def conductance_varies_with(self) -> frozenset[str]:
        return variables(self.condition.h)

    def linear_part(self, t: float) -> tuple[Any, Any]:
        if not self.is_linear:
            return 0.0, 0.0
        conductance = self._film(None, t)
        return conductance * self.site.value(self.condition.fluid, t), conductance

    def nonlinear_rate(self, u: np.ndarray, t: float) -> Any:
        return self._film(u, t) * (self.site.value(self.condition.fluid, t) - u)

    def _film(self, u: np.ndarray | None, t: float) -> Any:
        return self.site.value(self.condition.h, t, u) * self.site.units.kelvins * self.site.area

    def formula(self) -> tuple[str, dict[str, Value | None]]:
        """A negative h gives no number, which hands the step to NumPy, where it is refused."""
        values = {"h": self.condition.h, "fluid": self.condition.fluid, "kelvins": self.site.units.kelvins}
        return "where(h < 0, none, h*kelvins)*(fluid - T)", {**values, "none": np.nan}


class Gradient(SurfaceTerm):
    """±k·A·∂u/∂x: Fourier's law, with the conductivity just behind the face."""

    field = "gradient"
    needs_material = True
    _MELTING_KELVINS = 0.01  # over which k changes phase, since a jump can leave an implicit step without a solution

    @property
    def _steepness(self) -> float:
        """Of the liquid's share in k, for each degree."""
        assert self.melting is not None
        if self.melting.liquidus is None:
            return self.site.units.kelvins / self._MELTING_KELVINS
        return 1 / (self.melting.liquidus - self.melting.temperature)

    def __init__(self, condition: Condition, site: SurfacePoints) -> None:
        super().__init__(condition, site)
        assert site.material is not None
        self.melting = site.material.melting
        self.conductivity = site.material.conductivity[site.axis_number]
        self.is_driving = condition.gradient != 0
        self.is_linear = not self.melting and "T" not in variables(self.conductivity)
        self.can_run_away = not self.is_linear

    def linear_part(self, t: float) -> tuple[Any, Any]:
        return (self._rate(0.0, t), 0.0) if self.is_linear else (0.0, 0.0)

    def nonlinear_rate(self, u: np.ndarray, t: float) -> Any:
        return self._rate(u, t)

    def _rate(self, u: Any, t: float) -> Any:
        site, units = self.site, self.site.units
        at = {**site.positions, "T": u}
        conductivity = evaluate(self.conductivity, at)
        if melting := self.melting:
            liquid = np.clip((u - melting.temperature) * self._steepness, 0, 1)
            conductivity = conductivity + liquid * (evaluate(melting.conductivity[site.axis_number], at) - conductivity)
        gradient = site.value(self.condition.gradient, t) * units.kelvins / units.metres
        return site.outward * conductivity * gradient * site.area

    def formula(self) -> tuple[str, dict[str, Value | None]]:
        site, units, conductivity = self.site, self.site.units, "solid"
        values = {"solid": self.conductivity, "gradient": self.condition.gradient}
        values["scale"] = site.outward * units.kelvins / units.metres
        if melting := self.melting:
            conductivity = "(solid + min(max((T - point)*steepness, 0), 1)*(liquid - solid))"
            values |= {"liquid": melting.conductivity[site.axis_number], "point": melting.temperature}
            values["steepness"] = self._steepness
        return f"scale*gradient*{conductivity}", values


class Radiation(SurfaceTerm):
    """ε·σ·A·(ambient⁴ − u⁴), in absolute temperatures: a grey body in large surroundings."""

    field = "emissivity"

    def __init__(self, condition: Condition, site: SurfacePoints) -> None:
        super().__init__(condition, site)
        if condition.emissivity != 0:
            self.is_linear = False
            self.nonlinearity = "radiation"
            self.coldest_guess = 300.0  # at absolute zero it has no slope to follow

    def nonlinear_rate(self, u: np.ndarray, t: float) -> Any:
        own, other = self._absolute(u), self._absolute(self.site.value(self.condition.surroundings, t))
        # Odd in its own temperature, so that an iterate below absolute zero is pushed back up.
        return self._radiance(u, t) * (other**4 - own * abs(own) ** 3)

    def nonlinear_conductance(self, u: np.ndarray, t: float) -> Any:
        if self.varies_with_temperature:
            return super().nonlinear_conductance(u, t)
        return 4 * self._radiance(u, t) * abs(self._absolute(u)) ** 3 * self.site.units.kelvins

    def formula(self) -> tuple[str, dict[str, Value | None]]:
        units = self.site.units
        values = {"emissivity": self.condition.emissivity, "ambient": self.condition.surroundings}
        values |= {"sigma": STEFAN_BOLTZMANN * units.kelvins**4, "zero": units.absolute_zero}
        return "sigma*emissivity*((ambient - zero)^4 - (T - zero)*abs(T - zero)^3)", values

    def anchors(self, t: float) -> bool:
        return self.varies_with_temperature or bool(np.any(self._radiance(None, t) > 0))

    def fault(self, u: np.ndarray, t: float) -> tuple[int, str, str] | None:
        if u.min() >= self.site.units.absolute_zero - 1e-6:
            return super().fault(u, t)
        cause = "More heat is drawn off than it can supply, or the step is too long"
        return int(u.argmin()), "a radiating surface falls below absolute zero", cause

    def _absolute(self, u: Any) -> Any:
        return (u - self.site.units.absolute_zero) * self.site.units.kelvins

    def _radiance(self, u: np.ndarray | None, t: float) -> Any:
        return STEFAN_BOLTZMANN * self.site.value(self.condition.emissivity, t, u) * self.site.area


def term_classes(condition: Condition) -> list[type[SurfaceTerm]]:
    """Of the kinds that `condition` has. Every class above is found by its `field`."""
    return [term for term in SurfaceTerm.__subclasses__() if getattr(condition, term.field) is not None]
