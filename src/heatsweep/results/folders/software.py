"""What an archive holds of the software: a requirements file that installs, and heatsweep itself as a wheel."""

import base64
import hashlib
import io
import zipfile
from importlib import metadata

from heatsweep.results.fingerprint import PACKAGE, package_fingerprint
from heatsweep.results.folders.pins import portable_pins
from heatsweep.shipped import EXAMPLES, WORKFLOW

FOLDER = "software"


def _without_local_part(version: str) -> str:
    return version.partition("+")[0]


def _version() -> str:
    """The version, with a local part that no package index may serve, so that pip takes the archive's wheel."""
    return f"{_without_local_part(metadata.version('heatsweep'))}+code.h{package_fingerprint()}"


def requirements(packages: str, python: str) -> str:
    """The text of a requirements file, from the `name==version` lines of the run's packages and its Python version.

    What heatsweep does not need stays, as a comment.
    """
    lines = {}
    versions = {}
    for line in packages.splitlines():
        name, _, version = line.partition("==")
        lines[name] = line
        versions[name] = _without_local_part(version)  # which no package index serves
    pins = portable_pins(versions)
    release = ".".join(python.split(".")[:2])
    content = [
        f"# The run used Python {python}. Install this with Python {release}.",
        "# heatsweep is the copy that made this archive. The rest are the versions of the run, where they can be had.",
        f"--find-links {FOLDER}",
        f"heatsweep=={_version()}",
        *(pin for of_package in pins.values() for pin in of_package),
        "# Also in the environment of the run:",
        *(f"# {line}" for name, line in lines.items() if name not in pins),
    ]
    return "\n".join(content) + "\n"


def wheel() -> tuple[str, bytes]:
    """The name in the archive and the content of a wheel of the running heatsweep, however that was installed."""
    version = _version()
    installed = metadata.metadata("heatsweep")
    members = {}
    for folder, prefix in ((PACKAGE, ""), (WORKFLOW, "data/workflow/"), (EXAMPLES, "data/config/studies/")):
        for file in sorted(folder.rglob("*")):
            if file.is_file() and "__pycache__" not in file.parts:
                members[f"heatsweep/{prefix}{file.relative_to(folder).as_posix()}"] = file.read_bytes()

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
    """The SHA-256 of a file, in the form that a wheel's RECORD takes."""
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
