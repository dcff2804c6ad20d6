"""`heatsweep solve --watch`: solves a study again whenever it, or a file that it reads, is saved.

This process only watches. A worker solves, and stays between solves so that all it has loaded is at hand. A save while
it is busy kills it, since compiled code cannot be interrupted, and a new one takes its place.
"""

import multiprocessing
import os
import signal
import tempfile
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path

import click

from heatsweep.accuracy.solved_study import SolvedStudy
from heatsweep.cli.solve import SolveRequest, load, print_findings, solve_cases, write_report
from heatsweep.cli.status import StatusLine
from heatsweep.errors import ResultsError, StudyError
from heatsweep.pipeline.processes.lifetime import die_with_parent
from heatsweep.report.page.reloading import without_reloading
from heatsweep.results.atomic import write_file
from heatsweep.solving.failures import reason_for
from heatsweep.solving.validation import Validated

_POLL_SECONDS = 0.01  # also how long a file must stay as it is, for its save to count as whole
_FORK = multiprocessing.get_context("fork")
Stamp = tuple[int, int, int] | None


def keep_solving(request: SolveRequest) -> None:
    """Solves now, and after each save, until it is interrupted."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # which a shell turns off for a job in the background
    files = _WatchedFiles(request.study)
    with tempfile.TemporaryDirectory(prefix="heatsweep-watch-", ignore_cleanup_errors=True) as scratch:
        worker = _Worker(request, scratch)
        try:
            while True:
                worker.solve()
                while not files.were_saved():
                    if (read := worker.listen(_POLL_SECONDS)) is not None:
                        files.watch(read)
                if worker.is_busy:
                    worker.kill()
                    worker = _Worker(request, scratch)
                click.echo(f"\n{time.strftime('%H:%M:%S')} saved, so solving again\n", err=True)
        finally:
            worker.kill()
            if request.report:
                with suppress(OSError):
                    write_file(request.report, without_reloading(request.report.read_bytes().decode()))


class _WatchedFiles:
    """The study and the files that it reads, with what each was like when the latest solve began."""

    def __init__(self, study: Path) -> None:
        self._study = study
        self._stamps = {study: _stamp(study)}
        self._since = time.time_ns()

    def watch(self, read: list[Path]) -> None:
        """Watches the files that the study has turned out to read, in place of those that it read before."""
        stamps = {self._study: self._stamps[self._study]}
        for path in read:
            stamp = _stamp(path)
            was_saved_meanwhile = stamp is not None and self._since < stamp[0] <= time.time_ns()
            stamps[path] = self._stamps.get(path, None if was_saved_meanwhile else stamp)
        self._stamps = stamps

    def were_saved(self) -> bool:
        """Whether any has changed. An editor may save in several steps, so this waits for the last."""
        seen = self._stamps
        while (now := {path: _stamp(path) for path in seen}) != seen:
            seen = now
            time.sleep(_POLL_SECONDS)
        if seen == self._stamps:
            return False
        self._stamps, self._since = seen, time.time_ns()
        return True


def _stamp(path: Path) -> Stamp:
    """What changes when a file is saved, or None if it is missing."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


class _Worker:
    """The watcher's end of the process that solves."""

    def __init__(self, request: SolveRequest, scratch: str) -> None:
        self.is_busy = False
        self._pipe, theirs = _FORK.Pipe()
        self._process = _FORK.Process(target=_serve, args=(request, scratch, theirs, self._pipe))
        self._process.start()
        theirs.close()

    def solve(self) -> None:
        self.is_busy = True
        with suppress(OSError):  # `listen` tells of a worker that has died
            self._pipe.send(None)

    def listen(self, seconds: float) -> list[Path] | None:
        """Waits so long for word from the worker. Returns the files that the study reads, if it has just named them."""
        if self._pipe.closed:
            time.sleep(seconds)
        elif self._pipe.poll(seconds):
            try:
                read: list[Path] | None = self._pipe.recv()
            except (EOFError, OSError):
                click.echo("The solve's process died, most likely for lack of memory. Use a coarser grid", err=True)
                self._pipe.close()
                self.is_busy = True  # so that the next save replaces it
                return None
            self.is_busy = read is not None
            return read
        return None

    def kill(self) -> None:
        """Ends the worker, and all that it has started."""
        assert self._process.pid is not None
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.join()
        self._pipe.close()
        StatusLine.erase_any()


def _serve(request: SolveRequest, scratch: str, pipe: Connection, watchers_end: Connection) -> None:
    """The worker. For each order it sends the files that the study reads, and then None when it has solved."""
    watchers_end.close()
    os.setpgid(0, 0)
    die_with_parent()
    tempfile.tempdir = scratch  # which the watcher removes, however this ends
    drawing: BaseProcess | None = None
    with suppress(EOFError, BrokenPipeError):
        while True:
            pipe.recv()
            if drawing:
                drawing.kill()
                StatusLine.erase_any()
            results = _solve_once(request, pipe)
            if results and request.report:
                import heatsweep.pipeline.jobs.illustrating  # noqa: F401, loaded here once for all the pages

                drawing = _FORK.Process(target=_draw, args=(*results, request))
                drawing.start()
            pipe.send(None)


def _solve_once(request: SolveRequest, pipe: Connection) -> tuple[SolvedStudy, Validated] | None:
    """Prints the study's findings and returns them; or prints what is wrong with it."""
    with StatusLine("reading the study") as status:
        try:
            validated = load(request, status)
            pipe.send([Path(file) for file in validated.study.files.values()])
            solved = solve_cases(validated, request, status)
            print_findings(solved, request, status)
            return solved, validated
        except StudyError as error:
            pipe.send([Path(file) for file in error.files])
            fault = str(error)
        except ResultsError as error:
            fault = str(error)
        except BrokenPipeError:
            raise
        except Exception as error:
            fault = reason_for(error)
        status.say([fault, "Waiting for the next save. Ctrl-C stops."], err=True)
    return None


def _draw(solved: SolvedStudy, validated: Validated, request: SolveRequest) -> None:
    """Writes the report, in a process of its own so that a save need not wait for it."""
    die_with_parent()
    with StatusLine("drawing the report") as status:
        try:
            write_report(solved, validated, request, status, is_watched=True)
        except OSError as error:
            status.say([f"heatsweep: {error}"], err=True)
