"""The key in the name of a case's dataset, by which a run knows whether the case is solved."""

import json
from typing import Any

from heatsweep.problem.cases.answers import watched
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.stored import case_json
from heatsweep.problem.problem import StoredField
from heatsweep.results.fingerprint import digest, numerical_fingerprint
from heatsweep.results.names import CASES
from heatsweep.solvers.catalogue import method_of


def case_key(case: Case) -> str:
    """Hash what a case's dataset depends on: the solved part of the case, and the code that solves and stores it.

    The code counts by whole modules, so an edit may solve a case again that it could not have changed. The versions of
    the libraries, such as NumPy, are recorded in the dataset but are not part of the key.
    """
    modules = [
        "heatsweep.solving.one_case.run",
        "heatsweep.results.datasets.casefile",
        type(method_of(case)).__module__,
    ]
    if case.mesh_spec.accuracy is not None or watched(case.answers) or case.variants:
        modules.append("heatsweep.solving.one_case.solve")  # which measures as it solves
    if case.search:
        modules.append("heatsweep.solving.searches.search")
    text = case_json(case)
    starts: list[Any] = [case.problem.initial, *(region.initial for region in case.problem.regions)]
    for start in starts:
        if isinstance(start, StoredField):  # its digest counts, not where it lies
            text = text.replace(json.dumps(start.path, ensure_ascii=False), '""')
    return digest(text, numerical_fingerprint(*modules))[:12]


def case_file(case: Case, folder: str = CASES) -> str:
    """Relative to the study's results."""
    return f"{folder}/{case.name}.{case_key(case)}.nc"
