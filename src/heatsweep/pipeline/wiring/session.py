"""One start of Snakemake, as far as heatsweep must know it.

Every use of Snakemake's `workflow` object is here. Much of that is not its public interface, which is why
pyproject.toml bounds its version.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake_interface_executor_plugins.settings import DeploymentMethod, SharedFSUsage

from heatsweep.errors import ResultsError, StudyError
from heatsweep.pipeline.planning.execution import GATHERING_RULE, SOLVING_RULES, Execution, refuse_remote_storage
from heatsweep.pipeline.planning.naming import refuse_as_pattern
from heatsweep.pipeline.planning.workspace import Workspace
from heatsweep.pipeline.processes.caches import give_cluster_jobs_a_cache
from heatsweep.pipeline.processes.stopping import JOB_MODULE, stop_on_signals
from heatsweep.pipeline.settings import Settings


@contextmanager
def refusing() -> Iterator[None]:
    """Ends Snakemake with the message alone, and heatsweep's status for bad input."""
    try:
        yield
    except (StudyError, ResultsError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)


class Session:
    """The workflow's settings, and how Snakemake is going to run it.

    `settings.results` begins the paths of the rules. As a module, Snakemake puts its prefix before those, so
    `workspace`, which is where the files really are, is known only once the rules are.
    """

    def __init__(self, config: dict[str, Any], workflow: Any, rules: Any) -> None:
        self._workflow = workflow
        self._rules = rules
        self.is_main: bool = workflow.is_main_process  # and not a cluster job, which parses the Snakefile again
        with refusing():
            self.settings = Settings.of(config)
            refuse_as_pattern(self.settings.results)
            storage = workflow.storage_settings
            refuse_remote_storage(storage.default_storage_provider, storage.shared_fs_usage)
        self.must_plan = self.is_main and not self.settings.is_planned

    @cached_property
    def workspace(self) -> Workspace:
        return Workspace(Path(self._rules.index.output[0]).parent)

    @cached_property
    def execution(self) -> Execution:
        workflow = self._workflow
        resources = workflow.resource_settings
        forced = workflow.dag_settings

        def is_forced(rule: str) -> bool:
            return bool(forced.forceall or getattr(self._rules, rule).rule.name in forced.forcerun)

        return Execution(
            cores=resources.cores or 1,
            # A dry run hides its executor, but every remote one needs --jobs.
            is_remote=workflow.non_local_exec or (workflow.dryrun and resources.nodes is not None),
            retries=workflow.execution_settings.retries if workflow.execution_settings else 0,
            is_forced=any(map(is_forced, SOLVING_RULES)),
            gathers_anew=is_forced(GATHERING_RULE),
            # Snakemake has no executor when it prints a graph, a summary or the like.
            is_dry=workflow.dryrun or workflow.executor_plugin is None,
            max_job_minutes=self.settings.max_job_minutes,
        )

    @property
    def scratch(self) -> Path:
        """A folder that lasts as long as Snakemake."""
        return Path(self._workflow.snakemake_tmp_dir)

    @staticmethod
    def python(wildcards: Any, threads: int) -> list[str]:
        """The command that calls a function of pipeline/jobs/functions.py.

        It takes `threads` because Snakemake then does not record it, so that another path to Python reruns nothing.
        """
        return [sys.executable, "-P", "-m", JOB_MODULE]

    def environment(self, wildcards: Any) -> str | None:
        """The conda environment of the jobs, where Snakemake is told to use conda. It is the one that plans them.

        No other would do, since a dataset's name depends on the code that planning has seen.
        """
        uses_conda = DeploymentMethod.CONDA in self._workflow.deployment_settings.deployment_method
        return sys.prefix if uses_conda and Path(sys.prefix, "conda-meta").is_dir() else None

    def share_overrides(self, rule: str, others: list[str]) -> None:
        """Has what --set-threads and --set-resources give `rule` hold for `others` too, unless they have their own.

        Call it before the others are defined.
        """
        settings = self._workflow.resource_settings
        renamed = self._workflow.modifier.modify_rulename
        for other in others:
            if threads := settings._parsed_overwrite_threads.get(renamed(rule)):
                settings._parsed_overwrite_threads.setdefault(renamed(other), threads)
            if resources := settings._parsed_overwrite_resources.get(renamed(rule)):
                shared = resources.copy()
                shared.update(settings._parsed_overwrite_resources.get(renamed(other), {}))
                settings._parsed_overwrite_resources[renamed(other)] = shared

    def limit_local_memory(self, megabytes: int) -> None:
        """Keeps the local jobs that run at once within so much memory, unless the user has set a limit.

        A limit on `mem_mb` would cut down what a parent workflow's own rules ask for. So wherever there may be one, the
        limit is on `heatsweep_mb`, which only our rules take.
        """
        limits = self._workflow.global_resources
        has_limit = any(name in limits for name in ("mem", "mem_mb", "mem_mib", "heatsweep_mb"))
        if self.is_main and not self.execution.is_remote and not has_limit:
            self._workflow.register_resource("mem_mb" if self.settings.is_planned else "heatsweep_mb", megabytes)

    def prepare_for_jobs(self) -> None:
        """Sets up the handling of signals, and the caches of cluster jobs.

        Snakemake does not call this in a module, where signals and caches are the parent workflow's affair.
        """
        stop_on_signals()
        if self.execution.is_remote:
            give_cluster_jobs_a_cache(self.workspace.root / "cache")
            # Jobs would otherwise be told to read the Snakefile's copy in this machine's cache.
            storage = self._workflow.storage_settings
            storage.shared_fs_usage = storage.shared_fs_usage - {SharedFSUsage.SOURCE_CACHE}
