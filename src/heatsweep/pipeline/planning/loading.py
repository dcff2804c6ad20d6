"""Loads the studies of a run, and refuses those that could not share its results folder."""

from pathlib import Path

from heatsweep.errors import Fault, StudyError
from heatsweep.pipeline.planning.naming import can_be_a_folder
from heatsweep.report.common.text import by_reason
from heatsweep.solving.planning.validation import Validated, validate


def load_studies(paths: list[Path]) -> list[Validated]:
    """Validates the study files. Raises one StudyError with the faults of them all."""
    studies, faults = [], []
    seen: dict[str, Path] = {}
    for path in paths:
        other = seen.get(path.stem.casefold())
        if other and other.resolve() == path.resolve():
            continue
        seen.setdefault(path.stem.casefold(), path)
        if other:
            message = f"two studies with one name: this and {other} would share a results folder. Rename one"
            faults.append(Fault(str(path), None, "", message))
        if not can_be_a_folder(path.stem):
            message = "a study is named after its file, and this name cannot be a results folder. Rename it"
            faults.append(Fault(str(path), None, "", message))
        try:
            studies.append(validate(path))
            refuse_if_all_skipped(studies[-1], path)
        except StudyError as error:
            faults += error.faults
    if faults:
        raise StudyError(faults)
    return studies


def refuse_if_all_skipped(validated: Validated, path: Path) -> None:
    if not validated.costs:
        reasons = by_reason({case.name: str(case.skip) for case in validated.study.cases})
        raise StudyError(Fault(str(path), None, "sweep", f"every case is skipped. {reason}") for reason in reasons)
