"""What a key that is unknown, or in the wrong place, is likely to mean; and how a study says that."""

from collections.abc import Collection
from typing import NamedTuple

from heatsweep.refusals import fold, unknown


class Meaning(NamedTuple):
    """Something that a study can state."""

    key: str | None  # None if no key takes the same value, so that to rename it would mislead
    words: str  # what textbooks and other programs call it
    example: str

    @property
    def names(self) -> list[str]:
        return f"{self.key or ''} {self.words}".split()


def _of_material(key: str, words: str, value: str) -> Meaning:
    return Meaning(key, words, f"materials: {{NAME: {{{key}: {value}}}}}")


def _of_side(key: str, words: str, condition: str) -> Meaning:
    return Meaning(key, words, f"boundaries: {{left: {{{condition}}}}}")


_CONVECTION = "convection: {h: 10 W/m2K, ambient: 20}"
_RADIATION = "radiation: {emissivity: 0.9, ambient: 20}"
# Where a word has several meanings, the first is the likelier.
_MEANINGS = (
    _of_material("conductivity", "k kappa κ lambda λ thermal_conductivity", "50 W/mK"),
    _of_material("density", "rho ρ", "7800 kg/m3"),
    _of_material("specific_heat", "c cp heat_capacity specific_heat_capacity", "450 J/kgK"),
    _of_material("diffusivity", "alpha α thermal_diffusivity", "0.835 cm2/s"),
    Meaning("initial", "T0 u0 Ti T_init ic initial_temperature initial_condition", "initial: 20"),
    Meaning("source", "q q_dot generation heat_generation heat_source", "source: 1000 W/m3"),
    Meaning("boundaries", "bc bcs boundary_conditions", "boundaries: {left: {temperature: 100}, others: insulated}"),
    *(Meaning(side, "", f"boundaries: {{{side}: insulated}}") for side in ("left", "right", "bottom", "top", "others")),
    _of_side("temperature", "T u T0 temp dirichlet fixed", "temperature: 100"),
    _of_side("gradient", "neumann", "gradient: 0"),
    _of_side("flux", "q heat_flux", "flux: 500 W/m2"),
    _of_side("convection", "robin", _CONVECTION),
    _of_side("h", "htc heat_transfer_coefficient", _CONVECTION),
    _of_side("ambient", "T_inf T∞ T_amb Ta T temperature", _CONVECTION),
    _of_side("radiation", "", _RADIATION),
    _of_side("emissivity", "epsilon eps ε", _RADIATION),
    Meaning("domain", "", "domain: {x: [0, 10]}"),
    Meaning(None, "L Lx Ly length width height thickness", "domain: {x: [0, 10]}"),
    Meaning("time", "t", "time: {end: 60}"),
    Meaning("end", "t_end t_max t_final tf duration", "time: {end: 60}"),
    Meaning("step", "dt Δt delta_t time_step", "time: {end: 60, step: 0.1}"),
    Meaning(None, "nt steps n_steps", "time: {end: 60, step: 60/100}, for 100 steps"),
    Meaning("fourier", "Fo", "time: {end: 60, step: {fourier: 0.25}}"),
    Meaning("save", "times", "time: {end: 60, save: [30, 60]}"),
    Meaning("sweep", "", "sweep: {material: copper, resolution: 10}"),
    Meaning("material", "", "sweep: {material: copper}"),
    Meaning("method", "scheme", "sweep: {method: auto}"),
    Meaning("resolution", "intervals", "sweep: {resolution: 10}"),
    Meaning(None, "n nx ny nodes points mesh", "sweep: {resolution: 10}, for 10 intervals and so 11 nodes"),
    Meaning("spacing", "dx dy dr Δx Δy delta_x h", "sweep: {resolution: {spacing: 0.5}}"),
    Meaning("tolerance", "tol epsilon eps ε", "solver: {tolerance: 1e-6}"),
    Meaning("omega", "ω w lambda λ relaxation", "solver: {omega: 1.5}"),
    Meaning("units", "", "units: {length: cm}"),
    Meaning("regions", "", "regions: [{material: copper, x: [0, 1]}]"),
    Meaning("stations", "probes", "stations: {middle: {x: 0.5}}"),
)


def unknown_key(key: str, keys: Collection[str]) -> str:
    """Words the fault of a key that is none of `keys`, with the key that is meant or the place where it belongs."""
    meanings = [one for one in _MEANINGS if key in one.names]  # first by letter case, since t is not T
    meanings = meanings or [one for one in _MEANINGS if fold(key) in map(fold, one.names)]
    for meaning in meanings:
        if meaning.key in keys:
            return f"unknown key '{key}'. Did you mean '{meaning.key}'?"
    if not meanings:
        return unknown("key", key, keys, otherwise="`heatsweep schema` lists the keys.")
    if example := example_of(key):
        return f"'{key}' does not belong here. Move or indent it, as in {example}."
    return f"unknown key '{key}'. Write it as in {meanings[0].example}."


def example_of(key: str) -> str | None:
    """Returns a line of a study that gives `key` in its place, for the keys that beginners need."""
    return next((one.example for one in _MEANINGS if one.key and fold(one.key) == fold(key)), None)
