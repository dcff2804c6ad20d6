"""index.html: every study in a results folder."""

from pathlib import Path
from urllib.parse import quote

from heatsweep.report.page.html import filled
from heatsweep.results.atomic import write_file
from heatsweep.results.folders.summary import Summary


def write_index(path: Path) -> None:
    """Writes a page at `path` that lists the studies in the folders beside it."""
    folders = sorted(folder for folder in path.parent.iterdir() if folder.is_dir())
    studies = []
    for folder in folders:
        if summary := Summary.find(folder):
            studies.append((quote(folder.name), summary))
    write_file(path, filled("index.html.j2", studies=studies))
