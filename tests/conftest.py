import os
import random
from collections import defaultdict

import pytest

SAMPLED_SHARE = 1 / 4


def pytest_collection_modifyitems(items):
    """Without HEATSWEEP_TEST_SLOW, skips the slow tests, and all but a fixed sample of each `sampled` test's cases."""
    if "HEATSWEEP_TEST_SLOW" in os.environ:
        return
    left_out = [item for item in items if item.get_closest_marker("slow")]
    cases = defaultdict(list)
    for item in items:
        if item.get_closest_marker("sampled") and not item.get_closest_marker("slow"):
            cases[item.originalname].append(item)
    for name, own in cases.items():
        kept = max(1, round(SAMPLED_SHARE * len(own)))
        left_out += random.Random(name).sample(own, len(own) - kept)
    for item in left_out:
        item.add_marker(pytest.mark.skip("slow; .ci/run runs it"))
