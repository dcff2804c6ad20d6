"""The `cavity` of a region, and the study's `pockets`."""

from heatsweep.problem.air_rules import AIR_DENSITY, AIR_SPECIFIC_HEAT, STILL_AIR, TITLES
from heatsweep.problem.cavities import Cavity, RuledVoid
from heatsweep.problem.materials import Material
from heatsweep.problem.outlines import Pair
from heatsweep.problem.places import OTHERS
from heatsweep.problem.values.units import EMISSIVITY
from heatsweep.problem.values.value import Value
from heatsweep.refusals import Refusal, Reported, fold
from heatsweep.study.parsing.cavities import CavitySpec
from heatsweep.study.sections.setting import Setting
from heatsweep.study.values.reader import Reader


def read_cavity(setting: Setting, spec: CavitySpec) -> Cavity | RuledVoid:
    """Reads a cavity of either kind. A rule's void has no size yet, since later regions may cover some of it."""
    reader = setting.reader
    before = reader.refusals
    cavity = _read_radiating(setting, spec) if spec.rule is None else _read_ruled(reader, spec)
    if reader.refusals > before:
        raise Reported
    return cavity


def air(setting: Setting, void: RuledVoid, conductivity: float = STILL_AIR) -> Material:
    """Makes the solid that stands for a void. It stores heat as air does."""
    capacity = AIR_DENSITY * AIR_SPECIFIC_HEAT if setting.reader.is_transient else 1.0
    name = f"void by {TITLES[void.rule]}"
    return Material(name, (conductivity,) * len(setting.domain), capacity, density=AIR_DENSITY)


def refuse_radiation_between_faces(reader: Reader, remedy: str) -> None:
    """Refuses a body for which there are no view factors."""
    if len(reader.axes) > 1 and reader.axes != ("x", "y"):
        raise Refusal(
            "radiation between faces needs view factors, which are known along one axis and in x–y, but not in "
            f"{'–'.join(reader.axes)}. {remedy}"
        )


def _read_radiating(setting: Setting, spec: CavitySpec) -> Cavity:
    reader = setting.reader
    for key in ("along", "heat", "ventilated"):
        if getattr(spec, key):
            raise Refusal("belongs to a `rule`. Give one, or remove this key", (key,))
    if spec.emissivity is None:
        raise Refusal("expected `emissivity`, for faces that radiate to each other; or `rule` and `along`")
    refuse_radiation_between_faces(reader, "Model a section, or give the void a `rule` or a material")
    if isinstance(spec.emissivity, list) or spec.emissivity == {}:
        raise Refusal("expected one value, or one for each material, as in {steel: 0.3, others: 0.9}", ("emissivity",))
    h = reader.key(spec, "h")
    if not isinstance(spec.emissivity, dict):
        return Cavity(reader.key(spec, "emissivity"), h=h)
    of_others = None
    by_material: dict[str, Value] = {}
    for typed, raw in spec.emissivity.items():
        with reader.inside("emissivity", typed):
            value = reader.declared(spec.declarations()["emissivity"], raw)
            if fold(typed) == OTHERS and not setting.materials.find(typed):
                of_others = value
            elif (name := setting.materials.name(typed)) in by_material:
                raise Refusal(f"'{name}' is given twice")
            else:
                by_material[name] = value
    return Cavity(of_others, tuple(by_material.items()), h)


def _read_ruled(reader: Reader, spec: CavitySpec) -> RuledVoid:
    rule, along, heat = (reader.key(spec, key) for key in ("rule", "along", "heat"))
    if rule is None or (spec.along and not along) or (spec.heat and not heat):
        raise Reported
    if spec.h is not None:
        raise Refusal("a rule sets the air's own coefficient. Remove `h`, or the `rule`", ("h",))
    if along is None and len(reader.axes) > 1:
        raise Refusal(f"needs `along`, the axis along which the heat flows: {' or '.join(reader.axes)}")
    along = along or reader.axes[0]
    if along not in reader.axes:
        raise Refusal(f"the domain has no axis {along}, only {', '.join(reader.axes)}", ("along",))
    if rule == "iso10077" and heat:
        raise Refusal("iso10077 is the same whichever way the heat flows. Remove this key", ("heat",))
    if rule == "iso6946" and spec.ventilated:
        raise Refusal("only iso10077 has a rule for a ventilated void. Cut out one that is open", ("ventilated",))
    if rule == "iso6946" and along in ("y", "z") and not heat:
        raise Refusal(f"along {along}, iso6946 needs `heat: up` or `down`; or `sideways`, if {along} is level")
    return RuledVoid(rule, along, heat or "sideways", spec.ventilated, _read_two_emissivities(reader, spec))


def _read_two_emissivities(reader: Reader, spec: CavitySpec) -> Pair | None:
    """Reads the emissivities of the two faces of a rule's void, from one number or from a list of two."""
    raw = spec.emissivity
    if raw is None:
        return None
    with reader.inside("emissivity"):
        if isinstance(raw, str):
            raw = [raw, raw]
        if not isinstance(raw, list) or len(raw) != 2:
            raise Refusal("a rule takes one number, or one for each of the two faces, as in [0.9, 0.05]")
        return reader.positive(raw[0], EMISSIVITY), reader.positive(raw[1], EMISSIVITY)
    raise Reported
