"""Runs a command and records its time and peak memory. A child's peak starts at its parent's, so this stays small."""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path

began = time.perf_counter()
status = subprocess.call(sys.argv[2:])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6
Path(sys.argv[1]).write_text(json.dumps([time.perf_counter() - began, peak]))
sys.exit(status)
