"""The colour and marker that each method and each material keeps throughout a report."""

from dataclasses import dataclass

from heatsweep.problem.cases.study import Study
from heatsweep.solvers.catalogue import method_names

MARKERS = "osD^v<>P"
_METHODS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#000000", "#e69f00", "#56b4e9")  # Okabe and Ito's
# Tol's muted set
_MATERIALS = ("#332288", "#cc6677", "#44aa99", "#999933", "#aa4499", "#117733", "#88ccee", "#882255", "#ddcc77")


@dataclass(frozen=True)
class Palette:
    """Gives each method and material a colour and a marker, by its place in `names`.

    `names` has a list for each of the axes "material" and "method". Beyond the last colour, the
    markers still tell them apart.
    """

    names: dict[str, list[str]]

    @classmethod
    def of(cls, study: Study) -> "Palette":
        materials = [case.material for case in study.cases]
        materials += [material.name for material in study.cases[0].problem.materials]
        methods = method_names(is_transient=study.cases[0].problem.saves is not None)
        return cls({"material": list(dict.fromkeys(materials)), "method": methods})

    def number(self, axis: str, name: str) -> int:
        names = self.names[axis]
        return names.index(name) if name in names else len(names)

    def colour(self, axis: str, name: str) -> str:
        colours = _METHODS if axis == "method" else _MATERIALS
        return colours[self.number(axis, name) % len(colours)]

    def marker(self, axis: str, name: str) -> str:
        return MARKERS[self.number(axis, name) % len(MARKERS)]

    def tint(self, material: str) -> str:
        """A pale shade of a material's colour, for filling an area."""
        channels = bytes.fromhex(self.colour("material", material).removeprefix("#"))
        paler = bytes(round(0.33 * channel + 0.67 * 255) for channel in channels)
        return f"#{paler.hex()}"
