"""This example evolves giant tours with the public kernels, all in one compiled loop."""

import jax
import jax.numpy as jnp

import jaxvrp
from jaxvrp import kernels

SIZE, GENERATIONS, MUTATION_RATE = 128, 150, 0.5

points = jax.random.uniform(jax.random.key(0), (21, 2), maxval=100)
van = jaxvrp.VehicleType(capacity=6)
problem = jaxvrp.Problem(coordinates=points, demands=[0] + 20 * [1], vehicle_types=[van])
model = jaxvrp.to_device(problem)


def mutate(tour: jax.Array, key: jax.Array) -> jax.Array:
    """Reverse a random stretch of a tour, with probability `MUTATION_RATE`."""
    ends_key, rate_key = jax.random.split(key)
    low, high = jax.random.randint(ends_key, (2,), 0, len(tour)).sort()
    index = jnp.arange(len(tour))
    is_reversed = (low <= index) & (index <= high) & jax.random.bernoulli(rate_key, MUTATION_RATE)
    return tour[jnp.where(is_reversed, low + high - index, index)]


def generation(population: tuple[jax.Array, jax.Array], key: jax.Array) -> tuple[tuple, jax.Array]:
    """Breed a child for each tour, and let it take that tour's place if it is better."""
    (tours, costs), keys = population, jax.random.split(key, 3)
    children = kernels.order_crossover(tours, tours[kernels.tournament(costs, keys[0])], keys[1])
    children = jax.vmap(mutate)(children, jax.random.split(keys[2], SIZE))
    child_costs = kernels.fitness(model, kernels.split(model, children)).penalised
    tours = jnp.where((child_costs < costs)[:, None], children, tours)
    costs = jnp.minimum(child_costs, costs)
    return (tours, costs), costs.min()


start_key, key = jax.random.split(jax.random.key(1))
tours = jax.random.permutation(start_key, jnp.tile(problem.customers, (SIZE, 1)), 1, True)
start = tours, jnp.full(SIZE, jnp.inf)
(tours, costs), history = jax.lax.scan(generation, start, jax.random.split(key, GENERATIONS))
verdict = jaxvrp.check(problem, kernels.split(model, tours[costs.argmin()]))
print(f"from {history[0]:.1f} to {history[-1]:.1f}: {verdict}")
