"""Random problems that branch-and-price takes."""

from dataclasses import replace

import numpy as np

from jaxvrp import Loading, Problem, VehicleType

VARIANTS = ("plain", "asymmetric", "rounded", "idle", "oriented", "rotated")


def exact_problem(variant, seed, customers=6):
    """Return a small random problem of one of the variants in `VARIANTS`."""
    rng, size = np.random.default_rng([seed, VARIANTS.index(variant)]), customers + 1
    points, demands = rng.uniform(0, 50, (size, 2)), np.append(0, rng.integers(1, 10, customers))
    vehicle = VehicleType(count=2 + customers // 4, capacity=20, fixed_cost=5 * (seed % 2))
    parts = {"coordinates": points, "demands": demands}
    if variant == "asymmetric":
        parts["distances"] = rng.uniform(1, 50, (size, size))
    if variant == "rounded":
        parts["round"] = "nearest"
    if variant == "idle":
        demands[::2] = 0
        vehicle = replace(vehicle, capacity=12)
    if variant in ("oriented", "rotated"):
        parts["items"] = {customer: [rng.integers(2, 5, 2)] for customer in range(1, size)}
        parts["loading"] = Loading(rotate=variant == "rotated")
        vehicle = replace(vehicle, cargo_space=(7, 5), capacity=30, count=customers)
    return Problem(**parts, vehicle_types=[vehicle])
