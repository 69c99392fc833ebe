"""Islands on Dask. Every cluster here is the test's own, and listens on loopback alone."""

import csv
import time
from pathlib import Path

import distributed
import numpy as np
import psutil
import pytest

import jaxvrp as product
from jaxvrp import InputError, InputWarning
from jaxvrp._options import Options
from jaxvrp._solve import search
from jaxvrp.instances.formats.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from jaxvrp.solvers.core.migration import Migration
from jaxvrp.solvers.runtime import dask_islands
from jaxvrp.solvers.runtime.dask_client import local_cluster
from tests.brute_force import optimum
from tests.problems import random_problem
from tests.solvers.support import new_run

pytestmark = [pytest.mark.family("plain"), pytest.mark.slow]


@pytest.fixture(scope="module")
def client():
    with local_cluster(2, 1) as cluster, distributed.Client(cluster, set_as_default=False) as own:
        yield own


def test_every_port_is_on_loopback(client):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [own for process in processes for own in process.net_connections()]
    ports = {own.laddr for own in sockets if own.status == psutil.CONN_LISTEN}
    assert client.cluster.scheduler.http_server.port in {port for _, port in ports}
    assert {host for host, _ in ports} == {"127.0.0.1"}


def test_islands_find_the_optimum_and_repeat(client):
    problem = random_problem("everything", 0, 7)
    one, again = (product.solve(problem, iterations=20, cluster=client) for _ in range(2))
    assert product.check(problem, one)
    assert one.cost == pytest.approx(optimum(problem))
    assert one.routes == again.routes


def test_a_proof_comes_home_by_address(client):
    problem = random_problem("capacity", 0, 7)
    address = client.scheduler.address
    plan = product.solve(problem, method="branch-and-price", iterations=40, cluster=address)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(optimum(problem)))


@pytest.mark.parametrize("limit", [{}, {"time": 0.01}])
def test_a_cluster_gives_a_plan_however_short_the_time(client, limit):
    problem = random_problem("capacity", 0, 7)
    assert product.check(problem, product.solve(problem, cluster=client, **limit))


def test_a_run_by_iterations_saves_as_it_goes_and_keeps_a_saved_population(client, tmp_path):
    problem, path = random_problem("capacity", 0, 7), tmp_path / "run.npz"

    def tick(_):
        if path.exists():
            raise KeyboardInterrupt

    options, started = Options(iterations=10**9), time.monotonic()
    search(problem, options, started=started, cluster=client, checkpoint=path, on_tick=tick)
    saved = read_checkpoint(path)
    assert product.check(problem, saved.plan)
    write_checkpoint(path, Checkpoint(*saved[:2], *(np.tile(column, 3) for column in saved[2:])))
    product.solve(problem, iterations=2, cluster=client, checkpoint=path)
    assert len(read_checkpoint(path).routes) == 3 * len(saved.routes)


def test_a_cluster_without_workers_says_so():
    problem = random_problem("capacity", 0, 7)
    with local_cluster(0, 1) as empty, pytest.warns(InputWarning, match="no worker yet"):
        plan = product.solve(problem, time=0.1, cluster=empty.scheduler_address)
    assert plan.reason.startswith("no worker joined")


def test_bench_spreads_its_runs(client, jaxvrp):
    line = "bench quality arms.vrp --iterations 5 --seeds 3 --out runs.csv --cluster"
    assert jaxvrp(f"{line} {client.scheduler.address}").status == 0
    runs = csv.DictReader(Path("runs.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [(run["seed"], run["cost"]) for run in runs] == [(seed, "80") for seed in "012"]


def test_an_island_takes_in_the_best_plan_of_another(client):
    """The second island does not search, so whatever it is sent has come from the first."""
    problem = random_problem("capacity", 0, 7)

    def explore(port):
        (_, start, _), arrivals = port.open(), []
        if not port.island:
            options = Options(time=600, threads=1)
            return search(problem, options, started=time.monotonic(), on_tick=port.tick)
        run = new_run(problem, seconds=10)
        while not (start or arrivals):
            port.tick(run)
            arrivals += run.migration.take() or ()
            time.sleep(0.05)
        raise LookupError(product.check(problem, start or arrivals).feasible)

    with pytest.raises(LookupError, match="True"):
        dask_islands.search(new_run(problem, seconds=600), client, explore)


@pytest.mark.parametrize("method", ["auto", "memetic", "population", "aco", "water-drops"])
def test_every_method_looks_for_immigrants(method, monkeypatch):
    problem = random_problem("capacity", 0, 7)
    waiting = [product.solve(problem, iterations=20, threads=2).routes]
    monkeypatch.setattr(Migration, "take", lambda _: waiting.pop() if waiting else None)
    options = {"population": 4} if method == "auto" else {}
    assert product.solve(problem, method=method, iterations=8, threads=2, **options).routes
    assert not waiting


def test_a_lost_worker_costs_no_plan_that_it_has_sent(client):
    problem, victim = random_problem("capacity", 0, 60), next(iter(client.cluster.workers.values()))
    process, sent = psutil.Process(victim.pid), []

    def tick(run):
        if not sent and len(run.migration.list_population()) == 2:
            sent.append(run.incumbent.cost)
            process.kill()
        if sent and victim.pid not in (None, process.pid):  # Dask has replaced it
            run.budget.seconds = min(run.budget.seconds, run.budget.elapsed + 1)

    plan = search(
        problem, Options(time=600), started=time.monotonic(), cluster=client, on_tick=tick
    )
    assert not process.is_running()
    assert product.check(problem, plan)
    assert plan.cost <= sent[0]


@pytest.mark.parametrize(("cluster", "cause"), [(3, "must be 'local'"), ("x://y", "cannot join")])
def test_what_is_no_cluster_is_refused(cluster, cause):
    with pytest.raises(InputError, match=cause):
        product.solve(random_problem("capacity", 0, 7), iterations=1, cluster=cluster)
