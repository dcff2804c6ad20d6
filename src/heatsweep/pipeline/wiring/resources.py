"""The threads, memory and time that each job asks for."""

import math
from functools import cached_property
from typing import Any

from heatsweep.pipeline.planning.execution import local_megabytes
from heatsweep.pipeline.wiring.session import Session
from heatsweep.pipeline.wiring.studies import PlannedStudies

_SPARE_MINUTES = 5  # for start-up and compiling on a slow file system
_TIME_MARGIN = 3  # on the estimate, and again on each retry
_MOST_GATHERING_THREADS = 4


class JobResources:
    """The resource functions of the Snakefile's rules, which go by the estimated cost of the cases."""

    def __init__(self, session: Session, studies: PlannedStudies) -> None:
        self._session = session
        self._studies = studies

    @cached_property
    def _local_megabytes(self) -> int:
        return local_megabytes()

    def threads(self, wildcards: Any) -> int:
        return self._studies.job_of(wildcards).threads

    def memory(self, wildcards: Any, attempt: int) -> int:
        """The megabytes that a job asks for, which double on each retry."""
        return int(self._studies.job_of(wildcards).mem_mb * 2 ** (attempt - 1))

    def share_of_memory(self, wildcards: Any, attempt: int) -> int:
        """The same, as a part of this machine's memory. A job that needs more than that runs alone."""
        return min(self.memory(wildcards, attempt), self._local_megabytes)

    def minutes(self, wildcards: Any, attempt: int) -> int:
        """The minutes that a job asks for: its estimate with a margin, and no more than its cap."""
        job = self._studies.job_of(wildcards)
        wanted = math.ceil(_SPARE_MINUTES + _TIME_MARGIN * job.seconds / 60) * _TIME_MARGIN ** (attempt - 1)
        return max(1, int(min(wanted, job.max_minutes or wanted)))

    @staticmethod
    def attempt(wildcards: Any, attempt: int) -> int:
        return attempt

    def gathering_threads(self, _: Any) -> int:
        return max(1, min(_MOST_GATHERING_THREADS, self._session.execution.cores // len(self._studies.plans)))

    def gathering_memory(self, wildcards: Any) -> int:
        return self._studies.plan_of(wildcards).mem_mb

    def gathering_share(self, wildcards: Any) -> int:
        return min(self.gathering_memory(wildcards), self._local_megabytes)
