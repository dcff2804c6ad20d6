"""The line on standard error that says what a command is doing, and how long that has left."""

import os
import shutil
import sys
import threading
import time
from collections.abc import Callable

import click

from heatsweep.report.common.text import duration
from heatsweep.report.terminal.layout import folded

_QUIET_SECONDS = 0.5  # work that ends sooner is not worth a line
_TICK_SECONDS = 0.1
_LOG_SECONDS = 10.0  # the least time between two lines on one stage, in a pipe or a log
_ERASE = "\r\x1b[K"
_writing = threading.Lock()
# A process that was forked in the middle of a write would find standard error locked for ever.
os.register_at_fork(before=_writing.acquire, after_in_parent=_writing.release, after_in_child=_writing.release)


class StatusLine:
    """On a terminal, one line that is rewritten and at last erased. Elsewhere, a new line when there is news.

    Use it in a `with` block. A thread draws it, so that it appears though the work says nothing.
    """

    def __init__(self, stage: str) -> None:
        self.owns_terminal = sys.stderr.isatty()
        self._stage = stage
        self._share_done: Callable[[], float] | None = None
        self._began = time.monotonic()
        self._logged = "", 0  # the stage and the percentage last written
        self._logged_at = 0.0
        self._has_ended = threading.Event()
        self._thread = threading.Thread(target=self._keep_drawing, daemon=True)

    def __enter__(self) -> "StatusLine":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._has_ended.set()
        self._thread.join()
        self._erase()

    def show(self, stage: str, share_done: Callable[[], float] | None = None) -> None:
        """Notes the stage that the work is in. `share_done` tells how far that has come, if it can be known."""
        with _writing:
            if stage != self._stage:
                self._began = time.monotonic()
            self._stage, self._share_done = stage, share_done

    def reach(self, share: float) -> None:
        """Notes the share of the present stage that is done."""
        self._share_done = lambda: share

    def say(self, lines: list[str], err: bool = False, may_fold: bool = False) -> None:
        """Prints lines that stay, above the one that moves.

        With `may_fold`, long ones are broken between words for a terminal. In a log each stays whole, to be searched.
        """
        if may_fold and (sys.stderr if err else sys.stdout).isatty():
            lines = [part for line in lines for part in folded(line) or [""]]
        with _writing:
            self._erase()
            for line in lines:
                click.echo(line, err=err)

    def leave_terminal(self) -> None:
        """Goes over to whole lines, since another program is about to write to the terminal."""
        with _writing:
            self._erase()
            self.owns_terminal = False

    @staticmethod
    def erase_any() -> None:
        """Erases the line of a process that was killed before it could do so itself."""
        if sys.stderr.isatty():
            print(_ERASE, end="", file=sys.stderr, flush=True)

    def _erase(self) -> None:
        if self.owns_terminal:
            self.erase_any()

    def _keep_drawing(self) -> None:
        wait = _QUIET_SECONDS
        while not self._has_ended.wait(wait):
            wait = _TICK_SECONDS
            with _writing:
                self._draw(time.monotonic())

    def _draw(self, now: float) -> None:
        elapsed = now - self._began
        share = self._share_done() if self._share_done else 0.0
        percent = int(100 * share)
        text = self._stage
        if 0 < percent < 100:
            text += f": {percent}%, about {duration(max(1.0, elapsed * (1 - share) / share))} left"
        if self.owns_terminal:
            text = f"{text} [{elapsed:.0f} s]"[: shutil.get_terminal_size().columns - 1]
            print(_ERASE + text, end="", file=sys.stderr, flush=True)
            return
        if self._stage != self._logged[0]:
            is_news = elapsed >= _QUIET_SECONDS or not self._logged[0]
        else:
            is_news = 0 < percent < 100 and percent != self._logged[1] and now - self._logged_at > _LOG_SECONDS
        if is_news:
            self._logged, self._logged_at = (self._stage, percent), now
            print(text, file=sys.stderr, flush=True)
