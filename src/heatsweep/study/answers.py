"""The questions that a study asks of each case. `analysis/quantities/` works out their answers."""

from dataclasses import dataclass
from typing import Literal

PlaceKind = Literal["body", "material", "region", "faces"]


@dataclass(frozen=True)
class Place:
    """A part of the body or its surface. `names` are of a material, of regions, or of sides, patches and cut-outs."""

    kind: PlaceKind
    names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Answer:
    """`kind` is the key that asks for it. It is reported as value·scale + offset, in `unit`."""

    kind: str
    unit: str
    scale: float = 1.0
    offset: float = 0.0
    measures: str = ""  # the name of its quantity, where that is known
    place: Place | None = None
    uses: tuple[str, ...] = ()  # the stations and answers that it is worked out from
    level: float | None = None  # of an isotherm, or to be reached
    line: tuple[dict[str, float], dict[str, float]] | None = None
    formula: str | None = None
    is_over_whole_run: bool = False  # it has one value, and not one for each saved time


def needed_for(answers: dict[str, Answer], names: list[str]) -> list[str]:
    """Those stations and answers, and all that they use; each after those that it uses."""
    needed: dict[str, None] = {}
    for name in names:
        if name in answers:
            needed |= dict.fromkeys(needed_for(answers, list(answers[name].uses)))
        needed[name] = None
    return list(needed)


def watched(answers: dict[str, Answer]) -> list[str]:
    """The answers that only the solver's own steps can give."""
    return [name for name, answer in answers.items() if answer.is_over_whole_run and answer.formula is None]
