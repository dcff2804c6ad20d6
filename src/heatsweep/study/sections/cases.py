"""The cases of one choice of parameters: each material, method and resolution."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from heatsweep.study.case import Case
from heatsweep.study.errors import Refusal
from heatsweep.study.experiments import LABEL, SAMPLE, Search
from heatsweep.study.limits import Limits
from heatsweep.study.parsing.experiments import RowsFileSpec
from heatsweep.study.parsing.schema import StudySpec
from heatsweep.study.sections.design import Choice, Design
from heatsweep.study.sections.methods import DEFAULT_METHOD, read_method, solver_for
from heatsweep.study.sections.parameters import value_of
from heatsweep.study.sections.searches import read_search, recipe
from heatsweep.study.sections.setting import Setting
from heatsweep.study.sections.sweep import DEFAULT_INTERVALS, case_names, read_resolution, read_selection

Item = TypeVar("Item")


class CaseMaker:
    """`values` are those of the parameters that differ between cases. `tags` give way to those of the same name."""

    def __init__(self, setting: Setting, spec: StudySpec, design: Design, choice: Choice, limits: Limits) -> None:
        self.setting = setting
        self.reader = setting.reader
        self.spec = spec
        self.design = design
        self.choice = choice
        self.limits = limits
        self.values = {name: value_of(self.reader, name) for name in design.names}
        given = ((LABEL, choice.row.label), (SAMPLE, choice.sample))
        self.tags = {tag + "_" * (tag in self.values): value for tag, value in given if value is not None}

    def _each(self, axis: str, default: Any, read: Callable[[Any], Item]) -> list[tuple[Any, Item]]:
        """The values along one axis, as typed and as read, without any that are refused."""
        reader, row, items = self.reader, self.choice.row, []
        if axis in row.axes:
            with reader.inside(*row.at, *[axis] if isinstance(row.at[-1], int) else ()):
                items.append((row.axes[axis], read(row.axes[axis])))
            return items
        raws = default if getattr(self.design.sweep, axis) is None else getattr(self.design.sweep, axis)
        with reader.inside("sweep", axis):
            if not raws:
                raise Refusal("is missing: expected one value or a list of them")
        for index, raw in enumerate(raws or []):
            with reader.inside("sweep", axis, *[index] if len(raws) > 1 else ()):
                items.append((raw, read(raw)))
        return items

    def cases(self) -> list[Case]:
        setting, reader, sweep = self.setting, self.reader, self.design.sweep
        is_default = sweep.resolution is None and "resolution" not in self.choice.row.axes
        usual = list(map(str, DEFAULT_INTERVALS[len(reader.axes)]))
        problems = self._each("material", None, lambda name: setting.problem(setting.materials.get(name)))
        methods = self._each(
            "method", [DEFAULT_METHOD], lambda name: read_method(setting.methods, name, reader.is_transient)
        )
        meshes = self._each("resolution", usual, lambda raw: read_resolution(setting, raw, is_default))
        search = read_search(setting, self.spec, self.design.unknowns)
        exclusions = []
        for index, selection in enumerate(sweep.exclude):
            with reader.inside("sweep", "exclude", index):
                exclusions.append(read_selection(setting, selection, self.design.names, self.tags))

        cases = [
            Case(
                name="",
                material=problem.material.name,
                method=method,
                resolution=resolution,
                parameters=dict(self.values),
                problem=problem,
                mesh=mesh,
                solver=solver,
                stations=setting.stations,
                exact=setting.exact,
                limits=self.limits,
                answers=setting.answers,
                station_places=setting.station_places,
                tags=self.tags,
                row=self.choice.row_number,
                sample=self.choice.sample,
                search=search and self._with_recipe(search, problem.material.name, method, None if is_default else raw),
            )
            for problem, (method, solver), (resolution, (raw, mesh)) in itertools.product(
                {problem.material.name: problem for _, problem in problems}.values(),
                {method.name: solver_for(method, setting.solver) for _, method in methods}.items(),
                {label: (raw, mesh) for raw, (label, mesh) in meshes}.items(),
            )
        ]
        cases = [case for case in cases if not any(excludes(case.labels) for excludes in exclusions)]
        with reader.inside("sweep"):
            names = case_names([case.labels for case in cases])
            return [replace(case, name=name, resolved_for=case.stamp) for case, name in zip(cases, names, strict=True)]
        return []

    def _with_recipe(self, search: Search, material: str, method: str, resolution: Any) -> Search:
        axes = {"material": material, "method": method} | ({} if resolution is None else {"resolution": resolution})
        rows = self.spec.cases.file if isinstance(self.spec.cases, RowsFileSpec) else None
        return replace(search, recipe=recipe(self.reader, axes, {**self.design.fixed, **self.choice.values}, rows))
