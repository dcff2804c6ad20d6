"""What the Snakefile needs to know, so that its rules only wire files to calls."""

import math
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake_interface_executor_plugins.settings import SharedFSUsage

from heatsweep.errors import STOPPED, ResultsError, StudyError
from heatsweep.pipeline.jobs.summary import closing_lines
from heatsweep.pipeline.planning.execution import Execution, local_megabytes
from heatsweep.pipeline.planning.naming import refuse_as_pattern
from heatsweep.pipeline.planning.workspace import CURRENT, WORK, Job, StudyPlan, Workspace, job_of
from heatsweep.pipeline.processes.caches import give_cluster_jobs_a_cache
from heatsweep.pipeline.processes.stopping import JOB_MODULE, stop_on_signals, was_stopped
from heatsweep.pipeline.settings import Settings

_SPARE_MINUTES = 5  # for start-up and compiling on a slow file system
_TIME_MARGIN = 3  # on the estimate, and again on each retry
_MOST_GATHER_THREADS = 4


@contextmanager
def _refusing() -> Iterator[None]:
    """Ends Snakemake with the message alone, and heatsweep's status for bad input."""
    try:
        yield
    except (StudyError, ResultsError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)


class Wiring:
    """The paths, input functions and resources of the Snakefile's rules.

    Studies are validated while the Snakefile is parsed, but planned only when a rule first asks for
    its inputs. By then Snakemake knows its executor, whether it is forced, and the prefix that a
    parent workflow gives the paths.

    The wildcard `study` is a study's folder, `job` is a job's id, and `leg` names one restart job
    of it.
    """

    def __init__(self, config: dict[str, Any], workflow: Any, rules: Any, checkpoints: Any) -> None:
        self.workflow = workflow
        self.rules = rules
        self.checkpoints = checkpoints
        self.command = [sys.executable, "-P", "-m", JOB_MODULE]
        with _refusing():
            self.settings = Settings.of(config)
            refuse_as_pattern(self.settings.results)
            self.must_plan = workflow.is_main_process and not self.settings.is_planned
            if self.must_plan:
                from heatsweep.pipeline.planning.plan import load_studies

                self.studies = load_studies(self.settings.studies)

    @cached_property
    def workspace(self) -> Workspace:
        return Workspace(Path(self.rules.index.output[0]).parent)

    @cached_property
    def execution(self) -> Execution:
        workflow = self.workflow
        resources = workflow.resource_settings
        forced = workflow.dag_settings
        return Execution(
            cores=resources.cores or 1,
            # A dry run hides its executor, but every remote one needs --jobs.
            is_remote=workflow.non_local_exec or (workflow.dryrun and resources.nodes is not None),
            retries=workflow.execution_settings.retries if workflow.execution_settings else 0,
            is_forced=forced.forceall or self.rules.solve.rule.name in forced.forcerun,
            # Snakemake has no executor when it prints a graph, a summary or the like.
            is_dry=workflow.dryrun or workflow.executor_plugin is None,
            max_job_minutes=self.settings.max_job_minutes,
        )

    @cached_property
    def _planned_in(self) -> Workspace:
        """The results folder; or, in a dry run, a stand-in that lasts as long as Snakemake."""
        if not (self.must_plan and self.execution.is_dry):
            return self.workspace
        from heatsweep.pipeline.planning.plan import rehearsal_of

        scratch = tempfile.mkdtemp(dir=self.workflow.snakemake_tmp_dir)
        return rehearsal_of(self.studies, self.workspace, Path(scratch))

    def _planned_file(self, name: str) -> str:
        """A file of the plan. One that a dry run has planned anew is only in the stand-in."""
        planned = self._planned_in.root / name
        return self.work(name) if self._planned_in is self.workspace or planned.is_symlink() else str(planned)

    @cached_property
    def plans(self) -> dict[str, StudyPlan]:
        """The plan of each study, by the value of the wildcard `study`. The first call makes the plans."""
        if self.must_plan:
            from heatsweep.pipeline.planning.plan import plan_run

            with _refusing():
                plan_run(self.studies, self._planned_in, self.execution)
        has_limit = any(name in self.workflow.global_resources for name in ("mem", "mem_mb", "mem_mib"))
        if self.workflow.is_main_process and not self.execution.is_remote and not has_limit:
            self.workflow.register_resource("mem_mb", local_megabytes())
        plans = self._planned_in.read_plans(CURRENT)
        return {self.workspace.alias(plan.name, plan.key): plan for plan in plans}

    @cached_property
    def _jobs(self) -> dict[str, Job]:
        return {job.id: job for plan in self.plans.values() for job in plan.jobs}

    def _job(self, wildcards: Any) -> Job:
        return self._jobs[job_of(wildcards.leg)]

    def result(self, pattern: str) -> str:
        """A path in the results folder."""
        return str(self.settings.results / pattern)

    def work(self, pattern: str) -> str:
        """A path among the workflow's own files."""
        return self.result(f"{WORK}/{pattern}")

    def summaries(self, _: Any) -> list[str]:
        return [self.result(f"{name}/summary.json") for name in self.plans]

    def manifest(self, wildcards: Any) -> str:
        return self._planned_file(f"{self.plans[wildcards.study].key}/manifest.json")

    def batch(self, wildcards: Any) -> str:
        return self._planned_file(f"jobs/{self._job(wildcards).id}.json")

    def done_files(self, wildcards: Any) -> list[str]:
        """The files that mark a study's jobs as finished. Without a cap on time, those are the done files."""
        files = []
        for job in self.plans[wildcards.study].jobs:
            suffix = "finished" if job.max_minutes else "done"
            files.append(self.work(f"jobs/{job.id}.{suffix}"))
        return files

    def further_restarts(self, wildcards: Any) -> str:
        """The done file of the restart job that finishes a job.

        Until one has, this names the next as a checkpoint, and Snakemake asks again when that has ended.
        """
        restart, done_file = self.workspace.last_restart(wildcards.job)
        if done_file is None:
            self.checkpoints.leg_ended.get(leg=restart)
        return self.work(f"jobs/{restart}.done")

    def token(self, wildcards: Any) -> str:
        return self.plans[wildcards.study].token

    def gather_threads(self, _: Any) -> int:
        return max(1, min(_MOST_GATHER_THREADS, self.execution.cores // len(self.plans)))

    def gather_memory(self, wildcards: Any) -> int:
        return self.plans[wildcards.study].mem_mb

    def threads(self, wildcards: Any) -> int:
        return self._job(wildcards).threads

    def memory(self, wildcards: Any, attempt: int) -> int:
        """The megabytes that a job asks for, which double on each retry."""
        return int(self._job(wildcards).mem_mb * 2 ** (attempt - 1))

    def minutes(self, wildcards: Any, attempt: int) -> int:
        """The minutes that a job asks for: its estimate with a margin, and no more than its cap."""
        job = self._job(wildcards)
        wanted = math.ceil(_SPARE_MINUTES + _TIME_MARGIN * job.seconds / 60) * _TIME_MARGIN ** (attempt - 1)
        return max(1, int(min(wanted, job.max_minutes or wanted)))

    @staticmethod
    def attempt(wildcards: Any, attempt: int) -> int:
        return attempt

    def prepare_for_jobs(self) -> None:
        """Sets up the handling of signals, and the caches of cluster jobs.

        Snakemake does not call this in a module, where signals and caches are the parent workflow's
        affair.
        """
        stop_on_signals()
        if self.execution.is_remote:
            give_cluster_jobs_a_cache(self.workspace.root / "cache")
            # Jobs would otherwise be told to read the Snakefile's copy in this machine's cache.
            storage = self.workflow.storage_settings
            storage.shared_fs_usage = storage.shared_fs_usage - {SharedFSUsage.SOURCE_CACHE}

    def say_how_it_went(self) -> None:
        """Prints the closing lines, unless `heatsweep run` started Snakemake and prints them itself."""
        if self.must_plan:
            if was_stopped():
                lines = [STOPPED]
            else:
                lines, _ = closing_lines(self.workspace, list(self.plans.values()))
            print("\n".join(lines), file=sys.stderr)
