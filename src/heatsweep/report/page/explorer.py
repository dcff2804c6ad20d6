"""The fields that the page's explorer shows, thinned to fit in it."""

import base64
import math
from pathlib import Path
from typing import Any

import numpy as np

from heatsweep.accuracy.outcome import Outcome
from heatsweep.problem.places import Box, is_absent
from heatsweep.problem.problem import Region
from heatsweep.report.common.choice import Featured, spaced, spread_of
from heatsweep.report.common.section import footprint, rings_of, svg_path
from heatsweep.report.common.text import label_text, symbol
from heatsweep.report.common.thinning import Thinned
from heatsweep.report.tables.cells import axis_heading

_MOST_BYTES = 4_500_000
_MOST_CASES, _MOST_SAMPLES = 1000, 64
# By the number of axes: the nodes along each and the saved times, from the most to the least that is of use.
_DETAIL = {
    1: ((400, 100), (200, 50), (100, 30), (50, 16)),
    2: ((161, 40), (81, 30), (61, 20), (41, 12), (25, 8)),
    3: ((49, 12), (33, 10), (25, 8), (17, 6)),
}
_SQUARE = 1000  # the side of the domain, in the paths round shapes
_VOID = 65_535  # values are whole numbers below this, from each saved time's lowest to its highest


class Explorer:
    """Chooses `outcomes`, and how finely to keep them."""

    def __init__(self, choice: Featured, folder: Path) -> None:
        self.choice, self.folder = choice, folder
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
        solved = self.choice.findings.solved
        kept = {self.choice.featured, *spread_of(self.choice.key_cases(most // 2)[0], most - 1)}
        kept |= set(spread_of([outcome for outcome in solved if outcome not in kept], most - len(kept)))
        return [outcome for outcome in solved if outcome in kept]

    def _bytes(self, detail: tuple[int, int]) -> float:
        """At most. A value takes 2 bytes, and a third more as text."""
        total = 0.0
        for outcome in self.outcomes:
            problem, frames = outcome.case.problem, min(detail[1], len(outcome.times))
            nodes = min(detail[0] ** len(problem.axes), outcome.metrics["nodes"])
            total += frames * (2.7 * nodes + 60) + 10 * len(problem.axes) * min(nodes, detail[0])
            total += 400 + len(str(self._layers(outcome)))
        return total

    def _layers(self, outcome: Outcome) -> list[Any]:
        """Of each region that fills or cuts: its spans, whether it cuts, and the path round any shape."""
        if outcome not in self._known_layers:
            problem = outcome.case.problem
            self._known_layers[outcome] = [
                [[one.box.get(axis) for axis in problem.axes], bool(one.surface), _outline(one, problem.domain)]
                for one in problem.regions
                if (one.surface or one.material) and not is_absent(one.box)
            ]
        return self._known_layers[outcome]

    def _case(self, outcome: Outcome) -> dict[str, Any]:
        problem, kept = outcome.case.problem, Thinned(outcome, self.folder, self.detail[0], is_strict=True)
        frames = spaced(len(outcome.times), self.detail[1])
        fields = kept.fields(frames).reshape(len(frames), -1)
        is_known = np.isfinite(fields)
        low, high = (
            np.nan_to_num(how.reduce(np.where(is_known, fields, np.nan), axis=1)) for how in (np.fmin, np.fmax)
        )
        shares = (np.where(is_known, fields, 0) - low[:, None]) / np.where(high > low, high - low, 1)[:, None]
        codes = np.where(is_known, np.rint(shares * (_VOID - 1)), _VOID).astype("<u2")
        return {
            "labels": [label_text(value, 6) for value in outcome.case.labels.values()],
            "file": outcome.file,
            "nodes": [_rounded(kept.nodes[axis]) for axis in problem.axes],
            "times": [outcome.times[frame] for frame in frames],
            "low": low.tolist(),
            "high": high.tolist(),
            "codes": base64.b64encode(codes.tobytes()).decode(),
            "layers": self._layers(outcome),
            "whole": [kept.shape, len(outcome.times)],
        }

    def data(self) -> dict[str, Any]:
        """As templates/explorer.js reads it."""
        findings, featured = self.choice.findings, self.choice.featured
        study, units = findings.study, findings.units
        sampled = study.uncertainty.parameters if study.uncertainty else {}
        return {
            "menus": [[axis_heading(study, axis), axis not in sampled] for axis in findings.axes],
            "axes": featured.case.problem.axes,
            "units": {"length": symbol(units.length), "time": units.time, "degree": symbol(units.temperature)},
            "first": self.outcomes.index(featured),
            "solved": len(findings.solved),
            "hasContacts": bool(featured.case.problem.contacts),
            "cases": [self._case(outcome) for outcome in self.outcomes],
        }


def _outline(region: Region, domain: Box) -> str | None:
    return svg_path([_SQUARE * ring for ring in rings_of(footprint(region, domain))]) if region.shapes else None


def _rounded(nodes: np.ndarray) -> list[float]:
    """To a thousandth of the finest spacing."""
    return np.round(nodes, 3 - math.floor(math.log10(np.diff(nodes).min()))).tolist()
