"""What the page opens on, and how much the explorer takes on."""

import json

import pytest
from support import EXAMPLES, findings, study

from heatsweep.report.common.choice import Featured
from heatsweep.report.page import explorer
from heatsweep.report.page.summary import PageSummary
from heatsweep.report.tables.experiments import remove_outdated


def cells(table):
    return [row for _, row in table.rows]


def test_a_transient_opens_on_every_saved_time():
    lead = PageSummary(Featured(findings(EXAMPLES / "aluminium-bar.yaml")))
    assert lead.first() == []
    assert lead.histories()[0].label == "aluminium, explicit, resolution 12"
    table = lead.histories()[0].tables[0]
    assert cells(table)[0][2].startswith("28.520 ±")
    assert [row[0] for row in cells(table)] == [
        str(t) for t in range(100, 2901, 400)
    ] and "s3 is at x = 0.16667" in table.note
    side_by_side = lead.comparisons()[0]
    assert [row[0] for row in cells(side_by_side)] == ["explicit", "implicit", "crank-nicolson"]
    assert "t = 100 s" in side_by_side.title


def test_many_times_and_stations_are_thinned_with_a_note():
    stations = {f"s{n}": {"x": n / 50} for n in range(1, 45)}
    content = study(initial=0, time={"end": 1, "save": {"start": 0.01, "every": 0.01}}, stations=stations)
    table = PageSummary(Featured(findings(content))).histories()[0].tables[0]
    assert [row[0] for row in cells(table)][:3] == ["0.01", "0.04", "0.07"] and cells(table)[-1][0] == "1"
    assert "one in 3 of the 100 saved times" in table.note and "30 of 44 columns" in table.note
    assert [head for part in table.parts() for head in part.heads[1:]] == table.heads[1:]
    assert max(len(part.heads) for part in table.parts()) <= 11


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """Jacobi's method cannot solve a radiating body."""
    folder, names = tmp_path_factory.mktemp("large"), [f"k{n}" for n in range(1, 15)]
    content = study(
        materials={name: {"conductivity": number} for number, name in enumerate(names, 1)},
        parameters={"q": 20},
        boundaries={"left": {"flux": "q"}, "right": {"radiation": {"emissivity": 1, "ambient": 0}}},
        method=["auto", "direct", "jacobi"],
        sweep={"material": names, "q": [10, 20, 30]},
        errors=False,
    )
    return Featured(findings(content, folder)), folder


def test_no_material_or_method_drops_out_of_a_summary(large):
    table = PageSummary(large[0]).first()[0]
    assert len({tuple(row[:2]) for row in cells(table)}) == 14 * 3
    assert {row[-1] for row in cells(table) if row[1] == "jacobi"} == {"skipped"}
    assert "40 of 84 cases" in table.note and large[0].featured.case.parameters == {"q": 20}


def test_beyond_what_fits_the_explorer_offers_a_spread_of_cases(large, monkeypatch):
    monkeypatch.setattr(explorer, "_MOST_BYTES", 20_000)
    data = explorer.Explorer(large[0]).data()
    assert 20 < len(data["cases"]) < data["solved"] and len(json.dumps(data)) < 20_000
    assert len({case["labels"][0] for case in data["cases"]}) == 14


def test_the_tables_of_a_dropped_experiment_go_and_a_user_s_own_stay(tmp_path):
    (tmp_path / "found.csv").write_text("case,material,method,resolution,parameter\n")
    (tmp_path / "residuals.csv").write_text("mine\n")
    remove_outdated(tmp_path, [])
    assert [path.name for path in tmp_path.iterdir()] == ["residuals.csv"]
