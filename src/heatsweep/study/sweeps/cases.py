"""The cases of one choice of parameters: each material, method and resolution."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from heatsweep.problem.cases.case import DEFAULT_METHOD, Case
from heatsweep.problem.cases.experiments import LABEL, SAMPLE, Search
from heatsweep.problem.cases.limits import Limits
from heatsweep.problem.cases.mesh_spec import DEFAULT_INTERVALS
from heatsweep.problem.cases.names import case_names
from heatsweep.problem.problem import Problem
from heatsweep.refusals import Refusal, Reported
from heatsweep.study.parsing.experiments import RowsFileSpec
from heatsweep.study.parsing.schema import StudySpec
from heatsweep.study.sections.methods import read_method, solver_for
from heatsweep.study.sections.parameters import value_of
from heatsweep.study.sections.setting import Setting
from heatsweep.study.sweeps.design import Design, DesignPoint
from heatsweep.study.sweeps.searches import read_search, recipe
from heatsweep.study.sweeps.sweep import COMPOSITE, read_resolution, read_selection

Item = TypeVar("Item")


def _material_label(problem: Problem) -> str:
    solids = {region.material for region in problem.regions if region.material and not region.void}
    is_mixed = problem.is_made_of_regions and len(solids) > 1
    return COMPOSITE if is_mixed else problem.material.name


class CaseMaker:
    """Makes the cases of one choice of parameters.

    `values` are those of the parameters that differ between cases. `tags` are the row's label and the sample's number;
    a tag gains an underscore if a parameter has its name.
    """

    def __init__(self, setting: Setting, spec: StudySpec, design: Design, choice: DesignPoint, limits: Limits) -> None:
        self.setting = setting
        self.reader = setting.reader
        self.spec = spec
        self.design = design
        self.choice = choice
        self.limits = limits
        self.values = {name: value_of(self.reader, name) for name in design.names}
        self.tags: dict[str, str | int] = {}
        for tag, value in ((LABEL, choice.row.label), (SAMPLE, choice.sample)):
            if value is not None:
                self.tags[f"{tag}_" if tag in self.values else tag] = value

    def _each(self, axis: str, default: list[Any], read: Callable[[Any], Item]) -> list[tuple[Any, Item]]:
        """Reads the values along one axis: the row's, or else the sweep's, or else `default`.

        Returns each as it was typed and as it was read, and leaves out any that is refused.
        """
        reader = self.reader
        row = self.choice.row
        items = []
        if axis in row.axes:
            is_from_file = not isinstance(row.at[-1], int)
            at = row.at if is_from_file else (*row.at, axis)
            with reader.inside(*at):
                items.append((row.axes[axis], read(row.axes[axis])))
            return items
        raws = getattr(self.design.sweep, axis)
        if raws is None:
            raws = default
        with reader.inside("sweep", axis):
            if not raws:
                raise Refusal("is missing: expected one value or a list of them")
        for index, raw in enumerate(raws):
            at = ("sweep", axis, index) if len(raws) > 1 else ("sweep", axis)
            with reader.inside(*at):
                items.append((raw, read(raw)))
        return items

    def cases(self) -> list[Case]:
        """Makes a named case for each material, method and resolution that the sweep does not exclude."""
        setting = self.setting
        reader = self.reader
        sweep = self.design.sweep
        is_default = sweep.resolution is None and "resolution" not in self.choice.row.axes
        usual = list(map(str, DEFAULT_INTERVALS[len(reader.axes)]))
        problems = self._each("material", [None], self._problem)
        methods = self._each(
            "method", [DEFAULT_METHOD], lambda name: read_method(setting.methods, name, reader.is_transient)
        )
        meshes = self._each("resolution", usual, lambda raw: read_resolution(setting, raw, is_default))
        search = read_search(setting, self.spec, self.design.unknowns)
        exclusions = []
        for index, selection in enumerate(sweep.exclude):
            with reader.inside("sweep", "exclude", index):
                exclusions.append(read_selection(setting, selection, self.design.names, self.tags))

        # Two spellings of one material, method or resolution make one case.
        by_material = {problem.material.name: problem for _, problem in problems}
        by_method = {method.name: method for _, method in methods}
        by_resolution = {label: (raw, mesh_spec) for raw, (label, mesh_spec) in meshes}
        cases = []
        for problem, method, resolution in itertools.product(by_material.values(), by_method, by_resolution):
            raw, mesh_spec = by_resolution[resolution]
            case = Case(
                name="",
                material=_material_label(problem),
                method=method,
                resolution=resolution,
                parameters=dict(self.values),
                problem=problem,
                mesh_spec=replace(mesh_spec, is_nested=problem.has_shapes and by_method[method].suits_small_cells),
                solver=solver_for(by_method[method], setting.solver),
                stations=setting.stations,
                exact=setting.exact,
                limits=self.limits,
                answers=setting.answers,
                station_places=setting.station_places,
                tags=self.tags,
                row=self.choice.row_number,
                sample=self.choice.sample,
                search=search and self._with_recipe(search, problem, method, None if is_default else raw),
            )
            if not any(excludes(case.labels) for excludes in exclusions):
                cases.append(case)
        with reader.inside("sweep"):
            names = case_names([case.labels for case in cases])
            return [replace(case, name=name, resolved_for=case.stamp) for case, name in zip(cases, names, strict=True)]
        return []

    def _problem(self, material: str | None) -> Problem:
        if material is None and self.reader.refusals and any(region.material for region in self.spec.regions):
            raise Reported  # the regions that would cover the body may be among the faults
        return self.setting.problem(None if material is None else self.setting.materials.get(material))

    def _with_recipe(self, search: Search, problem: Problem, method: str, resolution: Any) -> Search:
        material = None if problem.is_made_of_regions else problem.material.name
        given = {"material": material, "method": method, "resolution": resolution}
        axes = {axis: value for axis, value in given.items() if value is not None}
        rows = self.spec.cases.file if isinstance(self.spec.cases, RowsFileSpec) else None
        return replace(search, recipe=recipe(self.setting, axes, {**self.design.fixed, **self.choice.values}, rows))
