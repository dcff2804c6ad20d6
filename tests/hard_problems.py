"""How well the error estimates do on the problems in `hard/`, with no resolution given.

Run this file for the table in docs/verification.md. Name a family, or a part of its name, to see each of its problems.
"""

import sys
import time
from dataclasses import dataclass

import numpy as np
from hard import bodies, layers, nonlinear, shapes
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
_TRUTHS_DOUBT = 1e-8  # of the scale


@dataclass
class Value:
    """`error` is the true one, less the doubt about the truth. `estimate` is NaN unless it is a total one."""

    what: str
    error: float
    estimate: float
    scale: float
    has_warning: bool


def values_of(problem, resolution=None, **keys):
    study = problem.study | keys
    study["sweep"] |= {"resolution": resolution} if resolution else {}
    for outcome in findings(study).solved:
        readings = outcome.quantities
        for index, (column, scale) in enumerate(zip(readings.columns, readings.scales, strict=True)):
            for row, t in list(enumerate(outcome.times))[-1 if column.is_over_whole_run else 0 :]:
                if t == 0 or (truth := problem.truth(column.group, column.name, t)) is None:
                    continue
                value, is_total = readings.values[row, index], outcome.scopes[row, index] == "total"
                yield Value(
                    f"{problem.name}, {outcome.case.resolution}: {column.label} at {t} is {value:.8g}, not {truth:.8g}"
                    f" ({outcome.notes[row, index]})",
                    max(abs(value - truth) - _TRUTHS_DOUBT * scale, 0) if np.isfinite(value) else np.inf,
                    outcome.errors[row, index] if is_total else np.nan,
                    scale,
                    bool(outcome.warnings),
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

    def row(self, name, problems):
        return (
            f"| {name} | {problems} | {len(self.values):,} | {self.share_estimated:.1%} | {self.share_bounded:.1%} "
            f"| {self.ratios.min():.2f} | {np.median(self.ratios):.2f} | {len(self.silent)} |"
        )


def main(words):
    print("| family | problems | values | estimated | bounded | least ratio | median ratio | silent |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    everything = []
    for name, family in FAMILIES.items():
        if words and not any(word in name for word in words):
            continue
        scores = []
        for problem in family():
            began = time.perf_counter()
            scores.append(Score(list(values_of(problem))))
            if words:
                print(scores[-1].row(problem.name, f"{time.perf_counter() - began:.1f} s"), flush=True)
                for value in scores[-1].values:
                    if not value.estimate >= value.error:
                        print(f"    {value.what} ± {value.estimate:.2g}")
        print(Score([value for score in scores for value in score.values]).row(name, len(scores)), flush=True)
        everything += scores
    print(Score([value for score in everything for value in score.values]).row("all", len(everything)))


if __name__ == "__main__":
    main(sys.argv[1:])
