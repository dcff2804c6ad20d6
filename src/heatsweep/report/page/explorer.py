"""The fields that the page's explorer shows, thinned to fit in it."""

import base64
import math
from typing import Any, NamedTuple

import numpy as np

from heatsweep.accuracy.outcome import Outcome
from heatsweep.problem.geometry import edges
from heatsweep.problem.places import Box, is_absent
from heatsweep.problem.problem import Region
from heatsweep.report.common.choice import Featured, spaced, spread_of
from heatsweep.report.common.section import footprint, rings_of, svg_path
from heatsweep.report.common.text import label_text, symbol
from heatsweep.report.common.thinning import Thinned
from heatsweep.report.tables.cells import axis_heading


class _Detail(NamedTuple):
    """The most nodes along each axis, and the most saved times, that are kept of a case."""

    nodes: int
    frames: int


_MOST_BYTES = 4_500_000
_MOST_CASES = 1000
_MOST_SAMPLES = 64
# By the number of axes, from the most detail to the least that is of use.
_DETAIL = {
    1: (_Detail(400, 100), _Detail(200, 50), _Detail(100, 30), _Detail(50, 16)),
    2: (_Detail(161, 40), _Detail(81, 30), _Detail(61, 20), _Detail(41, 12), _Detail(25, 8)),
    3: (_Detail(49, 12), _Detail(33, 10), _Detail(25, 8), _Detail(17, 6)),
}
_SQUARE = 1000  # the side of the domain, in the paths round shapes
_VOID = 65_535  # values are whole numbers below this, from each saved time's lowest to its highest


class Explorer:
    """Chooses the cases that the page's explorer holds (`outcomes`), and how finely (`detail`).

    To fit the page it gives up detail first, and cases only when the least detail is still too
    much.
    """

    def __init__(self, choice: Featured) -> None:
        self.choice = choice
        self._known_layers: dict[Outcome, list[Any]] = {}
        findings = choice.findings
        most = _MOST_SAMPLES if findings.study.uncertainty else _MOST_CASES
        ladder = _DETAIL[len(choice.featured.case.problem.axes)]
        self.outcomes = self._chosen(most)
        self.detail = next((detail for detail in ladder if self._bytes(detail) <= _MOST_BYTES), ladder[-1])
        while self._bytes(self.detail) > _MOST_BYTES and most > 1:
            most = min(most, len(self.outcomes)) * 4 // 5
            self.outcomes = self._chosen(most)

    def _chosen(self, most: int) -> list[Outcome]:
        """At most `most` solved cases: the featured one, then key cases, then an even spread of the rest."""
        solved = self.choice.findings.solved
        key_cases, _ = self.choice.key_cases(most // 2)
        kept = {self.choice.featured, *spread_of(key_cases, most - 1)}
        kept |= set(spread_of([outcome for outcome in solved if outcome not in kept], most - len(kept)))
        return [outcome for outcome in solved if outcome in kept]

    def _bytes(self, detail: _Detail) -> float:
        """An upper bound on the size of the data. A value takes 2 bytes, and a third more as text."""
        total = 0.0
        for outcome in self.outcomes:
            dimensions = len(outcome.case.problem.axes)
            frames = min(detail.frames, len(outcome.times))
            nodes = min(detail.nodes**dimensions, outcome.metrics["nodes"])
            if _is_read_from_triangles(outcome):
                problem = outcome.case.problem
                nodes = math.prod(detail.nodes + len(edges(problem, axis)) for axis in problem.axes)
            total += frames * (2.7 * nodes + 60) + 10 * dimensions * min(nodes, detail.nodes)
            total += 400 + len(str(self._layers(outcome)))
        return total

    def _layers(self, outcome: Outcome) -> list[Any]:
        """For each region that fills or cuts the body: its spans, whether it cuts, and its shapes' path."""
        if outcome not in self._known_layers:
            problem = outcome.case.problem
            self._known_layers[outcome] = [
                [[one.box.get(axis) for axis in problem.axes], bool(one.surface), _outline(one, problem.domain)]
                for one in problem.regions
                if (one.surface or one.material) and not is_absent(one.box)
            ]
        return self._known_layers[outcome]

    def _case(self, outcome: Outcome) -> dict[str, Any]:
        problem = outcome.case.problem
        kept = Thinned(outcome, self.detail.nodes, is_strict=not _is_read_from_triangles(outcome))
        frames = spaced(len(outcome.times), self.detail.frames)
        codes, low, high = _quantised(kept.fields(frames).reshape(len(frames), -1))
        return {
            "labels": _labels(outcome),
            "file": outcome.file,
            "nodes": [_rounded(kept.nodes[axis]) for axis in problem.axes],
            "times": [outcome.times[frame] for frame in frames],
            "low": low.tolist(),
            "high": high.tolist(),
            "codes": base64.b64encode(codes.tobytes()).decode(),
            "layers": self._layers(outcome),
            "whole": [None if kept.plane else kept.shape, len(outcome.times)],
        }

    def _unsolved(self) -> dict[str, Any]:
        """The labels of the cases that were skipped or failed, each with the number of its reason."""
        unsolved = spread_of([outcome for outcome in self.choice.findings.outcomes if not outcome.is_ok], _MOST_CASES)
        said = [f"This case {'was skipped' if one.status == 'skipped' else 'failed'}: {one.reason}" for one in unsolved]
        numbers = {text: number for number, text in enumerate(dict.fromkeys(said))}
        cases = [{"labels": _labels(one), "reason": numbers[text]} for one, text in zip(unsolved, said, strict=True)]
        return {"reasons": list(numbers), "cases": cases}

    def data(self) -> dict[str, Any]:
        """The chosen cases and their menus, in the form that templates/explorer.js reads."""
        findings = self.choice.findings
        featured = self.choice.featured
        study = findings.study
        units = findings.units
        sampled = study.uncertainty.parameters if study.uncertainty else {}
        return {
            "menus": [[axis_heading(study, axis), axis not in sampled] for axis in findings.axes],
            "axes": featured.case.problem.axes,
            "units": {"length": symbol(units.length), "time": units.time, "degree": symbol(units.temperature)},
            "first": self.outcomes.index(featured),
            "solved": len(findings.solved),
            "hasContacts": bool(featured.case.problem.contacts),
            "unsolved": self._unsolved(),
            "cases": [self._case(outcome) for outcome in self.outcomes],
        }


def _is_read_from_triangles(outcome: Outcome) -> bool:
    """A plate with shapes is read at evenly spaced points, since its lattice may miss a small or thin one."""
    return outcome.case.problem.has_shapes and len(outcome.case.problem.axes) == 2


def _labels(outcome: Outcome) -> list[str]:
    return [label_text(value, 6) for value in outcome.case.labels.values()]


def _quantised(fields: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns fields of (saved times, nodes) as 16-bit codes, with each time's lowest and highest value.

    A node without a value has the code _VOID.
    """
    is_known = np.isfinite(fields)
    low = np.nan_to_num(np.fmin.reduce(np.where(is_known, fields, np.nan), axis=1))
    high = np.nan_to_num(np.fmax.reduce(np.where(is_known, fields, np.nan), axis=1))
    widths = np.where(high > low, high - low, 1)
    shares = (np.where(is_known, fields, 0) - low[:, None]) / widths[:, None]
    codes = np.where(is_known, np.rint(shares * (_VOID - 1)), _VOID).astype("<u2")
    return codes, low, high


def _outline(region: Region, domain: Box) -> str | None:
    """The SVG path round a region's shapes, or None if it has none."""
    if not region.outlines:
        return None
    return svg_path([_SQUARE * ring for ring in rings_of(footprint(region, domain))])


def _rounded(nodes: np.ndarray) -> list[float]:
    """Rounds the positions of nodes to a thousandth of their finest spacing."""
    return np.round(nodes, 3 - math.floor(math.log10(np.diff(nodes).min()))).tolist()
