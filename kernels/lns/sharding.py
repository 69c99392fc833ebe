"""This module spreads a population over a ring of devices, each of which anneals its own shard."""

from functools import partial

import jax
from jax import Array
from jax.sharding import Mesh, PartitionSpec
from jax.typing import ArrayLike

from ..encoding import EncodedPlan
from ..model import Model
from .annealing import Best, anneal, cheapest, init_population, select
from .step import AnnealingParams, Population

AXIS = "shards"
WHOLE, SPLIT = PartitionSpec(), PartitionSpec(AXIS)


@jax.jit(static_argnames="mesh")
def init_shards(
    model: Model, plans: EncodedPlan, seeds: Array, blink_rate: ArrayLike, *, mesh: Mesh
) -> Population:
    """Run `init_population` on each device, for its shard of the plans.

    Parameters
    ----------
    model, plans, seeds, blink_rate
        As for `init_population`.
    mesh
        The devices, along `AXIS`. Their number must divide that of the plans.

    Returns
    -------
    population
        The completed plans, split over the devices.
    """
    specs = WHOLE, SPLIT, SPLIT, WHOLE
    build = jax.shard_map(
        init_population, mesh=mesh, in_specs=specs, out_specs=SPLIT, check_vma=False
    )
    return build(model, plans, seeds, blink_rate)


@jax.jit(static_argnames=("steps", "replicas", "mesh"))
def anneal_shards(
    model: Model,
    population: Population,
    neighbours: Population,
    params: AnnealingParams,
    key: Array,
    *,
    steps: int,
    replicas: int = 1,
    mesh: Mesh,
) -> tuple[Population, Best]:
    """Run `select` and then `anneal` on each device, with migration round the ring.

    Parameters
    ----------
    model, params, key, steps, replicas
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
    specs = WHOLE, SPLIT, SPLIT, WHOLE, WHOLE
    ring = [(shard, (shard + 1) % mesh.size) for shard in range(mesh.size)]

    @partial(jax.shard_map, mesh=mesh, in_specs=specs, out_specs=(SPLIT, WHOLE), check_vma=False)
    def anneal_shard(
        model: Model, own: Population, neighbours: Population, params: AnnealingParams, key: Array
    ) -> tuple[Population, Best]:
        select_key, key = jax.random.split(jax.random.fold_in(key, jax.lax.axis_index(AXIS)))
        own = select(own, jax.lax.ppermute(neighbours, AXIS, ring), select_key)
        own, bests, _ = anneal(model, own, params, key, steps=steps, replicas=replicas)
        return own, cheapest(jax.lax.all_gather(cheapest(bests), AXIS))

    return anneal_shard(model, population, neighbours, params, key)
