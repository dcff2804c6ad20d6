import os

import pytest


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and "HEATSWEEP_TEST_SLOW" not in os.environ:
        pytest.skip("slow; .ci/run runs it")
