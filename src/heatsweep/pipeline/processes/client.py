"""A job's end of the server: it hands its work over, and stands for the process that does it."""

import json
import os
import signal
import socket
from contextlib import suppress

from heatsweep.pipeline.processes.lifetime import stop_watching, stop_with_parent

ADDRESS = "HEATSWEEP_SERVER"  # in the environment of jobs: the path of the server's socket


def call_through_server(arguments: list[str]) -> int | None:
    """Has the server run this job, and returns its exit status; or None if there is no server.

    The server gets this process's output, and one line of JSON. Each later byte is a signal to pass on. It answers with
    the status, and kills the job if this process ends first.
    """
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect(os.environ[ADDRESS])
            socket.send_fds(server, [b"\n"], [1, 2])
            server.sendall(json.dumps([arguments, os.getcwd(), dict(os.environ)]).encode() + b"\n")  # noqa: PTH109
        except (KeyError, OSError):
            return None

        def pass_on(number: int, _: object) -> None:
            with suppress(OSError):
                server.send(bytes([number]))

        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, pass_on)
        stop_with_parent()
        try:
            return server.recv(1)[0]
        except (OSError, IndexError):  # the server has gone, with the run
            return 1
        finally:
            stop_watching()
