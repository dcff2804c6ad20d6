"""Each specialised stepper, Newton loop and driver of refinement, beside the general one that could do its work."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np

import heatsweep
from benchmarks import problems
from benchmarks.coupled import heated_plate
from benchmarks.harness import heading, row
from benchmarks.problems import Study
from heatsweep.problem.cases.case import Case
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.solvers.interface.method import Work
from heatsweep.solvers.iteration import equilibrium
from heatsweep.solvers.linear.modes import Modes
from heatsweep.solvers.stepping import theta
from heatsweep.solvers.stepping.esdirk import Esdirk
from heatsweep.solvers.stepping.squaring import SquaredSteps
from heatsweep.solvers.transient import auto, explicit


def _returning(owner: Any, name: str, value: Any) -> AbstractContextManager[Any]:
    return patch.object(owner, name, lambda *_: value)


def _best_of_three(work: Callable[[], Any]) -> tuple[float, Any]:
    """The first run compiles whatever it needs."""
    times = []
    for _ in range(3):
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return min(times), result


def _solved(study: Study, switch: AbstractContextManager[Any]) -> tuple[float, np.ndarray]:
    [case] = heatsweep.load_study(study).cases
    with switch:
        return _best_of_three(lambda: heatsweep.solve(case).u.values)


def run() -> None:
    not_plain = _returning(explicit, "_is_plain", False)
    not_packed = _returning(Packed, "of", None)
    not_a_rod = _returning(theta, "_is_plain_rod", False)
    no_modes = _returning(Modes, "of", None)
    only_esdirk = _returning(auto, "_cheapest", (Work(0), Esdirk))
    descending = patch.object(equilibrium, "_newton", equilibrium._stable_state)
    quench, column = problems.quench, problems.moist_column
    not_squared = _returning(SquaredSteps, "applies_to", False)
    not_shared = _returning(auto, "may_share_a_space", False)
    thermostat = heated_plate("thermostat", "linear", "auto", 160)
    rows = [
        (
            "`SquaredSteps`",
            "`RodSteps`",
            "49 nodes, 50,000 steps",
            quench(48, 1, "implicit", 1e-6, 50_000),
            not_squared,
        ),
        (
            "`PlainSteps`",
            "`CompiledSteps`",
            "a rod, 200,000 steps",
            quench(200, 1, "explicit", 1e-6, 200_000),
            not_plain,
        ),
        ("`Uniform`", "`CompiledSteps`", "513², 2,000 steps", quench(512, 2, "explicit", 1e-7, 2000), not_plain),
        ("`CompiledSteps`", "`GeneralSteps`", "SFPE 13, 21²", column(20, "explicit"), not_packed),
        ("`RodSteps`", "`KernelSteps`", "a rod, 50,000 steps", quench(200, 1, "implicit", 1e-6, 50_000), not_a_rod),
        ("`KernelSteps`", "`ThetaSteps`", "SFPE 13, 11²", column(10, "crank-nicolson"), not_packed),
        ("`CompiledEsdirk`", "`GeneralEsdirk`", "SFPE 1", problems.lumped_plate(), not_packed),
        ("`Exponential`", "`Krylov` or `Legendre`", "513²", quench(512, 2, "auto", 1e-3, 10), no_modes),
        ("`Krylov`", "`GeneralEsdirk`", "a composite, 129²", problems.warming_composite(128, 2), only_esdirk),
        ("`SwitchedKrylov`", "`Krylov`", "a thermostat, 161 × 65", thermostat, not_shared),
        ("`Legendre`", "`GeneralEsdirk`", "SFPE 13, 21²", column(20), only_esdirk),
        ("damped Newton", "`descend`", "a radiating plate, 129²", problems.radiating_plate(128), descending),
    ]
    columns = ("in place of", "on", "seconds", "without it", "times faster", "answers differ by")
    heading("Specialised solvers, in CPU seconds on one thread", "what is kept", *columns)
    for kept, general, body, study, switch in rows:
        seconds, field = _solved(study, nullcontext())
        without, other = _solved(study, switch)
        row(kept, general, body, seconds, without, without / seconds, f"{abs(field - other).max():.0e}")
    shared, each = _reference_series()
    row("a reference series", "refining each case", "four methods, 21²", shared, each, each / shared, "")


def _reference_series() -> tuple[float, float]:
    """Time the series that gives four methods' cases their errors, and then each of them on two finer grids."""
    study = problems.quench(20, 2, "auto", 5e-4, 100)
    study["sweep"]["method"] = ["explicit", "implicit", "crank-nicolson", "adi"]
    loaded = heatsweep.load_study(study)

    def refined(case: Case, doublings: int) -> Case:
        return replace(case, mesh_spec=replace(case.mesh_spec, doublings=doublings))

    finer = [refined(case, doublings) for case in loaded.cases for doublings in (1, 2)]
    shared, _ = _best_of_three(lambda: [heatsweep.solve(case) for case in loaded.references])
    each, _ = _best_of_three(lambda: [heatsweep.solve(case) for case in finer])
    return shared, each
