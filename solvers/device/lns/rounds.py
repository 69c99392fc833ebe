"""This module runs a round of annealing on one island, in the way that suits the hardware.

A CPU takes any number of steps in one call. An accelerator takes a number that is fixed when the
round is compiled, so that it never waits for the host.
"""

from concurrent.futures import Executor
from typing import Any

import jax
import numpy as np
from jax import Array
from jax.sharding import Mesh, NamedSharding
from jax.typing import ArrayLike

from ....kernels.encoding import EncodedPlan
from ....kernels.lns import annealing
from ....kernels.lns.annealing import Annealed, Best, cheapest, init_population, select
from ....kernels.lns.sharding import AXIS, WHOLE, anneal_shards, init_shards
from ....kernels.lns.step import AnnealingParams, Population
from ....kernels.model import Model
from ..trace_cache import CachedKernel

_init_population = CachedKernel(init_population)


class OneDevice:
    """These rounds run on one device, in one call each.

    `fixed_steps` is the length of every round, or None if each round is given its own.
    """

    def __init__(self, model: Model, replicas: int, fixed_steps: int | None) -> None:
        self.model, self.replicas, self.fixed_steps = model, replicas, fixed_steps

    def populate(self, plans: EncodedPlan, seeds: np.ndarray, blink_rate: ArrayLike) -> Population:
        """Complete partial plans, as `init_population` does."""
        return _init_population(self.model, plans, seeds, blink_rate)

    def run(
        self,
        island: Population,
        rivals: Population,
        params: AnnealingParams,
        key: np.ndarray,
        steps: int,
    ) -> tuple[Population, Best]:
        """Let `rivals` compete for the island's places, anneal it, and return it with its best."""
        kernel, arguments, options = self._call(island, rivals, params, key, steps)
        return jax.block_until_ready(kernel(*arguments, **options))

    def working_bytes(self, island: Population, params: AnnealingParams) -> int:
        """Compile a round, and return the memory that it takes on each device."""
        kernel, arguments, options = self._call(island, island, params, np.zeros(2, np.uint32), 0)
        usage = kernel.lower(*arguments, **options).compile().memory_analysis()
        return usage.temp_size_in_bytes + usage.output_size_in_bytes if usage else 0

    def _call(self, *arguments: Any) -> tuple[Any, tuple, dict[str, Any]]:
        """Return the kernel for the arguments of `run`, with its own arguments and options."""
        *shared, steps = arguments
        repeats = None if self.fixed_steps else np.int32(steps)
        options = {"steps": self.fixed_steps or 1, "replicas": self.replicas}
        return _select_and_anneal, (self.model, *shared, repeats), options


class Shards(OneDevice):
    """These rounds run on several devices, each of which has a shard of the island."""

    def __init__(self, model: Model, replicas: int, steps: int, devices: list[jax.Device]) -> None:
        self._mesh = Mesh(np.array(devices), (AXIS,))
        super().__init__(jax.device_put(model, NamedSharding(self._mesh, WHOLE)), replicas, steps)

    def populate(self, plans: EncodedPlan, seeds: np.ndarray, blink_rate: ArrayLike) -> Population:
        """Complete partial plans, and split them over the devices."""
        return init_shards(self.model, plans, seeds, blink_rate, mesh=self._mesh)

    def _call(self, *arguments: Any) -> tuple[Any, tuple, dict[str, Any]]:
        options = {"steps": self.fixed_steps, "replicas": self.replicas, "mesh": self._mesh}
        return anneal_shards, (self.model, *arguments[:-1]), options


class Threads(OneDevice):
    """These rounds share the subproblems of one plan among `count` threads of a CPU."""

    def __init__(self, model: Model, replicas: int, pool: Executor, count: int) -> None:
        super().__init__(model, replicas, None)
        self._pool, self._count = pool, count

    def run(
        self,
        island: Population,
        rivals: Population,
        params: AnnealingParams,
        key: np.ndarray,
        steps: int,
    ) -> tuple[Population, Best]:
        """Anneal the island's only plan, and return it with its best. It has no rivals."""
        shares, is_left = _cut(self.model, island, key, shares=self._count)

        def anneal(index: int) -> Annealed:
            arguments = self.model, shares[index], params, key + np.uint32(1 + index)
            result = _anneal(*arguments, np.int32(steps), replicas=self.replicas)
            return jax.block_until_ready(result)

        parts = list(self._pool.map(anneal, range(self._count)))
        return jax.block_until_ready(_merge(self.model, island, is_left, parts))

    def working_bytes(self, island: Population, params: AnnealingParams) -> int:
        """Return 0, since one plan takes far less memory than its model."""
        return 0


@CachedKernel
@jax.jit(static_argnames=("steps", "replicas"))
def _select_and_anneal(
    model: Model,
    island: Population,
    rivals: Population,
    params: AnnealingParams,
    key: Array,
    repeats: Array | None,
    *,
    steps: int,
    replicas: int,
) -> tuple[Population, Best]:
    select_key, key = jax.random.split(key)
    island = select(island, rivals, select_key)
    result = annealing.anneal(model, island, params, key, repeats, steps=steps, replicas=replicas)
    return result.population, cheapest(result.bests)


@CachedKernel
@jax.jit(static_argnames="shares")
def _cut(
    model: Model, island: Population, key: Array, *, shares: int
) -> tuple[list[Population], Array]:
    parts, is_left = annealing.cut_plans(model, island, key)
    by_share = [jax.tree.map(lambda rows, k=k: rows[k::shares], parts) for k in range(shares)]
    return by_share, is_left


_anneal = CachedKernel(jax.jit(annealing.anneal_replicas, static_argnames="replicas"))


@CachedKernel
@jax.jit
def _merge(
    model: Model, island: Population, is_left: Array, shares: list[Annealed]
) -> tuple[Population, Best]:
    parts = jax.tree.map(lambda *rows: jax.numpy.concatenate(rows), *shares)
    result = annealing.merge_plans(model, island, is_left, parts)
    return result.population, cheapest(result.bests)
