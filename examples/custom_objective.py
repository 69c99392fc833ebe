"""This example adds a term to the objective: it costs to serve rival customers on one route."""

import jax
import jax.numpy as jnp
from jax.tree_util import Partial

import jaxvrp
from jaxvrp import kernels

SIZE, ROUNDS = 16, 10

points = jax.random.uniform(jax.random.key(0), (21, 2), maxval=100)
van = jaxvrp.VehicleType(capacity=6)
problem = jaxvrp.Problem(coordinates=points, demands=[0] + 20 * [1], vehicle_types=[van])
model = jaxvrp.to_device(problem)
rivals = jnp.arange(1, 21).reshape(10, 2)


def rivalry_cost(price: float, row: jax.Array) -> jax.Array:
    """Charge a price for each pair of rivals that share a route."""
    routes = jnp.zeros(problem.num_locations, int).at[row].max(jnp.cumsum(row == 0))
    return price * (routes[rivals[:, 0]] == routes[rivals[:, 1]]).sum()


def search(price: float) -> kernels.State:
    """Anneal as the temperature falls. The price is data, so a new one compiles nothing."""
    start_key, *keys = jax.random.split(jax.random.key(1), 1 + ROUNDS)
    state, extra_cost = kernels.init(model, start_key, size=SIZE), Partial(rivalry_cost, price)
    for key, temperature in zip(keys, jnp.geomspace(1, 0.01, ROUNDS), strict=True):
        state, _ = kernels.anneal(model, state, key, temperature, extra_cost=extra_cost)
    return state


states = {price: search(price) for price in (0.0, 1000.0)}
for price, state in states.items():
    pairs, verdict = rivalry_cost(1, state.best_plan), jaxvrp.check(problem, state.best_plan)
    print(f"at a price of {price:g}, pairs of rivals on one route: {pairs}; {verdict}")
