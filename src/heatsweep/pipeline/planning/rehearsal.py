"""A stand-in for a results folder, in which a dry run plans as a real one would, and changes nothing.

Its folders are its own, and its files are links to the real ones. Planning only ever replaces, renames and deletes
files, and all three act on the link.
"""

import os
from contextlib import suppress
from pathlib import Path

from heatsweep.pipeline.planning.workspace import WORK, Workspace
from heatsweep.results.folders.summary import INDEX

# Snakemake's records, by which it tells what has changed. It reads them, but rewrites other files of its folder.
_RECORDS = (".snakemake/metadata", ".snakemake/incomplete")
# What is written in place, what planning does not read, and the link that stands for an odd name.
_UNLINKED_WORK = ("lock", "snakemake.log", "logs", "jobs/*.log", "cache", "checkpoints", "results")


def stand_in(workspace: Workspace, studies: list[str], scratch: Path) -> Workspace:
    """Makes a stand-in for the named studies' folders and the workflow's own files.

    It is made in `scratch`, which must be empty or absent.
    """
    results = workspace.results.absolute()
    _link_tree(results / WORK, scratch / WORK, _UNLINKED_WORK)
    for name in (*studies, INDEX, *_RECORDS):
        _link_tree(results / name, scratch / name, ())
    return Workspace(scratch)


def _link_tree(origin: Path, copy: Path, left_out: tuple[str, ...]) -> None:
    """Copies a tree of folders with links for its files, but for what matches a pattern in `left_out`."""
    with suppress(FileNotFoundError):  # never made, or just removed by a run that is going on
        status = origin.stat()
        copy.parent.mkdir(parents=True, exist_ok=True)
        if origin.is_dir():
            copy.mkdir()
            for entry in origin.iterdir():
                if not any(map(entry.match, left_out)):
                    _link_tree(entry, copy / entry.name, left_out)
        else:
            copy.symlink_to(origin)
        # Snakemake looks at a link's own time as well as its file's.
        os.utime(copy, ns=(status.st_atime_ns, status.st_mtime_ns), follow_symlinks=False)
