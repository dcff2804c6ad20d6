"""Takes a study's outlines from one drawing. Lengths are in the study's unit, and a point is x + iy.

All that the outlines take is joined into one network. So two that share an edge have exactly the same one, even if the
drawing has it twice, on two layers, with a hairline between.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from heatsweep.problem.arcs import Arcs, as_pairs
from heatsweep.problem.outlines import Outline, Pair
from heatsweep.refusals import Refusal
from heatsweep.study.drawings.faces import OUTSIDE, DrawnFaces, connected
from heatsweep.study.drawings.filling import solid_faces
from heatsweep.study.drawings.network import LineNetwork, join, too_many_edges
from heatsweep.study.drawings.strokes import Stroke, boxes_of, place_of
from heatsweep.study.parsing import limits

TOLERANCE = 1e-4  # of the size of the outlines, unless the study gives one
_TOLERANCES = (1e-7, 0.05)  # the least and the most that it may give, likewise
_FIT = 0.1  # of the tolerance: how far arcs may stray from the spline or ellipse that they stand for
_COARSE_TURN = np.pi / 16  # of the chords that stand for arcs while a detail is sought
_SKETCH_HINT = "`heatsweep check --sketch FILE.png` shows the drawing"


@dataclass(frozen=True)
class Pick:
    """What one outline takes of a drawing. None stands for no choice."""

    layers: frozenset[str] | None = None
    window: tuple[Pair, Pair] | None = None  # its low and its high corner
    at: complex | None = None
    tolerance: float | None = None


class Page:
    """The strokes of a drawing, in the study's unit."""

    def __init__(self, strokes: list[Stroke]) -> None:
        self.strokes = strokes
        self.boxes = boxes_of(strokes)
        self.layers = sorted({stroke.layer for stroke in strokes})

    def size_of(self, numbers: np.ndarray) -> float:
        """The longer side of the box round some strokes."""
        return float(np.ptp(self.boxes[numbers].reshape(-1, 2), axis=0).max())

    def span_of(self, numbers: np.ndarray | slice) -> str:
        corners = self.boxes[numbers].reshape(-1, 2)
        return f"from {place_of(complex(*corners.min(axis=0)))} to {place_of(complex(*corners.max(axis=0)))}"

    def in_view(self, pick: Pick) -> tuple[np.ndarray, np.ndarray]:
        """Numbers the strokes on a pick's layers that lie within its window, and those that cross the window's edge."""
        on_layers = np.flatnonzero([pick.layers is None or stroke.layer in pick.layers for stroke in self.strokes])
        if pick.window is None:
            return on_layers, on_layers[:0]
        slack = TOLERANCE * np.ptp(pick.window, axis=0).max()
        low, high = np.array(pick.window) + slack * np.array([[-1], [1]])
        lows, highs = self.boxes[on_layers].swapaxes(0, 1)
        is_within = ((low <= lows) & (highs <= high)).all(axis=1)
        if not is_within.any():
            raise Refusal(f"no line lies wholly within it. The lines reach {self.span_of(on_layers)}", ("window",))
        near = on_layers[((low <= highs) & (lows <= high)).all(axis=1) & ~is_within]
        inner = shapely.box(*(low + 2 * slack), *(high - 2 * slack))
        return on_layers[is_within], near[shapely.intersects(self._lines[near], inner)]

    def detail_round(self, point: complex, numbers: np.ndarray, gap: float) -> np.ndarray:
        """Picks, of some strokes, the smallest connected group that surrounds a point, with all that lies inside it.

        The other details of a sheet then have no bearing on the tolerance. Strokes count as connected across a `gap`,
        or across the tolerance of the whole sheet. If no group surrounds the point, all are kept.
        """
        lines = self._lines[numbers]
        sizes = np.ptp(self.boxes[numbers], axis=1).max(axis=1)
        is_curved = [self.strokes[number].arcs.turns.any() for number in numbers]
        strays = np.where(is_curved, sizes * _COARSE_TURN**2 / 8, 0)  # of the chords from their arcs
        reaches = gap + TOLERANCE * self.size_of(numbers) + strays
        groups = connected(shapely.STRtree(lines).query(lines, "dwithin", 2 * reaches), len(lines))

        # Only a group that reaches past the point on all four sides can surround it.
        lows, highs = self.boxes[numbers].swapaxes(0, 1)
        reaches_past = np.hstack([lows < as_pairs(np.array(point)), highs > as_pairs(np.array(point))])
        is_candidate = np.all([np.isin(groups, groups[side]) for side in reaches_past.T], axis=0)
        blots = shapely.union_all(shapely.buffer(lines[is_candidate], reaches[is_candidate], quad_segs=1))
        filled = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(blots)))
        rooms = filled[shapely.contains_xy(filled, point.real, point.imag)]
        if not rooms.size:
            return numbers
        room = rooms[shapely.area(rooms).argmin()]
        shapely.prepare(room)
        return np.asarray(numbers[shapely.intersects(room, lines)])

    @cached_property
    def _lines(self) -> np.ndarray:
        """Each stroke in Shapely, with chords for its arcs."""
        arcs = Arcs.joined(stroke.rough for stroke in self.strokes)
        strokes = np.repeat(np.arange(len(self.strokes)), [len(stroke.rough) for stroke in self.strokes])
        counts = np.ceil(abs(arcs.turns) / _COARSE_TURN).clip(min=1).astype(np.intp)
        chords = arcs.divided(counts).as_chords(np.inf)
        return np.asarray(shapely.line_merge(shapely.multilinestrings(chords, indices=strokes.repeat(counts))))


@dataclass(frozen=True)
class Taken:
    """An outline, the `tolerance` that it was joined with, and what the user should know of it."""

    outline: Outline
    tolerance: float
    warnings: tuple[str, ...]


class JoinedPicks:
    """The network of all that some picks take of a page. `numbers` are those of its strokes on the page."""

    def __init__(self, page: Page, picks: Sequence[Pick]) -> None:
        self.page = page
        self._typed = max((pick.tolerance for pick in picks if pick.tolerance), default=None)
        self._strokes = {pick: self._strokes_of(pick) for pick in picks}
        self.numbers = np.unique(np.concatenate(list(self._strokes.values())))
        self._size = page.size_of(self.numbers)
        self.tolerance = self._typed or TOLERANCE * self._size
        self._faces: dict[bytes, DrawnFaces] = {}

    def _strokes_of(self, pick: Pick) -> np.ndarray:
        numbers, _ = self.page.in_view(pick)
        return numbers if pick.at is None else self.page.detail_round(pick.at, numbers, self._typed or 0.0)

    @cached_property
    def network(self) -> LineNetwork:
        if not self._size:
            raise Refusal("its lines have no length")
        least, most = (share * self._size for share in _TOLERANCES)
        if not least <= self.tolerance <= most:
            raise Refusal(f"`tolerance` can be from {least:.2g} to {most:.2g}, for lines {self._size:.4g} across")
        if (furthest := abs(self.page.boxes[self.numbers]).max()) > limits.FURTHEST_OUTLINE * self._size:
            raise Refusal(
                f"it lies {furthest:.3g} from the origin, which is over {limits.FURTHEST_OUTLINE:g} times its size, "
                "so floating point cannot keep its edges apart. Move it nearer in the drawing"
            )
        error = _FIT * min(self.tolerance, TOLERANCE * self._size)
        strokes: list[Arcs] = []
        count = 0
        for number in self.numbers:
            strokes.append(self.page.strokes[number].fitted(error))
            if (count := count + len(strokes[-1])) > limits.JOINED_EDGES:
                raise too_many_edges(f"the lines {self.page.span_of(self.numbers)} are too many")
        return join(strokes, self.tolerance)

    def faces_of(self, numbers: np.ndarray) -> DrawnFaces:
        """The faces that some of its strokes make."""
        if (key := numbers.tobytes()) not in self._faces:
            network = self.network.only(np.isin(self.numbers[self.network.uses[1]], numbers)).without_spikes()
            if not network.turns.size:
                raise Refusal(f"all its lines are shorter than the tolerance, {self.tolerance:.2g}")
            self._faces[key] = DrawnFaces(network)
        return self._faces[key]

    def taken(self, pick: Pick) -> Taken:
        """Makes the outline of one pick, or refuses it."""
        faces = self.faces_of(self._strokes[pick])
        warnings = []
        _, crossing = self.page.in_view(pick)
        if crossing.size:
            warnings.append(
                f"{len(crossing):,} line(s) cross the edge of the `window`, and are left out whole. "
                f"They reach {self.page.span_of(crossing)}"
            )
        if pick.at is not None:
            return Taken(faces.outline([self._face_at(pick, pick.at, faces)]), self.tolerance, tuple(warnings))
        self._refuse_loose_ends(faces.network, faces.network.loose_ends)
        solid, branch = solid_faces(faces)
        if not solid.size:
            raise Refusal(f"its lines enclose nothing that is wider than the tolerance, {self.tolerance:.2g}")
        if branch is not None:
            warnings.append(
                f"open lines branch at {place_of(branch)}, so voids between them cannot be told from parts, and are "
                "filled. Look at the sketch, or take each part with `at`"
            )
        return Taken(faces.outline(solid), self.tolerance, tuple(warnings))

    def _face_at(self, pick: Pick, point: complex, faces: DrawnFaces) -> int:
        """Numbers the face that holds a point. A loose end in it may be a gap, through which it takes in another."""
        network = faces.network
        if network.arcs.distances(point).min() <= self.tolerance:
            raise Refusal(f"{place_of(point)} lies on a line. Give a point inside the part", ("at",))
        [face] = faces.at(np.array([point])).tolist()
        loose = np.intersect1d(network.loose_ends, faces.origins[faces.left == face])
        loose = loose[np.argsort(abs(network.vertices[loose] - point))]
        if face == OUTSIDE:
            cause = f"The nearest {self._loose_end(network, loose[0])}. " if loose.size else ""
            span = self.page.span_of(self._strokes[pick])
            raise Refusal(f"{place_of(point)} lies in no face. {cause}The lines reach {span}; {_SKETCH_HINT}", ("at",))
        self._refuse_loose_ends(network, loose)
        return int(face)

    def _refuse_loose_ends(self, network: LineNetwork, loose: np.ndarray) -> None:
        if loose.size:
            more = f", and {len(loose) - 1:,} more end(s) meet nothing" if len(loose) > 1 else ""
            raise Refusal(
                f"a loop does not close: a {self._loose_end(network, loose[0])}{more}. Close it in the drawing, raise "
                f"`tolerance` from {self.tolerance:.2g}, or leave the line out with `layer` or `window`"
            )

    def _loose_end(self, network: LineNetwork, vertex: int) -> str:
        """Words where a line ends, and how far that is from the next loose end."""
        point = network.vertices[vertex]
        is_own = (network.ends == vertex).any(axis=0)
        stroke = network.uses[1, is_own[network.uses[0]]][0]
        text = f"line on the layer '{self.page.strokes[self.numbers[stroke]].layer}' ends loose at {place_of(point)}"
        others = network.vertices[np.setdiff1d(network.loose_ends, network.ends[:, is_own])]
        return f"{text}, {abs(others - point).min():.2g} from the next such end" if others.size else text
