"""A stand-in for a results folder, in which a dry run plans as a real one would, and changes nothing.

Its folders are its own, and its files are links to the real ones. Planning only ever replaces, renames and deletes
files, and all three act on the link.
"""

import os
from contextlib import suppress
from pathlib import Path

from heatsweep.pipeline.planning.workspace import CURRENT, GATHERING, JOBS, MANIFEST, VERDICT, WORK, Workspace
from heatsweep.results.fingerprint import digest
from heatsweep.results.folders import snapshot
from heatsweep.results.folders.by_case import FIELD
from heatsweep.results.folders.summary import INDEX

# Snakemake's records, by which it tells what has changed. It reads them, but rewrites other files of its folder.
_RECORDS = (".snakemake/metadata", ".snakemake/incomplete")


def stand_in(workspace: Workspace, studies: list[str], scratch: Path) -> Workspace:
    """Makes a stand-in for the named studies' folders and the workflow's own files.

    It is made in `scratch`, which must be empty or absent.
    """
    results = workspace.results.absolute()
    # Left out are what is written in place, what planning does not read, and the links that stand for odd names.
    work = [CURRENT, JOBS, GATHERING, VERDICT]
    work += [f"{digest(name)}/{part}" for name in studies for part in (CURRENT, MANIFEST, snapshot.FOLDER)]
    for name in (*studies, INDEX, *_RECORDS, *(f"{WORK}/{name}" for name in work)):
        _link_tree(results / name, scratch / name)
    return Workspace(scratch)


def _link_tree(origin: Path, copy: Path) -> None:
    """Copies a tree of folders, with links for its files."""
    with suppress(FileNotFoundError):  # never made, or just removed by a run that is going on
        is_field = origin.name == FIELD and origin.is_symlink()
        status = origin.stat(follow_symlinks=not is_field)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if is_field:  # planning reads where it points
            copy.symlink_to(origin.readlink())
        elif origin.is_dir():
            copy.mkdir()
            for entry in origin.iterdir():
                _link_tree(entry, copy / entry.name)
        else:
            copy.symlink_to(origin)
        # Snakemake looks at a link's own time as well as its file's.
        os.utime(copy, ns=(status.st_atime_ns, status.st_mtime_ns), follow_symlinks=False)
