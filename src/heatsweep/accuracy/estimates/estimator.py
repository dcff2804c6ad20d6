"""The error of the quantities on the finest of a series of grids.

It is Richardson's estimate, widened or withheld where that is unsafe. Arrays are (saved times, columns). A grid is
"fitted" if it is meshed with triangles to follow shapes.
"""

from dataclasses import dataclass

import numpy as np

from heatsweep.accuracy.estimates import richardson
from heatsweep.accuracy.estimates.richardson import AT_TOLERANCE, NOT_ASYMPTOTIC, OSCILLATES, ROUND_OFF, Estimate
from heatsweep.accuracy.quantities.base import STATIONS
from heatsweep.accuracy.quantities.post_processor import Quantities
from heatsweep.accuracy.scales.features import RESOLVED
from heatsweep.mesh.triangles.thin_layers import keeps_its_chords, unrefined_angle, unrefined_depth
from heatsweep.problem.cases.mesh_spec import ResolutionChecks

UNRESOLVED = "the grid is too coarse for the depth of the heating, or for a peak of the data"
GROWING = "the differences between grids do not shrink"
UNBOUNDED = "it has no finite limit where two different fixed temperatures meet"
POINT_CONTACT = "good conductors meet only at a corner, where no grid converges"
THIN_LAYER = "the finer grids do not refine a thin curved layer"
SOMETIMES_EMPTY = "some grids give it no value"
WRONGLY_EMPTY = "a finer grid gives it a value"

_STALLED = 0.7  # a difference that is more than this share of the one before, on halving, shows no convergence
# Differences below these shares of the scale get a wide margin even if they grow. On a grid that resolves every known
# feature, such growth is two errors of opposite sign passing through zero.
_NEGLIGIBLE_IF_RESOLVED = 3e-3
_NEGLIGIBLE = 1e-5
_NEGLIGIBLE_MARGIN = 20
_SLOWEST_ORDER = 0.75  # below this order of convergence, no estimate is given
# Jumps that the grid does not follow move heat by about (spacing/size)^1.5 of the whole, as in Gauss's circle problem.
_STAIRCASE_POWER = 1.5
_STAIRCASE_SHARE = 0.5
_FITTED_SAFETY = 2.0  # on fitted grids, for a sum over the body or a station
_LOCAL_SAFETY = 3.5  # and for an answer that is read at one place, with no scatter


def estimate(
    levels: list[Quantities], spacings: list[float], resolution_checks: ResolutionChecks, formal: float, melts: bool
) -> Estimate:
    """Estimates the error of the finest of three or more levels, which are given coarsest first.

    `resolution_checks` are those of the finest, `formal` is the method's order, and `melts` says that there is a front.
    """
    finest = levels[-1]
    values = np.array([level.values for level in levels])
    solver_errors = np.array([level.solver_error for level in levels])
    with np.errstate(invalid="ignore"):
        fit = richardson.fit(np.array(spacings), values, finest.round_off, solver_errors, formal, melts)
        before, last = abs(np.diff(values[-3:], axis=0))
        series = _Differences(before, last, spacings[-2] / spacings[-1], finest)
        if resolution_checks.is_fitted:
            _allow_for_scatter(fit, np.array(spacings[-3:]), values[-3:], finest, formal)
        _widen(fit, series, resolution_checks)
        _withhold(fit, series, resolution_checks)
        _allow_for_thin_layers(fit, levels[-2], series, resolution_checks)
    fit.withhold(np.isnan(values[-3:]).any(axis=0) & (fit.note != UNRESOLVED), SOMETIMES_EMPTY)
    return fit


@dataclass(frozen=True)
class _Differences:
    """The sizes of the two differences between the last three levels. The last two spacings differ by `ratio`."""

    before: np.ndarray
    last: np.ndarray
    ratio: float
    finest: Quantities

    @property
    def margin(self) -> np.ndarray:
        """An estimate that needs no order: it holds for any above 0.4, and if one difference is small by chance."""
        return np.maximum(3 * self.last, self.before) / min(1, self.ratio - 1) + self.finest.solver_error

    def is_negligible(self, resolution_checks: ResolutionChecks) -> np.ndarray:
        """Whether both differences are tiny beside the scale of each value."""
        is_resolved = spacing_ratio_of(self.finest, resolution_checks) <= RESOLVED
        is_resolved &= not resolution_checks.is_singular
        share = np.where(is_resolved, _NEGLIGIBLE_IF_RESOLVED, _NEGLIGIBLE)
        return np.maximum(self.before, self.last) <= share * self.finest.scales


def spacing_ratio_of(quantities: Quantities, resolution_checks: ResolutionChecks) -> np.ndarray:
    """For each value: the spacing over the size of the finest feature that it depends on."""
    is_over_whole_run = [column.is_over_whole_run for column in quantities.columns]
    at_each_time = np.array(resolution_checks.spacing_ratio)[:, None]
    spacing_ratio = np.where(is_over_whole_run, resolution_checks.run_spacing_ratio, at_each_time)
    return np.broadcast_to(spacing_ratio, quantities.values.shape)


def _agrees(fit: Estimate) -> np.ndarray:
    """Whether the grids give the same value, as far as round-off and the solver let that be told."""
    return np.isin(fit.note, (ROUND_OFF, AT_TOLERANCE))


def _is_irregular(fit: Estimate) -> np.ndarray:
    """Whether the grids give different values, but show no plausible order."""
    return np.isin(fit.note, (OSCILLATES, NOT_ASYMPTOTIC))


def _allow_for_scatter(
    fit: Estimate, spacings: np.ndarray, values: np.ndarray, finest: Quantities, formal: float
) -> None:
    """Widens the estimate for the scatter of fitted grids.

    Beside a shape, the error is C·h² with a C that changes a little from grid to grid. So an order near 2 may be
    chance, and one far from it need not be a fault. Each pair of grids gives its own C. The estimate takes the larger,
    and adds their difference.
    """
    steps = np.diff((spacings / spacings[-1]) ** formal)
    coarser, finer = np.diff(values, axis=0) / steps[:, None, None]
    safety = np.where([column.is_local for column in finest.columns], _LOCAL_SAFETY, _FITTED_SAFETY)
    error = safety * np.maximum(abs(coarser), abs(finer)) + abs(coarser - finer) + finest.solver_error
    fit.error = np.where(_agrees(fit), fit.error, np.fmax(fit.error, error))
    fit.is_erratic = True


def _allow_for_thin_layers(
    fit: Estimate, coarser: Quantities, series: _Differences, resolution_checks: ResolutionChecks
) -> None:
    """Adds the error of any layer that the last two grids divide alike, which the series cannot see.

    Across a cell of depth h, a temperature that bends by u″ departs from a straight line by u″h²/8. Where a stretch of
    the layer keeps its chords, for arcs of angle θ, its conductance is off by θ²/12, and a value that is read there by
    up to about θ² of its scale. Where the whole layer keeps them, there is no such bound.
    """
    finest = series.finest
    if keeps_its_chords(coarser.thin_layers, finest.thin_layers, series.ratio):
        fit.withhold(np.full(fit.error.shape, True), THIN_LAYER)
    angle = unrefined_angle(coarser.thin_layers, finest.thin_layers)
    is_local = [column.is_local or column.group == STATIONS for column in finest.columns]
    fit.error = fit.error + np.where(is_local, _LOCAL_SAFETY, _FITTED_SAFETY / 12) * angle**2 * finest.scales
    by_source, by_storage = resolution_checks.layer_bends
    depth = unrefined_depth(coarser.thin_layers, finest.thin_layers, series.ratio)
    bend = by_source + by_storage * finest.spread
    degrees = _FITTED_SAFETY * bend * depth**2 / 8
    if degrees:
        fit.error = fit.error + degrees * finest.per_degree


def _is_only_scatter(quantities: Quantities, resolution_checks: ResolutionChecks) -> np.ndarray:
    """Whether nothing but a fitted grid's scatter is known that could make a series irregular."""
    is_smooth = not resolution_checks.is_singular and resolution_checks.slowest_order >= 2
    is_resolved = spacing_ratio_of(quantities, resolution_checks) <= RESOLVED
    return is_resolved & (resolution_checks.is_fitted and is_smooth)


def _widen(fit: Estimate, series: _Differences, resolution_checks: ResolutionChecks) -> None:
    """Raises the error wherever the series is irregular, or the problem has something that converges slowly."""
    finest = series.finest
    is_exact = fit.note == ROUND_OFF
    fit.error[is_exact] = (series.before + series.last + finest.round_off + finest.solver_error)[is_exact]

    # Where the observed order cannot be trusted, the error is at least the margin that needs no order.
    is_shrinking = _is_only_scatter(finest, resolution_checks) & (series.last < series.before / series.ratio)
    is_uncertain = _is_irregular(fit) & ~is_shrinking
    is_uncertain |= spacing_ratio_of(finest, resolution_checks) > RESOLVED
    is_uncertain |= bool(resolution_checks.staircase)
    fit.error = np.where(is_uncertain & ~_agrees(fit), np.fmax(fit.error, series.margin), fit.error)

    if resolution_checks.slowest_order < 1.5:  # at a point contact
        order = max(resolution_checks.slowest_order, _SLOWEST_ORDER)
        fit.error = np.fmax(fit.error, 2 * series.last / (series.ratio**order - 1))

    share = _STAIRCASE_SHARE * resolution_checks.staircase**_STAIRCASE_POWER
    staircase = np.where(is_exact, 0, share * finest.spread * finest.per_degree)
    # Grids that agree on a temperature beside a front prove nothing; but a value that no front has reached is right.
    front = np.where(is_exact & ~finest.is_at_melting_point, 0, finest.front_error)
    fit.error = np.maximum(fit.error, np.maximum(staircase, front))


def _withhold(fit: Estimate, series: _Differences, resolution_checks: ResolutionChecks) -> None:
    """Gives no estimate where the differences grow for no known reason, or where no grid of the series can be right."""
    finest = series.finest
    stalled = _STALLED ** np.log2(series.ratio)
    is_growing = _is_irregular(fit) & (series.last > stalled * series.before)
    of_fronts = np.where(np.isinf(finest.front_error), 0, (1 + series.ratio) * finest.front_error)  # on both grids
    is_explained = series.last <= of_fronts + finest.solver_error
    is_explained |= bool(resolution_checks.staircase) | _is_only_scatter(finest, resolution_checks)
    is_unexplained = is_growing & ~is_explained
    is_tiny = is_unexplained & series.is_negligible(resolution_checks)
    fit.error[is_tiny] = _NEGLIGIBLE_MARGIN * (series.last + finest.solver_error)[is_tiny]
    fit.withhold(is_unexplained & ~is_tiny, GROWING)

    fit.withhold(spacing_ratio_of(finest, resolution_checks) > 1, UNRESOLVED)
    if resolution_checks.slowest_order < _SLOWEST_ORDER:
        fit.withhold(fit.note != ROUND_OFF, POINT_CONTACT)
    fit.withhold(np.isinf(finest.front_error), UNBOUNDED)
