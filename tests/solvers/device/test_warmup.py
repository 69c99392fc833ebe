import math
import time

import jax
import numpy as np
import pytest

from jaxvrp.solvers.core.budget import Budget
from jaxvrp.solvers.device import warmup


@pytest.mark.parametrize("stage", ["trace", "compile"])
def test_only_a_long_compilation_stops_the_clock(stage, monkeypatch):
    monkeypatch.setattr(warmup, "LOADING", 0)
    budget, pauses = Budget(math.inf, 1, 0), []

    def linger():
        for _ in range(100 if stage == "compile" else 3):
            if budget.paused_at is None:
                time.sleep(0.1)
        pauses.append(budget.paused_at is not None)

    def kernel(values):
        if stage == "trace":
            linger()
        return values + 1

    def on_start(event, *_, **__):
        if stage == "compile" and "backend_compile" in event:
            linger()

    def kernels():
        jax.monitoring.register_scalar_listener(on_start)
        jax.jit(kernel)(np.ones(3))
        jax.monitoring.unregister_scalar_listener(on_start)

    warmup.warm_up(budget, kernels)
    assert pauses == [stage == "compile"]
