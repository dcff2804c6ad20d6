"""The input functions of the Snakefile's rules."""

import json
import sys
import tempfile
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heatsweep.errors import STOPPED, ResultsError
from heatsweep.pipeline.jobs.summary import closing_lines
from heatsweep.pipeline.planning.execution import local_megabytes
from heatsweep.pipeline.planning.naming import case_job_id
from heatsweep.pipeline.planning.workspace import CURRENT, JOBS, MANIFEST, TASKS, WORK, Job, StudyPlan, Workspace
from heatsweep.pipeline.processes.stopping import was_stopped
from heatsweep.pipeline.wiring.session import Session, refusing
from heatsweep.results.atomic import update_file
from heatsweep.results.folders.by_case import DESCRIPTION, FIELD
from heatsweep.results.folders.summary import INDEX, SUMMARY

if TYPE_CHECKING:
    from heatsweep.pipeline.planning.manifest import Manifest
    from heatsweep.problem.cases.case import Case


class PlannedStudies:
    """The studies of a run, with the plan of each.

    They are validated while the Snakefile is parsed, but planned only when a rule first asks for its inputs. By then
    Snakemake knows its executor, whether it is forced, and the prefix that a parent workflow gives the paths.
    """

    def __init__(self, session: Session, checkpoints: Any) -> None:
        self.session = session
        self._checkpoints = checkpoints
        self._manifests: dict[str, Manifest] = {}
        self._own_jobs: dict[str, dict[str, Case]] = {}
        if session.must_plan:
            from heatsweep.pipeline.planning.loading import load_studies

            with refusing():
                self._validated = load_studies(session.settings.studies)

    @cached_property
    def _planned_in(self) -> Workspace:
        """The results folder; or, in a dry run, a stand-in for it."""
        session = self.session
        if not (session.must_plan and session.execution.is_dry):
            return session.workspace
        from heatsweep.pipeline.planning.plan import rehearsal_of

        with refusing():
            return rehearsal_of(self._validated, session.workspace, Path(tempfile.mkdtemp(dir=session.scratch)))

    @cached_property
    def plans(self) -> dict[str, StudyPlan]:
        """The plan of each study, by the value of the wildcard `study`. The first call makes the plans."""
        if self.session.must_plan:
            from heatsweep.pipeline.planning.plan import plan_run

            with refusing():
                plan_run(self._validated, self._planned_in, self.session.execution)
        self.session.limit_local_memory(local_megabytes())
        return {self._planned_in.alias(plan.name, plan.key): plan for plan in self._planned_in.read_plans(CURRENT)}

    def plan_of(self, wildcards: Any) -> StudyPlan:
        if wildcards.study not in self.plans:
            raise ResultsError(f"the config lists no study '{wildcards.study}'. It has: {', '.join(self.plans)}")
        return self.plans[wildcards.study]

    def _manifest(self, wildcards: Any) -> "Manifest":
        """A study's manifest. Only the rules of single cases need it, since it takes time to read."""
        from heatsweep.pipeline.planning.manifest import Manifest

        key = self.plan_of(wildcards).key
        if key not in self._manifests:
            self._manifests[key] = Manifest.read(self._planned_in.manifest(key))
        return self._manifests[key]

    def _planned_file(self, name: str) -> str:
        """A file that planning writes, as the rules know it. One that a dry run wrote is only in the stand-in."""
        planned = self._planned_in.results / name
        is_in_place = self._planned_in is self.session.workspace or planned.is_symlink()
        return self._result(name) if is_in_place else str(planned)

    def _result(self, name: str) -> str:
        return str(self.session.settings.results / name)

    def _ended(self, job: str, is_capped: bool) -> str:
        """The file that marks a job as finished. Without a cap on time, that is the done file of its only part."""
        return self._result(f"{WORK}/{JOBS}/{job}/{'finished' if is_capped else '1.done'}")

    def manifest(self, wildcards: Any) -> str:
        return self._planned_file(f"{WORK}/{self.plan_of(wildcards).key}/{MANIFEST}")

    def summaries(self, _: Any) -> list[str]:
        return [self._result(f"{study}/{SUMMARY}") for study in self.plans]

    def solved_cases(self, wildcards: Any) -> list[str]:
        """The files that mark all the jobs of a study as finished."""
        return [self._ended(job.id, bool(job.max_minutes)) for job in self.plan_of(wildcards).jobs]

    def last_part(self, wildcards: Any) -> str:
        """The done file of the part that finishes a job.

        Until one has, this names the next as a checkpoint, and Snakemake asks again when that has ended.
        """
        part, done_file = self._planned_in.last_part(wildcards.job)
        if done_file is None:
            self._checkpoints.leg_ended.get(job=wildcards.job, part=part)
        return self._result(f"{WORK}/{JOBS}/{wildcards.job}/{part}.done")

    def job_of(self, wildcards: Any) -> Job:
        """The batch, or the job of one case, that a solving rule's wildcards name."""
        batch = wildcards.get("batch")
        job_id = f"{wildcards.study}/{f'batch-{batch}' if batch else _folder(wildcards)}"
        if planned := next((job for job in self.plan_of(wildcards).jobs if job.id == job_id), None):
            return planned
        manifest = self._manifest(wildcards)
        if wildcards.study not in self._own_jobs:
            cases = manifest.by_folder.items()
            self._own_jobs[wildcards.study] = {case_job_id(wildcards.study, folder): case for folder, case in cases}
        return manifest.job(job_id, [self._own_jobs[wildcards.study][job_id]])

    def tasks(self, wildcards: Any) -> str:
        """The file that lists what a job is to solve."""
        return self._planned_file(f"{WORK}/{JOBS}/{self.job_of(wildcards).id}/{TASKS}")

    def _case(self, wildcards: Any) -> "Case":
        """The case whose folder the wildcards name. If there is none, or it is skipped, this ends the run.

        An exception would not: Snakemake passes over one where a later rule's output exists, and leaves that stale.
        """
        folder = _folder(wildcards)
        with refusing():
            cases = self._manifest(wildcards).by_folder
            if folder not in cases:
                raise ResultsError(
                    f"the study '{wildcards.study}' has no case {folder}. Its first is {next(iter(cases))}, and each "
                    "case of `heatsweep.load_study` has its own as `folder`"
                )
            if cases[folder].skip:
                raise ResultsError(f"{cases[folder].name} is skipped: {cases[folder].skip}")
        return cases[folder]

    def solved_case(self, wildcards: Any) -> str:
        """The file that marks a case's own job as finished.

        Planning has removed the field.nc of a case that changed, and its job's files. So the job's tasks are written
        here, as new if there is no field.nc, which sets off the job and every rule after it.
        """
        case = self._case(wildcards)
        job = case_job_id(wildcards.study, case.folder)
        workspace = self._planned_in
        tasks = workspace.job_file(job, TASKS)
        if self.session.is_main and not tasks.exists():
            manifest = self._manifest(wildcards)
            has_field = (workspace.results / manifest.study.name / case.folder / FIELD).exists()
            manifest.write_tasks(workspace, job, [case], is_due=self.session.execution.is_forced or not has_field)
        return self._ended(job, "max_minutes" in json.loads(tasks.read_bytes()))

    def description_of_case(self, wildcards: Any) -> str:
        """The file of a case's stations and answers. It keeps its time until they change."""
        from heatsweep.pipeline.planning.manifest import description_of

        case = self._case(wildcards)
        study = self._manifest(wildcards).study
        if self.session.is_main:
            update_file(self._planned_in.results / study.name / case.folder / DESCRIPTION, description_of(case))
        return self._planned_file(f"{wildcards.study}/{case.folder}/{DESCRIPTION}")

    def say_where_reports_are(self) -> None:
        """Ends a run that went well. The rule of each study's tables has printed its findings."""
        index = self.session.workspace.results / INDEX
        if self.session.must_plan and closing_lines(self.session.workspace, list(self.plans.values()))[1]:
            print(f"The reports: {index}", file=sys.stderr)

    def say_how_it_went(self) -> None:
        """Ends a run that failed, unless `heatsweep run` started Snakemake and does so itself."""
        if self.session.must_plan:
            lines = [STOPPED] if was_stopped() else closing_lines(self.session.workspace, list(self.plans.values()))[0]
            print("\n".join(lines), file=sys.stderr)


def _folder(wildcards: Any) -> str:
    grid = f"material~{wildcards.material}/method~{wildcards.method}/resolution~{wildcards.resolution}"
    return f"by-case/{grid}{wildcards.parameters}"
