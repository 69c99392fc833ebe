"""This module finds JAX's devices, and draws the random keys for their kernels."""

from contextlib import suppress

import jax
import numpy as np

from ...instances.errors import InputError


def find_devices(kind: str | None) -> list[jax.Device]:
    """Return the local devices of a kind, such as "gpu", or with None, of the best kind present."""
    try:
        return jax.local_devices(backend=kind)
    except RuntimeError:
        present = ", ".join(sorted({"cpu", jax.default_backend()}))
        hint = ""
        if kind == "gpu":
            hint = "; for an NVIDIA GPU, pip install '.[cuda]' in jaxvrp's folder"
        raise InputError(f"device {kind} is not present; JAX finds only: {present}{hint}") from None


def find_device(kind: str | None) -> jax.Device:
    """Return the first device that `find_devices` finds."""
    return find_devices(kind)[0]


def host_device() -> jax.Device | None:
    """Return the CPU device, or None if JAX has been told to use an accelerator alone."""
    with suppress(RuntimeError):
        return jax.local_devices(backend="cpu")[0]
    return None


def draw_keys(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Draw random keys for the kernels, as uint32 of shape (*shape, 2)."""
    return rng.integers(2**32, size=(*shape, 2), dtype=np.uint32)
