"""The default method stays near the reference cost of each problem of middling size."""

import os
import subprocess
import sys

import pytest

import jaxvrp
from tests.mid_size import CASES, assert_near_reference, problem_of

each_case = pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=pytest.mark.family(case.family)) for name, case in CASES.items()],
)
TEST_SETTINGS = "NUMBA_OPT", "NUMBA_BOUNDSCHECK", "XLA_FLAGS"


@each_case
def test_the_gap_is_small(name):
    plan = jaxvrp.solve(problem_of(name), iterations=CASES[name].iterations, threads=2)
    assert_near_reference(name, plan)


def solve_as_shipped(name, folder, flags):
    """Run the command with the compilers' own settings, which the other tests lower."""
    problem, plan = folder / "problem.json", folder / "plan.json"
    jaxvrp.write_problem(problem, problem_of(name))
    environment = {key: value for key, value in os.environ.items() if key not in TEST_SETTINGS}
    environment["JAX_COMPILATION_CACHE_DIR"] = str(folder / "jax")
    words = [sys.executable, "-m", "jaxvrp", "solve", problem, "--out", plan, "--threads", "2"]
    done = subprocess.run([*words, *flags.split()], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return jaxvrp.read_plan(plan, problem_of(name))


@pytest.mark.slow
@each_case
def test_the_gap_is_small_at_the_shipped_optimisation_level(name, tmp_path):
    plan = solve_as_shipped(name, tmp_path, f"--iterations {CASES[name].iterations}")
    assert_near_reference(name, plan)


@pytest.mark.slow
@pytest.mark.family("kernels")
def test_the_kernels_search_well_at_the_shipped_optimisation_level(tmp_path):
    plan = solve_as_shipped("windows", tmp_path, "--method population --iterations 30")
    assert_near_reference("windows", plan, max_gap=0.06)
