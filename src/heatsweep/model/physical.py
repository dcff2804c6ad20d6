"""Refuses a nonlinear result that its own laws do not cover."""

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.model.balance import Model


def check_physical(model: Model, u: np.ndarray, t: float | None) -> None:
    when = "" if t is None else f", t = {t:g}"
    unit = model.units.temperature
    for law, nodes in model.law_nodes.items():
        temperatures = u.reshape(-1)[nodes]
        wrong = model.curves[law].first_unsound(temperatures)
        if wrong is not None:
            place = model.grid.place(nodes[abs(temperatures - wrong).argmin()])
            raise SolveError(
                f"{law.description} is not a positive number at {wrong:.6g} {unit}, which is reached at {place}{when}. "
                "Give a law that holds over the whole range, for example as a table"
            )
    for surface in model.open:
        temperatures = u.reshape(-1)[surface.nodes]
        if surface.condition.emissivity is not None and temperatures.min() < model.units.absolute_zero - 1e-6:
            place = model.grid.place(surface.nodes[temperatures.argmin()])
            raise SolveError(
                f"a radiating surface falls below absolute zero at {place}{when}. "
                "More heat is drawn off than it can supply, or the step is too long"
            )
