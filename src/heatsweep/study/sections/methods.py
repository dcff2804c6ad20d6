"""The names of methods, and the solver settings that each reads."""

from collections.abc import Sequence
from dataclasses import fields
from typing import ClassVar, Protocol

from heatsweep.problem.cases.case import SolverSettings
from heatsweep.refusals import Refusal, choose


class NamedMethod(Protocol):
    """What a study needs to know of a method. The methods themselves are a layer above."""

    name: str
    aliases: tuple[str, ...]
    is_transient: bool
    settings: tuple[str, ...]
    suits_small_cells: ClassVar[bool]


def method_name(methods: Sequence[NamedMethod], typed: str) -> str:
    """Returns a method's proper name, from any spelling or alias of it."""
    aliases = {alias: method.name for method in methods for alias in method.aliases}
    return choose("method", typed, [method.name for method in methods], aliases)


def read_method(methods: Sequence[NamedMethod], typed: str, is_transient: bool) -> NamedMethod:
    """Finds the method that `typed` names, and refuses a steady one for a transient problem, or the reverse."""
    name = method_name(methods, typed)
    fitting = {method.name: method for method in methods if method.is_transient == is_transient}
    if name in fitting:
        return fitting[name]
    if is_transient:
        kind = "is for steady problems, and this one has `time`"
    else:
        kind = "steps through time, and without `time` this problem is steady"
    raise Refusal(f"'{typed}' {kind}. Expected one of: {', '.join(fitting)}")


def solver_for(method: NamedMethod, solver: SolverSettings) -> SolverSettings:
    """Keeps only the settings that `method` reads, so that changing another does not solve its cases again."""
    names = [field.name for field in fields(SolverSettings) if field.name in method.settings]
    return SolverSettings(**{name: getattr(solver, name) for name in names})
