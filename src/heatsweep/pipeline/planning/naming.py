"""Finds the names of studies and folders that Snakemake, a shell or the netCDF library would misread."""

import os
import re
from pathlib import Path

from heatsweep.errors import ResultsError
from heatsweep.results.fingerprint import digest
from heatsweep.results.folders.summary import INDEX

# Slurm's executor joins a job's wildcards into the name of one folder, which may have 255 bytes.
_LONGEST_NAME = 60
_LONGEST_LABEL = 35
_LONGEST_PARAMETERS = 70
_PATH_VARIABLE = r"<[a-z][a-z0-9_]*>"
_WILDCARD = r"\{.*\}"
_ENDLESS = r"(.+)\1{19}$"  # Snakemake takes a wildcard that ends in 20 repeats for a cycle of rules


def can_be_a_folder(study: str) -> bool:
    """Whether the study's name can be that of its results. The netCDF library reads a backslash as a slash."""
    is_taken = study.startswith(".") or study == INDEX
    return not is_taken and "\\" not in study and study.replace("\xa0", " ").isprintable()


def needs_alias(study: str) -> bool:
    """Whether the study's name cannot be the value of a wildcard."""
    is_misread = re.search("|".join([r"[{}]", _PATH_VARIABLE, _ENDLESS]), study)
    return bool(is_misread) or len(os.fsencode(study)) > _LONGEST_NAME


def case_job_id(study: str, folder: str) -> str:
    """The id of a case's own job: its study's wildcard and its folder, but for what could not be a job's wildcard.

    Slurm reads a % in the name of a log as a pattern. The ^ that stands for it is never in a folder's name.
    """
    by_case, *parts = folder.replace("%", "^").split("/")
    labels = []
    for part in parts[:3]:
        axis, _, label = part.partition("~")
        labels.append(f"{axis}~{_short(label, _LONGEST_LABEL)}")
    parameters = _short("/".join(parts[3:]), _LONGEST_PARAMETERS)
    return "/".join(filter(None, [study, by_case, *labels, parameters]))


def _short(text: str, most: int) -> str:
    if len(text.encode()) <= most and not re.search(_ENDLESS, text):
        return text
    return f"{text.encode()[: most - 14].decode(errors='ignore')}~{digest(text)[:12]}"


def refuse_as_pattern(results: Path) -> None:
    """Refuses a config's results folder that Snakemake would read as a pattern.

    That folder begins the paths of the rules. `heatsweep run` works inside it, and so takes any
    name.
    """
    if found := re.search(rf"{_WILDCARD}|{_PATH_VARIABLE}|\\", str(results)):
        raise ResultsError(
            f"the config's results: the '{found[0]}' in {results} would be misread. "
            "Choose another folder, or use `heatsweep run --out`"
        )


def refuse_on_a_cluster(results: Path) -> None:
    """Refuses a results folder whose path would break the quoting in a cluster job's shell command."""
    path = str(results.resolve())
    if set(path) & set("$`") or set(path) >= set("'\""):
        raise ResultsError(
            f"cluster jobs cannot be sent to {path}, since a shell would misread it. "
            "Choose a results folder whose path has no $, ` or quotes"
        )
