"""A drawing in the commands: its sketch, the key of its case, and the archive."""

import re
import zipfile
from dataclasses import replace

import pytest
from dxf_files import Sheet, add_box, add_loose_box, first_case
from in_process import cli_here, run_here
from support import EXAMPLES, write

import heatsweep
from heatsweep.problem.library import LIBRARY
from heatsweep.solving.keys import case_key


@pytest.fixture
def sheet(tmp_path):
    sheet = Sheet(tmp_path / "part.dxf")
    add_loose_box(sheet.space, 1000, 0, 1100, 50, layer="wall")
    sheet.space.add_circle((1030, 25), 2, dxfattribs={"layer": "pipe"})
    return sheet


@pytest.mark.slow
def test_the_sketch_gives_points_for_a_study_that_has_none_yet(sheet, tmp_path):
    sheet.space.add_line((1100, 50), (1120, 70))
    write(tmp_path / "new.yaml", {"units": {"length": "mm"}, "regions": [{"outline": {"file": sheet.saved()}}]})
    said = cli_here("check", "new.yaml", "--sketch", "new.svg", cwd=tmp_path, status=2)
    assert "1 loose end(s)" in said and "does not close" in said
    assert "layer pipe" in (tmp_path / "new.svg").read_text()
    faces = re.findall(r"\[(\S+), (\S+)\] +([\d.]+) +pipe", said)
    case = first_case(sheet.study(*({"at": [x, y]} for x, y, _ in faces)))
    areas = [region.shapes[0].area for region in case.problem.regions]
    assert areas == pytest.approx([4987.43, 12.5664], rel=1e-5)
    assert areas == pytest.approx([float(area) for *_, area in faces], rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("steel-stud", ["mineral-wool", "layer stud", "resistance = 0.04"]),
        ("bridge-catalogue", ["void", "room: convection", "reinforced-concrete"]),
        ("iso10211-iron-bar", ["at z =", "at y ="]),
        ("boiled-egg", ["egg"]),
    ],
)
def test_the_sketch_of_any_body(tmp_path, name, shown):
    assert "Wrote" in cli_here("check", EXAMPLES / f"{name}.yaml", "--sketch", "s.svg", cwd=tmp_path)
    picture = (tmp_path / "s.svg").read_text()
    assert [words for words in shown if words not in picture] == []


@pytest.mark.slow
def test_the_key_follows_the_geometry_and_not_the_notes(sheet):
    study = heatsweep.load_study(sheet.study())
    assert list(study.files.values()) == [str(sheet.path)]  # which are watched, and archived
    sheet.space.add_text("revision B")
    assert case_key(first_case(sheet.study())) == case_key(study.cases[0])
    add_box(sheet.space, 1050, 10, 1060, 20)
    edited = replace(first_case(sheet.study()), stations=study.cases[0].stations)
    assert case_key(edited) != case_key(study.cases[0])


@pytest.mark.slow
def test_results_open_and_rerun_without_the_drawing(sheet, tmp_path):
    study = sheet.study({"file": "part.dxf"}, figures=False, parameters={"hot": 1})
    study["boundaries"]["left"] = {"temperature": "hot"}
    study["answers"] = {"q": {"heat_flow": "left"}, "doubled": {"heat_flow": "left", "with": {"hot": 2}}}
    write(tmp_path / "wall.yaml", study)
    run_here("wall.yaml", cwd=tmp_path)
    sheet.path.unlink()
    assert "an outline of 8 edges" in (tmp_path / "results/wall/report.html").read_text()
    [dataset] = tmp_path.glob("results/wall/cases/*.nc")
    assert ".png" in cli_here("plot", dataset, "--figure", "contours", cwd=tmp_path)
    cli_here("archive", "results/wall", "-o", "wall.zip", cwd=tmp_path)
    assert any(name.endswith("part.dxf") for name in zipfile.ZipFile(tmp_path / "wall.zip").namelist())
    cli_here("verify", "wall.zip", "--rerun", "--cores", "1", cwd=tmp_path)


def test_an_example_comes_with_its_drawing_and_overwrites_none(tmp_path):
    cli_here("init", "a/wall", "--from", "steel-stud", cwd=tmp_path)
    assert (tmp_path / "a/steel-stud.dxf").read_bytes() == (EXAMPLES / "steel-stud.dxf").read_bytes()
    (tmp_path / "steel-stud.dxf").write_text("mine")
    assert "another file has that name" in cli_here("init", "wall", "--from", "steel-stud", cwd=tmp_path, status=2)


def test_the_library_is_listed(tmp_path):
    said = cli_here("materials", cwd=tmp_path)
    assert re.findall(r"^  (\S+) .* to ", said, re.MULTILINE).count("pvc") == 1
    assert re.search(r"pvc +0.17 +1390 +900 +-40 to 70", said)
    assert [name for name, entry in LIBRARY.items() if f" {name} " not in said or entry.source not in said] == []
