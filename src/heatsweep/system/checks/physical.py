"""Refuses a result that the problem's own functions do not cover, and warns of one that physics forbids."""

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.problem.values.value import variables
from heatsweep.system.parts.properties import PropertyFunction
from heatsweep.system.system import System

_OVERSHOOT = 0.01  # of the range, that passes without a word
_RUNAWAY = 1e6  # degrees
_EXPLOSIVE = 1e5  # the time so far, over that in which a node's heating grows e-fold


def _when(t: float | None) -> str:
    return "" if t is None else f", t = {t:g}"


class PhysicalCheck:
    """A check to call with each field of a nonlinear problem, and its time or else None when steady.

    It raises SolveError where a property or a load makes no sense at the temperatures reached, or they run away.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.cells = {
            part.function: part.cells
            for part in system.varying_coefficients
            if part.function and part.cells is not None
        }
        self._nodes: dict[PropertyFunction, np.ndarray] = {}

    def _nodes_of(self, function: PropertyFunction) -> np.ndarray:
        """Return the flat indices of the nodes at which a property function is used."""
        if function not in self._nodes:
            self._nodes[function] = np.flatnonzero(self.system.mesh.spread(self.cells[function]).multiplied())
        return self._nodes[function]

    def __call__(self, u: np.ndarray, t: float | None, extremes: tuple[float, float] | None = None) -> None:
        """Check a field. `extremes` are its lowest and highest values, if they are known."""
        system = self.system
        when = _when(t)
        if self.cells:
            coldest, hottest = extremes or (u.min(), u.max())
        for function in self.cells:
            low, high = system.properties.tables[function].sound_range
            if low < coldest and hottest < high:
                continue
            nodes = self._nodes_of(function)
            temperatures = u.take(nodes)
            wrong = system.properties.tables[function].first_unsound(temperatures)
            if wrong is not None:
                place = system.grid.place(nodes[abs(temperatures - wrong).argmin()])
                raise SolveError(
                    f"{function.description} is not a positive number at {wrong:.6g} {system.units.temperature}, which "
                    f"is reached at {place}{when}. Give a law that holds over the whole range, for example as a table"
                )
        self.of_surfaces(u, t)
        if system.loads.varies_with_temperature:
            self._check_heating(u, t, when)

    def of_surfaces(self, u: np.ndarray, t: float | None) -> None:
        """Check only the surfaces' nonlinear laws, and the coupled terms."""
        system = self.system
        for term in system.coupled_terms:
            if fault := term.fault(u, t or 0.0):
                node, what, cause = fault
                raise SolveError(f"{what} at {system.place(node)}{_when(t)}. {cause}")
        for surface in system.loads.surfaces:
            for law in surface.nonlinear_laws:
                if fault := law.fault(u.take(surface.nodes), t or 0.0):
                    node, what, cause = fault
                    place = system.grid.place(surface.nodes[node])
                    raise SolveError(f"{what} at {place}{_when(t)}. {cause}")

    def _check_heating(self, u: np.ndarray, t: float | None, when: str) -> None:
        system, unit = self.system, self.system.units.temperature
        if not abs(u).max() < _RUNAWAY + abs(system.nominal_temperature):
            raise self._runaway(u, when)
        for source in system.loads.thermal_sources:
            wrong = ~np.isfinite(source.heat_rate(system.unknowns.at_nodes(u), t or 0.0))
            if wrong.any():
                node = int(wrong.argmax())
                raise SolveError(
                    f"the source is not a finite number at {u.flat[node]:.6g} {unit}, which is reached at "
                    f"{system.grid.place(node)}{when}. Give a law that holds there, or cap it with min()"
                )

    def _runaway(self, u: np.ndarray, when: str) -> SolveError:
        node = int(np.nan_to_num(abs(u), nan=np.inf).argmax())
        return SolveError(
            f"thermal runaway: the temperature grows without limit at {self.system.place(node)}{when}. "
            "End the run before that, lessen the load, or improve the cooling"
        )

    def near(self, u: np.ndarray, t: float | None, reach: float) -> None:
        """Raise the reason why no step from `u` succeeds, if a law of T fails within `reach` degrees of it."""
        system = self.system
        if not system.loads.varies_with_temperature and all(term.is_linear for term in system.coupled_terms):
            return
        if t:
            is_explosive = -system.loads.conductance(u, t) * t > _EXPLOSIVE * system.capacity_at(u)
            if is_explosive[system.free].any():
                raise self._runaway(u, _when(t))
        for way in (-1, 1):
            self(u + way * reach * system.free, t)


def range_warning(system: System, coldest: float, hottest: float, noise: float) -> str:
    """Say what is amiss with a result's extremes, if anything. `noise` is what the solver may leave, in degrees."""
    low, high = system.known_range
    unit = system.units.temperature
    slack = _OVERSHOOT * (high - low) + noise
    # The range is sampled, and data that vary in both time and position could pass between the samples.
    is_range_sure = all(variables(value) == {"t"} for value, _ in system.timeline.data)
    is_outside = coldest < low - slack or hottest > high + slack
    if is_outside and is_range_sure and not system.is_driven:
        is_tilted = system.conduction.has_negative_links(system.grid)
        remedy = "The grid suits the grain badly: refine it" if is_tilted else "Shorten the step, or use auto"
        return (
            f"the temperatures oscillate: they reach from {coldest:.5g} to {hottest:.5g} {unit}, but "
            f"can only lie between {low:.5g} and {high:.5g}. {remedy}"
        )
    if coldest < system.units.absolute_zero - slack:
        return f"the temperature falls below absolute zero, to {coldest:.5g} {unit}"
    return ""
