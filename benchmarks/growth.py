"""Ten times the nodes, steps and saved times; peak memory; and the cost estimates beside what was measured."""

from benchmarks.harness import heading, ours, row
from benchmarks.problems import composite, plate, quench


def run() -> None:
    pairs = {
        "explicit: nodes": (quench(1024, 2, "explicit", 1e-8, 400), quench(3240, 2, "explicit", 1e-8, 400)),
        "explicit: steps": (quench(1024, 2, "explicit", 1e-8, 400), quench(1024, 2, "explicit", 1e-8, 4000)),
        "ADI: nodes": (quench(1024, 2, "adi", 1e-5, 50), quench(3240, 2, "adi", 1e-5, 50)),
        "ADI: steps": (quench(1024, 2, "adi", 1e-5, 50), quench(1024, 2, "adi", 1e-5, 500)),
        "auto, transient: saved times": (quench(512, 2, "auto", 1e-3, 10, 20), quench(512, 2, "auto", 1e-3, 10, 200)),
        "auto, steady plate: nodes": (plate(1024), plate(3240)),
        "auto, steady composite: nodes": (composite(512), composite(1620)),
        "auto, steady 3D composite: nodes": (composite(68, 3), composite(148, 3)),
        "implicit composite: nodes": (
            composite(160, 2, "implicit", 1e-3, 100),
            composite(508, 2, "implicit", 1e-3, 100),
        ),
    }
    columns = ("seconds", "ten times as many", "growth", "peak MB", "ten times as many", "estimated s", "estimated MB")
    heading("Growth, solved into a file on one thread", "what grows", *columns)
    for name, studies in pairs.items():
        small, large = (ours(study, to_file=True, runs=2) for study in studies)
        estimates = large.extra["estimated_seconds"], large.extra["estimated_memory"] / 1e6
        row(
            name,
            small.seconds,
            large.seconds,
            large.seconds / small.seconds,
            small.megabytes,
            large.megabytes,
            *estimates,
        )

    heading("Peak memory of `solve`, flux included", "work", "field-sized arrays")
    for method in ("explicit", "adi"):
        for intervals, ndim in ((1024, 2), (256, 3)):
            traced = ours(quench(intervals, ndim, method, 1e-7, 5), trace=True, runs=1)
            row(f"{method}, {intervals + 1}{'²³'[ndim - 2]} nodes", traced.extra["fields"])


def large() -> None:
    """It needs 8 GB. The bytes are the process's peak, less that of a tiny solve."""
    heading("A steady 3D composite, solved into a file", "nodes", "threads", "seconds", "bytes a node", "estimated s")
    idle = ours(composite(20, 3), to_file=True, runs=1).megabytes
    for intervals, threads in ((144, 1), (312, 1), (312, 2)):
        nodes, study = (intervals + 1) ** 3, composite(intervals, 3)
        solved = ours(study, threads, to_file=True, runs=1)
        held = 1e6 * (solved.megabytes - idle) / nodes
        row(f"{nodes:,}", threads, solved.seconds, held, solved.extra["estimated_seconds"])
