"""Checks a study's contacts, and the stations on them, over all its cases: a sweep may part what one case joins."""

from collections.abc import Sequence

import numpy as np

from heatsweep.accuracy.quantities.base import CaseOnMesh
from heatsweep.accuracy.quantities.temperatures import Stations
from heatsweep.mesh.body.contacts import contact_faces
from heatsweep.mesh.interface.grid import Probe
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.refusals import KeyPath
from heatsweep.study.parsing.document import Document


def check_contacts(cases: Sequence[Case], document: Document) -> tuple[str, ...]:
    """Reports faults to the document, and returns warnings."""
    first = cases[0]
    if not (first.problem.contacts or first.station_places):
        return ()
    touching: set[int] = set()  # the contacts that act in some case
    found: set[str] = set()  # the stations that lie in their place in some case
    warnings: list[tuple[KeyPath, str]] = []
    for case in {id(case.problem): case for case in cases}.values():
        problem = case.problem
        mesh = Mesh.of(problem, MeshSpec((np.inf,) * len(problem.axes)))
        site = CaseOnMesh(case, mesh)
        all_faces = (*range(len(mesh.grid.axes)), *mesh.seams)
        here: set[int] = set()
        for faces in all_faces:
            here.update(map(int, np.unique(contact_faces(problem, mesh.body, faces))))
        touching |= here
        for number, contact in enumerate(problem.contacts):
            if number not in here and all(mesh.body.cells_of(place).any() for place in contact.between):
                warnings.append((("contacts", number), "does not act in some cases, whose two places do not touch"))
        probe = Stations(site).probe
        found |= {name for number, name in enumerate(case.stations) if probe.corners(number)}
        if "stations" in document.data:
            message = "lies on a contact, and reads the mean of its two sides. Choose one with `in: PLACE`"
            warnings += [(("stations", name), message) for name in _on_contacts(site, probe)]
    for number, contact in enumerate(first.problem.contacts):
        if number not in touching:
            names = " and ".join(f"'{place.names[0]}'" for place in contact.between)
            message = f"{names} never touch along a face, or a later contact covers all of it. Check their edges"
            document.report(("contacts", number, "between"), message)
    for name in first.station_places.keys() - found:
        place = first.station_places[name].names[0]
        document.report(("stations", name, "in"), f"the station does not lie in '{place}'")
    return tuple(dict.fromkeys(str(document.fault(*warning)) for warning in warnings))


def _on_contacts(site: CaseOnMesh, probe: Probe) -> list[str]:
    """Return the names of the stations that read more than one temperature."""
    if not site.problem.contacts:
        return []
    grid = site.mesh.grid
    primaries = site.mesh.shown(np.arange(grid.size, dtype=float).reshape(grid.shape))
    names = []
    for number, name in enumerate(site.case.stations):
        read = [primaries[corners] for corners in probe.corners(number)]
        distinct = {np.unique(corners).tobytes() for corners in read if np.isfinite(corners).all()}
        if len(distinct) > 1:
            names.append(name)
    return names
