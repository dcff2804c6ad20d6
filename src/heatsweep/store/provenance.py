"""What made a result: library versions, a fingerprint of the code, and the key of each case."""

import hashlib
import json
import platform
import re
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from heatsweep.methods.catalogue import method_for
from heatsweep.study.case import Case, StoredField, adapter
from heatsweep.study.limits import Limits

PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^\s*from heatsweep((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def versions() -> dict[str, str]:
    libraries = ("heatsweep", "numpy", "scipy", "numba", "pyamg", "netCDF4")
    return {"python": platform.python_version(), **{name: metadata.version(name) for name in libraries}}


def installed_packages() -> str:
    """Every package of this environment, as pip reads them."""
    pins = set()
    for package in metadata.distributions():
        # Parsing each package's whole description takes a quarter of a second.
        head = (package.read_text("METADATA") or package.read_text("PKG-INFO") or "")[:2000]
        if all(found := [re.search(rf"^{key}: *(\S+)", head, re.MULTILINE) for key in ("Name", "Version")]):
            pins.add("==".join(match[1] for match in found if match))
    return "".join(f"{pin}\n" for pin in sorted(pins, key=str.lower))


def digest(*parts: str | bytes) -> str:
    return hashlib.sha256(b"\0".join(p.encode() if isinstance(p, str) else p for p in parts)).hexdigest()[:16]


def _fingerprint(files: set[Path]) -> str:
    return digest(*(file.read_bytes() for file in sorted(files)))


@cache
def package_fingerprint() -> str:
    return _fingerprint({file for pattern in ("*.py", "*.j2", "*.css", "*.js") for file in PACKAGE.rglob(pattern)})


@cache
def numerical_fingerprint(*modules: str) -> str:
    """Of the modules and all that they import, so that an edit to one method leaves the others' cases alone."""
    found: set[Path] = set()
    waiting = list(modules)
    while waiting:
        file = PACKAGE.joinpath(*waiting.pop().strip(".").split(".")).with_suffix(".py")
        if file.is_file() and file not in found:
            found.add(file)
            for package, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
                waiting += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    return _fingerprint(found)


def solved_part(case: Case) -> Case:
    """The case without what only the tables read."""
    if case.mesh.accuracy is not None:
        return replace(case, stations=dict(sorted(case.stations.items())), exact=None, limits=Limits())
    return replace(case, stations={}, exact=None, limits=Limits())


def case_json(case: Case) -> str:
    return adapter(Case).dump_json(solved_part(case), exclude_none=True).decode()


def case_key(case: Case) -> str:
    """Changes when, and only when, solving the case again could give another dataset."""
    method = method_for(case.method, case.problem.saves is not None)
    driver = "solving.run" if case.mesh.accuracy is None else "solving.accuracy"
    text = case_json(case)
    starts: list[Any] = [case.problem.initial, *(region.initial for region in case.problem.regions)]
    for start in starts:
        if isinstance(start, StoredField):  # its digest counts, not where it lies
            text = text.replace(json.dumps(start.path, ensure_ascii=False), '""')
    return digest(text, numerical_fingerprint(driver, "store.casefile", method.module))[:12]


def case_file(case: Case) -> str:
    """Relative to the study's results."""
    return f"cases/{case.name}.{case_key(case)}.nc"
