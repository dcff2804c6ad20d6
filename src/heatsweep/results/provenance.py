"""What made a result: library versions, and the key of each case."""

import platform
import re
from functools import cache
from importlib import metadata


@cache
def versions() -> dict[str, str]:
    libraries = ("heatsweep", "numpy", "scipy", "numba", "pyamg", "shapely", "netCDF4")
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
