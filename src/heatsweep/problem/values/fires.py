"""The standard fire curves, which any expression may name."""

from functools import cache

from heatsweep.problem.values import expression
from heatsweep.problem.values.units import TEMPERATURE, Units

# The gas temperature in °C after m minutes. That of ASTM E119 is the usual fit to its table.
CURVES = {
    "iso834": "20 + 345*log10(8*m + 1)",
    "astm_e119": "20 + 750*(1 - exp(-3.79553*sqrt(m/60))) + 170.41*sqrt(m/60)",
    "hydrocarbon": "20 + 1080*(1 - 0.325*exp(-0.167*m) - 0.675*exp(-2.5*m))",
    "external_fire": "20 + 660*(1 - 0.687*exp(-0.32*m) - 0.313*exp(-3.8*m))",
}


@cache
def fire_curve(name: str, units: Units) -> str:
    """Writes the named curve as a formula of t, in the study's units."""
    if units.seconds == 1:
        minutes = "t/60"
    elif units.seconds == 60:
        minutes = "t"
    else:
        minutes = f"t*{units.seconds / 60!r}"
    text = expression.expanded(CURVES[name], {"m": minutes})
    scale, offset = units.conversion("degC", TEMPERATURE)
    if (scale, offset) == (1, 0):
        return text
    return expression.expanded(f"({text})*{scale!r} + {offset!r}", {})
