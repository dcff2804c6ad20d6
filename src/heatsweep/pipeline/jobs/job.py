"""What the Snakemake rules run: `python -m heatsweep.pipeline.jobs.job FUNCTION PATH [THREADS [ATTEMPT]]`.

It calls a function of `functions.py`: through the server of `heatsweep run` if there is one, and otherwise itself.
"""

import sys

from heatsweep.pipeline.processes.client import call_through_server


def main() -> None:
    status = call_through_server(sys.argv[1:])
    if status is not None:
        sys.exit(status)

    from heatsweep.pipeline.processes.start_up import start_quickly

    start_quickly()
    from heatsweep.pipeline.jobs.functions import call

    call(*sys.argv[1:])


if __name__ == "__main__":
    main()
