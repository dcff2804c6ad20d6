"""Tells whether a results folder's index.html is heatsweep's to replace, and whether it is whole."""

from pathlib import Path

from heatsweep.pipeline.planning.workspace import StudyPlan
from heatsweep.results.folders.summary import INDEX, SUMMARY

_TITLE = b"<title>heatsweep studies"
_END = b"</html>"


def is_our_index(path: Path) -> bool:
    """Whether heatsweep wrote this page: it has our title, or was cut off before the title."""
    content = path.read_bytes()
    if _TITLE in content:
        return True
    from heatsweep.report.page.html import filled

    # A crash may leave zeros in place of what was not written yet.
    return filled("index.html.j2", studies=[]).encode().startswith(content.rstrip(b"\0"))


def is_whole_index(path: Path) -> bool:
    return path.is_file() and _END in path.read_bytes()


def is_current_index(results: Path, plans: list[StudyPlan]) -> bool:
    """Whether a results folder's index is whole, and was written after the summaries of these studies."""
    if not is_whole_index(results / INDEX):
        return False
    written = (results / INDEX).stat().st_mtime_ns
    return all((results / plan.name / SUMMARY).stat().st_mtime_ns <= written for plan in plans)
