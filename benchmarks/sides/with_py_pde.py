"""The quench in py-pde, by its compiled Euler stepper. Its values are at the cells' centres."""

import pde

from benchmarks.sides import best_of, report, task


def main(intervals: int, ndim: int, step: float, steps: int) -> None:
    field = pde.ScalarField(pde.CartesianGrid([(0, 1)] * ndim, intervals), 1.0)
    solver = pde.solvers.EulerSolver(pde.DiffusionPDE(1, bc={"value": 0}), backend="numba", adaptive=False)
    stepper = solver.make_stepper(field, step)
    stepper(field, 0, step)

    def prepare():
        field.data[:] = 1
        return lambda: stepper(field, 0, step * steps)

    report(best_of(prepare)[0], field.data)


main(**task())
