"""What an archive holds of the software: a requirements file that installs, and heatsweep itself as a wheel."""

import base64
import hashlib
import io
import zipfile
from contextlib import suppress
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from heatsweep.shipped import EXAMPLES, WORKFLOW
from heatsweep.store.fingerprint import PACKAGE, package_fingerprint

FOLDER = "software"


def _version() -> str:
    """With a local part, which no package index may serve, so that pip takes the archive's wheel."""
    return f"{metadata.version('heatsweep').partition('+')[0]}+code.h{package_fingerprint()}"


def _dependencies() -> set[str]:
    """All that heatsweep needs, at any remove, as this environment's metadata says."""
    needed: set[str] = set()
    waiting = ["heatsweep"]
    while waiting:
        with suppress(metadata.PackageNotFoundError):
            for requirement in map(Requirement, metadata.requires(waiting.pop()) or ()):
                name = canonicalize_name(requirement.name)
                if name not in needed and (not requirement.marker or requirement.marker.evaluate({"extra": ""})):
                    needed.add(name)
                    waiting.append(name)
    return needed


def requirements(packages: str) -> str:
    """From the `name==version` lines of the run's environment. What heatsweep does not need stays, as a comment."""
    needed = _dependencies()
    pins, others = [], []
    for line in packages.splitlines():
        if canonicalize_name(line.partition("==")[0]) in needed:
            pins.append(line.partition("+")[0])
        else:
            others.append(f"# {line}")
    lines = [
        "# heatsweep is the copy that made this archive. The rest are the versions of the run.",
        f"--find-links {FOLDER}",
        f"heatsweep=={_version()}",
        *pins,
        "# Also in the environment of the run:",
        *others,
    ]
    return "\n".join(lines) + "\n"


def wheel() -> tuple[str, bytes]:
    """The name in the archive and the content of a wheel of the running heatsweep, however that was installed."""
    version, installed = _version(), metadata.metadata("heatsweep")
    members = {}
    for folder, name in ((PACKAGE, ""), (WORKFLOW, "data/workflow/"), (EXAMPLES, "data/config/studies/")):
        for file in sorted(folder.rglob("*")):
            if file.is_file() and "__pycache__" not in file.parts:
                members[f"heatsweep/{name}{file.relative_to(folder).as_posix()}"] = file.read_bytes()

    info = f"heatsweep-{version}.dist-info"
    fields = ["Metadata-Version: 2.1", "Name: heatsweep", f"Version: {version}"]
    for key in ("Requires-Python", "Provides-Extra", "Requires-Dist"):
        fields += [f"{key}: {value}" for value in installed.get_all(key, [])]
    members[f"{info}/METADATA"] = "\n".join([*fields, ""]).encode()
    members[f"{info}/WHEEL"] = b"Wheel-Version: 1.0\nGenerator: heatsweep\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    members[f"{info}/entry_points.txt"] = b"[console_scripts]\nheatsweep = heatsweep.cli:main\n"
    record = [f"{name},sha256={_checksum(content)},{len(content)}\n" for name, content in members.items()]
    members[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return f"{FOLDER}/heatsweep-{version}-py3-none-any.whl", packed.getvalue()


def _checksum(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
