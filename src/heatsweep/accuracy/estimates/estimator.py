"""The error of the quantities on the finest of a series of grids, and the best value that the series has for each.

Five rules, which docs/methods/errors.md gives with their sources:

1. A series that converges regularly gets the grid convergence index.
2. Any other gets a margin that needs no order.
3. Beside a melting front, no error is less than the front may leave.
4. Where no grid of the series can be right, or the differences grow, there is no estimate.
5. A value is extrapolated where two successive extrapolations agree better than its own error.

Arrays are (saved times, columns). A grid is "fitted" if it is meshed with triangles to follow shapes.
"""

from dataclasses import dataclass

import numpy as np

from heatsweep.accuracy.estimates import richardson, switchings
from heatsweep.accuracy.estimates.richardson import AT_TOLERANCE, NOT_ASYMPTOTIC, OSCILLATES, ROUND_OFF, Estimate
from heatsweep.accuracy.quantities.base import FOUND, STATIONS
from heatsweep.accuracy.quantities.post_processor import Quantities
from heatsweep.accuracy.scales.features import RESOLVED
from heatsweep.problem.cases.mesh_spec import ResolutionChecks

UNRESOLVED = "the grid is too coarse for the depth of the heating, or for a peak of the data"
GROWING = "the differences between grids do not shrink"
UNBOUNDED = "it has no finite limit where two different fixed temperatures meet"
POINT_CONTACT = "good conductors meet only at a corner, where no grid converges"
THIN_LAYER = "these grids are not nested, so the finer ones may not refine a thin layer"
SOMETIMES_EMPTY = "some grids give it no value"
SMEARED = "the grid may smear out what the moving material carries"
WRONGLY_EMPTY = "a finer grid gives it a value"
NEAR_A_LEVEL = "what it follows comes so near to a level that a finer grid may reach it"
PERHAPS_NOT_EMPTY = (UNRESOLVED, SMEARED, WRONGLY_EMPTY, NEAR_A_LEVEL)  # on an empty value: a finer grid might fill it

_SLOWEST_ORDER = 0.75  # below this order of convergence, no estimate is given
_RESOLVED_PECLET = 2  # of a cell, beyond which moving material leaves an error of first order
_STALLED = 0.7  # a difference that is more than this share of the one before, on halving, shows no convergence
# Differences below these shares of the scale get a wide margin even if they grow. On a grid that resolves every known
# feature, such growth is two errors of opposite sign passing through zero.
_NEGLIGIBLE_IF_RESOLVED = 3e-3
_NEGLIGIBLE = 1e-5
_NEGLIGIBLE_MARGIN = 20
# The share of its correction that an extrapolated value stays in doubt by, since two extrapolations can agree by
# chance. A value that is read at one place also has the error of the nodes round it, which on triangles is not smooth.
_DOUBT_OF_A_SUM = 0.02
_DOUBT_OF_A_POINT = 0.2
_DOUBT_AMONG_TRIANGLES = 1.0


@dataclass(frozen=True)
class Levels:
    """Three or more solves that differ in the spacing alone, or in the time step alone, coarsest first."""

    quantities: list[Quantities]
    spacings: list[float]
    checks: ResolutionChecks  # of the finest
    order: float  # the method's own
    melts: bool  # there is a front, which is located only to first order
    is_erratic: bool = False  # they are fitted grids that are not nested, so each has an error of its own

    @property
    def finest(self) -> Quantities:
        return self.quantities[-1]

    @property
    def ratio(self) -> float:
        """Of the last two spacings."""
        return self.spacings[-2] / self.spacings[-1]

    @property
    def values(self) -> np.ndarray:
        return np.array([level.values for level in self.quantities])

    @property
    def differences(self) -> np.ndarray:
        """The sizes of the last two differences: the one before, and the last."""
        return np.asarray(abs(np.diff(self.values[-3:], axis=0)))

    @property
    def is_at_a_point(self) -> np.ndarray:
        """Whether each column may rest on the nodes round one point."""
        return np.array([column.is_local or column.group == STATIONS for column in self.finest.columns], dtype=bool)

    @property
    def is_resolved(self) -> np.ndarray:
        """Whether the finest grid resolves every feature that each value depends on."""
        return spacing_ratio_of(self.finest, self.checks) <= RESOLVED


def estimate(levels: Levels) -> Estimate:
    """Estimates the error of the finest level, and extrapolates where that is safe."""
    solver_errors = np.array([level.solver_error for level in levels.quantities])
    is_first_order = levels.melts or levels.checks.peclet > _RESOLVED_PECLET
    slowest = max(min(levels.checks.slowest_order, 1 if is_first_order else np.inf), _SLOWEST_ORDER)
    with np.errstate(invalid="ignore"):
        spacings = np.array(levels.spacings)
        is_noisy = levels.is_at_a_point & levels.checks.is_fitted
        round_off = levels.finest.round_off
        fit = richardson.fit(spacings, levels.values, round_off, solver_errors, levels.order, slowest, is_noisy)
        is_irregular = _widen_if_irregular(fit, levels)
        _allow_for_fronts(fit, levels)
        _withhold(fit, levels)
        _extrapolate(fit, levels, ~is_irregular)
    return fit


def spacing_ratio_of(quantities: Quantities, resolution_checks: ResolutionChecks) -> np.ndarray:
    """For each value: the spacing over the size of the finest feature that it depends on."""
    is_over_whole_run = [column.is_over_whole_run for column in quantities.columns]
    of_switchings = switchings.spacing_ratio_since(quantities, resolution_checks)
    at_each_time = np.maximum(resolution_checks.spacing_ratio, of_switchings)[:, None]
    spacing_ratio = np.where(is_over_whole_run, resolution_checks.run_spacing_ratio, at_each_time)
    return np.broadcast_to(spacing_ratio, quantities.values.shape)


def _shows_no_order(fit: Estimate) -> np.ndarray:
    """Whether the grids give different values, but no plausible order."""
    return np.isin(fit.note, (OSCILLATES, NOT_ASYMPTOTIC))


def _widen_if_irregular(fit: Estimate, levels: Levels) -> np.ndarray:
    """Rule 2. Marks the values whose observed order cannot be trusted, and gives them a margin that needs none.

    That holds for any order above 0.4, and if one difference is small by chance.
    """
    finest = levels.finest
    before, last = levels.differences
    is_exact = fit.note == ROUND_OFF
    fit.error[is_exact] = (before + last + finest.round_off + finest.solver_error)[is_exact]

    # A front that moving material carries is smeared over the root of the spacing, so it converges at half order.
    carries_fronts = levels.checks.bearable_peclet is not None and levels.checks.peclet > _RESOLVED_PECLET
    is_rough = levels.is_erratic or bool(levels.checks.staircase) or carries_fronts
    # Beside an edge, the first node's share in a value doubles as its own error is quartered.
    is_beside_edge = np.array([column.is_beside_edge for column in finest.columns], dtype=bool)
    is_doubtful = ~levels.is_resolved | is_rough | (is_beside_edge & levels.checks.is_fitted)
    if switchings.are_in_doubt(finest, levels.quantities[-2], levels.ratio)[-1]:
        is_doubtful |= np.array([column.is_over_whole_run for column in finest.columns], dtype=bool)
    of_cells = switchings.blur_of_times(finest, levels.checks)
    is_doubtful |= of_cells > 0
    is_irregular = is_doubtful | _shows_no_order(fit) | levels.melts
    margin = np.maximum(3 * last, before) / min(1, levels.ratio - 1)
    do_agree = is_exact | (fit.note == AT_TOLERANCE)
    fit.error = np.where(is_irregular & ~do_agree, np.fmax(fit.error, margin + finest.solver_error), fit.error)
    # Where a front alone upsets the order, rule 3 covers what is erratic, and the rest falls at the slowest order.
    is_at_a_front = levels.melts & ~is_doubtful & ~is_exact & (last < (1 + levels.ratio) * finest.front_error)
    is_at_a_front &= not finest.group(FOUND)  # it knows nothing of what a value found passes on to the others
    fit.error = np.where(is_at_a_front, margin / 3 + finest.solver_error, fit.error)
    # All the grids may take the same steps past a jump, and so agree on a wrong temperature.
    of_steps = levels.checks.staircase_share * finest.spread * finest.per_degree
    fit.error = np.maximum(fit.error, np.where(is_exact, 0, of_steps) + of_cells)
    return np.asarray(is_irregular)


def _allow_for_fronts(fit: Estimate, levels: Levels) -> None:
    """Rule 3. Grids that agree beside a front prove nothing; but a value that no front has reached is right."""
    finest = levels.finest
    is_unreached = (fit.note == ROUND_OFF) & finest.is_untouched
    fit.error = np.maximum(fit.error, np.where(is_unreached, 0, finest.front_floor))
    # A value found passes its erratic error on to the others, in the proportion in which they have moved with it.
    moved = levels.differences.sum(axis=0)
    for found in finest.group(FOUND) if levels.melts else ():
        if moved[-1, found] > finest.solver_error[-1, found] + finest.round_off[-1, found]:
            gains = np.minimum(moved / moved[-1, found], finest.scales / finest.scales[found])
            fit.error = np.maximum(fit.error, np.nan_to_num(gains * fit.error[-1, found]))


def _withhold(fit: Estimate, levels: Levels) -> None:
    """Rule 4."""
    finest, checks = levels.finest, levels.checks
    before, last = levels.differences
    is_growing = _shows_no_order(fit) & (last > _STALLED ** np.log2(levels.ratio) * before)
    of_fronts = np.where(np.isinf(finest.front_error), 0, (1 + levels.ratio) * finest.front_error)  # on both grids
    is_unexplained = is_growing & (last > of_fronts + finest.solver_error) & (not checks.staircase)
    share = np.where(levels.is_resolved & (not checks.is_singular), _NEGLIGIBLE_IF_RESOLVED, _NEGLIGIBLE)
    is_tiny = is_unexplained & (np.maximum(before, last) <= share * finest.scales)
    fit.error[is_tiny] = _NEGLIGIBLE_MARGIN * (last + finest.solver_error)[is_tiny]
    fit.withhold(is_unexplained & ~is_tiny, GROWING)

    if levels.is_erratic and checks.layer_ratio > RESOLVED:
        fit.withhold(np.full(fit.error.shape, True), THIN_LAYER)
    fit.withhold(spacing_ratio_of(finest, checks) > 1, UNRESOLVED)
    if checks.bearable_peclet and checks.peclet > checks.bearable_peclet:
        fit.withhold(np.full(fit.error.shape, True), SMEARED)
    switchings.withhold_beside(fit, finest, levels.quantities[-2], levels.ratio, checks)
    if checks.slowest_order < _SLOWEST_ORDER:
        fit.withhold(fit.note != ROUND_OFF, POINT_CONTACT)
    fit.withhold(np.isinf(finest.front_error), UNBOUNDED)
    fit.withhold(np.broadcast_to(_comes_near_a_level(levels), fit.error.shape), NEAR_A_LEVEL)
    fit.withhold(np.isnan(levels.values[-3:]).any(axis=0) & ~np.isin(fit.note, PERHAPS_NOT_EMPTY), SOMETIMES_EMPTY)


def _comes_near_a_level(levels: Levels) -> np.ndarray:
    """Mark the columns whose followed value falls short of a level by less than rule 2's margin on that shortfall."""
    is_near = np.zeros(len(levels.finest.columns), dtype=bool)
    coarser = levels.quantities[-2].followed
    for index, found in levels.finest.followed.items():
        own, theirs = found.clearances or {}, coarser[index].clearances or {}
        for key in own.keys() & theirs.keys():
            is_near[index] |= own[key] < 3 * abs(own[key] - theirs[key]) / min(1, levels.ratio - 1)
    return is_near


def _extrapolate(fit: Estimate, levels: Levels, is_regular: np.ndarray) -> None:
    """Rule 5. What extrapolation leaves is of first order at least, so it is no more than its last change."""
    finest, coarser = levels.finest, levels.quantities[-2]
    earlier, best = richardson.extrapolations(np.array(levels.spacings[-3:]), levels.values[-3:], levels.order)
    of_a_point = _DOUBT_AMONG_TRIANGLES if levels.checks.is_fitted else _DOUBT_OF_A_POINT
    error = richardson.SAFETY * abs(best - earlier) / min(1, levels.ratio - 1)
    error += np.where(levels.is_at_a_point, of_a_point, _DOUBT_OF_A_SUM) * abs(best - finest.values)
    # The errors that are not the grid's are extrapolated too.
    own, theirs = (level.round_off + level.solver_error + level.front_error for level in (finest, coarser))
    error += own + (own + theirs) / (levels.ratio**levels.order - 1)

    is_better = is_regular & (fit.note == "") & (error < fit.error)
    fit.best = np.where(is_better, best, np.nan)
    fit.best_error = np.where(is_better, error, np.nan)
