"""The plate and the composite in FiPy, by the quickest of three of its solvers. Its values are at cell centres."""

from functools import partial

import fipy
import numpy as np
from fipy.solvers.pyAMG.preconditioners import SmoothedAggregationPreconditioner

from benchmarks.sides import best_of, report, task

SOLVERS = (
    fipy.LinearLUSolver,
    lambda: fipy.LinearCGSolver(tolerance=1e-7, precon=SmoothedAggregationPreconditioner()),
    partial(fipy.LinearCGSolver, tolerance=1e-7, iterations=100_000, precon=fipy.JacobiPreconditioner()),
)


def solved(solver, problem: str, intervals: int, step: float = 0, steps: int = 0) -> np.ndarray:
    spacing = 1 / intervals
    mesh_spec = fipy.Grid2D(dx=spacing, dy=spacing, nx=intervals, ny=intervals)
    u = fipy.CellVariable(mesh_spec=mesh_spec, value=0.0)
    if problem == "plate":
        u.constrain(np.sin(np.pi * mesh_spec.faceCenters[0].value) * mesh_spec.facesTop.value, mesh_spec.exteriorFaces)
        fipy.DiffusionTerm().solve(var=u, solver=solver())
        return u.value.reshape(intervals, intervals)
    x, y = mesh_spec.cellCenters.value
    inside = (x > 0.25) & (x < 0.5) & (y > 0.25) & (y < 0.75)
    conductivity, capacity = (
        fipy.CellVariable(mesh_spec=mesh_spec, value=np.where(inside, own, 1.0)) for own in (50.0, 3.0)
    )
    u.constrain(1.0, mesh_spec.facesLeft)
    # The film in series with half a cell, as a sink in the last column.
    film = fipy.CellVariable(mesh_spec=mesh_spec, value=(x > 1 - spacing) / (1 / 10 + spacing / 2) / spacing)
    balance = fipy.DiffusionTerm(conductivity.harmonicFaceValue) - fipy.ImplicitSourceTerm(film)
    if steps:
        equation = fipy.TransientTerm(capacity) == balance
        for _ in range(steps):
            equation.solve(var=u, dt=step, solver=solver())
    else:
        balance.solve(var=u, solver=solver())
    return u.value.reshape(intervals, intervals)


# They are ranked on a tenth of the steps, or a quarter of the nodes.
smaller = {
    **task(),
    "intervals": task()["intervals"] // (1 if "steps" in task() else 2),
    "steps": task().get("steps", 0) // 10,
}
best = min(SOLVERS, key=lambda solver: best_of(lambda: partial(solved, solver, **smaller), 1)[0])
report(*best_of(lambda: partial(solved, best, **task())))
