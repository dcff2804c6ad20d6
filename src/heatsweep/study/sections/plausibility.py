"""Warns of a property that no real material has, which is most often a number in the wrong unit."""

import math
import re
from fractions import Fraction

from heatsweep.problem.materials import Material
from heatsweep.problem.places import Box
from heatsweep.problem.values.notation import NUMBER
from heatsweep.study.parsing.schema import MaterialSpec
from heatsweep.study.values.reader import Reader

# The range of real materials at ordinary temperatures, with a margin; its unit; and one that handbooks use instead.
_REAL = {
    "conductivity": (1e-3, 3e3, "W/mK", "W/cmK"),  # vacuum panels to diamond
    "density": (1e-2, 2.5e4, "kg/m3", "g/cm3"),  # hydrogen to osmium
    "specific_heat": (50, 2e4, "J/kgK", "kJ/kgK"),  # uranium to hydrogen
    "diffusivity": (1e-8, 2e-3, "m2/s", "cm2/s"),  # rubber to diamond
}


def warn_of_unreal_properties(reader: Reader, spec: MaterialSpec, material: Material, domain: Box) -> None:
    """Warns of each constant property of one of a study's own materials that lies outside the range of real ones."""
    values = _constants(material, reader.is_transient)
    unreal = [key for key, value in values.items() if not _REAL[key][0] <= value <= _REAL[key][1]]
    if not unreal or _is_dimensionless(reader, spec, domain):
        return
    # A property that follows from the others is blamed only if none of those is out of range, or a stand-in.
    typed = [key for key in unreal if getattr(spec, key) is not None]
    if not typed and any(getattr(spec, key) and _is_power_of_ten(value) for key, value in values.items()):
        return
    for key in typed or unreal[-1:]:
        if _is_device(key, values):
            continue
        low, high, unit, other = _REAL[key]
        fact = (
            f"no real material has a {key.replace('_', ' ')} of {values[key]:.4g} {unit} at ordinary temperatures, "
            f"only about {low:g} to {high:g}"
        )
        if typed:
            remedy = f"A bare number is in {unit}: write out any other unit, such as {other}, and check `units`"
            reader.warn(f"{fact}. {remedy}", "materials", material.name, key)
        else:
            reader.warn(f"{fact}. It follows from the others, so check their units", "materials", material.name)


def _constants(material: Material, is_transient: bool) -> dict[str, float]:
    """Returns those of the properties that the problem uses which are one number throughout, in SI."""
    conductivity, capacity, density = material.conductivity[0], material.capacity, material.density
    values = {}
    if isinstance(conductivity, float) and len(set(material.conductivity)) == 1:
        values["conductivity" if material.has_conductivity else "diffusivity"] = conductivity
    if is_transient and material.has_conductivity and isinstance(capacity, float):
        if isinstance(density, float):
            values |= {"density": density, "specific_heat": capacity / density}
        if "conductivity" in values:
            values["diffusivity"] = values["conductivity"] / capacity
    return values


def _is_dimensionless(reader: Reader, spec: MaterialSpec, domain: Box) -> bool:
    """Whether a material reads as part of a scaled equation, such as u_t = u_xx/4 on [0, 1].

    It has no units, the body's size is of order one, and its plain numbers are ratios of small whole numbers.
    """
    typed = [raw for key in _REAL if (raw := getattr(spec, key)) is not None]
    if not all(isinstance(raw, str) and not reader.has_unit(raw) for raw in typed):
        return False
    size = max(high - low for low, high in domain.values())
    ratios = [Fraction(str(float(raw))) for raw in typed if re.fullmatch(NUMBER, raw)]
    return 1 <= size <= 2 * math.pi and all(ratio.numerator * ratio.denominator <= 100 for ratio in ratios)


def _is_device(key: str, values: dict[str, float]) -> bool:
    """Whether a value is chosen for the model's sake, as for a perfect conductor or a layer that stores no heat.

    Such a value is round, where one from a handbook has digits.
    """
    value = values[key]
    if key == "conductivity":
        return math.isclose(value, float(f"{value:.0e}"))
    if key in ("density", "specific_heat") and "density" in values:
        smaller, larger = sorted((values["density"], values["specific_heat"]))
        if math.isclose(smaller, 1) and larger > _REAL["density"][1]:
            return True  # the larger holds the product ρc
        if math.isclose(value, 1) and not math.isclose(larger, 1):
            return False  # as for concrete, in kJ/kgK
    return _is_power_of_ten(value)


def _is_power_of_ten(value: float) -> bool:
    return math.isclose(value, 10.0 ** round(math.log10(value)))
