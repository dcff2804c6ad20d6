"""How finely a problem is to be divided, and how well that resolves its small scales."""

from dataclasses import dataclass, replace

from heatsweep.problem.cases.serialising import WRITES_STORED_NAMES, stored_as
from heatsweep.problem.outlines import Pair
from heatsweep.problem.places import Span


@dataclass(frozen=True)
class RefinedStretch:
    """A stretch of one axis that is divided more finely."""

    axis: str
    span: Span
    factor: float


@dataclass(frozen=True)
class RefinementPoint:
    """A point or span of one axis near which the temperature changes over a distance of `size`."""

    axis: str
    span: Span
    size: float


@dataclass(frozen=True)
class ShapeRefinement:
    """A place in the plane of the shapes near which the temperature changes over a distance of `size`.

    It is either a `point`, or the whole outline of the region whose index is `region`.
    """

    size: float
    point: Pair | None = None
    region: int | None = None


@dataclass(frozen=True)
class MeshSpec:
    """The nominal spacing of each axis, and any accuracy to refine to. The `mesh` package makes the grid."""

    __pydantic_config__ = WRITES_STORED_NAMES

    spacing: tuple[float, ...]
    refine: tuple[RefinedStretch, ...] = ()
    accuracy: float | None = None
    doublings: int = 0  # how often every interval has been halved, on the way to that accuracy
    is_relative: bool = False  # the accuracy is then a share
    grid: str = "even"  # what the study allows: even, graded, or auto for either
    is_default: bool = False  # the study names no resolution
    halvings: int = 0  # the intervals are counted on a grid this much coarser, so that such grids nest
    refinement_points: tuple[RefinementPoint, ...] = stored_as("foci", default=())  # that the nodes crowd towards
    growth: float = 0.0  # on that coarser grid: the logarithm of the ratio of one cell to the next
    shape_refinements: tuple[ShapeRefinement, ...] = stored_as("shape_foci", default=())  # round which nodes are added
    is_nested: bool = False  # with shapes: its triangles are split from those of a coarse mesh, and not meshed anew
    follows_pixels: bool = False  # of every array, even where they are smaller than the spacing

    def least_followed(self, spacing: float) -> float:
        """The size of the smallest pixels whose edges the grid follows, along an axis of this spacing."""
        return 0.0 if self.follows_pixels else spacing * 2**self.halvings

    @property
    def all_refinements(self) -> tuple[RefinementPoint | ShapeRefinement, ...]:
        return (*self.refinement_points, *self.shape_refinements)


@dataclass(frozen=True)
class ResolutionChecks:
    """What could make grids agree on a wrong value, as one grid sees it."""

    __pydantic_config__ = WRITES_STORED_NAMES

    # The spacing over the size of the finest feature: at each saved time (or at all), and over the whole run.
    spacing_ratio: tuple[float, ...] = stored_as("coarseness", default=(0.0,))
    run_spacing_ratio: float = stored_as("run_coarseness", default=0.0)
    # The time in which heat crosses the widest cell beside an edge. It is given only where the run has sudden changes.
    cell_time: float | None = None
    is_singular: bool = False  # it has corners or thin parts that the grid is not graded towards
    staircase: float = 0.0  # the spacing over the size of a jump's outline that the grid does not follow
    slowest_order: float = 2.0  # that a point contact allows
    is_fitted: bool = False  # to shapes: unless the grids of a series are nested, part of their error is erratic
    layer_ratio: float = 0.0  # of a fitted grid: the spacing over the thickness of the thinnest layer
    peclet: float = 0.0  # the largest v·Δx/α of any cell
    bearable_peclet: float | None = None  # beyond which a pattern that is carried may be lost. None if none is carried
    # The spacing ratio and staircase that averaging the arrays adds: on this grid, and after each halving of it.
    averaging: tuple[tuple[float, float], ...] = ()

    @property
    def staircase_share(self) -> float:
        """The share of the range by which the staircase may leave a temperature off: ½·staircase^(3/2).

        The cells along an outline fall on either side of it at random, so their errors add as √(their number).
        """
        return float(self.staircase**1.5 / 2)

    def worst_with(self, other: "ResolutionChecks") -> "ResolutionChecks":
        """Returns the worse of each check, for two steady problems on one grid."""
        return replace(
            self,
            spacing_ratio=(max(*self.spacing_ratio, *other.spacing_ratio),),
            run_spacing_ratio=max(self.run_spacing_ratio, other.run_spacing_ratio),
            is_singular=self.is_singular or other.is_singular,
            staircase=max(self.staircase, other.staircase),
            slowest_order=min(self.slowest_order, other.slowest_order),
            peclet=max(self.peclet, other.peclet),
        )

    def halved(self, times: int) -> "ResolutionChecks":
        """Returns the checks of the same grid with its spacing halved that many times."""
        share = 0.5**times
        least_ratio, least_staircase = self.averaging[: times + 1][-1] if self.averaging else (0.0, 0.0)
        spacing_ratio = tuple(max(share * each, least_ratio) for each in self.spacing_ratio)
        return replace(
            self,
            spacing_ratio=spacing_ratio,
            run_spacing_ratio=max(share * self.run_spacing_ratio, least_ratio),
            cell_time=self.cell_time and share**2 * self.cell_time,
            staircase=max(share * self.staircase, least_staircase),
            layer_ratio=share * self.layer_ratio,
            peclet=share * self.peclet,
            averaging=(),
        )


# By the number of axes. Three resolutions, so that a study which names none still gets its error estimates.
DEFAULT_INTERVALS = {1: (20, 40, 80), 2: (20, 40, 80), 3: (8, 16, 32)}
