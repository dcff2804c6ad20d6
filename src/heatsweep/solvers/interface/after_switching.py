"""The steps that follow a switching, for a method of second order whose step the study does not set.

A switching is as sudden as a jump of the data, but no schedule knows of it beforehand. Steps that were chosen for a
smooth run would ring after it.
"""

import math
from dataclasses import replace

import numpy as np

from heatsweep.problem.cases.case import Case
from heatsweep.solvers.interface.schedule import Segment, second_order_counts
from heatsweep.system.size import SystemSize


def part_after_switching(size: SystemSize, case: Case, segment: Segment, t: float, moments: np.ndarray) -> Segment:
    """Return the part of a segment that goes on from time t, with the steps that switchings at these `moments` need.

    The next switching is likely to come about as soon as the latest did. So the run is cut at that time after the
    latest, and then at twice, four times, and so on. Each part gets the steps that it would after a jump of the data.
    """
    *earlier, latest = np.union1d(0.0, moments).tolist()
    if not earlier:
        return segment
    start, reach = latest, latest - earlier[-1]
    while latest + reach <= t:
        start, reach = latest + reach, 2 * reach
    start, end = max(start, segment.start), min(latest + reach, segment.end)
    refinement = 2**case.mesh_spec.doublings
    needed = float(second_order_counts(size, case, np.array(end - start), np.array(1 / (end - latest))))
    planned = (end - start) / segment.step / refinement
    return replace(segment.part(start, end), steps=math.ceil(max(needed, planned) * (1 - 1e-12)) * refinement)
