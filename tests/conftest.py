"""Three depths of testing: `make test` is quick, CI adds the slow tests, and `make test-all` runs all."""

import os
import random
from collections import defaultdict

import pytest

SAMPLED_SHARE = 1 / 4


def pytest_collection_modifyitems(items):
    if "HEATSWEEP_TEST_ALL" in os.environ:
        return
    left_out = [item for item in items if item.get_closest_marker("exhaustive")]
    if "HEATSWEEP_TEST_SLOW" not in os.environ:
        left_out += [item for item in items if item.get_closest_marker("slow")]
    cases = defaultdict(list)
    for item in items:
        if item.get_closest_marker("sampled"):
            cases[item.originalname].append(item)
    for name, own in cases.items():
        kept = max(1, round(SAMPLED_SHARE * len(own)))
        left_out += random.Random(name).sample(own, len(own) - kept)
    for item in left_out:
        item.add_marker(pytest.mark.skip("`make test-all` runs it"))
