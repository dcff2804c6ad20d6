"""What made a result: the versions of Python and of its packages."""

import platform
import re
from functools import cache
from importlib import metadata


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python, heatsweep and the libraries that work out and store its numbers."""
    libraries = ("heatsweep", "numpy", "scipy", "numba", "pyamg", "shapely", "netCDF4")
    own = {name: _field(metadata.distribution(name), "Version") for name in libraries}
    return {"python": platform.python_version(), **own}


def installed_packages() -> str:
    """List every package of this environment with its version, as a requirements file for pip."""
    named = ((_field(package, "Name"), _field(package, "Version")) for package in metadata.distributions())
    pins = {f"{name}=={version}" for name, version in named if name and version}
    return "".join(f"{pin}\n" for pin in sorted(pins, key=str.lower))


def _field(package: metadata.Distribution, key: str) -> str:
    """Read one field of a package's metadata, without parsing the long description after them."""
    text = package.read_text("METADATA") or package.read_text("PKG-INFO") or ""
    found = re.search(rf"^{key}: *(\S+)", text, re.MULTILINE)
    return found[1] if found else ""
