"""How well the error estimates do on the problems in `hard/`, with no resolution given.

Run this file for the table in docs/methods/verification.md. Name a family, or a part of its name, to see its problems.
"""

import sys
import time
from dataclasses import dataclass

import numpy as np
from hard import bodies, layers, nonlinear, shapes, unseen
from support import findings

FAMILIES = {
    "shallow penetration": layers.shallow_penetration,
    "coatings": layers.coatings,
    "pulses": layers.pulses,
    "periodic data": layers.periodic_data,
    "moving sources": bodies.moving_sources,
    "re-entrant corners": bodies.reentrant_corners,
    "patch edges": bodies.patch_edges,
    "high contrast": bodies.high_contrast,
    "melting": nonlinear.melting,
    "radiation": nonlinear.radiation,
    "peaks of specific heat": nonlinear.peaks_of_specific_heat,
    "3D": bodies.three_dimensions,
    "shapes: round edges": shapes.round_edges,
    "shapes: slanted edges": shapes.slanted_edges,
    "shapes: quenched": shapes.quenched_shapes,
}
UNSEEN = {
    "unseen: thin and curved layers": unseen.thin_and_curved_layers,
    "unseen: other shapes": unseen.other_shapes,
    "unseen: layered walls": unseen.layered_walls,
    "unseen: nonlinear bodies": unseen.nonlinear_bodies,
    "unseen: melting": unseen.fronts,
}
_TRUTHS_DOUBT = 1e-8  # of the scale


@dataclass
class Value:
    """`error` is the true one, less the doubt about the truth. `estimate` is NaN unless it is a total one."""

    what: str
    error: float
    estimate: float
    scale: float
    has_warning: bool
    source: str  # finest, coarser or best


def values_of(problem, resolution=None, **keys):
    study = problem.study | keys
    study["sweep"] |= {"resolution": resolution} if resolution else {}
    *coarser, finest = findings(study).solved
    sources = [*(("coarser", outcome) for outcome in coarser), ("finest", finest), ("best", finest.at_its_best())]
    for source, outcome in sources:
        readings = outcome.quantities
        for index, (column, scale) in enumerate(zip(readings.columns, readings.scales, strict=True)):
            for row, t in list(enumerate(outcome.times))[-1 if column.is_over_whole_run else 0 :]:
                if t == 0 or (truth := problem.truth(column.group, column.name, t)) is None:
                    continue
                value, is_total = readings.values[row, index], outcome.scopes[row, index] == "total"
                yield Value(
                    f"{problem.name}, {outcome.case.resolution} ({source}): {column.label} at {t} is {value:.8g}, "
                    f"not {truth:.8g} ({outcome.notes[row, index]})",
                    max(abs(value - truth) - _TRUTHS_DOUBT * scale, 0) if np.isfinite(value) else np.inf,
                    outcome.errors[row, index] if is_total else np.nan,
                    scale,
                    bool(outcome.warnings),
                    source,
                )


@dataclass
class Score:
    values: list

    @property
    def estimated(self):
        return [value for value in self.values if np.isfinite(value.estimate)]

    @property
    def short(self):
        return [value for value in self.estimated if value.estimate < value.error]

    @property
    def silent(self):
        """More than 1% off, with neither an estimate nor a warning."""
        lacking = (value for value in self.values if np.isnan(value.estimate) and not value.has_warning)
        return [value for value in lacking if value.error > 0.01 * value.scale]

    @property
    def share_estimated(self):
        return len(self.estimated) / len(self.values)

    @property
    def share_bounded(self):
        return 1 - len(self.short) / max(len(self.estimated), 1)

    @property
    def ratios(self):
        """Estimate over true error."""
        return np.array([value.estimate / value.error for value in self.estimated if value.error] or [np.nan])

    def of(self, source):
        return Score([value for value in self.values if value.source == source])

    @property
    def median_error(self):
        """Over the scale of each value."""
        return np.median([value.error / value.scale for value in self.values if value.error] or [np.nan])

    def row(self, name, problems):
        finest = self.of("finest")
        cells = [name, problems, f"{len(finest.values):,}", f"{finest.share_estimated:.1%}"]
        for own in (finest, self.of("best")):
            cells += [f"{own.share_bounded:.1%}", f"{own.ratios.min():.2f}", f"{np.median(own.ratios):.1f}"]
            cells.append(f"{own.median_error:.0e}")
        return f"| {' | '.join(map(str, cells))} |"


def main(words):
    heads = ["family", "problems", "values", "estimated"]
    heads += [
        prefix + head for prefix in ("", "best: ") for head in ("bounded", "least ratio", "median ratio", "error")
    ]
    print(f"| {' | '.join(heads)} |\n|---|{'--:|' * (len(heads) - 1)}")
    for title, families in (("all of those", FAMILIES), ("all unseen", UNSEEN)):
        everything = []
        for name, family in families.items():
            if not words or any(word in name for word in words):
                scores = [_scored(problem, is_shown=bool(words)) for problem in family()]
                print(_pooled(scores).row(name, len(scores)), flush=True)
                everything += scores
        if everything:
            print(_pooled(everything).row(title, len(everything)))
            print(f"{len(_pooled(everything).silent)} silent; {_pooled(everything).share_bounded:.2%} of all bounded")


def _pooled(scores):
    return Score([value for score in scores for value in score.values])


def _scored(problem, is_shown):
    began = time.perf_counter()
    score = Score(list(values_of(problem)))
    if is_shown:
        print(score.row(problem.name, f"{time.perf_counter() - began:.1f} s"), flush=True)
        for value in score.values:
            if not value.estimate >= value.error:
                print(f"    {value.what} ± {value.estimate:.2g}")
    return score


if __name__ == "__main__":
    main(sys.argv[1:])
