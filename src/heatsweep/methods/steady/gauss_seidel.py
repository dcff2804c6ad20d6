"""Gauss–Seidel: each node takes the value that balances its neighbours' newest values."""

from heatsweep.methods.iteration.relaxation import Relaxation, RelaxationMethod
from heatsweep.methods.method import Steady
from heatsweep.model.balance import Model
from heatsweep.study.case import Solver


class GaussSeidel(RelaxationMethod):
    """u ← u + L⁻¹(b − K u), with L the lower triangle of K. It takes half of Jacobi's iterations."""

    name = "gauss-seidel"

    def solve(self, model: Model, solver: Solver, threads: int) -> Steady:
        return Relaxation(model, solver).run()

    def likely_iterations(self, nodes_along: int, solver: Solver) -> float:
        return 1.8 * nodes_along**2


METHOD = GaussSeidel()
