"""What the kernels ask of a GPU, as XLA compiles them for one. These are counts, not speeds."""

import json
import os
import subprocess
import sys
from typing import get_args

import pytest

from jaxvrp._bench.throughput import Workload, gpu_compiler, hlo
from jaxvrp.instances.generator import generate

needs_compiler = pytest.mark.skipif(
    not gpu_compiler.is_installed(), reason="XLA's GPU compiler needs the extra gpu-compiler"
)

# The most launches in a call, for an A100 and a batch of 4096.
BUDGETS = {
    "route-cost": 5,
    "fitness": 15,
    "psi": 420,
    "transitions": 12,
    "placements": 8,
    "step": 120,
    "step on towns": 120,
}

MODULE = """HloModule example

%fused (a: f32[8]) -> f32[8] {
  %a = f32[8]{0} parameter(0)
  ROOT %twice = f32[8]{0} add(%a, %a)
}

%test (state: (s32[], f32[8])) -> pred[] {
  %state = (s32[], f32[8]{0}) parameter(0)
  ROOT %goes_on = pred[] fusion(%state), kind=kLoop, calls=%fused
}

%body (state.1: (s32[], f32[8])) -> (s32[], f32[8]) {
  %state.1 = (s32[], f32[8]{0}) parameter(0)
  ROOT %next = (s32[], f32[8]{0}) fusion(%state.1), kind=kLoop, calls=%fused
}

ENTRY %main (x: (s32[], f32[8])) -> (s32[], f32[8]) {
  %x = (s32[], f32[8]{0}) parameter(0)
  ROOT %last = (s32[], f32[8]{0}) LAST
}
"""
LOOP = "while(%x), condition=%test, body=%body"


@pytest.mark.parametrize(
    ("last", "counts"),
    [
        ("copy(%x)", (1, 0, 36)),
        ("call(%x), to_apply=%body", (1, 0, 36)),
        (LOOP + ', backend_config={"known_trip_count":{"n":"5"}}', (5, 0, 180)),
        (LOOP, (2, 1, 37)),
        ("conditional(%x, %x, %x), branch_computations={%body, %body}", (2, 1, 72)),
    ],
)
def test_loops_and_branches_are_counted(last, counts):
    assert hlo.count(MODULE.replace("LAST", last)) == counts


def python(*arguments):
    """JAX takes up the compiler only as it starts, so this needs a process of its own."""
    environment = {name: value for name, value in os.environ.items() if name != "XLA_FLAGS"}
    done = subprocess.run([sys.executable, *arguments], capture_output=True, env=environment)
    assert done.returncode == 0, done.stderr.decode()
    return done


@needs_compiler
@pytest.mark.slow
def test_the_kernels_and_the_step_keep_to_their_budgets(tmp_path):
    (towns := tmp_path / "towns.vrp").write_text(generate(1000, 1))
    flags = [f"--kernel={name}" for name in get_args(Workload)] + [f"--problem={towns}"]
    done = python("-m", "jaxvrp", "bench", "throughput", "--compile-for=A100", "--json", *flags)
    costs = {own["workload"]: own for own in json.loads(done.stdout)["costs"]}
    assert costs.keys() == BUDGETS.keys()
    assert not [own for name, own in costs.items() if not 0 < own["launches"] <= BUDGETS[name]]
    assert not [own for own in costs.values() if own["waits"]]
    assert b"not speeds" in done.stderr


@needs_compiler
@pytest.mark.slow
def test_a_step_under_all_of_a_fleets_rules_keeps_to_the_budget():
    program = """
from jaxvrp._bench.throughput import gpu_compiler
gpu_compiler.prepare()
import jax, jaxvrp
from jaxvrp import kernels
from tests.kernels.fleet_cases import working_day
model, key = jaxvrp.to_device(working_day(100)), jax.random.PRNGKey(0)
arguments = model, jax.eval_shape(kernels.init, model, key), key, jax.numpy.float32(0.1)
print(*gpu_compiler.compile_and_count(kernels.anneal, arguments, "A100")[:2])
"""
    launches, waits = map(float, python("-c", program).stdout.split())
    assert 0 < launches / 100 <= BUDGETS["step"]
    assert not waits


@needs_compiler
@pytest.mark.slow
def test_every_gpu_is_known_to_the_compiler_and_a_real_wait_is_found():
    program = """
import jax, numpy
from jaxvrp._bench.throughput import gpu_compiler
gpu_compiler.prepare()
def halve(x):
    return jax.lax.while_loop(lambda x: x.max() > 1, lambda x: x / 2, x)
for gpu in gpu_compiler.GPUS:
    print(gpu_compiler.compile_and_count(halve, (numpy.ones(8, "f4"),), gpu).waits)
"""
    assert python("-c", program).stdout.split() == [b"1"] * len(gpu_compiler.GPUS)
