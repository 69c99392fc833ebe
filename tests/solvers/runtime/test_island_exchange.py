"""What islands and their coordinator tell each other, with no cluster between them."""

from unittest.mock import Mock

from jaxvrp import Problem, check
from jaxvrp.solvers.runtime import dask_islands
from tests.solvers.support import new_run


def test_an_island_sends_a_dearer_plan_that_serves_more_priority(monkeypatch):
    problem = Problem(coordinates=[(0, 0), (0, 3), (4, 3)], priorities=[None, 5, 5])
    reports, broadcast, best = channels = Mock(), Mock(), Mock()
    monkeypatch.setattr(dask_islands, "_channels", lambda *_: channels)
    best.get.return_value = cheap = dask_islands._dump(check(problem, [[1]]))
    reports.get.return_value = [dask_islands.Report(0, cheap, 0.0, False, 0.0)]
    dask_islands._Coordinator(new_run(problem, seconds=600), Mock()).tick()

    island, run = dask_islands.WorkerChannel("", 1), new_run(problem, seconds=600)
    island._best = best
    full = run.incumbent.submit(check(problem, [[1, 2]]).routes)
    sent = island._exchange(run, dask_islands.Broadcast(*broadcast.set.call_args.args[0]))
    assert sent == dask_islands._dump(full)
