"""Floor loading as a rule of the host's searches."""

import numpy as np
import pytest

from jaxvrp import Loading, Problem, VehicleType, check
from jaxvrp.instances.penalties import FLEET, NUM_PENALTIES
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.host.compiler.decorators import entry
from jaxvrp.solvers.host.edits import confirm
from jaxvrp.solvers.host.packing.cache import EFFORT, MISS_CLASSES, SOLVED
from jaxvrp.solvers.host.packing.rectangles.search import ORDER_SEARCH
from jaxvrp.solvers.rules.loading import PackingParams
from tests.problems import CARGO_RULES, planted_problem, random_problem, random_routes
from tests.solvers.support import GRANULARITY, new_pool, params

pytestmark = pytest.mark.family("floors")


def load(workers, problem, routes, strictness=1):
    data, worker = ProblemData(problem), workers.worker
    worker.load(routes, problem.customers, data.counts, strictness * data.penalties)
    return worker


def assert_truthful(problem, workers):
    """No load is still assumed to fit, and the routes that count as packed get valid positions."""
    worker = workers.worker
    records = worker.solution.routes[worker.solution.routes["size"] > 0]
    assert not records["is_assumed"].any()
    plan = workers.rules.write_out(worker.current().take(records["space_violation"] == 0))
    assert not [v for v in check(problem, plan).violations if v.rule == "loading"]
    for record, stops in zip(records, worker.current().lists(), strict=True):
        areas = [0, 0]
        for stop in stops:
            areas[stop in problem.backhauls] += sum(np.prod(i.size) for i in problem.items[stop])
        assert record["volumes"].tolist() == areas
    return len(plan.routes)


@pytest.mark.parametrize("rule", CARGO_RULES)
@pytest.mark.parametrize("temperature", [0.1, 10])
def test_annealing_keeps_only_answers(rule, temperature):
    problem, planted = planted_problem(rule, 0, customers=20)
    worker = load(workers := new_pool(problem), problem, planted, strictness=100)
    for _ in range(4):
        worker.anneal(params(problem, temperature))
        assert assert_truthful(problem, workers)
    verdict = check(problem, workers.rules.write_out(worker.best()))
    assert (verdict.violations, verdict.cost) == ((), pytest.approx(worker.best_cost))


@pytest.mark.parametrize("rule", CARGO_RULES)
@pytest.mark.slow
def test_local_search_unloads_overfull_floors(rule):
    problem = random_problem(rule, 1, customers=20)
    workers, rng = new_pool(problem), np.random.default_rng(0)
    before = after = 0
    for _ in range(5):
        worker = load(workers, problem, random_routes(problem, rng), strictness=100)
        before += worker.space_violation
        worker.descend(GRANULARITY)
        after += worker.space_violation
        assert_truthful(problem, workers)
    assert after < before / 2


@pytest.mark.parametrize("rule", CARGO_RULES)
@pytest.mark.slow
def test_route_elimination_accepts_only_packed_loads(rule):
    problem, planted = planted_problem(rule, 2, customers=12)
    workers, fleet = new_pool(problem), planted.used(len(problem.vehicle_types))
    hard = np.where(np.arange(NUM_PENALTIES) == FLEET, 1e3, 1e100)
    workers.worker.load(Routes.of(), problem.customers, fleet, hard)
    assert any(workers.worker.fit_unassigned() for _ in range(50))
    assert assert_truthful(problem, workers) == len(workers.worker.current().sizes)


@pytest.mark.slow
def test_split_cuts_where_the_area_runs_out():
    fleet = [VehicleType(cargo_space=(10, 10))]
    points = [(0, 0), *((50, y) for y in range(6))]
    problem = Problem(coordinates=points, items=[[], *[[(5, 9)]] * 6], vehicle_types=fleet)
    data = ProblemData(problem)
    routes = new_pool(problem).worker.split(problem.customers, data.counts, 100 * data.penalties)
    assert sorted(routes.lists()) == [[1, 2], [3, 4], [5, 6]]


@pytest.mark.slow
def test_a_failed_load_is_retried_harder_and_no_effort_level_is_repeated():
    # These fit only as a pinwheel, in which each of the first two customers blocks the other.
    items = {1: [(3, 2), (3, 2)], 2: [(2, 3), (2, 3)], 3: [(1, 1)]}
    problem = Problem(
        coordinates=np.eye(4, 2),
        items=items,
        loading=Loading(lifo=True),
        vehicle_types=[VehicleType(count=1, cargo_space=(5, 5))],
    )
    workers = new_pool(problem, PackingParams(ORDER_SEARCH[:4], effort_scale=20))

    def ask(worker, _):
        load(workers, problem, Routes.of([[1, 2, 3]], [0]))
        return worker.space_violation

    efforts = []
    for _ in range(400):
        assert workers.map(ask, [0])[0] > 0
        known = workers.rules.loading.experience.cache.words
        efforts.append(int((known[known & SOLVED == 0] & EFFORT).max()) // MISS_CLASSES)
    assert efforts == sorted(efforts)
    assert len(set(efforts)) > 1
    assert workers.rules.loading.experience.success_counts["tries"].sum() == efforts[-1]


@pytest.mark.slow
def test_a_problem_without_items_compiles_no_packer():
    worker = new_pool(random_problem("capacity", 0)).worker
    threshold = 0.0  # in a closure, so that the probe is not loaded from the cache
    probe = entry(lambda model, solution: confirm(model, solution, threshold))
    assert probe(worker.model, worker.solution)
    code = " ".join(own.symbol for own in probe.fragment(probe.signatures[0]).closure())
    assert "confirm" in code
    assert "packing" not in code
