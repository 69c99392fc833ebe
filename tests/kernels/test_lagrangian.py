"""The soft dynamic programme, against walking every relaxed route."""

import numpy as np
import pytest

from jaxvrp.kernels.lagrangian import Graph, route_costs

pytestmark = pytest.mark.family("kernels")

CAPACITY = 7


def random_graph(rng, size=5):
    sources = np.array([np.delete(np.arange(size), c) for c in range(size)], np.int32)
    arcs, out, back = (
        rng.uniform(1, 3, shape).astype("f4") for shape in (sources.shape, size, size)
    )
    return Graph(rng.integers(1, 4, size).astype(np.int32), sources, arcs, out, back)


def test_a_cold_minimum_is_the_cheapest_route_that_never_turns_straight_back():
    rng = np.random.default_rng(0)
    graph, multipliers = random_graph(rng), rng.uniform(0, 4, 5).astype("f4")
    least, paths = np.full(CAPACITY + 1, np.inf), [([c], graph.out[c]) for c in range(5)]
    while paths:
        path, cost = paths.pop()
        if (load := graph.loads[path].sum()) <= CAPACITY:
            least[load] = min(least[load], cost + graph.back[path[-1]] - multipliers[path].sum())
            for c in set(range(5)) - set(path[-2:]):
                paths.append(([*path, c], cost + graph.arcs[c][graph.sources[c] == path[-1]][0]))
    costs = np.asarray(route_costs(graph, multipliers, np.float32(1e-4), CAPACITY))
    np.testing.assert_allclose(np.where(costs > 1e6, np.inf, costs), least[1:], atol=1e-3)
