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
        return importlib.import_module(f"heatsweep.methods.{self.module}")


STEADY = {
    "direct": Method("direct"),
    "jacobi": Method("jacobi", is_for_nonlinear=False),
    "gauss-seidel": Method("gauss_seidel", is_for_nonlinear=False),
    "sor": Method("sor", is_for_nonlinear=False),
    "auto": Method("auto_steady"),
}
TRANSIENT = {
    "explicit": Method("explicit", time_order=1),
    "implicit": Method("implicit", time_order=1),
    "crank-nicolson": Method("crank_nicolson", time_order=2),
    "adi": Method("adi", is_for_nonlinear=False, time_order=2),
    "auto": Method("auto_transient"),
}


def method_for(name: str, is_transient: bool) -> Method:
    return (TRANSIENT if is_transient else STEADY)[name]
