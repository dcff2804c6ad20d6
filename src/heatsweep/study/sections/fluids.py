"""The `fluids` section: baths and streams."""

from typing import Any

from heatsweep.problem.fluids import Fluid
from heatsweep.problem.values import units
from heatsweep.refusals import Refusal
from heatsweep.study.parsing.coupled import FluidSpec
from heatsweep.study.sections.heating import read_per_metre
from heatsweep.study.sections.setting import Setting


def read_fluid(setting: Setting, name: str, spec: FluidSpec) -> Fluid:
    """Reads a fluid. The conditions and the timing must have been read."""
    reader = setting.reader
    _check_keys(setting, spec)
    in_time = ("t",) if reader.is_transient else ()
    values: dict[str, Any] = reader.keys(spec, ["specific_heat", "initial"])
    with reader.inside("inlet"):
        if spec.inlet is not None:
            values["inlet"] = reader.value(spec.inlet, units.TEMPERATURE, in_time)
    for key, quantities in {"mass": units.MASSES, "mass_flow": units.MASS_FLOWS, "power": units.HEAT_FLOWS}.items():
        with reader.inside(key):
            if (raw := getattr(spec, key)) is not None:
                values[key] = read_per_metre(reader, raw, quantities, () if key == "mass" else in_time)
    with reader.inside("along"):
        if spec.along is not None:
            values |= _read_way(setting, spec.along)
    if reader.is_transient and setting.timing.start and spec.initial is not None:
        reader.warn(f"is not used, since the fluid starts from the {setting.timing.start} state too", "initial")
    if not reader.is_transient or setting.timing.start:
        values.pop("initial", None)
    return Fluid(name, **values)


def _check_keys(setting: Setting, spec: FluidSpec) -> None:
    """Refuses a fluid that lacks a key which its kind needs in this problem, or has one that its kind cannot."""
    needed = {}
    if spec.along is not None:
        needed = dict.fromkeys(("mass_flow", "specific_heat", "inlet"), "a stream")
        for key in ("mass", "initial", "power"):
            if getattr(spec, key) is not None:
                raise Refusal(f"a stream stores no heat, and has no `{key}`. For a bath, leave `along` out", (key,))
    elif spec.mass_flow is not None or spec.inlet is not None:
        needed = dict.fromkeys(("mass_flow", "specific_heat", "inlet"), "a bath that is flowed through")
    if spec.along is None and setting.reader.is_transient:
        keys = ("mass", "specific_heat") if setting.timing.start else ("mass", "specific_heat", "initial")
        needed |= dict.fromkeys(keys, "a bath, which has no `along`,")
    for key, kind in needed.items():
        if getattr(spec, key) is None:
            raise Refusal(f"{kind} needs the key '{key}'")


def _read_way(setting: Setting, typed: str) -> dict[str, Any]:
    axis = typed.strip().lower().lstrip("+-−").strip()
    if axis not in setting.domain:
        ways = ", ".join(f"{own}, -{own}" for own in setting.domain)
        raise Refusal(f"expected an axis of the domain, one way or the other: {ways}")
    if axis in setting.periodic:
        raise Refusal(f"a stream warms along its way, so the body cannot be periodic along {axis}")
    return {"along": axis, "runs_backwards": typed.strip()[0] in "-−"}


def refuse_unused_fluids(setting: Setting) -> None:
    """Refuses a fluid that no condition names, as after a slip in an `ambient`."""
    conditions = [patch.condition for patches in setting.sides.values() for patch in patches]
    conditions += [region.surface for region in setting.regions if region.surface]
    named = {name for condition in conditions for name in condition.fluids.values()}
    for fluid in setting.fluids:
        with setting.reader.inside("fluids", fluid.name):
            if fluid.name not in named:
                raise Refusal(
                    f"touches no face. Name it in a condition: {{convection: {{h: ..., ambient: {fluid.name}}}}}"
                )
