"""The fastest way to the steady field: transforms where the model separates, else elimination or multigrid."""

from heatsweep.methods.iteration.equilibrium import equilibrium, equilibrium_work
from heatsweep.methods.method import Steady, SteadyMethod, Work
from heatsweep.model.balance import Model
from heatsweep.study.case import Case, Solver


class Auto(SteadyMethod):
    """Leaves the choice to `linear/choice.py`."""

    name = "auto"

    def solve(self, model: Model, solver: Solver, threads: int) -> Steady:
        return equilibrium(model, solver, "once", threads)

    def work(self, model: Model, case: Case) -> Work:
        return equilibrium_work(model, "once")


METHOD = Auto()
