"""`--checkpoint`: saving, resuming, and files that must be refused."""

import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError
from jaxvrp.instances.formats.checkpoint import read_checkpoint
from jaxvrp.instances.generator import generate
from tests.problems import random_problem, two_echelon_problem

pytestmark = [pytest.mark.family("plain"), pytest.mark.slow]

FILES = Path(__file__).parents[1] / "instances/formats/files"
PROBLEMS = {
    "plain": lambda: random_problem("capacity", 0, 7),
    "floor": lambda: random_problem("floor", 0, 7),
    "electric": lambda: random_problem("electric-windows", 0, 5),
    "trucks": lambda: two_echelon_problem(0, customers=6),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.npz"


def solve(problem, path, iterations=10, **options):
    return jaxvrp.solve(problem, iterations=iterations, threads=2, checkpoint=path, **options)


def resumed(monkeypatch, problem, path, **options):
    """The population that a search would be started with."""
    seen = []
    monkeypatch.setattr("jaxvrp._solve.run_method", lambda *own: seen.extend(own[-1].resumed))
    return solve(problem, path, **options), seen


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_best_plan_comes_back_whole_with_no_search(name, path, monkeypatch):
    problem = PROBLEMS[name]()
    first, (again, _) = solve(problem, path), resumed(monkeypatch, problem, path)
    assert (again.routes, again.trunk_routes) == (first.routes, first.trunk_routes)


@pytest.mark.parametrize("method", ["auto", "memetic", "population"])
def test_a_population_is_saved_and_goes_on(method, path, monkeypatch):
    problem, options = PROBLEMS["plain"](), {"method": method, "population": 4}
    first = solve(problem, path, **options)
    assert solve(problem, path, iterations=1, seed=1, **options).cost <= first.cost
    _, population = resumed(monkeypatch, problem, path, **options)
    assert len(population) > 1
    assert all(sorted(routes.stops) == problem.customers.tolist() for routes in population)


def test_a_killed_run_resumes_no_worse_than_its_last_save(path, tmp_path):
    (file := tmp_path / "towns.vrp").write_text(generate(80, seed=1))
    words = "solve", file, "--time=600", "--threads=1", "--checkpoint", path
    with subprocess.Popen([sys.executable, "-m", "jaxvrp", *words]) as process:
        try:
            while not path.exists():
                assert process.poll() is None
                time.sleep(0.05)
        finally:
            process.kill()
    saved = read_checkpoint(path).plan
    plan = solve(jaxvrp.read(file), path, iterations=1)
    assert plan.history[0][1] == saved.cost >= plan.cost


def test_a_checkpoint_of_another_problem_is_refused_and_kept(path):
    solve(problem := PROBLEMS["plain"](), path)
    before, dearer = path.read_bytes(), replace(problem.vehicle_types[0], fixed_cost=123)
    with pytest.raises(InputError, match=r"run\.npz: the checkpoint is of another problem"):
        solve(replace(problem, vehicle_types=[dearer]), path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "has format 2; this release reads 1"),
        ({"plan": np.array([print], object)}, "not a checkpoint"),
        ({"sizes": np.array([3], "i4")}, "does not add up"),
        ({"stops": [99], "sizes": [1], "vehicles": [0], "routes": [1]}, "do not fit the problem"),
        ({"stops": [1, 1], "sizes": [2], "vehicles": [0], "routes": [1]}, "do not fit the problem"),
    ],
)
def test_a_changed_checkpoint_is_refused(path, change, cause):
    solve(problem := PROBLEMS["plain"](), path)
    arrays = {k: np.array(v, "i4") if isinstance(v, list) else v for k, v in change.items()}
    np.savez(path, **dict(np.load(path)) | arrays)
    with pytest.raises(InputError, match=cause):
        solve(problem, path)


@pytest.mark.parametrize("share", [0, 0.3, 0.99])
def test_a_file_that_is_cut_short_is_refused_and_kept(path, share):
    solve(problem := PROBLEMS["plain"](), path)
    path.write_bytes(kept := path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match="not a checkpoint, or a damaged one"):
        solve(problem, path)
    assert path.read_bytes() == kept


def test_a_checkpoint_of_format_1_opens(arms, path, monkeypatch):
    path.write_bytes((FILES / "checkpoint-format-1.npz").read_bytes())
    plan, population = resumed(monkeypatch, jaxvrp.read("arms.vrp"), path)
    assert plan.cost == 80
    assert [sorted(routes.stops) for routes in population] == [[1, 2, 3, 4]] * 5
