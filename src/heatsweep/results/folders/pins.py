"""Turns the versions of a run into pins that install on every supported platform, wherever the run was made."""

from collections.abc import Iterable
from functools import cache
from importlib import metadata
from typing import NamedTuple

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name


class _Platform(NamedTuple):
    """A platform, as the markers of requirements name it."""

    sys_platform: str
    platform_system: str
    platform_machine: str


_PLATFORMS = (
    _Platform("linux", "Linux", "x86_64"),
    _Platform("linux", "Linux", "aarch64"),
    _Platform("darwin", "Darwin", "x86_64"),
    _Platform("darwin", "Darwin", "arm64"),
)
_EXACTLY = "=="
_AT_MOST = "<="


def portable_pins(versions: dict[str, str]) -> dict[str, list[str]]:
    """The lines of a requirements file for each package of `versions` that heatsweep needs on some platform."""
    canonical: dict[str, str] = {canonicalize_name(name): version for name, version in versions.items()}
    operators = {platform: _operators(canonical, platform) for platform in _PLATFORMS}
    pins: dict[str, list[str]] = {}
    for name, version in versions.items():
        for operator in (_EXACTLY, _AT_MOST):
            where = [one for one in _PLATFORMS if operators[one].get(canonicalize_name(name)) == operator]
            if where:
                pins.setdefault(name, []).append(f"{name}{operator}{version}{_marker(where)}")
    return pins


def _operators(versions: dict[str, str], platform: _Platform) -> dict[str, str]:
    """How each package that is needed on the platform is held to its version.

    One whose version the platform rules out is left to pip. The version that pip then takes may need older releases
    of its own dependencies, so these may be the run's or older.
    """
    requirements = _requirements([Requirement("heatsweep")], platform)
    ruled_out = [
        one
        for one in requirements
        if one.name in versions and not one.specifier.contains(versions[one.name], prereleases=True)
    ]
    operators = {one.name: _EXACTLY for one in requirements}
    operators |= {one.name: _AT_MOST for one in _requirements(ruled_out, platform)}
    for one in ruled_out:
        operators.pop(one.name, None)
    return operators


def _requirements(roots: Iterable[Requirement], platform: _Platform) -> list[Requirement]:
    """All that `roots` need on the platform, at any remove, as this environment's metadata says."""
    found: list[Requirement] = []
    waiting = list(roots)
    seen = set()
    while waiting:
        package = waiting.pop()
        for extra in ("", *package.extras):
            if (package.name, extra) not in seen:
                seen.add((package.name, extra))
                direct = _direct_requirements(package.name, {**platform._asdict(), "extra": extra})
                found += direct
                waiting += direct
    return found


def _direct_requirements(name: str, environment: dict[str, str]) -> list[Requirement]:
    """What a package itself requires where markers have those values, under canonical names."""
    requirements = [Requirement(line) for line in _declared(name)]
    for requirement in requirements:
        requirement.name = canonicalize_name(requirement.name)
    return [one for one in requirements if not one.marker or one.marker.evaluate(environment)]


@cache
def _declared(name: str) -> list[str]:
    """The requirements in a package's metadata. One that is not installed has none."""
    try:
        return metadata.requires(name) or []
    except metadata.PackageNotFoundError:
        return []


def _marker(platforms: list[_Platform]) -> str:
    """What follows a pin that is for these platforms alone."""
    if len(platforms) == len(_PLATFORMS):
        return ""
    conditions = []
    for platform in platforms:
        condition = f"sys_platform == '{platform.sys_platform}'"
        same_system = [other for other in _PLATFORMS if other.sys_platform == platform.sys_platform]
        if not all(other in platforms for other in same_system):
            condition = f"({condition} and platform_machine == '{platform.platform_machine}')"
        conditions.append(condition)
    return "; " + " or ".join(dict.fromkeys(conditions))
