"""The mean of an array over the part of a body with shapes that it heats."""

import math
from typing import Any

import numpy as np

from heatsweep.mesh.body.body import Body
from heatsweep.mesh.tensor.axis import RADIAL_POWERS
from heatsweep.problem.values.pixels import Pixels

_POINTS = 1_000_000  # that are tested against the shapes, unless the pixels and cells are more


def mean_of_source(body: Body, source: Pixels) -> float | None:
    """Return the mean, by volume, of a source wherever it is the topmost; or None if that is too small to be found.

    It is summed over pieces that each lie within one pixel and one cell of the lattice, so it is exact but for the
    pieces that the edge of a shape crosses.
    """
    problem = body.problem
    cuts = {axis.name: np.unique(axis.nodes) for axis in body.grid.lattice.axes}
    for own in source.axes:
        cuts[own.name] = np.union1d(cuts[own.name], own.breaks.clip(*problem.domain[own.name]))
    parts = max(1, math.isqrt(_POINTS // math.prod(map(len, cuts.values()))))
    for name in problem.axes[:2]:
        cuts[name] = np.append(np.linspace(cuts[name][:-1], cuts[name][1:], parts, endpoint=False).T, cuts[name][-1])

    middles = dict(zip(cuts, np.ix_(*((own[:-1] + own[1:]) / 2 for own in cuts.values())), strict=True))
    volumes = math.prod(np.ix_(*map(np.diff, cuts.values())))
    if "r" in middles:
        volumes = volumes * middles["r"] ** RADIAL_POWERS[problem.geometry]
    heated = volumes * _is_heated(body, source, middles)
    return float((heated * source.at(middles)).sum() / heated.sum()) if heated.any() else None


def _is_heated(body: Body, source: Pixels, points: dict[str, np.ndarray]) -> Any:
    """Test which points are solid, and have this source."""
    is_solid: Any = True
    has_source: Any = False
    for layer in body.layers:
        holds = layer.shape_holds(*np.broadcast_arrays(*(points[axis] for axis in body.problem.axes[:2])))
        for axis, (low, high) in layer.box.items():
            holds = holds & (low < points[axis]) & (points[axis] < high)
        if layer.material or layer.surface:
            is_solid = np.where(holds, layer.surface is None, is_solid)
        if layer.source is not None:
            has_source = np.where(holds, layer.source == source, has_source)
    return is_solid & has_source
