"""Building heatsweep's fitted grid alone: the triangles and their control volumes."""

import time

import heatsweep
from benchmarks.sides import report, task
from heatsweep.mesh.body.choice import solving_grid
from heatsweep.problem.cases.mesh_spec import MeshSpec


def main(study: str) -> None:
    [case] = heatsweep.load_study(study).cases
    solving_grid(case.problem, MeshSpec((0.01, 0.01)))  # loads the libraries
    began = time.perf_counter()  # a second run would find the grid kept
    grid = solving_grid(case.problem, case.mesh_spec)
    grid.spread(grid.everywhere)
    report(time.perf_counter() - began, 0, nodes=grid.size)


main(**task())
