"""Solvers side by side, on uniform bodies and against general packages."""

import math
from functools import partial

import numpy as np
from scipy.special import erf

from benchmarks import problems
from benchmarks.harness import compare, comparison, in_turns, ours, side

N = 1024
_LONG_STEPS = math.ceil(0.01 * N**2 / 0.25)
_LONG_QUENCH = {"intervals": N, "ndim": 2, "step": 0.01 / _LONG_STEPS, "steps": _LONG_STEPS}
_LONG_QUENCH_NAME = "plate to αt/L² = 0.01, 1025², auto"
_ROUND_OFF = 1e-9
# A peer on cell centres agrees only to the discretisation's error. That is compared as a root mean square, since at an
# insert's corners, where the flux is infinite, both converge slowly.
_OTHER_GRID = 5e-4


def _quench_error(field: np.ndarray) -> float:
    x = np.linspace(0, 1, N + 1)
    slab = sum((-1) ** k * (erf((x - k) / 0.2) - erf((x - k - 1) / 0.2)) / 2 for k in range(-2, 3))
    return float(abs(field - np.outer(slab, slab)).max())


def explicit() -> None:
    comparison("Explicit steps")
    for intervals, ndim, steps in ((N, 2, 2000), (4096, 2, 500), (256, 3, 100)):
        task = {"intervals": intervals, "ndim": ndim, "step": 0.4 / ndim / intervals**2, "steps": steps}
        work = f"explicit, {intervals + 1}{'²³'[ndim - 2]} nodes, {steps:,} steps"
        for threads in (1, 2):
            own = partial(ours, problems.quench(method="explicit", **task), threads)
            compare(work, "Devito", *in_turns(own, partial(side, "devito", threads, **task)), _ROUND_OFF, threads)
    task = {"intervals": N, "step": 0.012 / N**2, "steps": 2000}
    for threads in (1, 2):
        own = partial(ours, problems.ramped_insert(**task), threads)
        pair = in_turns(own, partial(side, "devito", threads, ndim=2, has_insert=True, **task))
        compare("explicit, 1025², an insert and a ramped side, 2,000 steps", "Devito", *pair, _ROUND_OFF, threads)


def solvers() -> None:
    comparison("Other solvers")
    task = {"intervals": N, "step": 1e-5, "steps": 100}
    pair = in_turns(partial(ours, problems.quench(ndim=2, method="adi", **task)), partial(side, "scipy", 1, **task))
    compare("ADI, 1025² nodes, 100 steps", "SciPy solve_banded", *pair, _ROUND_OFF)

    own, work = ours(problems.plate(N)), "steady plate, 1025², auto"
    compare(work, "scipy.fft", own, side("scipy", 1, intervals=N), _ROUND_OFF)
    compare(work, "FiPy", own, side("fipy", 1, problem="plate", intervals=N), _OTHER_GRID)

    own, work = ours(problems.quench(method="auto", **_LONG_QUENCH)), _LONG_QUENCH_NAME
    compare(work, "scipy.fft", own, side("scipy", 1, intervals=N, end=0.01), _ROUND_OFF)
    compare(work, "Devito explicit", own, devito := side("devito", 1, **_LONG_QUENCH), 1e-4)
    errors = _quench_error(own.field), _quench_error(devito.field)

    own, other = ours(problems.composite(N)), side("fipy", 1, problem="composite", intervals=N)
    compare("steady composite, 1025², auto", "FiPy", own, other, _OTHER_GRID)
    task = {"intervals": 256, "step": 1e-3, "steps": 100}
    own, other = ours(problems.composite(method="implicit", **task)), side("fipy", 1, problem="composite", **task)
    compare("transient composite, 257², 100 implicit steps", "FiPy", own, other, _OTHER_GRID)
    print(
        "\nLargest error at αt/L² = 0.01, against the exact solution: heatsweep {:.2e}, Devito {:.2e}.".format(*errors)
    )


def py_pde() -> None:
    """Apart from the rest, since it takes ten minutes."""
    comparison("py-pde")
    own = ours(problems.quench(method="auto", **_LONG_QUENCH))
    compare(_LONG_QUENCH_NAME, "py-pde, explicit", own, side("py-pde", 1, **_LONG_QUENCH), _OTHER_GRID)
