"""The list of methods. Each module that it names has a `METHOD`.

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
    """List the names of the transient methods, of the steady ones, or by default of both."""
    names = [method.name for method in methods() if is_transient in (None, method.is_transient)]
    return list(dict.fromkeys(names))


def method_of(case: Case) -> Method:
    is_transient = case.problem.saves is not None
    of_its_kind = (method for method in methods() if method.is_transient == is_transient)
    return next(method for method in of_its_kind if method.name == case.method)


def reason_to_skip(system: System, case: Case) -> str | None:
    """Say why the case's method cannot solve it, or return None if it can."""
    method = method_of(case)
    if system.is_linear or method.solves_nonlinear:
        return method.reason_to_skip(system, case)
    causes = [law.nonlinearity for law in system.loads.laws if not law.is_linear]
    causes += [term.nonlinearity for term in system.coupled_terms if not term.is_linear]
    cause = causes[0] if causes else "melting, or a property or source that varies with temperature"
    of_its_kind = [other for other in methods() if other.is_transient == method.is_transient]
    *first, last = (other.name for other in reversed(of_its_kind) if other.solves_nonlinear)
    remedy = f"Use {', '.join(first)} or {last}"
    return f"{method.name} solves linear problems only, and {cause} makes this one nonlinear. {remedy}"
