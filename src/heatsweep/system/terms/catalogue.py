"""The list of the surface terms."""

from heatsweep.problem.conditions import Condition
from heatsweep.system.terms.convection import Convection
from heatsweep.system.terms.flux import GivenFlux, Power
from heatsweep.system.terms.gradient import Gradient
from heatsweep.system.terms.radiation import Radiation
from heatsweep.system.terms.term import SurfaceTerm

TERMS: tuple[type[SurfaceTerm], ...] = (GivenFlux, Power, Convection, Gradient, Radiation)


def term_classes(condition: Condition) -> list[type[SurfaceTerm]]:
    """List the terms that act under a condition.

    A kind of condition that had none would silently pass no heat, so that is an error.
    """
    terms = [term for term in TERMS if getattr(condition, term.field) is not None]
    if not condition.is_dirichlet and len(terms) != len(condition.kinds):
        raise NotImplementedError(f"each of {[kind.key for kind in condition.kinds]} needs its class in TERMS")
    return terms
