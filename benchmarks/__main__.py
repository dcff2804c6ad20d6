import platform
import sys

from benchmarks import answer, arrays, bodies, cavities, coupled, growth, peers, pipeline, shortcuts
from heatsweep.threads import usable_cores

PARTS = {
    "explicit": peers.explicit,
    "solvers": peers.solvers,
    "nonlinear": bodies.nonlinear,
    "composite": bodies.composite,
    "shapes": bodies.shapes,
    "hard": bodies.hard,
    "py-pde": peers.py_pde,
    "shortcuts": shortcuts.run,
    "sweeps": pipeline.sweeps,
    "experiments": pipeline.experiments,
    "arrays": arrays.run,
    "cavities": cavities.run,
    "coupled": coupled.run,
    "answer": answer.run,
    "waiting": pipeline.waiting,
    "growth": growth.run,
    "large": growth.large,
}

if not set(sys.argv[1:]) <= PARTS.keys():
    sys.exit(f"Expected any of: {', '.join(PARTS)}")
print(f"Python {platform.python_version()} on {platform.platform()}, {usable_cores()} cores")
for part in sys.argv[1:] or PARTS:
    PARTS[part]()
