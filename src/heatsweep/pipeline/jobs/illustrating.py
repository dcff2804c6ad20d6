"""Draws all the figures of a study at once, on several cores."""

import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from heatsweep.accuracy.findings import Findings
from heatsweep.errors import ResultsError
from heatsweep.pipeline.jobs.parallel import run_all
from heatsweep.report.common.choice import Featured
from heatsweep.report.common.picture import Illustrations, Picture, Remark
from heatsweep.report.figures.gallery import study_subjects
from heatsweep.report.page.explorer import Explorer


def illustrate(findings: Findings, folder: Path, threads: int) -> Illustrations:
    """Draws the figures into `folder`, and makes the explorer's data. One that cannot be drawn costs no other."""
    if not findings.solved:
        return Illustrations()
    choice = Featured(findings)
    tasks: list[Callable[[], Any]] = [partial(_attempt, "explorer", lambda: Explorer(choice).data())]
    for subject in study_subjects(choice):
        tasks.append(partial(_attempt, subject.name, partial(subject.draw, folder)))
    data, *drawn = run_all(tasks, threads)
    return Illustrations(
        pictures=[one for one in drawn if isinstance(one, Picture)],
        remarks=[one for one in drawn if isinstance(one, Remark)],
        explorer=data if isinstance(data, dict) else None,
        troubles=[one for one in (data, *drawn) if isinstance(one, str)],
    )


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
