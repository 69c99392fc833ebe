"""The speed of `jaxvrp.evaluate`, beside vectorised NumPy and a plain `vmap` of `scan`.

All three give the same four figures in float32, which is checked first. They take turns of several
calls each, so that a busy moment on the machine falls on all of them.
"""

import statistics
import time
from collections.abc import Callable
from itertools import product
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxvrp

ROUTES, STOPS, LOCATIONS, CAPACITY = 65_536, 16, 101, 200
TURNS, CALLS = 10, 30


def make_problem(rng: np.random.Generator) -> jaxvrp.Problem:
    is_customer = np.arange(LOCATIONS) > 0
    opening = rng.uniform(0, 800, LOCATIONS) * is_customer
    return jaxvrp.Problem(
        coordinates=rng.uniform(0, 100, (LOCATIONS, 2)),
        demands=rng.integers(1, 30, LOCATIONS) * is_customer,
        service_times=10 * is_customer,
        time_windows=np.stack([opening, opening + np.where(is_customer, 200, 1500)], axis=1),
        vehicle_types=[jaxvrp.VehicleType(capacity=CAPACITY)],
    )


def tables(problem: jaxvrp.Problem) -> list[np.ndarray]:
    everywhere = np.arange(LOCATIONS)
    matrix = problem.distance(everywhere[:, None], everywhere)
    columns = matrix, problem.demands, problem.service_times, *problem.time_windows.T
    return [column.astype(np.float32) for column in columns]


def advance(xp: Any, data: list[Any], state: tuple, stop: Any) -> tuple:
    """Drive to the next stop. Padding is a visit to the depot."""
    matrix, demands, service, earliest, latest = data
    here, clock, distance, load, warp = state
    stop = xp.maximum(stop, 0)
    leg, closing = matrix[here, stop], latest[stop]
    start = xp.maximum(clock + leg, earliest[stop])
    warp, clock = warp + xp.maximum(start - closing, 0), xp.minimum(start, closing) + service[stop]
    return stop, clock, distance + leg, load + demands[stop], warp


def finish(xp: Any, data: list[Any], state: tuple) -> tuple:
    _, _, distance, load, warp = advance(xp, data, state, 0)
    return distance, xp.maximum(load - CAPACITY, 0), warp, distance


def with_numpy(data: list[np.ndarray], routes: np.ndarray) -> tuple:
    state = (0, *np.zeros((4, len(routes)), np.float32))
    for stops in np.ascontiguousarray(routes.T):
        state = advance(np, data, state, stops)
    return finish(np, data, state)


@jax.jit
def with_scan(data: list[jax.Array], routes: jax.Array) -> tuple:
    def score(route: jax.Array) -> tuple:
        start = (jnp.int32(0), *jnp.zeros(4))
        state, _ = jax.lax.scan(lambda s, stop: (advance(jnp, data, s, stop), None), start, route)
        return finish(jnp, data, state)

    return jax.vmap(score)(routes)


def main() -> None:
    rng = np.random.default_rng(0)
    problem, routes = make_problem(rng), rng.integers(1, LOCATIONS, (ROUTES, STOPS), np.int32)
    data = tables(problem)
    device_data, device_routes = jax.device_put((data, routes))
    rivals: dict[str, Callable[[], tuple]] = {
        "jaxvrp.evaluate": lambda: jaxvrp.evaluate(problem, device_routes),
        "vmap of scan": lambda: with_scan(device_data, device_routes),
        "NumPy": lambda: with_numpy(data, routes),
    }
    seconds: dict[str, list[float]] = {name: [] for name in rivals}
    for rival in rivals.values():
        np.testing.assert_allclose(rival(), with_numpy(data, routes), rtol=1e-4, atol=1e-2)
    for _, name, _ in product(range(TURNS), rivals, range(CALLS)):
        start = time.perf_counter()
        jax.block_until_ready(rivals[name]())
        seconds[name].append(time.perf_counter() - start)
    print(f"{ROUTES} routes of {STOPS} stops on {jax.default_backend()}, median of {TURNS * CALLS}")
    ours = statistics.median(seconds["jaxvrp.evaluate"])
    for name, times in seconds.items():
        median = statistics.median(times)
        print(f"{name:16}{ROUTES / median / 1e6:6.1f} M routes/s{median / ours:6.2f} x the time")


if __name__ == "__main__":
    main()
