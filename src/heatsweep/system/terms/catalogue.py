"""The list of the terms that join unknowns to one another. Those that act on each node alone are in `laws/`."""

from heatsweep.mesh.mesh import Mesh
from heatsweep.system.terms.advection import Advection
from heatsweep.system.terms.bath import Bath
from heatsweep.system.terms.contacts import VaryingContact
from heatsweep.system.terms.coupled import CoupledTerm
from heatsweep.system.terms.enclosures import EnclosureRadiation
from heatsweep.system.terms.stream import Stream
from heatsweep.system.terms.surfaces import Surface

COUPLED_TERMS: tuple[type[CoupledTerm], ...] = (EnclosureRadiation, VaryingContact, Bath, Stream, Advection)


def find_coupled_terms(mesh: Mesh, surfaces: list[Surface]) -> list[CoupledTerm]:
    """Make the coupled terms of a body with these loaded surfaces, and number their lumps after the grid's nodes.

    A kind of condition with neither a law nor a term would silently pass no heat, so that is an error.
    """
    for surface in surfaces:
        served = {law.field for law in surface.laws} | {kind.field for kind in COUPLED_TERMS}
        for kind in surface.condition.kinds:
            has_fluid = any(datum.field in surface.condition.fluids for datum in kind.data)
            if kind.data[0].field not in served and not has_fluid:
                raise NotImplementedError(f"{kind.key} needs its class in LAWS or in COUPLED_TERMS")
    terms = [term for kind in COUPLED_TERMS for term in kind.of(mesh, surfaces)]
    count = mesh.grid.size
    for term in terms:
        term.first_lump = count
        count += len(term.lumps)
    return terms
