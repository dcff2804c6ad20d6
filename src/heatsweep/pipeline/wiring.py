"""What the Snakefile needs to know, so that its rules only wire files to calls."""

import math
import sys
from pathlib import Path
from typing import Any

from heatsweep.errors import ResultsError, StudyError
from heatsweep.pipeline.lifetime import announce_coordinator
from heatsweep.pipeline.summary import closing_lines
from heatsweep.pipeline.workspace import CURRENT, WORK, Workspace
from heatsweep.shipped import EXAMPLES

_SPARE_MINUTES = 5  # for start-up and compiling on a slow file system


class Wiring:
    def __init__(self, config: dict[str, Any], workflow: Any) -> None:
        self.workspace = Workspace(Path(str(config.get("results", "results"))))
        self.command = [sys.executable, "-P", "-m", "heatsweep.pipeline.job"]
        self.is_planned = bool(config.get("planned"))  # by `heatsweep run`, which holds the lock
        resources = workflow.resource_settings
        cores = resources.cores if isinstance(resources.cores, int) else 1
        if workflow.is_main_process:
            announce_coordinator()
            if not self.is_planned:
                self._plan(config, None if workflow.non_local_exec else cores)
        self.plans = {self.workspace.alias(plan.name, plan.key): plan for plan in self.workspace.read_plans(CURRENT)}
        self.jobs = {job.id: job for plan in self.plans.values() for job in plan.jobs}
        self.gather_threads = max(1, min(4, cores // max(1, len(self.plans))))

    def _plan(self, config: dict[str, Any], cores: int | None) -> None:
        from heatsweep.pipeline.plan import load_studies, plan_run

        names = config.get("studies")
        try:
            if stray := config.keys() - {"studies", "results"}:
                raise ResultsError(f"unknown config key {min(stray)}. Expected studies or results")
            if not names:
                raise ResultsError("the config lists no studies. Give `studies: [path/to/study.yaml]`")
            paths = [Path(str(name)) for name in (names if isinstance(names, list) else [names])]
            paths = [path if path.suffix or path.exists() else EXAMPLES / f"{path}.yaml" for path in paths]
            plan_run(load_studies(paths), self.workspace, cores)
        except (StudyError, ResultsError) as error:
            print(error, file=sys.stderr)
            sys.exit(2)

    def result(self, pattern: str) -> str:
        return str(self.workspace.results / pattern)

    def work(self, pattern: str) -> str:
        return self.result(f"{WORK}/{pattern}")

    def summaries(self, _: Any) -> list[str]:
        return [self.result(f"{name}/summary.json") for name in self.plans]

    def manifest(self, wildcards: Any) -> str:
        return self.work(f"{self.plans[wildcards.study].key}/manifest.json")

    def receipts(self, wildcards: Any) -> list[str]:
        return [self.work(f"jobs/{job.id}.done") for job in self.plans[wildcards.study].jobs]

    def token(self, wildcards: Any) -> str:
        return self.plans[wildcards.study].token

    def gather_memory(self, wildcards: Any) -> int:
        return self.plans[wildcards.study].mem_mb

    def threads(self, wildcards: Any) -> int:
        return self.jobs[wildcards.job].threads

    def memory(self, wildcards: Any, attempt: int) -> int:
        return int(self.jobs[wildcards.job].mem_mb * 2 ** (attempt - 1))

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return int(math.ceil(_SPARE_MINUTES + 3 * self.jobs[wildcards.job].seconds / 60) * 3 ** (attempt - 1))

    @staticmethod
    def attempt(wildcards: Any, attempt: int) -> int:
        return attempt

    def say_how_it_went(self) -> None:
        if not self.is_planned:
            print("\n".join(closing_lines(self.workspace, list(self.plans.values()))[0]), file=sys.stderr)
