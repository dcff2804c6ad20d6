"""Works out a material's conductivity and heat capacity from the properties that are given."""

import re
from dataclasses import replace
from functools import cache

import numpy as np

from heatsweep.problem.library import LIBRARY
from heatsweep.problem.materials import Material, Melting
from heatsweep.problem.places import Box
from heatsweep.problem.values import expression
from heatsweep.problem.values.units import ANGLE, TEMPERATURE, Units, converted
from heatsweep.problem.values.value import Formula, Table, Value, evaluate, parts, product, split_temperature, variables
from heatsweep.refusals import Refusal, Reported, fold, unknown
from heatsweep.study.parsing.schema import ConductivitySpec, LiquidSpec, MaterialSpec, MeltingSpec
from heatsweep.study.sections.plausibility import warn_of_unreal_properties
from heatsweep.study.values.reader import Reader

_AGREEMENT = 0.02  # handbooks round each of the four properties on its own
_NARROWEST_RANGE = 1e-8  # of its temperature: a narrower one is a sharp point
# Other names for the library's materials. They are offered and not taken, since each could mean another grade.
_ALSO_CALLED = {"wood": "timber", "al": "aluminium", "cu": "copper", "ag": "silver", "au": "gold", "fe": "iron"}


@cache
def _folded(name: str) -> str:
    return fold(name).replace("aluminum", "aluminium")


class Materials:
    """The materials that a study can name: its own, and those of the library that they do not hide.

    If they `may_move`, they carry their heat along, and so keep their capacity in a steady problem too.
    """

    def __init__(self, reader: Reader, specs: dict[str, MaterialSpec], may_move: bool = False) -> None:
        self.reader = reader
        self.keep_capacity = reader.is_transient or may_move
        self.names = {_folded(name): name for name in (*LIBRARY, *specs)}
        self.specs = specs
        self.own: dict[str, Material] = {}
        for name, spec in specs.items():
            with reader.inside("materials", name), reader.with_arrays_over(reader.axes):
                if (other := self.names[_folded(name)]) != name:
                    raise Refusal(f"duplicate material: '{other}' spells the same name")
                self.own[name] = _read(reader, name, spec, self.keep_capacity)

    def warn_of_unreal(self, domain: Box) -> None:
        """Warns of the study's own materials' properties that no real material has."""
        for name, material in self.own.items():
            warn_of_unreal_properties(self.reader, self.specs[name], material, domain)

    def find(self, typed: str) -> str | None:
        """Returns the proper name of the material that `typed` spells, or None."""
        return self.names.get(_folded(typed))

    def name(self, typed: str) -> str:
        """Returns the proper name of the material that `typed` spells, and refuses one that is unknown."""
        if self.reader.document.touches_broken(("materials", typed)) and _folded(typed) not in self.names:
            raise Reported
        if _folded(typed) not in self.names:
            if meant := _ALSO_CALLED.get(fold(typed)):
                raise Refusal(f"unknown material '{typed}'. Did you mean '{meant}'?")
            remedy = "Give its properties under `materials`, or see `heatsweep materials` for the library's."
            raise Refusal(unknown("material", typed, [*self.specs, *LIBRARY], otherwise=remedy))
        return self.names[_folded(typed)]

    def get(self, typed: str) -> Material:
        name = self.name(typed)
        if name in self.own:
            return self.own[name]
        if name in self.specs:
            raise Reported  # reported where it is defined
        return _from_library(name, self.reader.units, len(self.reader.axes), self.keep_capacity)


@cache
def _from_library(name: str, units: Units, axes: int, keeps_capacity: bool) -> Material:
    """Makes a library material for a study with those units and that number of axes."""
    entry = LIBRARY[name]
    scale, offset = units.conversion("degC", TEMPERATURE)
    celsius = "T" if (scale, offset) == (1, 0) else f"(T - {offset!r})/{scale!r}"
    coldest, hottest = entry.holds_for
    clamped = f"min(max({celsius}, {coldest}), {hottest})"

    def as_value(listed: float | str) -> Value:
        if isinstance(listed, str):
            return Formula(expression.expanded(listed, {"T": clamped}))
        return float(listed)

    conductivity = as_value(entry.conductivity)
    density = as_value(entry.density)
    capacity = product([density, as_value(entry.specific_heat)]) if keeps_capacity else 1.0
    low, high = (float(converted(float(end), scale, offset)) for end in entry.holds_for)
    return Material(name, (conductivity,) * axes, capacity, density=density, holds_for=(low, high))


def _property(reader: Reader, spec: LiquidSpec, key: str) -> Value | None:
    """Reads a property, which must be a function of position times one of temperature."""
    value: Value | None = reader.key(spec, key)
    with reader.inside(key):
        split_temperature(value or 1.0)
    return value


def _conductivity(reader: Reader, spec: LiquidSpec) -> tuple[tuple[Value, ...] | None, float | None]:
    """Reads the conductivity along each axis, from one value or from one for each; and the angle of those axes."""
    if not isinstance(spec.conductivity, ConductivitySpec):
        value = _property(reader, spec, "conductivity")
        return None if value is None else (value,) * len(reader.axes), None
    values = []
    angle = 0.0
    with reader.inside("conductivity"):
        if spec.conductivity.model_fields_set - {"angle"} != set(reader.axes):
            raise Refusal(f"expected one conductivity for each axis: {', '.join(reader.axes)}")
        for axis in reader.axes:
            with reader.inside(axis):
                values.append(reader.declared(spec.declarations()["conductivity"], getattr(spec.conductivity, axis)))
                split_temperature(values[-1])
        with reader.inside("angle"):
            if spec.conductivity.angle is not None:
                angle = _read_angle(reader, spec.conductivity.angle)
    if angle == 90:
        values.reverse()
    return tuple(values), angle if angle % 90 and len(set(values)) > 1 else None


def _read_angle(reader: Reader, text: str) -> float:
    """Reads an angle in degrees, and brings it between 0 and 180."""
    if len(reader.axes) != 2:
        raise Refusal("only a body of two axes can have a tilted conductivity")
    return reader.number(re.sub(r"(?<=[\d.]) *(°|deg|degrees?)$", "", text), ANGLE) % 180


def _read(reader: Reader, name: str, spec: MaterialSpec, keeps_capacity: bool) -> Material:
    """Works out k and ρc from whichever of k, ρ, c and α = k/(ρc) are given."""
    before = reader.refusals
    conductivity, angle = _conductivity(reader, spec)
    density = _property(reader, spec, "density")
    specific_heat = _property(reader, spec, "specific_heat")
    diffusivity = _property(reader, spec, "diffusivity")
    if reader.refusals > before:
        raise Reported
    if diffusivity and conductivity and len(set(conductivity)) > 1:
        raise Refusal("one diffusivity cannot go with a conductivity per axis. Give density and specific_heat")

    capacity = product([density, specific_heat]) if density and specific_heat else None
    if isinstance(density, float) and isinstance(specific_heat, float):
        reader.remember(f"density of {name}", density * specific_heat, repr(density))
    if isinstance(diffusivity, float):
        reader.remember(f"diffusivity of {name}", diffusivity, repr(diffusivity))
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
    solid = Material(name, conductivity, 1.0, density=density, angle=angle)
    if not reader.is_transient and not (keeps_capacity and capacity and (density or not spec.melting)):
        return replace(solid, melting=_melting(reader, spec, solid, None), lacks_capacity=keeps_capacity or None)
    if capacity is None:
        raise Refusal("a transient problem needs density and specific_heat, or diffusivity, beside the conductivity")
    if spec.melting and density is None:
        raise Refusal("melting needs the density, since latent heat is per mass")
    solid = replace(solid, capacity=capacity)
    return replace(solid, melting=_melting(reader, spec, solid, density))


def _check_agreement(conductivity: Value, capacity: Value, diffusivity: Value) -> None:
    """Refuses properties for which k/(ρc·α) is not close to 1. Tables are checked at their rows."""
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


def _melting(reader: Reader, spec: MaterialSpec, solid: Material, density: Value | None) -> Melting | None:
    """Reads how a material melts. Its liquid conducts and stores heat as the `solid` does, unless it says otherwise.

    The latent heat is made per volume by the density at the middle of the melting range. Without a `density`, as in a
    steady problem, it is zero.
    """
    if spec.melting is None:
        return None
    before = reader.refusals
    with reader.inside("melting"):
        latent = reader.key(spec.melting, "latent_heat")
        point, liquidus = _melting_range(reader, spec.melting)
    conductivity, angle, capacity = solid.conductivity, solid.angle, solid.capacity
    if spec.liquid:
        with reader.inside("liquid"):
            own, own_angle = _conductivity(reader, spec.liquid)
            if own:
                conductivity, angle = own, own_angle
            specific_heat = _property(reader, spec.liquid, "specific_heat")
            if density and specific_heat:
                capacity = product([density, specific_heat])
    if reader.refusals > before:
        raise Reported
    if density is None:
        return Melting(point, 0.0, conductivity, capacity, liquidus, angle)
    position, thermal = split_temperature(density)
    middle = point if liquidus is None else (point + liquidus) / 2
    per_volume = product([position, float(evaluate(thermal, {"T": middle})), latent])
    return Melting(point, per_volume, conductivity, capacity, liquidus, angle)


def _melting_range(reader: Reader, spec: MeltingSpec) -> tuple[float, float | None]:
    """Reads the solidus and the liquidus. A sharp melting point is returned with a liquidus of None."""
    if spec.model_fields_set - {"latent_heat"} not in ({"temperature"}, {"solidus", "liquidus"}):
        raise Refusal("needs the key 'temperature'; or else both 'solidus' and 'liquidus'")
    if spec.temperature is not None:
        return reader.key(spec, "temperature"), None
    solidus = reader.key(spec, "solidus")
    liquidus = reader.key(spec, "liquidus")
    if solidus is None or liquidus is None:
        raise Reported
    if liquidus < solidus:
        raise Refusal(f"the liquidus, {liquidus:g}, lies below the solidus, {solidus:g}", ("liquidus",))
    is_range = liquidus - solidus > _NARROWEST_RANGE * max(abs(solidus), 1.0)
    return solidus, liquidus if is_range else None
