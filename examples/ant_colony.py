"""This example runs an ant colony with the public kernels, all in one compiled loop."""

from functools import partial

import jax
import jax.numpy as jnp

import jaxvrp
from jaxvrp import kernels

ANTS, ITERATIONS, EVAPORATION, DEPOSIT, MAX_STOPS = 32, 30, 0.2, 10, 6

points = jax.random.uniform(jax.random.key(0), (21, 2), maxval=100)
van = jaxvrp.VehicleType(capacity=MAX_STOPS)
problem = jaxvrp.Problem(coordinates=points, demands=[0] + 20 * [1], vehicle_types=[van])
model, customers = jaxvrp.to_device(problem), jnp.asarray(problem.customers)


def place(pheromone: jax.Array, plan: jax.Array, key: jax.Array) -> tuple[jax.Array, None]:
    """Insert a customer in a plan's first route or, if none fits, start a route in front of it."""
    route = jnp.where(jnp.cumsum(plan == 0) == 0, plan, -1)[:MAX_STOPS]
    left = jnp.where(jnp.isin(customers, plan), -1, customers)
    probabilities, places = kernels.transitions(model, pheromone, route, left)
    fits = probabilities.any()
    chosen = jax.random.categorical(key, jnp.log(jnp.where(fits, probabilities, left > 0)))
    plan = jnp.where(fits, plan, jnp.roll(plan, 1))  # the padding gives the new route its depot
    return jnp.insert(plan, jnp.where(fits, places[chosen], 0), customers[chosen])[:-1], None


def iterate(pheromone: jax.Array, key: jax.Array) -> tuple[jax.Array, tuple]:
    """Let every ant build a plan, and the best of them lay pheromone."""
    build = partial(jax.lax.scan, partial(place, pheromone), jnp.zeros(2 * len(customers), int))
    plans, _ = jax.vmap(build)(jax.random.split(key, (ANTS, len(customers))))
    costs = kernels.fitness(model, plans).penalised
    best = plans[costs.argmin()]
    is_used = jnp.zeros(pheromone.shape, bool).at[jnp.roll(best, 1), best].set(True)
    target = jnp.where(is_used | is_used.T, DEPOSIT, 1)
    return pheromone + EVAPORATION * (target - pheromone), (best, costs.min())


start = jnp.ones((problem.num_locations, problem.num_locations))
_, (plans, history) = jax.lax.scan(iterate, start, jax.random.split(jax.random.key(1), ITERATIONS))
verdict = jaxvrp.check(problem, plans[history.argmin()])
print(f"from {history[0]:.1f} to {history.min():.1f}: {verdict}")
