"""The sweep's axes, the picking of cases by them, and each case's name."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.problem.cases.names import Labels, number_label
from heatsweep.problem.values.notation import percentage
from heatsweep.problem.values.units import LENGTH
from heatsweep.refusals import Refusal, match, unknown
from heatsweep.study.parsing.experiments import ResolutionSpec
from heatsweep.study.parsing.schema import Selection
from heatsweep.study.sections.methods import method_name
from heatsweep.study.sections.parameters import read_value
from heatsweep.study.sections.setting import Setting
from heatsweep.study.values.reader import Reader

COMPOSITE = "composite"  # the material of a case whose body is made of several, in its regions alone
_FIRST_INTERVALS = {1: 16, 2: 8, 3: 4}  # along the longest axis, where refinement to an accuracy starts


def read_resolution(setting: Setting, raw: str | ResolutionSpec, is_default: bool = False) -> tuple[str, MeshSpec]:
    """Return a resolution's label and mesh. Any grading is done later, once the problem has been looked over."""
    label, mesh_spec = _even_mesh(setting, raw)
    grid = setting.grid or ("auto" if is_default or mesh_spec.accuracy else "even")
    return label, replace(mesh_spec, grid=grid, is_default=is_default)


def _mesh_for_accuracy(setting: Setting, raw: ResolutionSpec, lengths: list[float]) -> tuple[str, MeshSpec]:
    """Return the label and the first mesh of a refinement, with a multiple of four intervals along each axis."""
    reader = setting.reader
    first = max(lengths) / _FIRST_INTERVALS[len(lengths)]
    counts = [4 * max(1, round(length / first / 4)) for length in lengths]
    spacings = tuple(length / count for length, count in zip(lengths, counts, strict=True))
    if share := percentage(str(raw.accuracy)):
        per_cent = reader.positive(share)
        mesh_spec = MeshSpec(spacings, setting.refine, per_cent / 100, is_relative=True)
        return f"accuracy {number_label(per_cent)}%", mesh_spec
    accuracy = reader.declared(raw.declarations()["accuracy"], raw.accuracy)
    return f"accuracy {number_label(accuracy)}", MeshSpec(spacings, setting.refine, accuracy)


def _even_mesh(setting: Setting, raw: str | ResolutionSpec) -> tuple[str, MeshSpec]:
    """Read a spacing, an accuracy, a count of intervals along the first axis, or a count for each, as in 8x4."""
    reader = setting.reader
    lengths = [high - low for low, high in setting.domain.values()]
    if isinstance(raw, ResolutionSpec):
        if (raw.spacing is None) == (raw.accuracy is None):
            raise Refusal("expected either {spacing: ...} or {accuracy: ...}")
        if raw.spacing is None:
            return _mesh_for_accuracy(setting, raw, lengths)
        spacing = reader.declared(raw.declarations()["spacing"], raw.spacing)
        return f"spacing {number_label(spacing)}", MeshSpec((spacing,) * len(lengths), setting.refine)
    if not re.fullmatch(r"[0-9.]+( *[xX×] *[0-9.]+)+", raw):
        count = _intervals(reader, raw)
        return str(count), MeshSpec((lengths[0] / count,) * len(lengths), setting.refine)
    counts = [_intervals(reader, count) for count in re.split("[xX×]", raw)]
    if len(counts) != len(lengths):
        raise Refusal(f"'{raw}' has {len(counts)} counts, but the domain has {len(lengths)} axes")
    spacings = tuple(length / count for length, count in zip(lengths, counts, strict=True))
    return "x".join(map(str, counts)), MeshSpec(spacings, setting.refine)


def _intervals(reader: Reader, raw: str) -> int:
    """Read a count of intervals. Anything else that reads as a length is likely meant as their size."""
    try:
        return reader.count(raw)
    except Refusal as refusal:
        try:
            reader.positive(raw, LENGTH)
        except Refusal:
            raise refusal from None
        raise Refusal(f"expected a whole number of intervals. For their size, write {{spacing: {raw}}}") from None


def read_selection(
    setting: Setting, spec: Selection, swept: list[str], tags: Collection[str]
) -> Callable[[Labels], bool]:
    """Return a test of whether a case's labels are among those that `spec` picks.

    `swept` names the parameters of the sweep, and `tags` may name a row or a sample.
    """
    reader = setting.reader
    readers: dict[str, Callable[[Any], Any]] = {
        "material": lambda typed: COMPOSITE if _is_composite(setting, typed) else setting.materials.name(typed),
        "method": partial(method_name, setting.methods),
        "resolution": lambda raw: read_resolution(setting, raw)[0],
        **dict.fromkeys(tags, str),
        **{name: partial(read_value, reader, name) for name in swept},
    }
    wanted = {}
    for key, raws in spec:
        with reader.inside(key):
            name = match(key, readers)
            if name is None:
                raise Refusal(unknown("sweep axis", key, readers))
            if raws is not None:
                wanted[name] = [readers[name](raw) for raw in raws]

    def is_picked(labels: Labels) -> bool:
        return all(any(_same(labels[key], one) for one in values) for key, values in wanted.items())

    return is_picked


def _is_composite(setting: Setting, typed: str) -> bool:
    return not setting.swept_materials and match(typed, [COMPOSITE]) is not None


def _same(first: Any, second: Any) -> bool:
    return math.isclose(first, second, rel_tol=1e-12) if isinstance(first, float) else str(first) == str(second)
