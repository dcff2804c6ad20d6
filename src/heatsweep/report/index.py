"""index.html: every study in a results folder."""

from pathlib import Path
from urllib.parse import quote

from heatsweep.report.html import filled
from heatsweep.store.atomic import write_file
from heatsweep.store.summary import Summary


def write_index(path: Path) -> None:
    folders = sorted(folder for folder in path.parent.iterdir() if folder.is_dir())
    studies = [(quote(folder.name), summary) for folder in folders if (summary := Summary.find(folder))]
    write_file(path, filled("index.html.j2", studies=studies))
