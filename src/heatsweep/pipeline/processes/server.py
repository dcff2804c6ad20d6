"""Runs the local jobs of `heatsweep run` in forks of one process that has their code loaded.

A job's imports take about a second, which for a small study is most of its time. Snakemake still starts and schedules
each job; `client.py` is the end that it sees.
"""

import importlib
import json
import os
import select
import signal
import socket
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NoReturn

from heatsweep.pipeline.processes.lifetime import die_with_parent

_POLL_SECONDS = 0.01  # for jobs that have ended
Work = Callable[..., None]  # takes a job's arguments


@contextmanager
def serving(work: Work, modules: Sequence[str]) -> Iterator[str | None]:
    """Forks the server, and yields its address; or None if there can be none. It imports `modules` while it waits."""
    # The folder is this user's alone, and so therefore is the socket.
    with tempfile.TemporaryDirectory(prefix="heatsweep-") as folder, socket.socket(socket.AF_UNIX) as listener:
        address = f"{folder}/jobs"
        try:
            listener.bind(address)
        except OSError:  # as for a path that is too long for a socket
            yield None
            return
        listener.listen()
        server = os.fork()
        if server == 0:
            _end_with(lambda: _Server(listener, work).serve(list(modules)))
        listener.close()
        try:
            yield address
        finally:
            os.kill(server, signal.SIGKILL)
            os.waitpid(server, 0)


def _end_with(work: Callable[[], None]) -> NoReturn:
    """Does a forked process's work, and ends it with the status that Python would, without returning to its caller."""
    status = 1
    try:
        work()
        status = 0
    except SystemExit as ending:
        if isinstance(ending.code, int | None):
            status = ending.code or 0
        else:
            print(ending.code, file=sys.stderr)
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)


class _Server:
    """Starts a job for each client, and keeps the two in step."""

    def __init__(self, listener: socket.socket, work: Work) -> None:
        self.listener = listener
        self.work = work
        self.jobs: dict[socket.socket, int] = {}  # the process of each client's job
        self.parent = os.getppid()
        die_with_parent()
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, signal.SIG_IGN)  # the jobs hear those, and must still be seen to their end
        # The results folder's lock and the pipe to Snakemake are the parent's, and must close when it closes them.
        os.closerange(3, listener.fileno())
        os.closerange(listener.fileno() + 1, 256)

    def serve(self, unloaded: list[str]) -> None:
        while os.getppid() == self.parent:
            ready, _, _ = select.select([self.listener, *self.jobs], [], [], 0 if unloaded else _POLL_SECONDS)
            for one in ready:
                if one is self.listener:
                    self._start(self.listener.accept()[0])
                else:
                    self._pass_on(one)
            self._report_ends()
            if unloaded and not ready:
                with suppress(Exception):  # the job that needs it will say what is wrong
                    importlib.import_module(unloaded.pop(0))

    def _start(self, client: socket.socket) -> None:
        try:
            _, outputs, _, _ = socket.recv_fds(client, 1, 2)
            with client.makefile("rb", buffering=0) as lines:  # unbuffered, so that it takes no signal after the line
                arguments, folder, environment = json.loads(lines.readline())
        except (OSError, ValueError):  # it was killed already
            client.close()
            return
        job = os.fork()
        if job == 0:
            for other in (self.listener, client, *self.jobs):
                other.close()
            _end_with(lambda: self._be_job(arguments, folder, environment, outputs))
        self.jobs[client] = job
        for output in outputs:
            os.close(output)

    def _be_job(self, arguments: list[str], folder: str, environment: dict[str, str], outputs: list[int]) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        for number, output in enumerate(outputs, 1):
            os.dup2(output, number)
        os.chdir(folder)
        os.environ.update(environment)
        self.work(*arguments)

    def _pass_on(self, client: socket.socket) -> None:
        try:
            number = client.recv(1)[0]
        except (OSError, IndexError):  # the client has been killed
            number = signal.SIGKILL
        os.kill(self.jobs[client], number)

    def _report_ends(self) -> None:
        for client, job in list(self.jobs.items()):
            ended, status = os.waitpid(job, os.WNOHANG)
            if ended:
                code = os.waitstatus_to_exitcode(status)
                with client, suppress(OSError):
                    client.send(bytes([code if code >= 0 else 128 - code]))
                del self.jobs[client]
