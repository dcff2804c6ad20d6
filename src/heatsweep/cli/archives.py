"""`heatsweep archive` and `heatsweep verify`."""

import os
import tempfile
import zipfile
from pathlib import Path

import click

from heatsweep.errors import ResultsError, StudyError
from heatsweep.pipeline.planning.workspace import Workspace
from heatsweep.report.common.text import counted, listed, size
from heatsweep.results.folders.archive import damage, open_archive, write_archive
from heatsweep.results.folders.credits import Credits
from heatsweep.threads import usable_cores


def archive_results(folder: Path, target: Path, credits: Credits, extra: tuple[Path, ...]) -> None:
    """Packs a study's results `folder`, and the `extra` files, into the zip file `target`.

    It takes the lock where it can, so that no run changes the results meanwhile.
    """
    workspace = Workspace(folder.resolve().parent)
    if workspace.root.is_dir() and os.access(workspace.root, os.W_OK):
        workspace.lock()
    members = write_archive(folder, target, credits, extra)
    click.echo(f"Wrote {target}: {counted(members, 'file')}, {size(target.stat().st_size)}")


def verify_archive(path: Path, rerun: bool, cores: int | None) -> bool:
    """Prints and returns whether an archive is whole, and with `rerun` whether it solves alike."""
    try:
        with open_archive(path) as archive:
            if faults := damage(archive):
                raise ResultsError("\n".join(["its contents have changed", *listed("fault", faults, 50)]))
            click.echo(f"{path}: all {len(archive.namelist())} members are whole and unaltered")
            return not rerun or _solves_alike(archive, cores or usable_cores())
    except (ResultsError, StudyError) as error:
        click.echo(f"{path} does not verify: {error}", err=True)
        return False


def _solves_alike(archive: zipfile.ZipFile, threads: int) -> bool:
    """Solves an archive's cases again. Returns True, or raises ResultsError if any differs."""
    with tempfile.TemporaryDirectory(prefix="heatsweep-verify-") as scratch:
        os.environ["NUMBA_CACHE_DIR"] = scratch  # so that nothing at all is written elsewhere
        from heatsweep.pipeline.rerun import rerun

        differences = list(rerun(archive, Path(scratch), threads))
    largest = max((difference.degrees for difference in differences), default=0)
    click.echo(f"Solved {counted(len(differences), 'case')} again. Largest difference: {largest:.3g} degrees")
    apart = []
    for difference in differences:
        if not difference.agrees:
            how = difference.fault or f"by {difference.degrees:.3g} degrees"
            apart.append(f"{difference.case}: {how}")
    if apart:
        raise ResultsError("\n".join(["solving again gives other results", *listed("differs", apart, 20)]))
    return True
