import jax
import numpy as np
import pytest

from jaxvrp import Problem, VehicleType, check
from jaxvrp.instances.checker.plan import route_through
from jaxvrp.instances.penalties import NUM_PENALTIES, TIME
from jaxvrp.kernels.fitness import fitness
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.device.encoding import encode
from jaxvrp.solvers.device.model import build_model
from tests.kernels.cases import PENALTIES, SIZE, Case, assert_close
from tests.kernels.public.cases import accelerator_forms
from tests.problems import CARGO_RULES, RULES
from tests.reference import penalised_cost

pytestmark = pytest.mark.family("kernels")


@pytest.mark.parametrize("rule", [*RULES, *CARGO_RULES])
def test_fitness_equals_the_reference(rule):
    for seed in range(3):
        case = Case(rule, seed)
        plans = case.random_plans()
        costs, scores = fitness(case.model, case.encode(plans), PENALTIES)
        case.assert_scored(case.encode(plans), scores)
        assert_close(costs, [penalised_cost(case.problem, plan, PENALTIES) for plan in plans])


@pytest.mark.parametrize("rule", RULES)
def test_a_plan_has_no_violation_exactly_when_the_checker_accepts_it(rule):
    outcomes = set()
    for seed in range(4):
        case = Case(rule, seed)
        near_misses = [swap_two(case.planted, case.rng) for _ in range(SIZE // 2 - 1)]
        plans = [case.planted, *near_misses, *case.random_plans(SIZE // 2)]
        costs, scores = fitness(case.model, case.encode(plans), 0 * PENALTIES)
        verdicts = [
            check(case.problem, map(route_through, p.lists(), p.vehicle_types)) for p in plans
        ]
        assert (~np.any(scores.violations, axis=1)).tolist() == [v.feasible for v in verdicts]
        assert_close(costs, [verdict.cost for verdict in verdicts])
        outcomes |= {verdict.feasible for verdict in verdicts}
    assert outcomes == {True, False}


@pytest.mark.parametrize("rule", ["capacity", "soft", "skills", "floor-everything"])
def test_the_form_for_an_accelerator_equals_the_reference(rule):
    case = Case(rule, 2, customers=20)
    plans = case.encode(case.random_plans())
    with accelerator_forms():
        _, scores = jax.jit(lambda *values: fitness.__wrapped__(*values))(
            case.model, plans, PENALTIES
        )
    case.assert_scored(plans, scores)


def test_a_route_may_fill_nearly_the_whole_sequence():
    case = Case("windows", customers=29)
    plan = Routes.of([case.rng.permutation(case.problem.customers)], [0])
    packed = encode(case.data, [plan], np.array([1]))
    costs, _ = fitness(case.model, packed, PENALTIES)
    assert packed.stops.shape == (1, 32)
    assert_close(costs, penalised_cost(case.problem, plan, PENALTIES))


@pytest.mark.parametrize(("capacity", "is_broken"), [(0.9, False), (0.8999, True)])
def test_the_noise_of_float32_is_not_a_violation(capacity, is_broken):
    fleet = [VehicleType(capacity=capacity)]
    problem = Problem(coordinates=np.ones((10, 2)), demands=[0] + 9 * [0.1], vehicle_types=fleet)
    data = ProblemData(problem)
    plans = encode(data, SIZE * [Routes.of([problem.customers], [0])], data.counts)
    _, scores = fitness(build_model(data), plans, PENALTIES)
    assert np.any(scores.violations) == is_broken


@pytest.mark.parametrize(
    ("windows", "warp"),
    [
        ([[0, 1e9], [0, 48], [0, 1e9], [0, 1e9]], 2),
        ([[0, np.inf], [1.8e9, 1.8e9 + 48], [0, np.inf], [1.8e9 + 30, 1.8e9 + 99]], 2),
        ([[0, np.inf], [1.8e9, 1.8e9 + 50], [0, np.inf], [1.8e9 + 30, 1.8e9 + 99]], 0),
    ],
    ids=["a huge end for no end", "late among timestamps", "just in time among timestamps"],
)
def test_huge_times_do_not_hide_a_small_delay(windows, warp):
    data = ProblemData(
        Problem(coordinates=[[0, 0], [10, 0], [20, 0], [30, 0]], time_windows=windows)
    )
    plans = encode(data, [Routes.of([[3, 2, 1]], [0])], data.counts)
    _, scores = fitness(build_model(data), plans, PENALTIES)
    assert scores.violations.tolist() == [[warp * (own == TIME) for own in range(NUM_PENALTIES)]]


def swap_two(plan, rng):
    stops, pair = plan.stops.copy(), rng.choice(len(plan.stops), 2, replace=False)
    stops[pair] = stops[pair[::-1]]
    return plan._replace(stops=stops)
