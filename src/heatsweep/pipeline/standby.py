"""Snakemake in a process that loads while the studies are read, and then takes its arguments on standard input."""

import atexit
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

from heatsweep.pipeline.lifetime import die_with_parent


def stand_by() -> subprocess.Popen[bytes]:
    return subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=subprocess.PIPE, preexec_fn=die_with_parent)


def order(process: subprocess.Popen[bytes], arguments: list[str], log: Path | None) -> None:
    assert process.stdin is not None
    with process.stdin:
        process.stdin.write(json.dumps([arguments, log and str(log)]).encode())


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback, if the command is interrupted this early
    from snakemake.cli import main

    if not (given := sys.stdin.read()):
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    arguments, log = json.loads(given)
    if log:
        with Path(log).open("w") as file:
            os.dup2(file.fileno(), 1)
            os.dup2(file.fileno(), 2)
    sys.argv[:] = ["snakemake", *arguments]
    try:
        main()
    except SystemExit as ending:
        if isinstance(ending.code, int):
            # An ordinary exit would wait a second for a timer that Snakemake's rate limiter leaves running.
            atexit._run_exitfuncs()
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(ending.code)
        raise


if __name__ == "__main__":
    _serve()
