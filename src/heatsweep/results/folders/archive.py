"""One study's results as one zip file, and the check that it is as it was written."""

import hashlib
import json
import shutil
import zipfile
import zlib
from collections import Counter
from pathlib import Path
from urllib.parse import unquote

from heatsweep.errors import ResultsError
from heatsweep.results.atomic import replacing
from heatsweep.results.datasets.reading import damage_message, open_case, reads_through
from heatsweep.results.folders import software
from heatsweep.results.folders.crate import CRATE, describe
from heatsweep.results.folders.credits import Credits
from heatsweep.results.folders.readme import README, readme
from heatsweep.results.folders.summary import SUMMARY, SWEEP, Summary

SUMS = "SHA256SUMS"
EXTRA = "extra"
PACKAGES = "requirements.txt"
_MOST_READ = 200_000_000  # bytes of the checksums or the metadata, which are read whole
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError, ValueError)


def write_archive(folder: Path, target: Path, credits: Credits, extra: tuple[Path, ...] = ()) -> int:
    """Packs the results in `folder` into the zip file `target`, and returns the number of its members.

    With them go a README, heatsweep itself, its requirements, RO-Crate metadata and checksums. `extra` are further
    files and folders to pack.
    """
    summary = Summary.read(folder)
    files = {name: folder / name for name in (SUMMARY, *summary.files, *summary.cases.values())}
    _refuse_damaged(folder, summary)
    is_a_result = target.resolve() in {path.resolve() for path in files.values()}
    if is_a_result or (target.exists() and not zipfile.is_zipfile(target)):
        raise ResultsError(f"{target} exists and is not an archive. Choose another name")
    files |= _extra_members(extra, target)
    python, ended = _python_and_end_of_the_run(folder)

    with (
        replacing(target) as partial,
        zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
    ):
        members = {}  # the checksum and size of each
        for name, path in files.items():
            archive.write(path, name, compresslevel=1 if name.endswith(".nc") else None)
            with path.open("rb") as file:
                members[name] = hashlib.file_digest(file, "sha256").hexdigest(), file.tell()

        def add(name: str, content: bytes) -> None:
            archive.writestr(name, content)
            members[name] = hashlib.sha256(content).hexdigest(), len(content)

        add(*software.wheel())
        add(PACKAGES, software.requirements(summary.packages, python).encode())
        add(README, readme(summary, credits, members, python).encode())
        add(CRATE, json.dumps(describe(summary, members, credits, ended), indent=1).encode())
        add(SUMS, _listing({name: checksum for name, (checksum, _) in members.items()}).encode())
    return len(members)


def _refuse_damaged(folder: Path, summary: Summary) -> None:
    if not summary.has_report:
        raise ResultsError(f"{folder} has its tables, but not yet its figures and report. Run the study first")
    datasets = [folder / name for name in summary.cases.values()]
    lost = summary.spoilt_files(folder) + [path for path in datasets if not path.is_file()]
    if lost:
        raise ResultsError(f"{lost[0]} is missing or damaged. Run the study again first")
    for path in (*datasets, folder / SWEEP):
        if not reads_through(path, needed=None):
            raise ResultsError(damage_message(path))


def _python_and_end_of_the_run(folder: Path) -> tuple[str, str]:
    """The run's version of Python, and the time at which it wrote sweep.nc, with which that file's history starts."""
    with open_case(folder / SWEEP) as file:
        return str(json.loads(file.versions)["python"]), str(file.history).split()[0]


def _extra_members(paths: tuple[Path, ...], target: Path) -> dict[str, Path]:
    """The files among `paths` or under them, by their names in the archive. The archive itself is left out."""
    members: dict[str, Path] = {}
    for path in paths:
        if not path.exists():
            raise ResultsError(f"there is no file {path} to add to the archive")
        files = sorted(path.rglob("*")) if path.is_dir() else [path]
        for file in files:
            if not file.is_file() or file.resolve() == target.resolve():
                continue
            inside = file.relative_to(path).parts
            name = "/".join([EXTRA, path.resolve().name if inside else path.name, *inside])
            if not name.isprintable() or "\\" in name:
                raise ResultsError(f"the name {name!r} cannot be listed in {SUMS}. Rename the file")
            if members.setdefault(name, file) != file:
                raise ResultsError(f"{members[name]} and {file} would both be {name} in the archive. Rename one")
    return members


def _listing(checksums: dict[str, str]) -> str:
    """The text of a file of checksums, as `sha256sum --check` reads it."""
    return "".join(f"{checksum}  {name}\n" for name, checksum in sorted(checksums.items()))


def open_archive(path: Path) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(path)
    except ZIP_ERRORS as error:
        reason = getattr(error, "strerror", None) or error
        raise ResultsError(f"cannot read {path} as an archive: {reason}") from None


def extract(archive: zipfile.ZipFile, member: str, folder: Path) -> Path:
    """Copies a member straight into `folder`, under the last part of its name, so it cannot choose where it lands."""
    target = folder / Path(member).name
    with archive.open(member) as source, target.open("wb") as file:
        shutil.copyfileobj(source, file)
    return target


def damage(archive: zipfile.ZipFile) -> list[str]:
    """Every way in which the archive differs from what was written. Extracts nothing."""
    names = Counter(member.filename for member in archive.infolist() if not member.is_dir())
    faults = [f"{name}: is in the archive twice" for name, count in names.items() if count > 1]
    faults += [f"{name}: has a path outside the archive" for name in archive.namelist() if _escapes(name)]
    found = {name: _checksum(archive, name) for name in names}
    try:
        text = _read_whole(archive, SUMS).decode()
        # A line has 64 hexadecimal digits, two spaces and a name.
        listed = {line[66:]: line[:64] for line in text.split("\n") if line}
    except (KeyError, *ZIP_ERRORS):
        return [*faults, f"{SUMS}: is missing or damaged"]
    if text != _listing(listed):
        faults.append(f"{SUMS}: is altered")
    faults += [f"{name}: was not in the archive as written" for name in found.keys() - listed.keys() - {SUMS}]

    # The metadata lists the members again, so that editing the sums to match does not hide a change.
    expected: list[tuple[str, str | None]] = list(listed.items())
    expected += [(name, listed.get(name)) for name in (CRATE, SUMMARY, PACKAGES)]  # which every archive has
    try:
        graph = json.loads(_read_whole(archive, CRATE))["@graph"]
        described = {unquote(entity["@id"]): entity["sha256"] for entity in graph if "sha256" in entity}
        expected += described.items()
        faults += [f"{name}: is not in the metadata" for name in listed.keys() - described.keys() - {CRATE}]
    except (KeyError, TypeError, *ZIP_ERRORS):
        if CRATE in found:
            faults.append(f"{CRATE}: is altered")
    for name, checksum in expected:
        if name not in found:
            faults.append(f"{name}: is missing")
        elif found[name] != checksum:
            faults.append(f"{name}: is altered")
    return sorted(set(faults))


def _checksum(archive: zipfile.ZipFile, name: str) -> str:
    try:
        with archive.open(name) as member:
            return hashlib.file_digest(member, "sha256").hexdigest()  # type: ignore[call-overload]
    except ZIP_ERRORS:
        return "unreadable"


def _escapes(name: str) -> bool:
    """Whether a member of that name would be unpacked outside the folder that it is unpacked into."""
    parts = name.replace("\\", "/").split("/")
    return not parts[0] or ".." in parts


def _read_whole(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as member:
        return member.read(_MOST_READ)
