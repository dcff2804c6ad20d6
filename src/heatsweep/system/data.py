"""What the data of a problem's conditions and sources span: their course in time, and their temperatures."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.problem import Problem
from heatsweep.problem.switches import in_every_position
from heatsweep.problem.values.units import TEMPERATURE
from heatsweep.problem.values.value import evaluate, variables
from heatsweep.system.initial import initial_pieces
from heatsweep.system.parts.unknowns import Lump
from heatsweep.system.terms.coupled import CoupledTerm
from heatsweep.system.terms.sources import Source
from heatsweep.system.terms.surfaces import Surface
from heatsweep.system.timeline import Timeline

_ROOM_KELVINS = 293.15  # at which data of both t and T show their timing


def timeline_of(problem: Problem, surfaces: list[Surface], sources: list[Source], terms: list[CoupledTerm]) -> Timeline:
    """Make the timeline of all the data, each of which is read at its own nodes."""
    room = np.array(problem.units.absolute_zero + _ROOM_KELVINS / problem.units.kelvins)
    data = []
    for surface in surfaces:
        for value in surface.condition.given().values():
            data.append((value, {**surface.site.positions, "T": room}))
    for source in sources:
        data.append((source.value, {**source.positions, "T": room}))
    data += [(value, {**positions, "T": room}) for term in terms for _, value, positions in term.data]
    # One timeline serves for all positions of the switches.
    data = [(own, positions) for value, positions in data for own in in_every_position(value)]
    return Timeline(data, problem.saves, problem.end)


def named_range(mesh: Mesh, surfaces: list[Surface], lumps: Sequence[Lump], timeline: Timeline) -> tuple[float, float]:
    """Return the coldest and the hottest of the initial temperatures and of those of conditions and fluids."""
    seen: list[Any] = [piece.temperatures for piece in initial_pieces(mesh)]
    seen += [lump.initial for lump in lumps if lump.initial is not None]
    for value in (value for fluid in mesh.problem.fluids for value in fluid.temperatures):
        seen += [evaluate(own, {"t": timeline.sample_times}) for own in in_every_position(value)]
    for surface in [own for given in surfaces for own in given.in_every_position()]:
        for _, datum, value in surface.condition.data():
            if datum.quantity != TEMPERATURE:
                continue
            if variables(value) == {"t"}:
                seen.append(surface.site.value(value, timeline.sample_times))
            else:
                seen += [surface.site.value(value, t) for t in timeline.times_for(value)]
    return float(min(map(np.min, seen), default=0)), float(max(map(np.max, seen), default=0))
