"""Jacobi: each node takes the value that balances its neighbours' values of the iteration before."""

from heatsweep.methods.iteration.relaxation import Relaxation, RelaxationMethod
from heatsweep.methods.method import Steady
from heatsweep.model.balance import Model
from heatsweep.study.case import Solver


class Jacobi(RelaxationMethod):
    """u ← u + D⁻¹(b − K u), with D the diagonal of K."""

    name = "jacobi"

    def solve(self, model: Model, solver: Solver, threads: int) -> Steady:
        return Relaxation(model, solver).run(is_jacobi=True)

    def likely_iterations(self, nodes_along: int, solver: Solver) -> float:
        return 3.5 * nodes_along**2


METHOD = Jacobi()
