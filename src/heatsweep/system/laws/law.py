"""What a kind of Neumann or Robin condition says about the heat that it passes into a surface's nodes.

Heat rates are in W, temperatures in the study's degrees, and arrays run over the surface's nodes.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from heatsweep.mesh.tensor.averaging import Averager
from heatsweep.problem.conditions import Condition, Datum, Kind
from heatsweep.problem.materials import Material
from heatsweep.problem.values import expression
from heatsweep.problem.values.units import Units
from heatsweep.problem.values.value import Value, evaluate, variables

NUDGE = 1e-5  # degrees, over which a difference quotient is taken


def falling_slope(rate: Callable[[Any], Any], u: np.ndarray) -> Any:
    """Return minus the derivative of `rate` at `u`, by a difference quotient."""
    return (rate(u) - rate(u + NUDGE)) / NUDGE


@dataclass(frozen=True)
class SurfacePoints:
    """Where a condition acts: the area that each node owns, its position, and what lies behind the face."""

    area: np.ndarray
    positions: dict[str, Any]
    units: Units
    outward: int  # +1 or -1 along the axis
    axis_number: int  # in the problem's axes
    material: Material | None  # known only to laws that say `needs_material`
    whole_area: float = 0.0  # of all the faces that share a power

    def value(self, value: Value | None, t: Any, u: Any = None) -> Any:
        """Evaluate a datum at the nodes, at time t and their temperatures u. One that is not given is zero."""
        return 0.0 if value is None else evaluate(value, {**self.positions, "t": t, "T": u})


@dataclass(frozen=True)
class FluxFormula:
    """A heat flux into the body, in W/m², as a formula of the surface's temperature T and of the named `values`.

    T and the temperatures among the values are in the study's degrees, and coefficients are in SI. So the formula must
    multiply each difference of temperatures by `units.kelvins`, the size of a degree.

    NumPy and the compiled steps both evaluate this one formula. Where `refused_if` holds, the compiled steps hand the
    step to NumPy, whose checks then say what is wrong.
    """

    text: str
    values: Mapping[str, Value | None]
    refused_if: str | None = None


class SurfaceLaw:
    """One kind of condition on one surface. A kind gives its `formula`, and overrides whatever else it must.

    A law that uses T is iterated on, unless the kind says that it `splits` into load − conductance·u, and gives that
    `linear_part` and what its `conductance_varies_with`.
    """

    field: ClassVar[str]  # of `Condition`, whose being set switches the law on
    ambient: ClassVar[str | None] = None  # the field that a fluid may stand for. The formula calls it `ambient`
    needs_material: ClassVar[bool] = False
    splits: ClassVar[bool] = False
    is_driving = True  # whether it can take the body outside the range of the temperatures that the study names
    can_run_away = False  # whether its heat rate may rise with u
    coldest_guess = 0.0  # in kelvins: where Newton's method may start

    def __init__(self, condition: Condition, site: SurfacePoints) -> None:
        self.condition = condition
        self.site = site
        self.varies_with_temperature = "T" in variables(getattr(condition, self.field))

    def formula(self) -> FluxFormula:
        raise NotImplementedError

    @staticmethod
    def weighted_means(condition: Condition, averager: Averager) -> dict[str, Value]:
        """Return, by field, the means of those of its arrays whose plain mean over a face would not pass their heat."""
        return {}

    @cached_property
    def _parsed_formula(self) -> tuple[Any, Mapping[str, Value | None]]:
        formula = self.formula()
        return expression.parse(formula.text), formula.values

    @cached_property
    def is_linear(self) -> bool:
        """Whether it passes load − conductance·u, with neither of those varying with u."""
        tree, values = self._parsed_formula
        if any("T" in variables(value) for value in values.values()):
            return False
        return self.splits or "T" not in expression.names(tree)

    def _kind_and_datum(self) -> tuple[Kind, Datum]:
        """Return how `KINDS` describes this law, and the datum that switches it on."""
        [found] = [(kind, datum) for kind, datum, _ in self.condition.data() if datum.field == self.field]
        return found

    @property
    def nonlinearity(self) -> str:
        """Its name in a message that blames it for a nonlinear problem."""
        if self.varies_with_temperature:
            return f"{self.field} that varies with temperature"
        kind, _ = self._kind_and_datum()
        return kind.key

    def heat_rate(self, u: Any, t: float) -> Any:
        """Return the heat rate into each node."""
        tree, values = self._parsed_formula
        names = {name: self.site.value(value, t, u) for name, value in values.items()}
        return expression.evaluate(tree, {**names, "T": u}) * self.site.area

    def conductance(self, u: np.ndarray, t: float) -> Any:
        """Return minus the derivative of `heat_rate`, its entry in the Jacobian; by default a difference quotient."""
        return falling_slope(lambda at: self.heat_rate(at, t), u)

    def linear_part(self, t: float) -> tuple[Any, Any]:
        """Return the load and the conductance of a linear law. The default is for a law that does not use T."""
        assert not self.splits, "a law that splits must give its linear_part"
        return self.heat_rate(0.0, t), 0.0

    @property
    def conductance_varies_with(self) -> frozenset[str] | None:
        """The variables of the linear part's conductance, or None if it has none."""
        return None

    def anchors(self, t: float) -> bool:
        """Whether it ties the body to a temperature, or may."""
        return not self.is_linear or bool(np.any(self.linear_part(t)[1] > 0))

    def fault(self, u: np.ndarray, t: float) -> tuple[int, str, str] | None:
        """If the temperatures make no sense for it, return the node, what is wrong, and the likely cause."""
        if not self.varies_with_temperature:
            return None
        _, datum = self._kind_and_datum()
        quantity = datum.quantity
        values = self.site.value(getattr(self.condition, self.field), t, u)
        wrong = ~(np.isfinite(values) & (values >= quantity.lowest) & (values <= quantity.highest))
        if not wrong.any():
            return None
        node = int(wrong.argmax())
        what = f"the {quantity.name} is {values[node]:.4g} at {u[node]:.6g} {self.site.units.temperature}"
        return node, what, "Give a law that holds at every temperature that is reached, as with abs(), max() or a table"
