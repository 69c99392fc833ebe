"""This module compiles kernels with XLA's GPU compiler, which needs no GPU, and counts their cost.

Nothing is run, so none of this is a speed.
"""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import jax
import numpy as np
from jax.experimental import topologies

from ...instances.errors import InputError
from ...instances.problem import Problem
from ...kernels.lns.annealing import anneal, init_population
from ...solvers.core.parameters import DeviceAnnealingParameters
from ...solvers.core.problem_data import ProblemData
from ...solvers.core.routes import Routes
from ...solvers.core.transforms import reformulate
from ...solvers.device.devices import find_device
from ...solvers.device.encoding import encode
from ...solvers.device.lns.model import annealing_params, build_annealing_model, useful_fleet
from . import hlo
from .gpus import GPUS
from .record import Cost
from .timing import load_workload

STEPS = 100  # in the round whose counts are shared among its steps


def is_installed() -> bool:
    """Return whether XLA's GPU compiler and NVIDIA's assembler are there."""
    return all(map(find_spec, ["jax_cuda12_plugin", "nvidia"])) and bool(
        find_spec("nvidia.cuda_nvcc")
    )


def prepare() -> None:
    """Keep JAX to the CPU, or raise `InputError` if the compiler is not installed.

    Call it before JAX looks for devices, or JAX drops the compiler for lack of a driver.
    """
    if not is_installed():
        hint = "pip install '.[gpu-compiler]' in jaxvrp's folder, on Linux"
        raise InputError(f"compiling for an absent GPU needs XLA's GPU compiler: {hint}")
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_enable_compilation_cache", False)  # none of it could be loaded


def cost_of_workload(name: str, gpu: str, batch: int) -> Cost:
    """Count one call of a workload's kernel."""
    workload = load_workload(name)
    counts = compile_and_count(workload.kernel, workload.inputs(batch).kernel, gpu)
    return Cost(name, gpu, batch, counts.launches, counts.waits, counts.written / batch)


def cost_of_step(name: str, problem: Problem, gpu: str, batch: int) -> Cost:
    """Count a step of `population` on a problem, with its share of cutting and merging plans."""
    data, parameters = ProblemData(reformulate(problem)), DeviceAnnealingParameters()
    fleet = useful_fleet(data)
    model = build_annealing_model(data, find_device("cpu"), parameters, fleet)
    plans = jax.tree.map(
        lambda rows: np.broadcast_to(rows, (batch, rows.shape[1])),
        encode(data, [Routes.of()], fleet),
    )
    population = jax.eval_shape(init_population, model, plans, np.zeros(batch, np.uint32), 0.0)
    arguments = model, population, annealing_params(parameters, 0), np.zeros(2, np.uint32)
    counts = compile_and_count(partial(anneal, steps=STEPS), arguments, gpu)
    launches, waits, written = (amount / STEPS for amount in counts)
    return Cost(f"step on {name}", gpu, batch, launches, waits, written / batch)


def compile_and_count(function: Callable[..., Any], arguments: tuple, gpu: str) -> hlo.Counts:
    """Compile a function for one of `GPUS`, given arrays or their shapes, and count one call."""
    topology = topologies.get_topology_desc(
        platform="cuda", topology="1x1x1", target_config=GPUS[gpu].target_config()
    )
    sharding = jax.sharding.SingleDeviceSharding(topology.devices[0])
    shapes = jax.tree.map(
        lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=sharding), arguments
    )
    assembler = find_spec("nvidia.cuda_nvcc")
    assert assembler is not None
    options: dict[str, Any] = {
        "xla_gpu_cuda_data_dir": next(iter(assembler.submodule_search_locations or ())),
        "xla_gpu_autotune_level": 0,  # which would run trials on the GPU
    }
    return hlo.count(jax.jit(function).lower(*shapes).compile(options).as_text() or "")
