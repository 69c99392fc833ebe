"""On an accelerator no loop depends on the data, and a CPU's early exits change no result."""

from dataclasses import replace
from functools import partial
from unittest import mock

import chex
import jax
import numpy as np
import pytest

from jaxvrp.instances.penalties import BATTERY
from jaxvrp.kernels.aco.construction import construct
from jaxvrp.kernels.charging.battery import NO_STATION
from jaxvrp.kernels.charging.plans import MAX_CHARGED, charge_plans, without_stations
from jaxvrp.kernels.charging.psi import insert_stations
from jaxvrp.kernels.fitness import fitness
from jaxvrp.kernels.lns.annealing import anneal, anneal_steps
from jaxvrp.kernels.ops import bounded_loop
from jaxvrp.kernels.packing.boxes import stack_loads
from jaxvrp.kernels.packing.plans import MAX_BATCHES, carry_over, pack_plans
from jaxvrp.kernels.packing.rectangles import pack_loads
from jaxvrp.solvers.core.routes import Routes
from tests.kernels.cases import PENALTIES, Case, key
from tests.kernels.charging.test_plans import with_random_stations
from tests.kernels.test_compilation import STATIC, arguments, round_arguments

pytestmark = pytest.mark.family("kernels")


def trace_for_an_accelerator(function, *values):
    """Trace the forms that are not a CPU's, in which no loop or branch may depend on the data."""

    def take_default(*operands, default, **_):
        return default(*operands)

    # The precision is part of the key of JAX's caches, so no trace is shared with other tests.
    with (
        mock.patch("jax.lax.platform_dependent", take_default),
        jax.default_matmul_precision("tensorfloat32"),
    ):
        traced = jax.jit(lambda *own: function(*own)).trace(*values)
    program = str(traced.jaxpr)
    assert "while[" not in program
    assert "cond[" not in program
    return traced


def in_both_forms(function, *values):
    """Return a function's result, which must be the same in either form."""
    expected = jax.device_get(jax.jit(function)(*values))
    actual = trace_for_an_accelerator(function, *values).lower().compile()(*values)
    chex.assert_trees_all_close(jax.device_get(actual), expected, rtol=1e-5)
    return expected


@pytest.mark.parametrize(("wanted", "on_a_cpu"), [(0, 0), (3, 3), (9, 5)])
def test_only_a_cpu_stops_before_the_limit(wanted, on_a_cpu):
    def passes(wanted):
        return bounded_loop(lambda index, _: index + 1, np.int32(0), 5, lambda i, _: i < wanted)

    assert passes(wanted) == on_a_cpu
    assert trace_for_an_accelerator(passes, wanted).lower().compile()(wanted) == 5


@pytest.mark.parametrize(
    "kernel", [pack_loads, stack_loads, insert_stations, construct], ids=lambda own: own.__name__
)
@pytest.mark.slow
def test_the_passes_that_a_cpu_spares_change_nothing(kernel):
    in_both_forms(partial(kernel, **STATIC[kernel]), *arguments(kernel, Case("capacity")))


@pytest.mark.parametrize("rule", ["floor-everything", "boxes-balanced", "electric-windows"])
@pytest.mark.slow
def test_a_round_with_a_costly_rule_never_waits_for_the_host(rule):
    trace_for_an_accelerator(partial(anneal, steps=2), *round_arguments(Case(rule)))


@pytest.mark.slow
def test_routes_beyond_max_arcs_are_scored_exactly():
    case = Case("electric-windows-types-limits")
    model = replace(case.model, stations=replace(case.model.stations, max_arcs=1))
    plans = with_random_stations(case, case.encode(case.random_plans()))
    case.assert_scored(plans, in_both_forms(fitness, model, plans, PENALTIES)[1])


@pytest.mark.slow
def test_loads_beyond_the_bound_count_as_unpacked_until_the_next_step():
    case = Case("floor", customers=MAX_BATCHES + 3)
    customers, owners = case.problem.customers, np.asarray(case.model.cargo.owners)
    plans = case.encode([Routes.of(customers[:, None], len(customers) * [0])])
    layouts = np.zeros((1, len(owners), 4), np.int32)

    def pack(model, layouts):
        _, is_changed = jax.vmap(partial(carry_over, model))(plans, plans, layouts)
        return pack_plans(model, plans, layouts, is_changed, np.float32([99]), key(0))

    for packed in MAX_BATCHES, len(customers):
        layouts, space = in_both_forms(pack, case.model, layouts)
        assert len(set(owners[layouts[0, :, 2] > 0])) == packed
        assert (space[0] > 0) == (packed < len(customers))


@pytest.mark.slow
def test_routes_beyond_the_bound_stay_flat_until_a_later_step():
    case = Case("electric", customers=3 * MAX_CHARGED)
    customers, penalties = case.problem.customers, 100 * PENALTIES[None]
    new = case.encode([Routes.of(customers[:, None], len(customers) * [0])])
    rest = new, penalties, np.float32([1e9]), key(0)
    plans = in_both_forms(charge_plans, case.model, without_stations(new), *rest)
    assert len(set(plans.routes[plans.stations[..., 0] != NO_STATION])) == MAX_CHARGED
    assert fitness(case.model, plans, PENALTIES)[1].violations[0, BATTERY] > 0
    for _ in range(2):
        plans = jax.jit(charge_plans)(case.model, plans, *rest)
    assert fitness(case.model, plans, PENALTIES)[1].violations[0, BATTERY] == 0


@pytest.mark.slow
def test_an_accelerator_takes_the_same_steps_as_a_cpu():
    case = Case("windows")

    def stops_after_steps(model, population):
        seeds = np.arange(len(population.penalties), dtype=np.uint32)
        return anneal_steps(model, population, case.params(50), seeds, 10).population.plans.stops

    start = case.init_population()
    assert (in_both_forms(stops_after_steps, case.model, start) != start.plans.stops).any()
