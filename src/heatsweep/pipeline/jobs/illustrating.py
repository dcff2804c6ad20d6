"""Draws all the figures of a study at once, on several cores."""

import tempfile
import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.outcome import Outcome
from heatsweep.errors import ResultsError
from heatsweep.pipeline.jobs.parallel import run_all
from heatsweep.report.common.choice import Featured
from heatsweep.report.common.picture import Illustrations, Picture, Remark
from heatsweep.report.figures.gallery import study_subjects, with_options
from heatsweep.report.figures.on_request import save_figure, subject_named, subjects_of_case
from heatsweep.report.page.explorer import Explorer
from heatsweep.report.page.sheets import variants


def illustrate(findings: Findings, folder: Path, threads: int, with_sheets: bool = False) -> Illustrations:
    """Draws the figures into `folder`, and makes the explorer's data. One that cannot be drawn costs no other."""
    if not findings.solved:
        return Illustrations()
    choice = Featured(findings)
    tasks: list[Callable[[], Any]] = [partial(_attempt, "explorer", lambda: Explorer(choice).data())]
    for subject in with_options(study_subjects(choice), findings.study.drawing):
        tasks.append(partial(_attempt, subject.name, partial(subject.draw, folder)))
    for outcome in variants(choice) if with_sheets else ():
        tasks.append(partial(_attempt, f"sheet of {outcome.case.name}", partial(_isotherms, findings, outcome)))
    data, *drawn = run_all(tasks, threads)
    pictures = [one for one in drawn if isinstance(one, Picture)]
    return Illustrations(
        pictures=pictures,
        remarks=list(dict.fromkeys(one for one in drawn if isinstance(one, Remark))),
        explorer=data if isinstance(data, dict) else None,
        isotherms=dict(one for one in drawn if isinstance(one, tuple)),
        troubles=[one for one in (data, *drawn) if isinstance(one, str)]
        + [picture.warning for picture in pictures if picture.warning][:1],
    )


def _isotherms(findings: Findings, outcome: Outcome) -> tuple[str, bytes]:
    """Draws the picture of one case's sheet, and returns it under the case's name."""
    options = replace(findings.study.drawing, formats=("png",), size=None)
    name = "profiles" if len(outcome.case.problem.axes) == 1 else "contours"
    with tempfile.TemporaryDirectory(prefix="heatsweep-sheet-") as folder:
        picture = save_figure(subject_named(name, subjects_of_case(outcome, options)), Path(folder))
        return outcome.case.name, picture.path.read_bytes()


def _attempt(name: str, draw: Callable[[], Any]) -> Any:
    """Returns what `draw` does, or a string that says why it failed. Only an OSError ends the job."""
    try:
        return draw()
    except OSError:
        raise
    except ResultsError as error:
        return f"the figure '{name}' could not be drawn: {error}"
    except Exception as error:
        traceback.print_exc()
        return f"the figure '{name}' could not be drawn: {type(error).__name__}: {error}"
