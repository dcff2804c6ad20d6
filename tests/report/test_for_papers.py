"""Figures at a chosen size, time and set of levels, in formats whose text can be edited."""

import re
import warnings

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from in_process import cli_here, run_here
from matplotlib import font_manager
from PIL import Image
from support import UNIT, study, write

import heatsweep
from heatsweep.report.figures import fonts

SWEEP = study(
    domain={"x": [0, 2], "y": [0, 1]},
    materials={"m": UNIT, "n": UNIT | {"conductivity": 3}},
    boundaries={"left": {"temperature": 100}, "others": "insulated"},
    initial=0,
    time={"end": 1, "save": {"from": 0.001, "to": 1, "count": 4, "log": True}},
    sweep={"material": ["m", "n"]},
    resolution=8,
    stations={"probe": {"x": 1, "y": 0.5}},
    answers={"coldest": {"min": "body"}},
    errors=False,
)


def texts(svg):
    return re.findall(r"<text[^>]*>([^<]*)</text>", svg.read_text())


@pytest.mark.slow
def test_a_study_chooses_how_its_figures_are_drawn(tmp_path):
    options = {"format": ["pdf", "svg"], "size": "12x8cm", "times": [0.1, 1], "levels": [15, 35, 55]}
    write(tmp_path / "s.yaml", SWEEP | {"figures": options | {"case": {"material": "n"}}})
    assert "could not be drawn" not in run_here("s.yaml", cwd=tmp_path)
    figures = tmp_path / "results" / "s" / "figures"
    for picture in figures.glob("*.png"):
        assert texts(picture.with_suffix(".svg")) and b"/FontFile2" in picture.with_suffix(".pdf").read_bytes()
        with Image.open(picture) as image:
            assert image.width / image.height == pytest.approx(1.5, abs=0.01)
    assert {"n, auto, 8 intervals, t = 0.1 s", "15", "35", "55", "probe", "coldest"} <= set(
        texts(figures / "contours.svg")
    )
    assert "auto, 8 intervals, t = 1 s" in texts(figures / "materials-t=1.svg")

    words = "plot results/s --figure materials --time 0.01 --levels 10,70 --format svg --no-titles"
    [path] = cli_here(*words.split(), cwd=tmp_path).split()
    assert {"m", "n", "10", "70"} <= set(texts(tmp_path / path)) and "intervals" not in (tmp_path / path).read_text()


def test_times_that_span_decades_get_a_logarithmic_axis_and_any_figure_takes_a_time():
    results = heatsweep.solve(SWEEP)
    assert {results.plot(name).axes[0].get_xscale() for name in ("histories", "answers", "heat-flows")} == {"log"}
    assert "t = 0.01 s" in results.plot("materials", time=0.01).get_suptitle()
    assert results.plot("contours", levels=[20, 40]).axes[0].collections[0].levels.tolist() == [20, 40]
    even = heatsweep.solve(SWEEP | {"time": {"end": 1}})
    assert even.plot("histories").axes[0].get_xscale() == "linear"


def test_slices_pass_through_an_anchor_and_an_extreme_is_marked():
    anchor = {"material": "n", "x": [0.7, 0.72], "y": [0.2, 0.22], "z": [0.1, 0.9]}
    keys = {"domain": {axis: [0, 1] for axis in "xyz"}, "regions": [anchor], "materials": {"n": {"conductivity": 500}}}
    sides = {"z_min": {"temperature": 0}, "z_max": {"flux": 1}, "others": "insulated"}
    content = study(**keys, boundaries=sides, resolution=6, answers={"warmest": {"max": "body"}}, errors=False)
    panels = heatsweep.solve(content).plot("contours").axes[:3]
    cuts = {axes.get_title()[0]: float(axes.get_title()[4:]) for axes in panels}
    assert all(anchor[axis][0] <= cuts[axis] <= anchor[axis][1] for axis in "xyz")
    assert any(text.get_text().startswith("warmest") for axes in panels for text in axes.texts)


def test_a_letter_is_drawn_in_a_font_that_has_it_or_is_warned_of(tmp_path, monkeypatch):
    """The letter is of a private plane, so no font has it until this test makes one."""
    letter = "\U000f1234"
    results = heatsweep.solve(SWEEP | {"stations": {letter: {"x": 1, "y": 0.5}}})
    with pytest.warns(UserWarning, match="no installed font has"):
        results.plot("histories")

    builder = FontBuilder(1000, isTTF=True)
    builder.setupGlyphOrder([".notdef", "letter"])
    builder.setupCharacterMap({ord(letter): "letter"})
    builder.setupGlyf({name: TTGlyphPen(None).glyph() for name in (".notdef", "letter")})
    builder.setupHorizontalMetrics(dict.fromkeys((".notdef", "letter"), (600, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Lent", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "lent.ttf")
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(tmp_path / "lent.ttf")])
    for name in ("_installed", "_family_for"):
        monkeypatch.setattr(fonts, name, getattr(fonts, name).__wrapped__)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure = results.plot("histories")
        figure.savefig(tmp_path / "figure.png")
    assert figure.legends[0].get_texts()[0].get_fontfamily() == ["DejaVu Sans", "Lent"]
