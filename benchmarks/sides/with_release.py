"""The whole of `heatsweep.solve` in the first release, which is installed from git."""

import json
from pathlib import Path

import heatsweep
from benchmarks.sides import best_of, report, task


def main(study: str) -> None:
    [case] = heatsweep.load_study(Path(study)).cases
    small = json.loads(Path(study).read_text())
    small["sweep"]["resolution"] = 4
    if "time" in small:
        small["time"] = {"end": small["time"]["end"] / 1000}
    Path(study).with_stem("small").write_text(json.dumps(small))
    heatsweep.solve(heatsweep.load_study(Path(study).with_stem("small")).cases[0])
    seconds, result = best_of(lambda: lambda: heatsweep.solve(case))
    report(seconds, result.u.values[-1] if "t" in result.dims else result.u.values)


main(**task())
