from heatsweep.pipeline.planning.batches import pack
from heatsweep.solving.planning.cost import Cost


def test_cheap_cases_share_jobs_evenly_and_heavy_ones_do_not():
    costs = {f"rod{n}": Cost(0.01, 1e5, 1e4) for n in range(1000)}
    costs |= {"long": Cost(500, 1e6, 1e6), "large": Cost(1, 5e9, 1e9), "threaded": Cost(5, 1e8, 1e8, threads=4)}
    batches = pack(costs, 2)
    assert batches[:3] == [["long"], ["large"], ["threaded"]]
    assert [len(batch) for batch in batches[3:]] == [500, 500]
    assert sorted(name for batch in batches for name in batch) == sorted(costs)


def test_no_batch_runs_much_longer_than_two_minutes():
    assert max(map(len, pack({str(n): Cost(10, 0, 0) for n in range(100)}, 2))) <= 12


def test_nothing_to_solve_needs_no_job():
    assert pack({}, 4) == []
