"""The studies in `reference/`, whose expected values come from outside heatsweep."""

import pytest
from support import ROOT, findings

STUDIES = sorted((ROOT / "tests" / "reference").glob("*/*.yaml"))


@pytest.mark.parametrize(
    "path", [path for path in STUDIES if "expect:" in path.read_text()], ids=lambda path: path.stem
)
def test_each_meets_its_values(path):
    verdicts = findings(path).verdicts
    assert verdicts
    assert [str(verdict) for verdict in verdicts if not verdict.is_met] == []
