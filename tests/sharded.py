"""Tests that need four devices. `front/test_scale.py` runs them in a process of their own."""

import jax
import numpy as np
import pytest
from jax.sharding import Mesh, NamedSharding

import jaxvrp
from jaxvrp.kernels.lns.sharding import AXIS, SPLIT, WHOLE, anneal_shards, init_shards
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.device.lns import rounds
from tests.brute_force import optimum
from tests.kernels.cases import BLINK_RATE, Case, key

SHARDS, EACH = 4, 16
CASE, MESH = Case("capacity"), Mesh(np.array(jax.devices()), (AXIS,))
CASE.limit_penalties(50, 100)  # so that a short round ends with feasible plans
MODEL = jax.device_put(CASE.model, NamedSharding(MESH, WHOLE))


@pytest.fixture(scope="module")
def start():
    plans = CASE.encode([Routes.of()] * SHARDS * EACH)
    return init_shards(MODEL, plans, np.arange(SHARDS * EACH, dtype="u4"), BLINK_RATE, mesh=MESH)


def test_each_device_builds_its_own_plans(start):
    shards = start.plans.stops.addressable_shards
    assert len({shard.device for shard in shards}) == SHARDS
    assert len({np.asarray(shard.data).tobytes() for shard in shards}) == SHARDS
    CASE.assert_scored(start.plans, start.scores)


def test_a_round_needs_no_transfer_and_gives_the_best_of_all_shards(start):
    rest = jax.device_put((CASE.params(1), key(1)), NamedSharding(MESH, WHOLE))
    with jax.transfer_guard("disallow"):
        after, record = anneal_shards(MODEL, start, start, *rest, steps=20, mesh=MESH)
    CASE.assert_scored(after.plans, after.scores)
    fixed, running, violations = jax.device_get(after.scores)
    assert record.cost <= (fixed + running)[~violations.any(axis=1)].min()


def test_migrants_go_to_the_next_device(start):
    """Only the last shard's neighbours are worth having, and they are marked by their cost."""
    costs = np.where(np.arange(SHARDS * EACH) >= (SHARDS - 1) * EACH, -1e6, 1e6).astype("f4")
    costs = jax.device_put(costs, NamedSharding(MESH, SPLIT))
    marked = start._replace(scores=start.scores._replace(fixed_cost=costs))
    after, _ = anneal_shards(MODEL, start, marked, CASE.params(1), key(1), steps=0, mesh=MESH)
    has_migrant = (np.reshape(after.scores.fixed_cost, (SHARDS, EACH)) < 0).any(axis=1)
    assert has_migrant.tolist() == [True, False, False, False]


def test_a_round_lowers_for_accelerators(start):
    export = jax.export.export(anneal_shards, platforms=["cuda", "tpu"])
    exported = export(MODEL, start, start, CASE.params(1), key(1), steps=1, mesh=MESH)
    assert exported.nr_devices == SHARDS
    assert "collective_permute" in exported.mlir_module()


def test_solve_uses_every_device(monkeypatch):
    monkeypatch.setattr(rounds, "_select_and_anneal", lambda *_: pytest.fail("it used one device"))
    plan = jaxvrp.solve(CASE.problem, method="population", population=SHARDS * EACH, iterations=3)
    assert plan.cost == pytest.approx(optimum(CASE.problem))
