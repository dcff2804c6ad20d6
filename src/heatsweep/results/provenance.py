"""What made a result: the versions of Python and of its packages."""

import platform
import re
from functools import cache
from importlib import metadata


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python, heatsweep and the libraries that work out and store its numbers."""
    libraries = ("heatsweep", "numpy", "scipy", "numba", "pyamg", "shapely", "netCDF4")
    return {"python": platform.python_version(), **{name: metadata.version(name) for name in libraries}}


def installed_packages() -> str:
    """List every package of this environment with its version, as a requirements file for pip."""
    pins = set()
    for package in metadata.distributions():
        # Parsing each package's whole description takes a quarter of a second.
        head = (package.read_text("METADATA") or package.read_text("PKG-INFO") or "")[:2000]
        name = re.search(r"^Name: *(\S+)", head, re.MULTILINE)
        version = re.search(r"^Version: *(\S+)", head, re.MULTILINE)
        if name and version:
            pins.add(f"{name[1]}=={version[1]}")
    return "".join(f"{pin}\n" for pin in sorted(pins, key=str.lower))
