"""Checks a study's contacts, and the stations on them, over all its cases: a sweep may part what one case joins."""

from collections.abc import Sequence

import numpy as np

from heatsweep.analysis.interpolation import Window
from heatsweep.analysis.quantities.base import Site
from heatsweep.analysis.quantities.temperatures import Stations
from heatsweep.model.geometry.contacts import JoinedBody, contact_faces
from heatsweep.model.geometry.places import cells_of
from heatsweep.study.case import Case, Mesh
from heatsweep.study.errors import KeyPath
from heatsweep.study.parsing.document import Document


def check_contacts(cases: Sequence[Case], document: Document) -> tuple[str, ...]:
    """Reports faults to the document, and returns warnings."""
    first = cases[0]
    if not (first.problem.contacts or first.station_places):
        return ()
    touching: set[int] = set()
    found: set[str] = set()
    warnings: list[tuple[KeyPath, str]] = []
    for case in {id(case.problem): case for case in cases}.values():
        problem, site = case.problem, Site(case, Mesh((np.inf,) * len(case.problem.axes)))
        here = {int(n) for dim in range(site.grid.ndim) for n in np.unique(contact_faces(problem, site.body, dim))}
        touching |= here
        for number, contact in enumerate(problem.contacts):
            if number not in here and all(cells_of(place, site.body).any() for place in contact.between):
                warnings.append((("contacts", number), "does not act in some cases, whose two places do not touch"))
        sides = Stations(site).probe.windows
        found |= {name for name, own in zip(case.stations, sides, strict=True) if own}
        for name in _on_contacts(site, sides) if "stations" in document.data else ():
            message = "lies on a contact, and reads the mean of its two sides. Choose one with `in: PLACE`"
            warnings.append((("stations", name), message))
    for number, contact in enumerate(first.problem.contacts):
        if number not in touching:
            names = " and ".join(f"'{place.names[0]}'" for place in contact.between)
            message = f"{names} never touch along a face, or a later contact covers all of it. Check their edges"
            document.report(("contacts", number, "between"), message)
    for name in first.station_places.keys() - found:
        document.report(
            ("stations", name, "in"), f"the station does not lie in '{first.station_places[name].names[0]}'"
        )
    return tuple(dict.fromkeys(str(document.fault(*warning)) for warning in warnings))


def _on_contacts(site: Site, sides: list[list[tuple[Window, ...]]]) -> list[str]:
    """The stations that read more than one temperature."""
    if not site.grid.doubling:
        return []
    body = JoinedBody(site.problem, site.grid)
    owners = body.shown(np.arange(site.grid.size, dtype=float).reshape(site.grid.shape))
    names = []
    for name, own in zip(site.case.stations, sides, strict=True):
        read = [owners[tuple(window.corners for window in side)] for side in own]
        if len({corners.tobytes() for corners in read if np.isfinite(corners).all()}) > 1:
            names.append(name)
    return names
