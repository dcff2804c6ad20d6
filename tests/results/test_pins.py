"""An archive's requirements, as each platform reads them."""

import pytest
from packaging.requirements import Requirement

from heatsweep.results.folders import pins
from heatsweep.results.folders.software import requirements

DECLARED = {
    "heatsweep": [
        "Net_CDF>=1",
        "net-cdf<2; sys_platform == 'darwin'",
        "jit",
        "jit<2; sys_platform == 'darwin' and platform_machine == 'x86_64'",
        "reader[zip]",
        "tester; extra == 'dev'",
    ],
    "jit": ["compiler>=2"],
    "reader": ["zipper; extra == 'zip'", "notifier; platform_system == 'Linux'"],
}
RUN = "".join(f"{name}==2.0\n" for name in ("Net_CDF", "jit", "compiler", "reader", "zipper", "notifier", "tester"))


@pytest.mark.parametrize(
    ("system", "machine", "exact", "capped"),
    [
        ("Linux", "x86_64", "Net_CDF jit compiler reader zipper notifier", ""),
        ("Linux", "aarch64", "Net_CDF jit compiler reader zipper notifier", ""),
        ("Darwin", "arm64", "jit compiler reader zipper", ""),
        ("Darwin", "x86_64", "reader zipper", "compiler"),
    ],
)
def test_a_pin_holds_only_where_its_package_is_needed_and_allowed(monkeypatch, system, machine, exact, capped):
    monkeypatch.setattr(pins, "_declared", lambda name: DECLARED.get(name, []))
    platform = {"sys_platform": system.lower(), "platform_system": system, "platform_machine": machine}
    lines = [line for line in requirements(RUN, "3.12.1").splitlines() if not line.startswith(("#", "-", "heatsweep"))]
    held = {
        one.name: one.specifier for one in map(Requirement, lines) if not one.marker or one.marker.evaluate(platform)
    }
    assert held == dict.fromkeys(exact.split(), "==2.0") | dict.fromkeys(capped.split(), "<=2.0")
