"""One case from start to finish: screening it, pricing it, solving it and recording the result."""
