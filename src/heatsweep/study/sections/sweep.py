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
from heatsweep.refusals import Refusal, match, unknown
from heatsweep.study.parsing.experiments import ResolutionSpec
from heatsweep.study.parsing.schema import Selection
from heatsweep.study.sections.methods import method_name
from heatsweep.study.sections.parameters import read_value
from heatsweep.study.sections.setting import Setting

COMPOSITE = "composite"  # the material of a case whose body is made of several, in its regions alone
_FIRST_INTERVALS = {1: 16, 2: 8, 3: 4}  # along the longest axis, where refinement to an accuracy starts


def read_resolution(setting: Setting, raw: str | ResolutionSpec, is_default: bool = False) -> tuple[str, MeshSpec]:
    """The resolution's label and mesh. Where the mesh may be graded, that is done once the problem is looked over."""
    label, mesh_spec = _even_mesh(setting, raw)
    grid = setting.grid or ("auto" if is_default or mesh_spec.accuracy else "even")
    return label, replace(mesh_spec, grid=grid, is_default=is_default)


def _even_mesh(setting: Setting, raw: str | ResolutionSpec) -> tuple[str, MeshSpec]:
    reader = setting.reader
    lengths = [high - low for low, high in setting.domain.values()]
    if isinstance(raw, ResolutionSpec):
        if (raw.spacing is None) == (raw.accuracy is None):
            raise Refusal("expected either {spacing: ...} or {accuracy: ...}")
        if raw.spacing is not None:
            spacing = reader.declared(raw.declarations()["spacing"], raw.spacing)
            return f"spacing {number_label(spacing)}", MeshSpec((spacing,) * len(lengths), setting.refine)
        first = max(lengths) / _FIRST_INTERVALS[len(lengths)]
        spacings = tuple(length / (4 * max(1, round(length / first / 4))) for length in lengths)
        if share := percentage(str(raw.accuracy)):
            per_cent = reader.positive(share)
            return f"accuracy {number_label(per_cent)}%", MeshSpec(
                spacings, setting.refine, per_cent / 100, is_relative=True
            )
        accuracy = reader.declared(raw.declarations()["accuracy"], raw.accuracy)
        return f"accuracy {number_label(accuracy)}", MeshSpec(spacings, setting.refine, accuracy)
    if not re.fullmatch(r"[0-9.]+( *[xX×] *[0-9.]+)+", raw):
        count = reader.count(raw)
        return str(count), MeshSpec((lengths[0] / count,) * len(lengths), setting.refine)
    counts = [reader.count(count) for count in re.split("[xX×]", raw)]
    if len(counts) != len(lengths):
        raise Refusal(f"'{raw}' has {len(counts)} counts, but the domain has {len(lengths)} axes")
    spacings = tuple(length / count for length, count in zip(lengths, counts, strict=True))
    return "x".join(map(str, counts)), MeshSpec(spacings, setting.refine)


def read_selection(
    setting: Setting, spec: Selection, swept: list[str], tags: Collection[str]
) -> Callable[[Labels], bool]:
    """The test of whether a case's labels are among those that `spec` picks. `tags` may name a row or a sample."""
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
            if (name := match(key, readers)) is None:
                raise Refusal(unknown("sweep axis", key, readers))
            if raws is not None:
                wanted[name] = [readers[name](raw) for raw in raws]
    return lambda labels: all(any(_same(labels[key], one) for one in values) for key, values in wanted.items())


def _is_composite(setting: Setting, typed: str) -> bool:
    return not setting.swept_materials and match(typed, [COMPOSITE]) is not None


def _same(first: Any, second: Any) -> bool:
    return math.isclose(first, second, rel_tol=1e-12) if isinstance(first, float) else str(first) == str(second)
