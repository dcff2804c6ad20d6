"""The exceptions that callers may catch."""

from collections.abc import Iterable
from dataclasses import dataclass

DISK_FULL = "the disk is full, or its quota is used up. Finished cases are kept: make room, and run the command again"
COMPILING = "Compiling the solver for its first use, which can take half a minute."
STOPPED = "Stopped. Finished cases and checkpoints are kept, and the same command carries on."


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a study, and where."""

    file: str
    line: int | None
    key: str
    message: str

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else self.file
        return ": ".join(part for part in (place, self.key, self.message) if part)


class StudyError(ValueError):
    """A study that cannot be run. The message lists every fault found, one a line."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = sorted(dict.fromkeys(faults), key=lambda fault: (fault.file, fault.line or 0))
        self.files: list[str] = []  # that the study reads or tried to, as far as it got
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class SolveError(RuntimeError):
    """A case that cannot be solved rightly. The message gives the cause and the remedy."""


class Skipped(SolveError):
    """A case that its method cannot solve, as only its own grid has shown. That is no failure of the study."""


class ResultsError(ValueError):
    """A dataset, results folder or archive that cannot be read or written."""
