"""A material's given properties to its conductivity and heat capacity."""

from functools import cache

import numpy as np

from heatsweep.problem.library import LIBRARY
from heatsweep.problem.materials import Material, Melting
from heatsweep.problem.values import expression
from heatsweep.problem.values.units import TEMPERATURE, Units, converted
from heatsweep.problem.values.value import Formula, Table, Value, evaluate, parts, product, split_temperature, variables
from heatsweep.refusals import Refusal, Reported, fold, unknown
from heatsweep.study.parsing.schema import LiquidSpec, MaterialSpec, MeltingSpec, PerAxis
from heatsweep.study.values.reader import Reader

_AGREEMENT = 0.02  # handbooks round each of the four properties on its own
_NARROWEST_RANGE = 1e-8  # of its temperature: a narrower one is a sharp point


@cache
def _folded(name: str) -> str:
    return fold(name).replace("aluminum", "aluminium")


class Materials:
    """The study's own materials, over the library."""

    def __init__(self, reader: Reader, specs: dict[str, MaterialSpec]) -> None:
        self.reader = reader
        self.names = {_folded(name): name for name in (*LIBRARY, *specs)}
        self.specs = specs
        self.own: dict[str, Material] = {}
        for name, spec in specs.items():
            with reader.inside("materials", name):
                if (other := self.names[_folded(name)]) != name:
                    raise Refusal(f"duplicate material: '{other}' spells the same name")
                self.own[name] = _read(reader, name, spec)

    def find(self, typed: str) -> str | None:
        return self.names.get(_folded(typed))

    def name(self, typed: str) -> str:
        if self.reader.document.touches_broken(("materials", typed)) and _folded(typed) not in self.names:
            raise Reported
        if _folded(typed) not in self.names:
            raise Refusal(unknown("material", typed, [*self.specs, *LIBRARY]))
        return self.names[_folded(typed)]

    def get(self, typed: str) -> Material:
        name = self.name(typed)
        if name in self.own:
            return self.own[name]
        if name in self.specs:
            raise Reported  # reported where it is defined
        return _from_library(name, self.reader.units, len(self.reader.axes), self.reader.is_transient)


@cache
def _from_library(name: str, units: Units, axes: int, is_transient: bool) -> Material:
    entry, (scale, offset) = LIBRARY[name], units.conversion("degC", TEMPERATURE)
    celsius = "T" if (scale, offset) == (1, 0) else f"(T - {offset!r})/{scale!r}"
    within = {"T": "min(max({}, {}), {})".format(celsius, *entry.holds_for)}
    conductivity, density, specific_heat = (
        Formula(expression.expanded(own, within)) if isinstance(own, str) else float(own) for own in entry[:3]
    )
    capacity = product([density, specific_heat]) if is_transient else 1.0
    low, high = (float(converted(float(end), scale, offset)) for end in entry.holds_for)
    return Material(name, (conductivity,) * axes, capacity, density=density, holds_for=(low, high))


def _property(reader: Reader, spec: LiquidSpec, key: str) -> Value | None:
    value: Value | None = reader.key(spec, key)
    with reader.inside(key):
        split_temperature(value or 1.0)
    return value


def _conductivity(reader: Reader, spec: LiquidSpec) -> tuple[Value, ...] | None:
    """By axis."""
    if not isinstance(spec.conductivity, PerAxis):
        value = _property(reader, spec, "conductivity")
        return None if value is None else (value,) * len(reader.axes)
    values = []
    with reader.inside("conductivity"):
        if spec.conductivity.model_fields_set != set(reader.axes):
            raise Refusal(f"expected one conductivity for each axis: {', '.join(reader.axes)}")
        for axis in reader.axes:
            with reader.inside(axis):
                values.append(reader.declared(spec.declarations()["conductivity"], getattr(spec.conductivity, axis)))
                split_temperature(values[-1])
    return tuple(values)


def _read(reader: Reader, name: str, spec: MaterialSpec) -> Material:
    """Works out k and ρc from whichever of k, ρ, c and α = k/(ρc) are given."""
    before = reader.refusals
    conductivity = _conductivity(reader, spec)
    density, specific_heat, diffusivity = (
        _property(reader, spec, key) for key in ("density", "specific_heat", "diffusivity")
    )
    if reader.refusals > before:
        raise Reported
    if diffusivity and conductivity and len(set(conductivity)) > 1:
        raise Refusal("one diffusivity cannot go with a conductivity per axis. Give density and specific_heat")

    capacity = product([density, specific_heat]) if density and specific_heat else None
    if capacity and diffusivity and conductivity:
        _check_agreement(conductivity[0], capacity, diffusivity)
    elif capacity and diffusivity:
        conductivity = (product([diffusivity, capacity]),) * len(reader.axes)
    elif conductivity and diffusivity:
        capacity = product([conductivity[0]], [diffusivity])
        if specific_heat:
            density = product([capacity], [specific_heat])

    if spec.liquid and not spec.melting:
        raise Refusal("`liquid` needs `melting: {temperature, latent_heat}` beside it", ("liquid",))
    if conductivity is None:
        if diffusivity is None or spec.melting:
            raise Refusal("needs a conductivity, or a diffusivity with density and specific_heat")
        return Material(name, (diffusivity,) * len(reader.axes), 1.0, has_conductivity=False)
    if not reader.is_transient:
        return Material(
            name, conductivity, 1.0, melting=_melting(reader, spec, conductivity, 1.0, None), density=density
        )
    if capacity is None:
        raise Refusal("a transient problem needs density and specific_heat, or diffusivity, beside the conductivity")
    if spec.melting and density is None:
        raise Refusal("melting needs the density, since latent heat is per mass")
    melting = _melting(reader, spec, conductivity, capacity, density)
    return Material(name, conductivity, capacity, melting=melting, density=density)


def _check_agreement(conductivity: Value, capacity: Value, diffusivity: Value) -> None:
    ratio = product([conductivity], [capacity, diffusivity])
    if not isinstance(ratio, float):
        rows = [point for part in parts(ratio) if isinstance(part, Table) for point in part.points]
        if variables(ratio) != {"T"} or not rows:
            raise Refusal("four varying properties cannot be checked against each other. Give only three")
        ratios = evaluate(ratio, {"T": np.array(rows)})
        ratio = float(ratios[np.argmax(abs(ratios - 1))])
    if not abs(ratio - 1) <= _AGREEMENT:
        raise Refusal(
            f"the four properties contradict each other: conductivity/(density*specific_heat) is {ratio:.4g} times "
            "the diffusivity. Give only three"
        )


def _melting(
    reader: Reader, spec: MaterialSpec, conductivity: tuple[Value, ...], capacity: Value, density: Value | None
) -> Melting | None:
    if spec.melting is None:
        return None
    before = reader.refusals
    with reader.inside("melting"):
        latent, (point, liquidus) = reader.key(spec.melting, "latent_heat"), _melting_range(reader, spec.melting)
    if spec.liquid:
        with reader.inside("liquid"):
            conductivity = _conductivity(reader, spec.liquid) or conductivity
            specific_heat = _property(reader, spec.liquid, "specific_heat")
            if density and specific_heat:
                capacity = product([density, specific_heat])
    if reader.refusals > before:
        raise Reported
    if density is None:
        return Melting(point, 0.0, conductivity, capacity, liquidus)
    position, thermal = split_temperature(density)
    middle = point if liquidus is None else (point + liquidus) / 2
    per_volume = product([position, float(evaluate(thermal, {"T": middle})), latent])
    return Melting(point, per_volume, conductivity, capacity, liquidus)


def _melting_range(reader: Reader, spec: MeltingSpec) -> tuple[float, float | None]:
    """The melting point and None; or the solidus and the liquidus."""
    if spec.model_fields_set - {"latent_heat"} not in ({"temperature"}, {"solidus", "liquidus"}):
        raise Refusal("needs the key 'temperature'; or else both 'solidus' and 'liquidus'")
    if spec.temperature is not None:
        return reader.key(spec, "temperature"), None
    solidus, liquidus = reader.key(spec, "solidus"), reader.key(spec, "liquidus")
    if solidus is None or liquidus is None:
        raise Reported
    if liquidus < solidus:
        raise Refusal(f"the liquidus, {liquidus:g}, lies below the solidus, {solidus:g}", ("liquidus",))
    return solidus, liquidus if liquidus - solidus > _NARROWEST_RANGE * max(abs(solidus), 1.0) else None
