"""Says why a case failed, so that one failure costs no other case."""

import traceback
from contextlib import suppress

from heatsweep.errors import SolveError


def reason_for(error: Exception) -> str:
    """The cause and the remedy of an error in a solve. An unexpected one also has its traceback printed."""
    if isinstance(error, SolveError):
        return str(error)
    if isinstance(error, MemoryError):
        return "it ran out of memory. Use a coarser grid, or a larger machine"
    with suppress(OSError):
        traceback.print_exception(error)
    return f"an unexpected {type(error).__name__}: {error}. Please report it, with the study"
