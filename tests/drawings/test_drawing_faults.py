"""What is wrong with a drawing is refused at its key, with the place."""

import pytest
from dxf_files import Sheet, add_box, add_loose_box, first_case

import heatsweep
from heatsweep.study.parsing import limits


@pytest.fixture
def sheet(tmp_path):
    sheet = Sheet(tmp_path / "part.dxf")
    add_box(sheet.space, 0, 0, 100, 50, layer="frame")
    return sheet


def refusal(study):
    with pytest.raises(heatsweep.StudyError) as raised:
        heatsweep.load_study(study)
    [fault] = raised.value.faults
    return f"{fault.key}: {fault.message}"


@pytest.mark.parametrize(
    ("outline", "expected"),
    [
        ({"layer": "fram"}, "layer: no layer 'fram' has lines. Did you mean 'frame'? Those that have are 'frame'"),
        ({"at": [200, 5]}, "at: [200, 5] lies in no face. The lines reach from [0, 0] to [100, 50]"),
        ({"at": [50, 0]}, "at: [50, 0] lies on a line"),
        ({"at": [50]}, "at: expected a point"),
        ({"window": {"x": [0, 60], "y": [0, 60]}}, "window: no line lies wholly within it"),
        ({"unit": "kg"}, "outline.unit: "),
        ({"tolerance": 30}, "`tolerance` can be from 1e-05 to 5"),
        ({"tolerance": 0}, "tolerance: must be positive"),
        ({"file": "absent.dxf"}, "file: 'absent.dxf': cannot be read"),
    ],
)
def test_a_bad_key(sheet, outline, expected):
    assert expected in refusal(sheet.study(outline))


def test_a_gap_is_refused_until_the_tolerance_closes_it(sheet):
    sheet.space.add_lwpolyline([(20, 10), (40, 10), (40, 30), (20, 30), (20, 10.2)], dxfattribs={"layer": "hole"})
    for outline in ({}, {"at": [5, 5]}):
        said = refusal(sheet.study(outline))
        assert "does not close: a line on the layer 'hole' ends loose at [20, 10], 0.2 from the next such end" in said
    assert "in no face. The nearest line on the layer 'hole'" in refusal(sheet.study({"layer": "hole", "at": [30, 20]}))
    assert first_case(sheet.study({"tolerance": 0.3})).problem.regions[0].shapes[0].area == pytest.approx(4600)


def test_an_open_loop_that_is_drawn_twice_is_still_open(sheet):
    for _ in range(2):
        sheet.space.add_lwpolyline([(20, 10), (40, 10), (40, 30), (20, 30)])
    assert "does not close" in refusal(sheet.study())


@pytest.mark.parametrize(("version", "units"), [("R12", 0), ("R2010", 0)])
def test_no_unit(tmp_path, version, units):
    sheet = Sheet(tmp_path / "part.dxf", version, units)
    add_loose_box(sheet.space, 0, 0, 4, 2)
    assert "states no unit. Give one, as in `unit: mm`. Its lines reach from [0, 0] to [4, 2]" in refusal(sheet.study())


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        (lambda text: text[: text.index("LWPOLYLINE") + 60], "is damaged"),
        (lambda text: text[:300], "is damaged"),
        (lambda text: text.replace("\n100.0\n 20\n50.0", "\nabc\n 20\n50.0"), "line"),
        (lambda text: text.replace("\n100.0\n 20\n50.0", "\nnan\n 20\n50.0"), "the LWPOLYLINE with the handle"),
        (lambda text: "AC1032" + text, "is a DWG file"),
        (lambda text: "", "is not a DXF file"),
        (lambda text: "x,y\n1,2\n", "is not a DXF file"),
    ],
)
def test_a_damaged_file(sheet, damage, expected):
    study = sheet.study()
    sheet.path.write_text(damage(sheet.path.read_text()))
    said = refusal(study)
    assert said.startswith("regions[1].outline.file") and expected in said


def test_blocks_without_end(sheet):
    block = sheet.document.blocks.new("bolt")
    block.add_circle((0, 0), 1)
    array = sheet.space.add_blockref("bolt", (7, 8))
    array.grid(size=(30000, 30000), spacing=(3, 3))
    assert "with the block 'bolt' at [7, 8], it has 3,600,000,008 edges or more" in refusal(sheet.study())
    block.add_blockref("bolt", (1, 2))
    assert "the block 'bolt' at [1, 2] holds itself" in refusal(sheet.study())


def test_blocks_too_deep_or_missing(sheet):
    for level in range(30):
        sheet.document.blocks.new(f"b{level}").add_blockref(f"b{level + 1}", (0, 0))
    reference = sheet.space.add_blockref("b0", (0, 0))
    assert "the block 'b20' at [0, 0] is nested past the limit of 20" in refusal(sheet.study())
    reference.dxf.name = "b29"
    assert "in the block 'b29' makes no sense" in refusal(sheet.study())


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ("DRAWING_BYTES", "MB, past the limit"),
        ("DRAWING_EDGES", "4 edges or more"),
        ("JOINED_EDGES", "from [0, 0] to [100, 50] are too many"),
        ("CORNERS", "4 corners, past the limit"),
    ],
)
def test_the_limits(sheet, monkeypatch, limit, expected):
    monkeypatch.setattr(limits, limit, 3)
    assert expected in refusal(sheet.study())


def test_too_far_from_the_origin(sheet):
    add_box(sheet.space, 1e9, 0, 1e9 + 10, 5, layer="far")
    assert "1e+09 from the origin" in refusal(sheet.study({"layer": "far"}))


def test_what_is_not_read_is_warned_of(sheet):
    sheet.space.add_solid([(0, 0), (1, 0), (0, 1)])
    sheet.space.add_circle((9, 9), 1, dxfattribs={"extrusion": (1, 0, 1)})
    [warning] = heatsweep.load_study(sheet.study()).warnings
    assert "not read: 1 × SOLID, 1 × tilted CIRCLE" in warning
    assert not heatsweep.load_study(sheet.study({"layer": "frame"})).warnings
