"""Loads the studies of a run, and refuses those that could not share its results folder."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from heatsweep.errors import Fault, StudyError
from heatsweep.pipeline.planning.naming import can_be_a_folder
from heatsweep.report.common.text import by_reason
from heatsweep.solving.validation import Validated, validate


def load_studies(paths: list[Path], progress: Callable[[float], None] = lambda _: None) -> list[Validated]:
    """Validates the study files, and tells `progress` the share that is done. Raises one StudyError with all faults."""

    def tell(studies_done: int, share: float) -> None:
        progress((studies_done + share) / len(paths))

    studies, faults = [], []
    seen: dict[str, Path] = {}
    for done, path in enumerate(paths):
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
            studies.append(validate(path, progress=partial(tell, done)))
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
