"""The list of methods. Each module here has a `METHOD`.

They are imported by name, so that the fingerprint of one method's code does not take in the others'.
"""

import importlib
from functools import cache

from heatsweep.problem.cases.case import Case
from heatsweep.solvers.interface.method import Method
from heatsweep.system.system import System

_MODULES = (
    "steady.direct",
    "steady.jacobi",
    "steady.gauss_seidel",
    "steady.sor",
    "steady.auto",
    "transient.explicit",
    "transient.implicit",
    "transient.crank_nicolson",
    "transient.adi",
    "transient.auto",
)


@cache
def methods() -> tuple[Method, ...]:
    return tuple(importlib.import_module(f"heatsweep.solvers.{module}").METHOD for module in _MODULES)


def method_names(is_transient: bool | None = None) -> list[str]:
    """Of one kind of method, or of both."""
    return list(dict.fromkeys(method.name for method in methods() if is_transient in (None, method.is_transient)))


def method_of(case: Case) -> Method:
    is_transient = case.problem.saves is not None
    return next(method for method in methods() if (method.name, method.is_transient) == (case.method, is_transient))


def reason_to_skip(system: System, case: Case) -> str | None:
    """Why the case's method cannot solve it."""
    method = method_of(case)
    if system.is_linear or method.solves_nonlinear:
        return method.reason_to_skip(system, case)
    causes = (term.nonlinearity for term in system.loads.terms if term.nonlinearity)
    cause = next(causes, "melting, or a property or source that varies with temperature")
    able = [other for other in methods() if other.is_transient == method.is_transient and other.solves_nonlinear]
    *first, last = (other.name for other in reversed(able))
    remedy = f"Use {', '.join(first)} or {last}"
    return f"{method.name} solves linear problems only, and {cause} makes this one nonlinear. {remedy}"
