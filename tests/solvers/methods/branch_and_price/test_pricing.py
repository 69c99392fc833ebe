"""The labelling and the enumeration of routes, against trying every route."""

from itertools import permutations

import numpy as np
import pytest

from jaxvrp.solvers.methods.branch_and_price import pricing
from jaxvrp.solvers.methods.branch_and_price.cuts import rounded_capacity_cuts, subset_row_cuts
from jaxvrp.solvers.methods.branch_and_price.linear_programme import OutOfMemoryError
from jaxvrp.solvers.methods.branch_and_price.network import Network, as_routes
from jaxvrp.solvers.methods.branch_and_price.pricing import Pricer
from tests.solvers.methods.branch_and_price.cases import VARIANTS, exact_problem
from tests.solvers.support import new_run

pytestmark = pytest.mark.family("floors")

each_variant = pytest.mark.parametrize("variant", VARIANTS)


def priced(variant, seed, ng_neighbours=8):
    """A pricer, reduced costs, and every feasible route with its reduced cost."""
    run = new_run(exact_problem(variant, seed))
    network, nodes = Network(run.data), range(1, 7)
    reduced = network.costs - np.random.default_rng(seed).uniform(0, 2, 7)
    paths = [p for size in nodes for p in permutations(nodes, size)]
    routes = as_routes([path for path in paths if network.min_routes(network.mask(path)) == 1])
    return network, Pricer(network, run.budget, ng_neighbours), reduced, routes


@each_variant
def test_labels_find_the_least_reduced_cost_and_forgetting_only_lowers_it(variant):
    for seed in range(4):
        leasts = []
        for ng_neighbours in (6, 2, 0):
            network, pricer, reduced, routes = priced(variant, seed, ng_neighbours=ng_neighbours)
            leasts.append(pricer.price(reduced).least)
        assert leasts[0] == pytest.approx(min(network.costs_of(routes, reduced).min(), 0))
        assert leasts[0] + 1e-12 >= leasts[1] >= leasts[2] - 1e-12


@each_variant
def test_enumeration_finds_the_cheapest_order_of_every_set_within_the_gap(variant):
    for seed in range(4):
        network, pricer, reduced, routes = priced(variant, seed, ng_neighbours=2)
        gap = np.quantile(costs := network.costs_of(routes, reduced), 0.3) + 1e-9
        expected = {}
        for path, cost in zip(routes.lists(), costs, strict=True):
            if cost <= gap:
                expected[frozenset(path)] = min(cost, expected.get(frozenset(path), np.inf))
        listed = pricer.enumerate(reduced, gap)
        found = zip(map(frozenset, listed.lists()), network.costs_of(listed, reduced), strict=True)
        assert dict(found) == pytest.approx(expected)


def test_the_caps_on_memory_stop_both(monkeypatch):
    monkeypatch.setattr(pricing, "MAX_PATHS", 10)
    _, pricer, reduced, _ = priced("plain", 0)
    assert pricer.enumerate(reduced, 100) is None
    monkeypatch.setattr(pricing, "MAX_LABELS", 10)
    with pytest.raises(OutOfMemoryError):
        priced("plain", 0)[1].price(reduced)


def test_a_subtour_violates_a_capacity_cut():
    network, flows = priced("plain", 0)[0], np.zeros((7, 7))
    flows[[0, 1, 0, 2, 0, 3, 4, 5, 6], [1, 0, 2, 0, 3, 0, 5, 6, 4]] = 1
    assert [4, 5, 6] in [
        np.flatnonzero(nodes).tolist() for nodes in rounded_capacity_cuts(network, flows)
    ]


def test_three_half_routes_of_two_violate_a_subset_row_cut():
    members = np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0], [0, 1, 0, 1, 0], [0, 0, 0, 0, 1]], bool)
    assert subset_row_cuts(members, np.array([0.5, 0.5, 0.5, 1])).tolist() == [[0, 1, 1, 1, 0]]
    assert not len(subset_row_cuts(members, np.array([0.5, 0.5, 0, 1])))
