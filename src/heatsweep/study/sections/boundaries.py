"""Sides, their patches and their conditions."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import Any

from heatsweep.problem.conditions import KINDS, POWER, Condition, Datum, Kind
from heatsweep.problem.places import OTHERS, Box, is_absent
from heatsweep.problem.problem import Patch
from heatsweep.problem.values.pixels import Pixels
from heatsweep.problem.values.units import LENGTH
from heatsweep.problem.values.value import Table, product
from heatsweep.refusals import Refusal, Reported, choose, fold, match, unknown
from heatsweep.study.parsing.regions import PatchSpec
from heatsweep.study.parsing.spec import Axes, Spec
from heatsweep.study.sections.heating import read_power
from heatsweep.study.values.reader import Reader

INSULATED = "insulated"
PERIODIC = "periodic"
_ROUND_OFF = 1e-14


def side_spellings(domain: Box) -> dict[str, str]:
    """Maps every name by which a study may call a side to the side that it means, as left to x_min."""
    sides = [f"{axis}_{end}" for axis in domain for end in ("min", "max")]
    plain = dict(zip(("left", "right", "bottom", "top"), sides, strict=False)) if len(domain) < 3 else {}
    return {side: side for side in sides} | plain


def check_surface_name(name: str | None, domain: Box) -> None:
    """Refuses a side's name for a patch or a cut-out, since their heat flows are listed beside the sides'."""
    if name and match(name, [*side_spellings(domain), OTHERS]):
        raise Refusal(f"'{name}' names a side. Choose another name", ("name",))


def read_box(reader: Reader, spec: Axes, domain: Box, may_vanish: bool = False) -> Box:
    """Reads the spans that `spec` gives, which must lie in the domain.

    A box that `may_vanish` can be swept down to no thickness.
    """
    box = {}
    before = reader.refusals
    for axis, raw in spec.spans().items():
        with reader.inside(axis):
            if axis not in domain:
                raise Refusal(f"the domain has no axis {axis}, only {', '.join(domain)}")
            start, end = domain[axis]
            if may_vanish and _is_swept_away(reader, raw, end - start):
                box[axis] = (start, start)
                continue
            low, high = reader.span(raw)
            slack = 1e-9 * (end - start)
            if low < start - slack or high > end + slack:
                raise Refusal(f"[{low:g}, {high:g}] reaches outside the domain, which spans [{start:g}, {end:g}]")
            if high - low < slack:
                raise Refusal(f"[{low:g}, {high:g}] is too thin: less than a billionth of the domain")
            box[axis] = (max(low, start), min(high, end))
    if reader.refusals > before:
        raise Reported
    return box


def _is_swept_away(reader: Reader, raw: list[str], length: float) -> bool:
    """Whether parameters bring the two ends of a span together. Two equal numbers that are typed as such are a slip."""
    if len(raw) != 2 or not reader.uses_parameters(*raw):
        return False
    low, high = (reader.number(end, LENGTH) for end in raw)
    return abs(high - low) <= _ROUND_OFF * max(length, abs(low))


def read_condition(reader: Reader, raw: str | PatchSpec) -> Condition:
    """Reads the condition on a patch or a cut-out: the word `insulated`, or the keys of one or more kinds."""
    if isinstance(raw, str):
        if fold(raw) in (INSULATED, "adiabatic"):
            return Condition()
        if fold(raw) == PERIODIC:
            raise Refusal("only a whole side can be periodic, as in {left: periodic, right: periodic}")
        if re.match("[-+.0-9]", raw):
            raise Refusal(f"a value alone is no condition. For a fixed temperature write {{temperature: {raw[:40]}}}")
        raise Refusal(f"{unknown('condition', raw, [INSULATED, PERIODIC])} Or write keys, as in {{temperature: 20}}")
    kinds = [kind for kind in KINDS if getattr(raw, kind.key) is not None]
    _check_mix(kinds, raw.insulated)
    values: dict[str, Any] = {}
    for kind in kinds:
        if kind.data[0].quantity == POWER:
            with reader.inside(kind.key):
                values[kind.data[0].field] = read_power(reader, getattr(raw, kind.key))
        elif len(kind.data) == 1:
            values[kind.data[0].field] = reader.key(raw, kind.key)
        else:
            with reader.inside(kind.key):
                own = getattr(raw, kind.key)
                for datum in kind.data:
                    if datum.fluid_field and (name := _fluid_named(reader, getattr(own, str(datum.key)))):
                        values[datum.fluid_field] = name
                    else:
                        values[datum.field] = _read_datum(reader, own, datum)
                values |= {flag: True for flag, _ in kind.flags if getattr(own, flag)}
    condition = Condition(**values)
    if condition.radiates_to and (condition.shadows or reader.fluids[condition.radiates_to]):
        message = "can be a bath, without shadows, but not a stream. Give a temperature"
        raise Refusal(message, ("radiation", "ambient"))
    return condition


def _fluid_named(reader: Reader, raw: Any) -> str | None:
    return raw.strip() if isinstance(raw, str) and raw.strip() in reader.fluids else None


def _read_datum(reader: Reader, spec: Spec, datum: Datum) -> Any:
    """Reads one value of a condition, from its own key or from that of its reciprocal, as h from a resistance."""
    key = str(datum.key)
    if not datum.reciprocal:
        return reader.key(spec, key)
    other = str(datum.reciprocal.key)
    if getattr(spec, key) is None and getattr(spec, other) is None:
        raise Refusal(f"needs the key '{key}', or '{other}'")
    if getattr(spec, other) is None:
        value = reader.key(spec, key)
        if isinstance(value, float):
            reader.remember(other, value, "")
        return value
    if getattr(spec, key) is not None:
        raise Refusal(f"give either `{key}` or `{other}`, not both")
    value = reader.key(spec, other)
    is_somewhere_zero = isinstance(value, Pixels) and value.extremes[0] == 0
    if value == 0 or is_somewhere_zero or (isinstance(value, Table) and min(value.values) == 0):
        raise Refusal("must be positive. A surface with none is at a fixed `temperature`", (other,))
    if isinstance(value, float):
        reader.remember(other, 1 / value, repr(value))
    return None if value is None else product([1.0], [value])


def _check_mix(kinds: list[Kind], is_insulated: bool) -> None:
    """Refuses a surface that has no condition, or has kinds that cannot act together."""
    alone = [INSULATED] if is_insulated else []
    alone += [kind.key for kind in kinds if kind.stands_alone]
    given = alone + [kind.key for kind in kinds if not kind.stands_alone]
    if not given:
        raise Refusal(f"expected a condition: {', '.join([INSULATED, *(kind.key for kind in KINDS)])}")
    if alone and len(given) > 1:
        *first, last = (kind.key for kind in KINDS if not kind.stands_alone)
        raise Refusal(f"{given[0]} cannot be mixed with {given[1]}. Only {', '.join(first)} and {last} mix")


def read_sides(
    reader: Reader, specs: dict[str, str | PatchSpec | list[str | PatchSpec]], domain: Box
) -> tuple[dict[str, tuple[Patch, ...]], dict[str, str], tuple[str, ...]]:
    """Reads `boundaries`. Returns each side's patches, the key that gives each side, and the periodic axes."""
    spellings = side_spellings(domain) | {OTHERS: OTHERS}
    on_axis = "r" in domain and domain["r"][0] == 0
    needed = list(dict.fromkeys(side_spellings(domain).values()))
    if on_axis:
        needed.remove("r_min")
    keys: dict[str, str] = {}
    patches: dict[str, tuple[Patch, ...]] = {}
    repeating: set[str] = set()
    understood = True
    for key, raw in specs.items():
        with reader.inside(key):
            try:
                name = choose("side", key, spellings)
            except Refusal:
                understood = False
                if match(key, [kind.key for kind in KINDS]):
                    raise Refusal(f"a condition goes under its side, as in {{others: {{{key}: ...}}}}") from None
                raise
            side = spellings[name]
            if side in keys:
                raise Refusal(f"the side {side} is given twice: here and as '{keys[side]}'")
            keys[side] = name
            if isinstance(raw, str) and fold(raw) == PERIODIC:
                repeating.add(side)
            along_side = None if side == OTHERS else tuple(axis for axis in domain if axis != side[0])
            with reader.with_arrays_over(along_side):
                patches[side] = _read_patches(reader, INSULATED if side in repeating else raw, domain)
            if side == "r_min" and on_axis and not all(patch.condition.is_insulated for patch in patches[side]):
                raise Refusal("r = 0 is the axis, not a surface, and passes no heat. Start r above 0 for a bore")
    if missing := [side for side in needed if side not in keys and OTHERS not in keys]:
        if not understood:
            raise Reported  # the side that is missing is likely the one that is misspelt
        named = []
        for side in missing:
            named.append(" or ".join(name for name in spellings if spellings[name] == side))
        raise Refusal(f"no condition for {'; '.join(named)}. Give each side one, or use `others`")
    if OTHERS in keys and keys.keys() >= set(needed):
        reader.warn(_nothing_left(domain), keys[OTHERS])
    shared = tuple(replace(one, is_shared=one.condition.power is not None) for one in patches.get(OTHERS, ()))
    sides = {side: patches.get(side, shared) for side in needed}
    for side, listed in sides.items():
        with reader.inside(keys.get(side, OTHERS)):
            _check_cover(side, listed, domain)
    if OTHERS in repeating:
        repeating |= {side for side in needed if side not in keys}
    periodic = [side for side in needed if side in repeating]
    side_keys = {side: keys.get(side, OTHERS) for side in needed}
    return sides, side_keys, _periodic_axes(reader, periodic, keys)


def _periodic_axes(reader: Reader, sides: list[str], keys: dict[str, str]) -> tuple[str, ...]:
    """Returns the axes of the periodic `sides`, and refuses a side that is radial or lacks its opposite."""
    for side in sides:
        with reader.inside(keys.get(side, OTHERS)):
            opposite = f"{side[0]}_{'max' if side.endswith('min') else 'min'}"
            if side[0] == "r":
                raise Refusal(f"{side} cannot be periodic, since a body does not repeat along its radius")
            if opposite not in sides:
                raise Refusal(f"{side} is periodic, so {keys.get(opposite, opposite)}, opposite it, must be too")
    return tuple(dict.fromkeys(side[0] for side in sides))


def _nothing_left(domain: Box) -> str:
    """Words the warning for an `others` that stands for no side."""
    message = "is not used, since every side has a condition of its own"
    if len(domain) == 3:
        return message
    return f"{message}. No heat leaves along the axes that are not modelled: for loss from those faces, add an axis"


def _read_patches(reader: Reader, raw: str | PatchSpec | list[str | PatchSpec], domain: Box) -> tuple[Patch, ...]:
    if raw == []:
        raise Refusal("expected a condition, found an empty list")
    patches = []
    before = reader.refusals
    items = raw if isinstance(raw, list) else [raw]
    for index, item in enumerate(items):
        at = [index] if isinstance(raw, list) else []
        with reader.inside(*at):
            condition = read_condition(reader, item)
            if condition.shadows:
                raise Refusal("a side sees only its ambient. Shadows are for a cut-out", ("radiation", "shadows"))
            if isinstance(item, str):
                patches.append(Patch({}, condition))
            else:
                check_surface_name(item.name, domain)
                box = read_box(reader, item, domain, may_vanish=True)
                patches.append(Patch(box, condition, item.name))
                if condition.power and is_absent(box):
                    raise Refusal("the patch has no area to spread its power over", ("power",))
    return tuple(patches) if reader.refusals == before else ()


def _holds(box: Box, point: dict[str, float]) -> bool:
    return all(low < point[axis] < high for axis, (low, high) in box.items())


def _check_cover(side: str, patches: tuple[Patch, ...], domain: Box) -> None:
    """Refuses patches that leave part of a side bare, by testing the middle of each rectangle between their edges."""
    if not patches:
        return
    if any(side[0] in patch.box for patch in patches):
        raise Refusal(f"a patch of {side} cannot span {side[0]}, the axis that the side faces")
    middles: list[dict[str, float]] = [{}]
    for axis, span in domain.items():
        edges = sorted({*span, *(edge for patch in patches for edge in patch.box.get(axis, ()))})
        gaps = [(a + b) / 2 for a, b in pairwise(edges) if b - a > 1e-9 * (span[1] - span[0])]
        middles = [{**point, axis: gap} for point in middles for gap in gaps]
    for point in middles:
        if not any(_holds(patch.box, point) for patch in patches):
            place = ", ".join(f"{axis} = {value:g}" for axis, value in point.items() if axis != side[0])
            raise Refusal(
                f"the patches leave {side} bare at {place}. Start the list with a condition for the whole side"
            )
