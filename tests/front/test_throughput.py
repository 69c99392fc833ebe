"""`jaxvrp bench throughput`. Only what it checks and records is tested, and no speed."""

import json
from importlib import import_module
from pathlib import Path
from typing import get_args

import jax
import numpy as np
import pytest

from jaxvrp import Plan
from jaxvrp._bench.throughput import Workload, gpu_compiler, placements, step, targets, timing

pytestmark = pytest.mark.family("kernels")

QUICK = "bench throughput --kernel placements --largest 16"


@pytest.fixture(autouse=True)
def _few_calls(monkeypatch):
    monkeypatch.setattr(timing, "SECONDS", 0)


@pytest.mark.parametrize("name", get_args(Workload))
@pytest.mark.slow
def test_the_baselines_do_the_work_of_the_kernel(name, monkeypatch):
    """Numba's are run as Python, since compiling them all takes half a minute."""
    workload = import_module(f"jaxvrp._bench.throughput.{name.replace('-', '_')}")
    for module in workload, import_module("jaxvrp._bench.throughput.route_cost"):
        for key, value in list(vars(module).items()):
            if hasattr(value, "py_func"):
                monkeypatch.setattr(module, key, value.py_func)
    inputs = workload.inputs(8)
    expected = np.array(jax.jit(workload.kernel)(*inputs.kernel))
    assert len(np.unique(expected)) >= 8
    for baseline in workload.with_numpy, workload.with_numba:
        np.testing.assert_allclose(baseline(*inputs.plain), expected, rtol=1e-5, atol=1e-7)


@pytest.mark.slow
def test_the_step_equals_its_plain_reference_in_what_it_accepts_and_opens():
    inputs = step.inputs(512)
    (stops,) = jax.jit(step.kernel)(*inputs.kernel)
    np.testing.assert_array_equal(step.with_numpy(*inputs.plain)[0], stops)
    *_, before, _, _, draws = inputs.plain
    assert 0.1 < (stops != before).any(axis=1).mean() < 0.9
    assert draws.opens_route.any()


@pytest.mark.slow
def test_a_run_is_saved_drawn_and_compared(jaxvrp):
    status, out, _ = jaxvrp(f"{QUICK} --out here.json --plot here.svg")
    run = json.loads(Path("here.json").read_text())
    assert (status, run["format"], run["versions"]["jax"]) == (0, 1, jax.__version__)
    assert run.keys() == {"format", "hardware", "versions", "timings"}
    assert "no accelerator, so none was measured" in " ".join(out.split())
    versions = "jax cpu:0", "numpy", "numba"
    rows = [(own["batch"], own["version"]) for own in run["timings"]]
    assert rows == [(batch, version) for batch in (1, 16) for version in versions]
    assert all(0 < own["low"] <= own["median"] <= own["high"] for own in run["timings"])
    assert "numba" in Path("here.svg").read_text()

    faster = [own | {"median": own["median"] / 4} for own in run["timings"]]
    other = run | {"hardware": {"cpu": "another"}, "timings": faster}
    Path("there.json").write_text(json.dumps(other))
    lines = jaxvrp("bench throughput --compare here.json --compare there.json").out.splitlines()
    assert next(line for line in lines if "[2] numpy" in line).split()[-1] == "4.0"
    assert any("[2] cpu: another" in line for line in lines)


@pytest.mark.slow
def test_a_baseline_that_disagrees_ends_the_run(jaxvrp, monkeypatch):
    right = placements.with_numpy
    monkeypatch.setattr(placements, "with_numpy", lambda *inputs: (-right(*inputs)[0],))
    status, _, err = jaxvrp(f"{QUICK} --out here.json")
    assert (status, Path("here.json").exists()) == (1, False)
    assert "placements: numpy gives other results" in err


@pytest.mark.parametrize(("gap", "seconds"), [(25, 1.0), (10, 2.0), (0, None)])
def test_the_time_to_a_gap_is_read_from_the_history(jaxvrp, monkeypatch, gap, seconds):
    """The reference costs 100."""
    asked = []

    def search(problem, options, *, started):
        asked.append((options.method, options.device, options.time))
        return Plan(cost=105.0, history=((1.0, 120.0), (2.0, 110.0), (3.0, 105.0)))

    monkeypatch.setattr(targets, "search", search)
    status, out, _ = jaxvrp(
        f"bench throughput --problem arms.vrp --gap {gap} --time 4 --out a.json"
    )
    assert (status, "not reached" in out, "+5.00%" in out) == (0, seconds is None, True)
    assert asked == [(name, "cpu", time) for name in ("auto", "population") for time in (None, 4)]
    assert [own["seconds"] for own in json.loads(Path("a.json").read_text())["targets"]] == [
        seconds
    ] * 2
    assert jaxvrp("bench throughput --compare a.json").out == out
    assert "no curves" in jaxvrp("bench throughput --compare a.json --plot a.png").err


def test_compiling_for_a_gpu_says_what_to_install(jaxvrp, monkeypatch):
    monkeypatch.setattr(gpu_compiler, "is_installed", lambda: False)
    status, _, err = jaxvrp("bench throughput --compile-for a100")
    assert (status, ".[gpu-compiler]" in err) == (2, True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--kernel sorting", "--kernel must be one of route-cost"),
        ("--compare arms.vrp", "arms.vrp, line 1"),
        ("--out missing/run.json", "missing"),
        ("--gap 1", "--gap needs --problem"),
        ("--problem arms.vrp", "--problem needs --gap or --compile-for"),
        ("--time 1", "--time needs --gap"),
        ("--round nearest", "--round needs --problem"),
        ("--problem arms.vrp --gap -1", "--gap must be a percentage from 0"),
        ("--problem arms.vrp --gap nan", "--gap must be a percentage from 0"),
        ("--problem arms.vrp --gap 1 --time 0", "time must be more than 0"),
        ("--problem arms.vrp --gap 1 --largest 4", "--gap cannot be used with --largest"),
        ("--compile-for A100 --plot curves.png", "--compile-for cannot be used with --plot"),
        ("--compile-for abacus", "--compile-for must be one of T4"),
    ],
)
def test_bad_input_is_refused_before_any_timing(jaxvrp, flags, cause):
    status, _, err = jaxvrp(f"bench throughput {flags}")
    assert (status, cause in err, "Timing" in err) == (2, True, False)
