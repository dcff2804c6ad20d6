"""A sample of the seeds. To see why one fails: `PYTHONPATH=tests python -m crossed --seeds SEED --yaml`."""

import pytest

from crossed.running import checks_for, run

QUICK, SLOW = range(23), range(23, 105)  # the quick seeds give each check at least one turn
ONCE_FAILED = [("layers", 618), ("layers", 738), ("range", 730), ("mirror", 2542), ("units", 4923)]
ONCE_FAILED += [("coupled-balance", 59), ("coupled-balance", 171)]


def runs(seeds, marks=()):
    return [pytest.param(name, seed, marks=marks) for seed in seeds for name in checks_for(seed)]


@pytest.mark.parametrize(
    ("name", "seed"), runs(QUICK) + runs(SLOW, [pytest.mark.slow, pytest.mark.sampled]) + ONCE_FAILED
)
def test_what_must_hold(name, seed):
    run(name, seed)
