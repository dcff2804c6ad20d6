"""Solves the shipped studies, and writes the gallery with a picture of each. `make gallery` runs it."""

import io
import warnings
from pathlib import Path

from PIL import Image

import heatsweep
from heatsweep.shipped import EXAMPLES

HERE = Path(__file__).parent
_FIELDS = {
    "Classroom": "aluminium-bar unit-rod metal-rods heated-plate four-edge-plate insulated-plate nine-unknowns "
    "sine-edge polynomial-edges poisson warming-plate quenched-sphere boiled-egg",
    "Buildings": "roof-bridge bridge-catalogue steel-stud window-frame hollow-block floor-heating daily-wall "
    "iso10211-column iso10211-roof iso10211-iron-bar iso13791-wall en15026-half-space",
    "Fire": "steel-in-fire column-in-fire hollow-core-slab sfpe-lumped-plate sfpe-filled-tube sfpe-moist-column "
    "sfpe-heated-patch lagged-pipe hot-cylinder",
    "Electronics and processes": "chip-power cold-plate pressed-bars thermostat heat-treatment moving-weld "
    "freezing-aluminium fitted-rod",
    "NAFEMS benchmarks": "nafems-t2 nafems-t3 nafems-t4 nafems-hollow-cylinder",
}
_CHOSEN = {"fitted-rod": "readings", "roof-bridge": "close-up", "moving-weld": "contours"}
_CHOSEN |= dict.fromkeys(("thermostat", "heat-treatment", "steel-in-fire", "sfpe-lumped-plate"), "histories")
_ACROSS = 3


def _draw(name: str) -> str:
    """Draws one study's picture, and returns its cell of the gallery."""
    study = heatsweep.load_study(EXAMPLES / f"{name}.yaml")
    problem = study.cases[0].problem
    usual = "profiles" if len(problem.axes) == 1 else "contours" if problem.saves else "streamlines"
    content = io.BytesIO()
    heatsweep.solve(study).plot(_CHOSEN.get(name, usual)).savefig(content, format="png", dpi=75)
    Image.open(content).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(
        HERE / "images" / "gallery" / f"{name}.png", optimize=True
    )
    return f"![{study.title}](images/gallery/{name}.png) [`{name}`](../config/studies/{name}.yaml): {study.title}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # some examples show what goes wrong
    (HERE / "images" / "gallery").mkdir(parents=True, exist_ok=True)
    lines = ["<!-- `make gallery` writes this page. -->", "# Gallery", ""]
    lines += [
        "Each of these studies comes with heatsweep, and is checked against [known values](methods/verification.md).",
        "To start from one, run `heatsweep init NAME --from EXAMPLE`.",
    ]
    for field, names in _FIELDS.items():
        cells = [_draw(name) for name in names.split()]
        cells += [""] * (-len(cells) % _ACROSS)
        lines += ["", f"## {field}", "", "| " * _ACROSS + "|", "|---" * _ACROSS + "|"]
        lines += [f"| {' | '.join(cells[first : first + _ACROSS])} |" for first in range(0, len(cells), _ACROSS)]
    (HERE / "gallery.md").write_text("\n".join([*lines, ""]), encoding="utf-8")
