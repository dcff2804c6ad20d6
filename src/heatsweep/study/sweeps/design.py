"""Every choice of parameters that a study is to be solved for: the sweep's, times its rows, times its samples."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sized
from dataclasses import dataclass
from functools import cached_property

from heatsweep.problem.cases.experiments import Unknown
from heatsweep.problem.cases.limits import Limits
from heatsweep.problem.cases.mesh_spec import DEFAULT_INTERVALS
from heatsweep.refusals import KeyPath, Refusal, match
from heatsweep.study.parsing.schema import StudySpec, SweepSpec
from heatsweep.study.sections import parameters
from heatsweep.study.sweeps.rows import AXES, Row, read_rows
from heatsweep.study.sweeps.sampling import read_sampling
from heatsweep.study.sweeps.searches import read_unknowns
from heatsweep.study.values.reader import Reader


@dataclass(frozen=True)
class DesignPoint:
    """Values for some parameters, with the row and the sample that they come from. Those are numbered from 1."""

    values: dict[str, float]
    row: Row
    row_number: int | None = None
    sample: int | None = None


class Design:
    """The values that a study gives its parameters: by its sweep, its rows, its samples and its search.

    `overrides` replace values under `parameters`, and any sweep of them.
    """

    def __init__(self, reader: Reader, spec: StudySpec, limits: Limits, overrides: Mapping[str, str]) -> None:
        self.reader = reader
        self.sweep = spec.sweep or SweepSpec()
        parameters.check_names(reader, spec)
        parameters.bind(reader, spec, {})
        self.fixed: dict[str, float] = {}
        for typed, text in overrides.items():
            with reader.inside("parameters"):
                name = parameters.parameter_named(spec, typed)
                self.fixed[name] = parameters.read_value(reader, name, text)
        parameters.bind(reader, spec, self.fixed)
        self.nominal = {name: parameters.value_of(reader, name) for name in spec.parameters}
        self.units = {name: unit for name in spec.parameters if (unit := parameters.unit_of(reader, name))}
        self.swept = parameters.swept_values(reader, spec, self.sweep, limits)
        self.swept |= {name: [value] for name, value in self.fixed.items() if name in self.swept}
        self.rows = read_rows(reader, spec, self.sweep)
        self.sampling = read_sampling(reader, spec, limits)
        self.unknowns: dict[str, Unknown] = read_unknowns(reader, spec)
        self.by_row = list(dict.fromkeys(name for row in self.rows for name in row.parameters))
        self.sampled = list(self.sampling.ends) if self.sampling else []
        self._sought_under = "find" if spec.find else "fit"
        self._refuse_overlaps()
        for typed, text in overrides.items():
            self._refuse_if_frozen(spec, typed, text)

    def _refuse_if_frozen(self, spec: StudySpec, typed: str, text: str) -> None:
        """Refuses an override that is worked out from a parameter which changes, since it is worked out only once."""
        overridden = {name for name in self.fixed if name != match(typed, spec.parameters)}
        if changing := parameters.drawn_on(text, spec) & {*overridden, *self.names, *self.unknowns}:
            with self.reader.inside("parameters"):
                raise Refusal(
                    f"{typed} = {text} would not follow {min(changing)}, which is given other values. "
                    "Set a number, or write the formula in the study"
                )

    def _refuse_overlaps(self) -> None:
        """Refuses a parameter that gets its values from two sections, or from a section and an override."""
        given = {"sweep": list(self.swept), "cases": self.by_row, "uncertain": self.sampled}
        given[self._sought_under] = list(self.unknowns)
        for (first, names), (second, others) in itertools.combinations(given.items(), 2):
            for name in set(names) & set(others):
                with self.reader.inside(second):
                    raise Refusal(f"'{name}' also gets its values from `{first}`. Choose one")
        for name in self.fixed.keys() & {*self.by_row, *self.sampled}:
            with self.reader.inside("parameters", name):
                raise Refusal("cannot be overridden, since `cases` or `uncertain` gives its values")

    @property
    def names(self) -> list[str]:
        """The names of the parameters that differ between cases."""
        return [*self.swept, *self.by_row, *self.sampled]

    @cached_property
    def materials(self) -> list[str]:
        """The materials that fill the body in some case, as they are typed."""
        by_row = [row.axes["material"] for row in self.rows if "material" in row.axes]
        return list(dict.fromkeys([*(self.sweep.material or ()), *by_row]))

    @property
    def row_axes(self) -> tuple[str, ...]:
        """Those of material, method and resolution that the rows set."""
        return tuple(axis for axis in AXES if self.rows and axis in self.rows[0].axes)

    @property
    def count(self) -> float:
        """The number of cases, before any are excluded."""
        sweep = self.sweep
        along_axes = {
            "material": sweep.material,
            "method": sweep.method,
            "resolution": sweep.resolution or DEFAULT_INTERVALS[1],
        }
        factors: list[Sized | None] = [along for axis, along in along_axes.items() if axis not in self.row_axes]
        factors += [*self.swept.values(), self.rows]
        if self.sampling:
            factors.append(self.sampling.samples)
        return math.prod(float(len(factor)) if factor else 1.0 for factor in factors)

    def choices(self) -> Iterator[DesignPoint]:
        """Yields every choice of parameters, with the rows varying slowest and the samples fastest."""
        rows: list[tuple[int | None, Row]] = [(None, Row())]
        if self.rows:
            rows = list(enumerate(self.rows, 1))
        samples: list[tuple[int | None, dict[str, float]]] = [(None, {})]
        if self.sampling:
            samples = list(enumerate(self.sampling.samples, 1))
        for row_number, row in rows:
            for combination in itertools.product(*self.swept.values()):
                swept = dict(zip(self.swept, combination, strict=True))
                for sample, drawn in samples:
                    yield DesignPoint({**swept, **row.parameters, **drawn}, row, row_number, sample)

    def extremes(self) -> Iterator[tuple[KeyPath, str, float]]:
        """Yields (key, parameter, value) for each end of a distribution or of a range to search.

        The study must make sense at each of them.
        """
        if self.sampling:
            for name, ends in self.sampling.ends.items():
                for end in ends:
                    yield ("uncertain", "parameters", name), name, end
        for name, unknown in self.unknowns.items():
            at = ("find", "between") if self._sought_under == "find" else ("fit", name)
            yield at, name, unknown.low
            yield at, name, unknown.high
