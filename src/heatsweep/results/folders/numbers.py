"""The arrays and long tables of a study's cases, kept once beside its results for the jobs to read."""

import io
from pathlib import Path

import numpy as np

from heatsweep.problem.values.bulk import Bulk, look_in
from heatsweep.results.atomic import update_file

FOLDER = ".numbers"


def keep_numbers(study_folder: Path, used: set[Bulk]) -> None:
    """Writes those that the study's cases use, and removes any others."""
    folder = study_folder / FOLDER
    for bulk in used:
        content = io.BytesIO()
        np.save(content, bulk.array)
        update_file(folder / bulk.file_name, content.getvalue())
    names = {bulk.file_name for bulk in used}
    for file in folder.glob("*.npy"):
        if file.name not in names:
            file.unlink()


def find_numbers_in(study_folder: Path) -> None:
    """Lets this process read those of the study whose results are in this folder."""
    look_in(study_folder / FOLDER)
