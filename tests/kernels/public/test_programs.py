"""The example programs run and find good plans, and every public kernel suits an accelerator."""

import runpy
from itertools import repeat
from pathlib import Path

import jax
import numpy as np
import pytest
from jax.extend.core import jaxprs_in_params

from jaxvrp import check, kernels
from tests.kernels.public.cases import KEY, case

pytestmark = [pytest.mark.family("kernels"), pytest.mark.slow]

EXAMPLES = Path(__file__).parents[3] / "examples"
OPTIMUM = 756.672  # of the examples' problem, by set partitioning over all its routes


@pytest.mark.parametrize("name", ["genetic_algorithm", "ant_colony"])
def test_a_search_from_the_kernels_comes_close_to_the_optimum(name):
    names = runpy.run_path(str(EXAMPLES / f"{name}.py"))
    verdict, history = names["verdict"], np.asarray(names["history"])
    assert verdict.feasible
    assert verdict.cost == pytest.approx(history.min(), rel=1e-5)
    assert verdict.cost < min(history[0], 1.05 * OPTIMUM)


def test_the_custom_objective_parts_the_rivals():
    names = runpy.run_path(str(EXAMPLES / "custom_objective.py"))
    plain, priced = (check(names["problem"], own.best_plan) for own in names["states"].values())

    def has_rivals(verdict):
        routes = [set(route.locations) for route in verdict.routes]
        return any(set(pair) <= route for pair in names["rivals"].tolist() for route in routes)

    assert plain.feasible
    assert priced.feasible
    assert plain.cost == pytest.approx(OPTIMUM, rel=0.01)
    assert (has_rivals(plain), has_rivals(priced)) == (True, False)


def primitives(jaxpr):
    """The names of the operations, without those that only a CPU runs."""
    for equation in jaxpr.eqns:
        yield equation.primitive.name
        platforms = equation.params.get("branches_platforms") or repeat(None)
        for inner, own in zip(jaxprs_in_params(equation.params), platforms, strict=False):
            yield from () if own == ("cpu",) else primitives(inner)


def test_no_kernel_has_a_loop_that_depends_on_the_data_on_an_accelerator():
    """JAX writes a loop of a fixed length as `scan`, and any other as `while`."""

    def use_all(model, electric, rows, key):
        state = kernels.init(model, key, plans=rows)
        return (
            kernels.route_cost(model, rows),
            kernels.fitness(electric, rows),
            kernels.fitness(model, kernels.split(model, kernels.order_crossover(rows, rows, key))),
            kernels.tournament(state.cost, key),
            kernels.transitions(model, np.ones((10, 10)), rows, rows),
            kernels.psi(electric, rows, key),
            kernels.placements([9, 9], rows[:, :4], rows[:, :2]),
            kernels.anneal(model, state, key, 0.1),
        )

    arguments = case("windows")[1], case("electric-windows")[1], np.ones((2, 30), np.int32), KEY
    with jax.enable_x64():
        traced = jax.jit(use_all).trace(*arguments)
        assert "callback" not in traced.lower(lowering_platforms=("cuda", "tpu")).as_text()
    found = set(primitives(traced.jaxpr.jaxpr))
    assert "scan" in found
    assert "while" not in found
    assert {own.dtype.name for own in jax.tree.leaves(traced.out_info)} == {
        "bool",
        "float32",
        "int32",
    }
