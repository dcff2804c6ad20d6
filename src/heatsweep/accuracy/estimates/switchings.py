"""What a series of grids cannot tell about the values just before and after a sudden change, such as a switching."""

import numpy as np

from heatsweep.accuracy.estimates.richardson import AT_TOLERANCE, ROUND_OFF, Estimate
from heatsweep.accuracy.quantities.post_processor import Quantities
from heatsweep.accuracy.scales.features import RESOLVED
from heatsweep.problem.cases.mesh_spec import ResolutionChecks

OUT_OF_STEP = "the grids differ in how often a switch has switched by then"
NEAR_SWITCHING = "a switching is too near to that time for these grids to tell which comes first"
SOON_AFTER_SWITCHING = "that time is so soon after a switching that its heat has not crossed a cell"
GRAZED = "a watched value only grazes its limit, so these grids cannot tell whether its switch acts"

_SAME_MOMENT = 1e-6  # of a switching's time: grids that agree so well, as on a clock, differ only in how they locate it
_SAME_TURN = 0.02  # of its time: how far apart two grids may have one turn of a watched value


def spacing_ratio_since(quantities: Quantities, checks: ResolutionChecks) -> np.ndarray:
    """For each saved time: the spacing over the depth that heat has reached since the latest switching."""
    return np.asarray(np.sqrt((checks.cell_time or 0.0) / quantities.since_switching))


def blur_of_times(quantities: Quantities, checks: ResolutionChecks) -> np.ndarray:
    """For each column: the error of a `time_to` that comes before the grid resolves the sudden change that led to it.

    That is the time which heat takes to cross a cell.
    """
    cell_time = checks.cell_time or 0.0
    blurs = np.zeros(len(quantities.columns))
    for index, found in quantities.followed.items():
        if found.age is not None and found.age * RESOLVED**2 < cell_time:
            blurs[index] = cell_time * quantities.columns[index].scale
    return blurs


def are_in_doubt(finest: Quantities, coarser: Quantities, ratio: float) -> np.ndarray:
    """Mark the saved times at which two grids, whose spacings are in this `ratio`, leave the switchings in doubt."""
    return np.asarray(_are_out_of_step(finest, coarser) | _are_near(finest, coarser, ratio))


def withhold_beside(
    fit: Estimate, finest: Quantities, coarser: Quantities, ratio: float, checks: ResolutionChecks
) -> None:
    """Give no estimate for the values at saved times too near to a switching, or that follow a doubtful one."""
    is_of_one_time = [not column.is_over_whole_run for column in finest.columns]
    is_near = _are_near(finest, coarser, ratio)
    if is_near[-1]:  # grids that all end just short of a switching may agree exactly on an answer over the run
        fit.withhold(np.isin(fit.note, (ROUND_OFF, AT_TOLERANCE)) & np.logical_not(is_of_one_time), NEAR_SWITCHING)
    for rows, note in (
        (spacing_ratio_since(finest, checks) > 1, SOON_AFTER_SWITCHING),
        (is_near, NEAR_SWITCHING),
        (_are_out_of_step(finest, coarser), OUT_OF_STEP),
    ):
        fit.withhold(np.broadcast_to(np.outer(rows, is_of_one_time), fit.error.shape), note)
    graze = _first_graze(finest, coarser, ratio)
    if np.isfinite(graze):
        fit.withhold((finest.times >= graze)[:, None] | np.logical_not(is_of_one_time), GRAZED)


def _first_graze(finest: Quantities, coarser: Quantities, ratio: float) -> float:
    """Return the first time at which a watched value turns nearer to its limit than the grids differ in that turn."""
    grazes = [np.inf]
    for own, theirs in zip(finest.switches, coarser.switches, strict=True):
        for t, excess in own.close_calls if len(theirs.close_calls) else ():
            their_t, their_excess = theirs.close_calls[abs(theirs.close_calls[:, 0] - t).argmin()]
            if abs(t - their_t) < _SAME_TURN * t and abs(excess) < abs(excess - their_excess) / min(1, ratio - 1):
                grazes.append(min(t, their_t))
    return float(min(grazes))


def _are_out_of_step(finest: Quantities, coarser: Quantities) -> np.ndarray:
    return np.asarray((finest.switchings != coarser.switchings).any(axis=1))


def _are_near(finest: Quantities, coarser: Quantities, ratio: float) -> np.ndarray:
    """All the grids may switch on one side of a saved time, and the true body on the other."""
    is_near = np.zeros(len(finest.values), dtype=bool)
    margin = 1 / min(1, ratio - 1)
    for own, theirs in zip(finest.switches, coarser.switches, strict=True):
        for moment, their_moment in zip(own.history.times[1:], theirs.history.times[1:], strict=False):
            if abs(moment - their_moment) > _SAME_MOMENT * moment:
                is_near |= abs(finest.times - moment) < margin * abs(moment - their_moment)
        # A moment just after the end is not known, but shows in what the switch watches.
        if own.watches is not None and own.limit is not None:
            at = -1, own.watches
            moved = abs(finest.values[at] - coarser.values[at])
            noise = finest.round_off[at] + finest.solver_error[at] + coarser.solver_error[at]
            is_near[-1] |= moved > noise and abs(finest.values[at] - own.limit) < margin * moved
    return is_near
