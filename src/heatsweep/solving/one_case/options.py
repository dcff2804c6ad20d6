"""What a solve is allowed, beside its case."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class RunOptions:
    """What a solve may use, or leave out. None of it changes the temperatures."""

    threads: int = 1
    checkpoints: Path | None = None
    progress: Callable[[float], None] | None = None  # told the share of the run that is done
    needs_flows: bool = True  # without them, the heat flows and fluxes are not numbers
    deadline: float = math.inf  # by time.monotonic; a transient then saves its checkpoint and raises OutOfTime
