"""Snakemake in a process that loads while the studies are read, and then takes its arguments on standard input."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from heatsweep.pipeline.processes.client import ADDRESS
from heatsweep.pipeline.processes.lifetime import die_with_parent
from heatsweep.pipeline.processes.start_up import importing, start_quickly

WATCHED = "HEATSWEEP_WATCHED"  # in the environment of jobs whose findings `heatsweep run` prints itself


def stand_by() -> subprocess.Popen[bytes]:
    """Starts a process that imports Snakemake, and then waits for `order`."""
    environment = {**os.environ, WATCHED: "1"}
    return subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=subprocess.PIPE, env=environment)


def order(process: subprocess.Popen[bytes], arguments: list[str], log: Path | None, server: str | None) -> None:
    """Starts the run in a process that is standing by.

    Its output goes to `log`, if one is given. `server` is the address of one that runs its jobs.
    """
    assert process.stdin is not None
    with suppress(BrokenPipeError), process.stdin:  # its exit status tells of a process that has ended
        process.stdin.write(json.dumps([arguments, log and str(log), server]).encode())


def _serve() -> None:
    """The standby process: imports Snakemake, waits for its arguments, runs it and exits."""
    start_quickly()
    die_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback, if the command is interrupted this early
    with importing():
        from snakemake.cli import args_to_api, parse_args

        from heatsweep.pipeline.processes.stopping import stop_on_signals

    given = sys.stdin.read()
    if not given:
        return
    arguments, log, server = json.loads(given)
    if server:
        os.environ[ADDRESS] = server
    if log:
        with Path(log).open("w") as file:
            os.dup2(file.fileno(), 1)
            os.dup2(file.fileno(), 2)
    sys.argv[:] = ["snakemake", *arguments]
    parser, options = parse_args(arguments)
    if log:
        # Local jobs need no limit on their rate, and one would keep Snakemake waiting for a second at the end.
        options.max_jobs_per_timespan = None
    try:
        stop_on_signals()
        sys.exit(0 if args_to_api(options, parser) else 1)
    except KeyboardInterrupt:
        sys.exit(1)  # before any job began
    except Exception as error:
        sys.exit(f"{type(error).__name__}: {error}")


if __name__ == "__main__":
    _serve()
