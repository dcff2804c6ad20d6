"""How Snakemake is going to run the jobs, as far as the plan depends on it."""

import io
import os
from collections.abc import Collection
from contextlib import redirect_stderr, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heatsweep.errors import ResultsError

SOLVING_RULES = ("solve", "solve_case")
GATHERING_RULE = "gather"
CLUSTER_WORKERS = 32  # jobs that a sweep of small cases is spread over
_SHARE_OF_MEMORY = 0.9  # the rest is for Snakemake and the system
_OPTIONS_THAT_ONLY_PRINT = (
    *("dryrun", "lint", "print_compilation", "containerize"),
    *("dag", "rulegraph", "filegraph", "d3dag", "summary", "detailed_summary"),
    *("list_rules", "list_target_rules", "list_untracked", "list_conda_envs"),
    *("list_changes", "list_input_changes", "list_params_changes"),
)


@dataclass(frozen=True)
class Execution:
    """Where the jobs run, and what the user has asked of Snakemake."""

    cores: int = 1
    is_remote: bool = False
    retries: int = 0
    is_forced: bool = False  # solve even what is on disk
    gathers_anew: bool = False  # make the tables again, though nothing has changed
    is_dry: bool = False  # Snakemake only looks, and prints
    max_job_minutes: float | None = None
    targets: tuple[str, ...] = ()  # that the user has passed to `heatsweep run`

    @property
    def workers(self) -> int:
        return CLUSTER_WORKERS if self.is_remote else self.cores

    @property
    def attempts(self) -> int:
        """How often a job whose case was killed is worth running. Only a cluster can give it more memory."""
        return 1 + self.retries if self.is_remote else 1


def parse_execution(arguments: list[str], cores: int, max_job_minutes: float | None) -> Execution:
    """Has Snakemake read its arguments and profiles, and returns what follows from them.

    Raises ResultsError if they are wrong. Exits, as Snakemake does, after an option such as --help.
    """
    from snakemake.cli import parse_args
    from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

    said = io.StringIO()
    try:
        with redirect_stderr(said):
            options = parse_args(arguments)[1]
    except SystemExit as ending:
        if not ending.code:
            raise
        complaint = said.getvalue().strip() or "Snakemake refused its options"
        raise ResultsError(complaint.splitlines()[-1]) from None
    except Exception as error:
        raise ResultsError(f"Snakemake cannot read its options: {error}") from None
    refuse_remote_storage(options.default_storage_provider, options.shared_fs_usage)
    executor = ExecutorPluginRegistry().get_plugin(options.executor or "local")
    return Execution(
        cores=options.cores or cores,
        is_remote=executor.common_settings.non_local_exec,
        retries=options.retries,
        is_forced=options.forceall or any(rule in (options.forcerun or ()) for rule in SOLVING_RULES),
        gathers_anew=GATHERING_RULE in (options.forcerun or ()),
        is_dry=any(getattr(options, name, None) for name in _OPTIONS_THAT_ONLY_PRINT),
        max_job_minutes=max_job_minutes,
        targets=tuple(options.targets or ()),
    )


def refuse_remote_storage(provider: str | None, shared: Collection[Any]) -> None:
    """Refuses a run in which only the declared outputs of jobs would be kept, since datasets are not declared.

    `provider` is Snakemake's default storage provider, and `shared` lists what its jobs find on a shared file system.
    """
    from snakemake_interface_executor_plugins.settings import SharedFSUsage

    if provider or SharedFSUsage.INPUT_OUTPUT not in shared:
        cause = f"the default storage provider '{provider}'" if provider else "a --shared-fs-usage without input-output"
        raise ResultsError(
            f"heatsweep cannot run with {cause}. Its jobs write datasets and checkpoints beside their declared "
            "outputs, and those would be lost. Put the results on a file system that all jobs share, and copy them "
            "to remote storage with a rule of your own"
        )


def local_megabytes() -> int:
    """The memory that local jobs may take together: of the machine, or of its container or Slurm allocation."""
    import psutil

    limits = [psutil.virtual_memory().total, *_control_group_limits()]
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_MEM_PER_NODE"]) * 2**20)
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_MEM_PER_CPU"]) * int(os.environ["SLURM_CPUS_ON_NODE"]) * 2**20)
    return int(_SHARE_OF_MEMORY * min(limit for limit in limits if limit > 0) / 1e6)


def _control_group_limits() -> list[int]:
    """The memory limits, in bytes, of this process's Linux control group and of those above it."""
    root = Path("/sys/fs/cgroup")
    files = [root / "memory" / "memory.limit_in_bytes"]
    with suppress(OSError):
        group = Path(Path("/proc/self/cgroup").read_text().rpartition("::/")[2].strip())
        files += [root / folder / "memory.max" for folder in (group, *group.parents)]
    limits = []
    for file in files:
        with suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return limits
