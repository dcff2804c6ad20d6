"""The methods by name. A module is imported only when its method runs.

A steady method's module has `solve(model, solver) -> Steady`.
A transient method's has `stepper(model, solver, threads) -> Advance`.
"""

import importlib
from dataclasses import dataclass
from types import ModuleType


@dataclass(frozen=True)
class Method:
    module: str
    is_for_nonlinear: bool = True
    time_order: int | None = None  # of a method with a fixed step

    def load(self) -> ModuleType:
        return importlib.import_module(f"heatsweep.{self.module}")


STEADY = {
    "direct": Method("methods.steady.direct"),
    "jacobi": Method("methods.steady.jacobi", is_for_nonlinear=False),
    "gauss-seidel": Method("methods.steady.gauss_seidel", is_for_nonlinear=False),
    "sor": Method("methods.steady.sor", is_for_nonlinear=False),
    "auto": Method("methods.steady.auto"),
}
TRANSIENT = {
    "explicit": Method("methods.transient.explicit", time_order=1),
    "implicit": Method("methods.transient.implicit", time_order=1),
    "crank-nicolson": Method("methods.transient.crank_nicolson", time_order=2),
    "adi": Method("methods.transient.adi", is_for_nonlinear=False, time_order=2),
    "auto": Method("methods.transient.auto"),
}


def method_for(name: str, is_transient: bool) -> Method:
    return (TRANSIENT if is_transient else STEADY)[name]
