import pytest
from support import findings, study


@pytest.mark.parametrize(
    ("entry", "is_met"),
    [
        ({"within": 0.01, "temperature": {"p": 0.505}}, True),
        ({"within": 0.01, "temperature": {"p": 0.52}}, False),
        ({"within": 1e-6, "temperature": {"p": "32.9 degF"}}, True),
        ({"within": 1e-6, "heat_flow": {"x_min": -1, "right": 1}}, True),
        ({"within": 1e-6, "heat_flow": {"left": 1}}, False),
        ({"within": "1%", "heat_flow": {"left": -1.009}}, True),
        ({"within": "1 %", "temperature": {"p": 0.504}}, True),
        ({"within": "1%", "temperature": {"p": 0.508}}, False),
        ({"within": "10 percent", "temperature": {"p": 0.58}}, False),
        ({"iterations": 3}, False),
        ({"where": {"resolution": 99}, "within": 1, "temperature": {"p": 0.5}}, False),
        ({"where": {"method": ["Direct", "sor"]}, "within": 1, "temperature": {"p": 0.5}}, True),
    ],
)
def test_verdicts(entry, is_met):
    [verdict] = findings(study(method=["direct", "auto"], stations={"p": {"x": 0.5}}, expect=[entry])).verdicts
    assert verdict.is_met is is_met


def test_null_skips_a_time_and_where_picks_a_parameter():
    keys = {"initial": 0, "source": "q", "parameters": {"q": 1}, "sweep": {"q": [1, 2]}, "stations": {"p": {"x": 0}}}
    entries = [{"where": {"q": q}, "within": 1e-9, "temperature": {"p": [None, 4]}} for q in (1, 2)]
    found = findings(study(boundaries={"others": "insulated"}, time={"end": 2, "save": [1, 2]}, expect=entries, **keys))
    assert [verdict.is_met for verdict in found.verdicts] == [False, True]
    assert "is 2, expected 4" in str(found.verdicts[0])
