"""This module spreads a population over a ring of devices, each of which anneals its own shard."""

from functools import partial

import jax
from jax import Array
from jax.sharding import Mesh, PartitionSpec
from jax.typing import ArrayLike

from ..encoding import EncodedPlan
from ..model import Model
from .annealing import AnnealingParams, Best, Population, anneal, cheapest, init_population, select

AXIS = "shards"
WHOLE, SPLIT = PartitionSpec(), PartitionSpec(AXIS)


@jax.jit(static_argnames="mesh")
def init_shards(
    model: Model,
    plans: EncodedPlan,
    missing: Array,
    penalties: Array,
    key: Array,
    blink_rate: ArrayLike,
    *,
    mesh: Mesh,
) -> Population:
    """Run `init_population` on each device, for its shard of the plans.

    Parameters
    ----------
    model, penalties, key, blink_rate
        As for `init_population`. Each device derives its own key.
    plans, missing
        A row for each plan: [plans, positions] and [plans, locations].
    mesh
        The devices, along `AXIS`. Their number must divide that of the plans.

    Returns
    -------
    population
        The completed plans, split over the devices.
    """
    specs = WHOLE, SPLIT, SPLIT, WHOLE, WHOLE, WHOLE

    @partial(jax.shard_map, mesh=mesh, in_specs=specs, out_specs=SPLIT, check_vma=False)
    def build(
        model: Model,
        plans: EncodedPlan,
        missing: Array,
        penalties: Array,
        key: Array,
        blink_rate: ArrayLike,
    ) -> Population:
        return init_population(
            model, plans, missing, penalties, _shard_key(key), blink_rate, size=len(missing)
        )

    return build(model, plans, missing, penalties, key, blink_rate)


@jax.jit(static_argnames="mesh")
def anneal_shards(
    model: Model,
    population: Population,
    neighbours: Population,
    params: AnnealingParams,
    key: Array,
    num_steps: Array,
    *,
    mesh: Mesh,
) -> tuple[Population, Best]:
    """Run `select` and then `anneal` on each device, with migration round the ring.

    Parameters
    ----------
    model, params, key, num_steps
        As for `anneal`. Each device derives its own key.
    population
        The plans, split over the devices.
    neighbours
        Plans split likewise. A shard's migrants are those on the device before it.
    mesh
        The devices, along `AXIS`.

    Returns
    -------
    population
        The plans after the round, still split.
    best
        The cheapest feasible plan that any device met.
    """
    specs = WHOLE, SPLIT, SPLIT, WHOLE, WHOLE, WHOLE
    ring = [(shard, (shard + 1) % mesh.size) for shard in range(mesh.size)]

    @partial(jax.shard_map, mesh=mesh, in_specs=specs, out_specs=(SPLIT, WHOLE), check_vma=False)
    def anneal_shard(
        model: Model,
        own: Population,
        neighbours: Population,
        params: AnnealingParams,
        key: Array,
        steps: Array,
    ) -> tuple[Population, Best]:
        key, migrants = _shard_key(key), jax.lax.ppermute(neighbours, AXIS, ring)
        own, best = anneal(model, select(own, migrants, key[::-1]), params, key, steps)
        return own, cheapest(jax.lax.all_gather(best, AXIS))

    return anneal_shard(model, population, neighbours, params, key, num_steps)


def _shard_key(key: Array) -> Array:
    return jax.random.fold_in(key, jax.lax.axis_index(AXIS))
