import jax
import numpy as np
import pytest

from jaxvrp.kernels.lns import ruin
from tests.kernels.cases import MAX_STRING_LENGTH, MEAN_REMOVED, SISR, Case, row

pytestmark = pytest.mark.family("kernels")


def plain_ruin(case, plan, centre, strings, shifts):
    """The customers to remove. A string is cut short by its route's ends and by the quota."""
    routes, wanted = plan.lists(), []
    for length, spared, shift in [*zip(*strings[1:], shifts, strict=True)][: strings.number]:
        if not routes:
            break
        nearest = min((c for r in routes for c in r), key=case.data.distances[centre].item)
        route = routes.pop([nearest in r for r in routes].index(True))
        start = route.index(nearest) - int(shift * (length + spared))
        span, half = range(start, start + length + spared), (length + 1) // 2
        places = [*span[:half], *span[half + spared :]]
        wanted += [route[place] if 0 <= place < len(route) else None for place in places]
    return [customer for customer in wanted[: ruin.MAX_REMOVED] if customer is not None]


@pytest.mark.parametrize("rule", ["asymmetric", "everything"])
def test_ruin_removes_the_same_strings_as_the_plain_one_and_nothing_else(rule):
    case, sizes = Case(rule, customers=40), set()
    for plan in case.random_plans(100):
        centre = case.rng.integers(case.problem.num_locations)
        lengths, spared = case.rng.integers([[1], [0]], [[11], [4]], (2, ruin.MAX_STRINGS), "i4")
        strings = ruin.Strings(case.rng.integers(1, ruin.MAX_STRINGS + 1), lengths, spared)
        arguments = centre, strings, case.rng.random(ruin.MAX_STRINGS, np.float32)
        left, removed = jax.jit(ruin.ruin)(case.model, row(case.encode([plan]), 0), *arguments)
        expected = plain_ruin(case, plan, *arguments)
        assert [c for c in removed.tolist() if c != ruin.NO_CUSTOMER] == expected
        np.testing.assert_equal(case.decode(row(left, None))[0], plan.without(expected))
        sizes.add(len(expected))
    assert len(sizes) > 10


@pytest.mark.parametrize("route_size", [1.0, 4.0, 10.0, 300.0])
def test_strings_fit_the_routes_and_remove_about_the_intended_number(route_size):
    draws = np.random.default_rng(0).random((2000, 3, ruin.MAX_STRINGS), np.float32)
    draw = jax.jit(jax.vmap(ruin.draw_strings, (0, None, None)))
    number, lengths, spared = jax.device_get(draw(draws, route_size, SISR))
    longest = min(int(route_size), MAX_STRING_LENGTH)
    assert set(lengths.flat) == set(range(1, longest + 1))
    assert set(spared.flat) == set(range(longest))
    assert number.min() == 1
    assert number.max() <= ruin.MAX_STRINGS
    assert 0.6 < number.mean() * lengths.mean() / MEAN_REMOVED < 1.1
