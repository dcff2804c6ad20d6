"""index.html: every study in a results folder."""

from pathlib import Path
from urllib.parse import quote

from heatsweep.report.page.html import filled
from heatsweep.results.atomic import write_file
from heatsweep.results.folders.summary import Summary


def write_index(path: Path) -> None:
    folders = sorted(folder for folder in path.parent.iterdir() if folder.is_dir())
    studies = [(quote(folder.name), summary) for folder in folders if (summary := Summary.find(folder))]
    write_file(path, filled("index.html.j2", studies=studies))
