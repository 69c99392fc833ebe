from dataclasses import replace

import jax
import numpy as np
import pytest

from jaxvrp import InputError, Problem, VehicleType
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.device.devices import find_device
from jaxvrp.solvers.device.encoding import encode
from jaxvrp.solvers.device.model import MAX_ITEMS, build_cargo, build_model
from jaxvrp.solvers.device.shapes import bucket, max_arcs
from tests.kernels.cases import Case
from tests.problems import RULES, random_problem


def test_the_default_device_is_that_of_jax():
    assert find_device(None) == jax.devices()[0]
    assert find_device("cpu").platform == "cpu"


def test_an_absent_device_is_refused_by_name():
    absent = "gpu" if jax.default_backend() == "tpu" else "tpu"
    with pytest.raises(InputError, match=f"device {absent} is not present; JAX finds only: cpu"):
        find_device(absent)


def test_buckets_are_few_and_waste_little():
    sizes = np.arange(1, 8193)
    buckets = np.array([bucket(size) for size in sizes.tolist()])
    assert (buckets >= sizes).all()
    assert (buckets - sizes < np.maximum(16, sizes / 8)).all()
    assert len(set(buckets[4096:])) == 8


@pytest.mark.parametrize("rule", RULES)
def test_plans_come_back_as_they_were_encoded(rule):
    case = Case(rule)
    plans = [*case.random_plans(), case.planted.without([2, 3, 4]), Routes.of()]
    np.testing.assert_equal(case.decode(case.encode(plans)), plans)


def test_a_sequence_has_every_vehicle_and_then_padding():
    data = ProblemData(random_problem("depots", 0, customers=3))
    packed = encode(data, [Routes.of([[4, 2], [3]], [1, 0])], np.array([1, 2]))
    assert packed.stops.tolist() == [[1, 4, 2, 1, 0, 3, 0, 1, 1, *7 * [0]]]
    assert packed.routes.tolist() == [[0, 0, 0, 0, 1, 1, 1, 2, 2, *7 * [-1]]]
    assert packed.vehicle_types[0, :9].tolist() == [1, 1, 1, 1, 0, 0, 0, 1, 1]


def test_padding_is_left_even_when_the_plan_fills_a_bucket():
    data = ProblemData(random_problem("capacity", 0, customers=14))
    packed = encode(data, [Routes.of([data.problem.customers], [0])], np.array([1]))
    assert packed.routes[0, -1] == -1


@pytest.mark.parametrize(
    ("rule", "parts"),
    [
        ("capacity", ""),
        ("asymmetric", "durations windows max_duration"),
        ("soft", "durations windows soft"),
        ("pickups", "pickup"),
        ("backhauls", "pickup is_backhaul"),
        ("limits", "durations windows max_distance max_duration"),
        ("floor", "volumes cargo_volume"),
        ("electric", "pickup stations battery"),
    ],
)
def test_a_model_holds_only_the_rules_of_its_problem(rule, parts):
    model = Case(rule).model
    fields = vars(model) | model.vehicles._asdict()
    optional = {"durations", "pickup", "is_backhaul", "windows", "soft"}
    optional |= {"max_distance", "max_duration", "volumes", "cargo_volume", "stations", "battery"}
    assert {name for name in optional if fields[name] is not None} == set(parts.split())
    assert model.is_symmetric == (rule in ("capacity", "pickups", "floor", "electric"))


def test_durations_that_no_rule_reads_are_not_sent():
    problem = replace(random_problem("capacity", 0), durations=np.ones((9, 9)))
    assert build_model(ProblemData(problem)).durations is None


@pytest.mark.parametrize("rule", ["soft", "everything", "electric-windows-asymmetric"])
def test_a_model_is_padded_and_has_32_bits_even_under_x64(rule):
    with jax.enable_x64():
        case = Case(rule)
    assert {str(a.dtype) for a in jax.tree.leaves(case.model)} == {"bool", "int32", "float32"}
    assert case.model.distances.shape == (16, 16)
    np.testing.assert_array_equal(np.flatnonzero(case.model.is_customer), case.problem.customers)


@pytest.mark.parametrize(
    ("item", "capacity", "size"),
    [((10, 7), 999, 16), ((1, 1), 20, 40), ((1, 1), 999, MAX_ITEMS)],
    ids=["the floor", "the capacity", "the limit"],
)
def test_the_padded_size_of_a_load_follows_what_binds(item, capacity, size):
    problem = Problem(
        coordinates=np.ones((201, 2)),
        demands=[0] + 200 * [1],
        items=[[]] + 200 * [[item, item]],
        vehicle_types=[VehicleType(capacity=capacity, cargo_space=(40, 20))],
    )
    assert build_cargo(ProblemData(problem)).max_load_items == size


@pytest.mark.parametrize(
    ("capacity", "closing", "arcs"),
    [(999, 999, 48), (15, 999, 16), (16, 999, 24), (999, 14, 8)],
    ids=["the customers", "the capacity", "one more", "the hours"],
)
def test_the_padded_size_of_a_route_follows_what_binds(capacity, closing, arcs):
    problem = Problem(
        coordinates=np.ones((41, 2)),
        demands=[0] + 40 * [1],
        service_times=[0] + 40 * [2],
        time_windows=41 * [[0, closing]],
        vehicle_types=[VehicleType(capacity=capacity)],
    )
    assert max_arcs(ProblemData(problem)) == arcs


def test_a_chain_follows_the_range_of_its_vehicle_type():
    """Three stations in a row are 30 apart. The ranges are 50, 80 and unlimited."""
    case = Case("electric-windows-types-limits")
    problem, chains = case.problem, case.model.stations.chains
    assert chains.onward[:, 0, 2].tolist() == [1, 2, 2]
    hops, straight = problem.distance([1, 2], [2, 3]).sum(), problem.distance(1, 3)
    np.testing.assert_allclose(chains.distances[:, 0, 2], [hops, straight, straight], rtol=1e-6)
    stays = problem.service_times[[1, 2]].sum()
    np.testing.assert_allclose(chains.durations[0, 0, [0, 2]], [0, hops + stays], rtol=1e-6)


def test_shortcuts_are_sent_only_where_there_are_some():
    assert Case("electric-windows").model.stations.shortcuts is None
    model = Case("electric-windows-asymmetric").model
    gains = model.distances - model.stations.shortcuts.distances
    assert gains.min() == 0 < gains.max()
