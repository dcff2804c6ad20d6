"""Solvers side by side. A pair of answers that disagree ends the run."""

import math
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import erf

from benchmarks import problems
from benchmarks.harness import Measured, heading, ours, row, side

N = 1024
_COLUMNS = ("work", "peer", "threads", "heatsweep (s)", "peer (s)", "times faster", "target", "answers differ by")
_LONG_STEPS = math.ceil(0.01 * N**2 / 0.25)
_LONG_QUENCH = {"intervals": N, "ndim": 2, "step": 0.01 / _LONG_STEPS, "steps": _LONG_STEPS}
_LONG_QUENCH_NAME = "plate to αt/L² = 0.01, 1025², auto"
_ROUND_OFF = 1e-9
# A peer on cell centres agrees only to the discretisation's error. That is compared as a root mean square, since at an
# insert's corners, where the flux is infinite, both converge slowly.
_OTHER_GRID = 5e-4


def _compare(work: str, peer: str, threads: int, target: object, own: Measured, other: Measured, within: float) -> None:
    field = own.field
    if field.shape == other.field.shape:
        apart = float(abs(field - other.field).max())
    else:
        centres = (field[1:, 1:] + field[1:, :-1] + field[:-1, 1:] + field[:-1, :-1]) / 4
        apart = float(np.sqrt(np.mean((centres - other.field) ** 2)))
    row(work, peer, threads, own.seconds, other.seconds, other.seconds / own.seconds, target, f"{apart:.0e}")
    if not apart <= within:
        sys.exit(f"The answers differ by more than {within:g}.")


def _in_turns(*sides: Callable[[], Measured]) -> list[Measured]:
    """The best of each over two rounds, since a shared machine has slow spells."""
    first, second = ([measure() for measure in sides] for _ in range(2))
    return [min(pair, key=lambda measured: measured.seconds) for pair in zip(first, second, strict=True)]


def _quench_error(field: np.ndarray) -> float:
    x = np.linspace(0, 1, N + 1)
    slab = sum((-1) ** k * (erf((x - k) / 0.2) - erf((x - k - 1) / 0.2)) / 2 for k in range(-2, 3))
    return float(abs(field - np.outer(slab, slab)).max())


def explicit() -> None:
    heading("Explicit steps", *_COLUMNS)
    for intervals, ndim, steps, target in ((N, 2, 2000, 1), (4096, 2, 500, 1.5), (256, 3, 100, 1)):
        task = {"intervals": intervals, "ndim": ndim, "step": 0.4 / ndim / intervals**2, "steps": steps}
        work = f"explicit, {intervals + 1}{'²³'[ndim - 2]} nodes, {steps:,} steps"
        for threads in (1, 2):
            own = partial(ours, problems.quench(method="explicit", **task), threads)
            _compare(
                work, "Devito", threads, target, *_in_turns(own, partial(side, "devito", threads, **task)), _ROUND_OFF
            )


def solvers() -> None:
    heading("Other solvers", *_COLUMNS)
    task = {"intervals": N, "step": 1e-5, "steps": 100}
    pair = _in_turns(partial(ours, problems.quench(ndim=2, method="adi", **task)), partial(side, "scipy", 1, **task))
    _compare("ADI, 1025² nodes, 100 steps", "SciPy solve_banded", 1, 6, *pair, _ROUND_OFF)

    own, work = ours(problems.plate(N)), "steady plate, 1025², auto"
    _compare(work, "pyamg", 1, 15, own, side("pyamg", 1, intervals=N), 1e-6)
    _compare(work, "FiPy", 1, "", own, side("fipy", 1, problem="plate", intervals=N), _OTHER_GRID)

    task, work = _LONG_QUENCH, _LONG_QUENCH_NAME
    own = ours(problems.quench(method="auto", **task))
    for threads in (1, 2):
        _compare(work, "Devito explicit", threads, 50, own, devito := side("devito", threads, **task), 1e-4)
    errors = _quench_error(own.field), _quench_error(devito.field)

    other = side("fipy", 1, problem="composite", intervals=N)
    _compare(
        "steady composite with convection, 1025², auto", "FiPy", 1, 5, ours(problems.composite(N)), other, _OTHER_GRID
    )
    task = {"intervals": 256, "step": 1e-3, "steps": 100}
    own, other = ours(problems.composite(method="implicit", **task)), side("fipy", 1, problem="composite", **task)
    _compare("transient composite, 257², 100 implicit steps", "FiPy", 1, 20, own, other, _OTHER_GRID)
    print(
        "\nLargest error at αt/L² = 0.01, against the exact solution: heatsweep {:.2e}, Devito {:.2e}.".format(*errors)
    )


def py_pde() -> None:
    """Apart from the rest, since it takes ten minutes."""
    heading("py-pde", *_COLUMNS)
    own = ours(problems.quench(method="auto", **_LONG_QUENCH))
    _compare(_LONG_QUENCH_NAME, "py-pde", 1, "", own, side("py-pde", 1, **_LONG_QUENCH), _OTHER_GRID)
