"""summary.json: what a study's last run came to, and which files belong to it."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path

from heatsweep.errors import ResultsError
from heatsweep.results.atomic import write_file

SUMMARY = "summary.json"
REPORT = "report.html"
SWEEP = "sweep.nc"
INDEX = "index.html"  # the page of all studies, beside their folders


@dataclass
class Summary:
    """The content of summary.json. Paths are relative to the study's results folder."""

    format_version: int
    name: str
    title: str
    token: str  # of the plan that it answers
    cases: dict[str, str]  # each solved case's file
    files: list[str]  # everything else
    skipped: dict[str, str]  # reasons by case
    failed: dict[str, str]  # likewise
    met: int  # entries of `expect`
    unmet: list[str]
    packages: str  # a `name==version` line for each package in the run's environment
    warnings: list[str] = field(default_factory=list)
    unlisted: list[str] = field(default_factory=list)  # datasets that the study needs, though no table lists them
    headline: str = ""
    picture: str = ""  # the figure that stands for the study
    sizes: dict[str, int] = field(default_factory=dict)  # of `files`, in bytes
    findings: list[str] = field(default_factory=list)  # the lines that a terminal shows
    written: str = ""  # when the tables were. It also makes each summary differ, so that Snakemake sees it as new
    has_report: bool = True  # False while only the tables are made

    @property
    def succeeded(self) -> bool:
        return not self.failed and not self.unmet

    @property
    def versions(self) -> dict[str, str]:
        """The version of each of `packages`."""
        versions = {}
        for line in self.packages.splitlines():
            name, _, version = line.partition("==")
            versions[name] = version
        return versions

    def spoilt_files(self, folder: Path) -> list[Path]:
        """Those of `files` that are missing, or have not the size that they were written with."""
        spoilt = []
        for name in self.files:
            path = folder / name
            if not path.is_file() or self.sizes.get(name) not in (None, path.stat().st_size):
                spoilt.append(path)
        return spoilt

    def add_files(self, folder: Path, paths: list[Path]) -> None:
        """Lists files that have just been written in the study's `folder`, with their sizes."""
        self.sizes |= {path.relative_to(folder).as_posix(): path.stat().st_size for path in paths}
        self.files = list(self.sizes)

    def write(self, folder: Path) -> None:
        write_file(folder / SUMMARY, json.dumps(asdict(self), indent=1))

    @classmethod
    def parse(cls, text: bytes) -> "Summary":
        try:
            data = json.loads(text)
            return cls(**{field.name: data[field.name] for field in fields(cls) if field.name in data})
        except (ValueError, TypeError):
            raise ResultsError(f"{SUMMARY} is damaged") from None

    @classmethod
    def find(cls, folder: Path) -> "Summary | None":
        """The summary in a folder, or None if it is missing or damaged."""
        try:
            return cls.parse((folder / SUMMARY).read_bytes())
        except (OSError, ResultsError):
            return None

    @classmethod
    def read(cls, folder: Path) -> "Summary":
        """The summary in a folder. Raises `ResultsError`, with advice, if there is no sound one."""
        if summary := cls.find(folder):
            return summary
        inside = sorted(str(path.parent) for path in folder.glob(f"*/{SUMMARY}"))
        hint = f"Name one study's folder: {', '.join(inside)}" if inside else "Run the study first"
        raise ResultsError(f"{folder} holds no finished results of a study. {hint}")
