"""A whole study, from its file to its findings with their errors, on one thread."""

import warnings

import heatsweep
from benchmarks.sides import best_of, report, task


def main(study: str) -> None:
    warnings.simplefilter("ignore")
    seconds, results = best_of(lambda: lambda: heatsweep.solve(heatsweep.load_study(study), threads=1), 2)
    cases = results.table("cases")
    report(seconds, 0, nodes=cases.nodes.max(), solving=cases.solve_seconds.sum())


main(**task())
