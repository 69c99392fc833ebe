"""What every jitted kernel owes to an accelerator and to the program that calls it."""

import importlib
import pkgutil
import subprocess
import sys

import chex
import jax
import numpy as np
import pytest

import jaxvrp.kernels
from jaxvrp.kernels.aco.construction import construct
from jaxvrp.kernels.aco.pheromone import evaporate, reinforce
from jaxvrp.kernels.aco.water_drops import erode, update_soil
from jaxvrp.kernels.charging.psi import PsiParams, insert_stations
from jaxvrp.kernels.fitness import fitness
from jaxvrp.kernels.genetic import choose_parents, cross
from jaxvrp.kernels.lagrangian import ascend, init_ascent
from jaxvrp.kernels.lns.annealing import anneal, init_population, select
from jaxvrp.kernels.lns.sharding import anneal_shards, init_shards
from jaxvrp.kernels.moves import best_moves
from jaxvrp.kernels.packing.boxes import score_stackings, stack_loads
from jaxvrp.kernels.packing.placement import orientations, score_placements
from jaxvrp.kernels.packing.rectangles import pack_loads
from jaxvrp.kernels.route_cost import score_routes
from jaxvrp.solvers.core.routes import Routes
from tests.boxes import random_boxes
from tests.kernels.aco.cases import ANT, DROP, MAX_STOPS, random_assignments, random_guidance
from tests.kernels.cases import BLINK_RATE, PENALTIES, SIZE, Case, key
from tests.kernels.charging.cases import random_route_batch
from tests.kernels.packing.box_loads import as_batch, half_stacked
from tests.kernels.packing.floors import as_floors, as_loads, mixed_recipes, random_load
from tests.kernels.test_lagrangian import CAPACITY, random_graph

pytestmark = pytest.mark.family("kernels")

KERNELS = (
    score_routes,
    fitness,
    best_moves,
    choose_parents,
    cross,
    init_population,
    anneal,
    select,
)
KERNELS += score_placements, pack_loads, insert_stations, construct, evaporate, reinforce
KERNELS += score_stackings, stack_loads, erode, update_soil, ascend
STATIC = {
    choose_parents: {"count": 4},
    anneal: {"steps": 5},
    pack_loads: {"rotate": True},
}
STATIC[insert_stations] = {
    "params": PsiParams(ranked=2, strings=8, generations=2, flip_rate=0.02, clear_rate=0.2)
}
STATIC[best_moves] = {"count": 4}
STATIC[stack_loads] = {"rotate": True}
STATIC[ascend] = {"capacity": CAPACITY}
STATIC[construct] = {"max_stops": MAX_STOPS, "policy": ANT}

each_kernel = pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel.__name__)


def arguments(kernel, case, seed=0):
    """Arguments as the searches pass them. The seed changes every value and no shape."""
    model, plans, penalties = case.model, case.encode(case.random_plans()), PENALTIES + seed
    tours = np.full((SIZE, 2, 10), -1, np.int32)
    tours[..., : 8 - seed] = case.rng.random((SIZE, 2, 8 - seed)).argsort() + 2
    empty = case.encode(SIZE * [Routes.of()])
    loads = [random_load(case.rng) for _ in range(SIZE)]
    batch, recipes = as_loads(loads, lifo=True), mixed_recipes(case.rng, SIZE)
    guidance, deposits = random_guidance(case), case.rng.random(SIZE, np.float32)
    return {
        score_placements: lambda: (
            as_floors([(load.floor, [(0, 0, *load.floor)], []) for load in loads]),
            orientations(np.unstack(batch.sizes, axis=-1), rotate=True),
            recipes.rule,
        ),
        insert_stations: lambda: (
            *random_route_batch("electric-windows-types-limits", seed),
            key(seed),
        ),
        score_stackings: lambda: (*half_stacked(case.rng, SIZE)[1:], np.float32(0.75)),
        stack_loads: lambda: (*as_batch([random_boxes(case.rng) for _ in loads]), key(seed)),
        erode: lambda: (model, guidance.pheromone, plans, deposits[1], deposits[0]),
        update_soil: lambda: (model, guidance.pheromone, plans, deposits, deposits[0]),
        ascend: lambda: (random_graph(case.rng), init_ascent(penalties[:5]), *deposits[:2]),
        pack_loads: lambda: (batch, recipes, key(seed)),
        score_routes: lambda: (model, tours[:, 0, :3], seed % len(case.data.counts)),
        fitness: lambda: (model, plans, penalties),
        best_moves: lambda: (model, plans, case.rng.integers(2, 7, (len(model.distances), 3))),
        choose_parents: lambda: (penalties, key(seed)),
        cross: lambda: (tours, key(seed)),
        init_population: lambda: (model, empty, np.arange(SIZE, dtype="u4") + seed, BLINK_RATE),
        anneal: lambda: (model, case.init_population(), case.params(seed), key(seed)),
        select: lambda: (case.init_population(), case.init_population(seed=1), key(seed)),
        construct: lambda: (model, guidance, random_assignments(case), key(seed)),
        evaporate: lambda: (model, guidance.pheromone, plans, deposits[0]),
        reinforce: lambda: (model, guidance.pheromone, plans, deposits, deposits[0]),
    }[kernel]()


def test_the_list_of_kernels_is_complete():
    found = {
        value
        for module in pkgutil.walk_packages(jaxvrp.kernels.__path__, "jaxvrp.kernels.")
        for value in vars(importlib.import_module(module.name)).values()
        if isinstance(value, jax.stages.Wrapped) and ".public." not in module.name
    }
    assert found == {*KERNELS, init_shards, anneal_shards}  # those two: see `sharded.py`


@each_kernel
def test_other_values_and_similar_problems_share_one_trace(kernel):
    chex.clear_trace_counter()
    static = STATIC.get(kernel, {})
    counted = jax.jit(chex.assert_max_traces(kernel.__wrapped__, n=1), static_argnames=[*static])
    for seed, customers in enumerate([8, 6, 10]):
        values = arguments(kernel, Case("capacity", seed, customers), seed)
        counted.trace(*values, **static)
    with pytest.raises(AssertionError, match="traced > 1 times"):
        counted.trace(*jax.tree.map(lambda leaf: np.stack([leaf, leaf]), values), **static)


@pytest.mark.parametrize("rule", ["capacity", "soft", "everything", "electric-windows"])
@pytest.mark.slow
def test_a_population_keeps_its_types_from_round_to_round(rule):
    """Even a weak type in place of a strong one would compile the next round again."""
    case = Case(rule)
    first = jax.eval_shape(case.init_population)
    second, *_ = anneal.eval_shape(case.model, first, case.params(1), key(0), steps=1)
    third = select.eval_shape(second, second, key(0))
    types = [
        jax.tree.map(lambda leaf: (leaf.shape, leaf.dtype, leaf.weak_type), population)
        for population in (first, second, third)
    ]
    assert types[0] == types[1] == types[2]


@pytest.mark.parametrize(
    ("kernel", "rule"),
    [(kernel, "everything") for kernel in KERNELS]
    + [(k, rule) for k in (score_routes, fitness, anneal) for rule in ("capacity", "soft")],
    ids=lambda value: getattr(value, "__name__", value),
)
@pytest.mark.slow
def test_kernels_lower_for_accelerators_without_calling_the_host(kernel, rule):
    export = jax.export.export(kernel, platforms=["cuda", "tpu"])
    exported = export(*arguments(kernel, Case(rule)), **STATIC.get(kernel, {}))
    assert exported.platforms == ("cuda", "tpu")
    assert "callback" not in exported.mlir_module()


@pytest.mark.parametrize(
    "rule",
    [
        "floor-everything",
        "boxes-balanced",
        "electric-windows-asymmetric-full",
        "electric-windows-types-limits",
    ],
)
@pytest.mark.slow
def test_a_round_with_a_costly_rule_lowers_for_accelerators_and_keeps_its_types(rule):
    case = Case(rule)
    start = jax.eval_shape(case.init_population)
    values = case.model, start, case.params(1), key(0)
    exported = jax.export.export(anneal, platforms=["cuda", "tpu"])(*values, steps=1)
    assert "callback" not in exported.mlir_module()
    with jax.enable_x64():
        chex.assert_trees_all_equal_shapes_and_dtypes(anneal.eval_shape(*values, steps=1)[0], start)


@pytest.mark.slow
def test_water_drops_lower_for_accelerators():
    export = jax.export.export(construct, platforms=["cuda", "tpu"])
    exported = export(*arguments(construct, Case("everything")), max_stops=MAX_STOPS, policy=DROP)
    assert "callback" not in exported.mlir_module()


def round_arguments(case):
    return case.model, jax.eval_shape(case.init_population), case.params(1), key(0)


@pytest.mark.parametrize(
    ("rule", "kernels"),
    [("windows", []), ("floor", ["pack_loads"]), ("electric-windows", ["insert_stations"])],
)
@pytest.mark.slow
def test_a_round_compiles_only_the_costly_rules_of_its_problem(rule, kernels):
    program = str(anneal.trace(*round_arguments(Case(rule)), steps=1).jaxpr)
    assert [name for name in ("pack_loads", "insert_stations") if name in program] == kernels


@pytest.mark.parametrize("kernel", [score_routes, fitness, anneal], ids=lambda k: k.__name__)
@pytest.mark.slow
def test_only_a_problem_with_batteries_compiles_the_charge_scan(kernel):
    def sources(rule):
        return kernel.lower(*arguments(kernel, Case(rule)), **STATIC.get(kernel, {})).as_text(
            debug_info=True
        )

    assert "battery.py" in sources("electric-windows")
    assert "battery.py" not in sources("windows")


@pytest.mark.slow
def test_similar_electric_problems_share_one_round():
    chex.clear_trace_counter()
    counted = jax.jit(chex.assert_max_traces(anneal.__wrapped__, n=1), static_argnames="steps")
    for seed, customers in enumerate([6, 7]):
        counted.trace(*round_arguments(Case("electric-windows", seed, customers)), steps=1)


@pytest.mark.slow
def test_a_round_needs_no_transfer():
    case = Case("capacity")
    model, population, params, seed = jax.device_put(arguments(anneal, case))
    with jax.transfer_guard("disallow"):
        population, *_ = anneal(model, select(population, population, seed), params, seed, steps=5)
        with pytest.raises(Exception, match="Disallowed host-to-device transfer"):
            select(population, population, key(0))
    case.assert_scored(population.plans, population.scores)


@each_kernel
@pytest.mark.slow
def test_x64_changes_no_result(kernel):
    values, static = arguments(kernel, Case("everything")), STATIC.get(kernel, {})
    expected = jax.device_get(kernel(*values, **static))
    with jax.enable_x64():
        actual = jax.device_get(kernel(*values, **static))
    chex.assert_trees_all_close(actual, expected, rtol=1e-5)
    if kernel in (init_population, anneal, select):  # their results are passed back in
        chex.assert_trees_all_equal_dtypes(actual, expected)


@pytest.mark.slow
def test_importing_the_library_changes_no_setting_of_jax():
    program = """
import importlib, pkgutil, jax
before = dict(jax.config.values)
import jaxvrp, jaxvrp.kernels, jaxvrp.solvers
for package in jaxvrp.kernels, jaxvrp.solvers:
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
print([name for name, value in before.items() if jax.config.values[name] != value])
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.stdout == "[]\n", run.stderr
