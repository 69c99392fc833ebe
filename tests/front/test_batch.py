"""`solve_batch` and `jaxvrp batch`, against brute force and the checker."""

import os
import runpy
import signal
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from jaxvrp import InputError, InputWarning, Problem, VehicleType, check, solve_batch
from jaxvrp._batch import entry, schedule
from jaxvrp.solvers.core.run import StuckError
from tests.brute_force import optimum
from tests.problems import OTHER_RULES, RULES, random_problem

pytestmark = pytest.mark.family("plain")

TOO_HEAVY = Problem(
    coordinates=[(0, 0), (1, 1)], demands=[0, 9], vehicle_types=[VehicleType(capacity=5)]
)
EMPTY = Problem(coordinates=[(0, 0)])


def uniform(customers, seed):
    rng = np.random.default_rng(seed)
    demands = np.r_[0, rng.integers(1, 10, customers)]
    fleet = [VehicleType(capacity=20)]
    return Problem(coordinates=rng.random((customers + 1, 2)), demands=demands, vehicle_types=fleet)


def costs(plans):
    return [plan.cost for plan in plans]


def test_problems_of_unequal_sizes_and_rules_get_their_optima():
    rules = [*RULES, *OTHER_RULES]
    problems = [random_problem(rule, 1, 4 + index % 3) for index, rule in enumerate(rules)]
    plans = solve_batch(problems, iterations=20, threads=2)
    assert all(map(check, problems, plans))
    assert costs(plans) == pytest.approx([optimum(problem) for problem in problems])


def test_a_problem_without_a_plan_spoils_no_other(monkeypatch):
    stuck, real = uniform(5, 0), entry.run_method

    def run_method(problem, *others):
        if problem is stuck:
            raise StuckError("it is stuck")
        real(problem, *others)

    monkeypatch.setattr(entry, "run_method", run_method)
    plans = solve_batch([TOO_HEAVY, uniform(5, 1), EMPTY, stuck], iterations=2)
    assert [plan.status for plan in plans] == ["infeasible", "feasible", "optimal", "not-found"]
    assert "stuck" in plans[3].reason


def test_a_fault_is_raised(monkeypatch):
    monkeypatch.setattr(entry, "run_method", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solve_batch([uniform(5, seed) for seed in range(4)], iterations=1)


def test_a_seeded_batch_repeats_and_copies_differ():
    problems = [uniform(60, 0)] * 4
    first, again, other = (
        solve_batch(problems, iterations=1, seed=s, threads=2) for s in (1, 1, 2)
    )
    assert first == again != other
    assert len(set(costs(first))) > 1


def test_a_start_is_never_made_worse():
    problems = [uniform(60, seed) for seed in range(3)]
    good = solve_batch(problems, iterations=30)
    row = [stop for route in good[1].routes for stop in (0, *route.locations)]
    plans = solve_batch(problems, iterations=1, initial=[good[0], np.array(row), None])
    assert [a.cost <= b.cost for a, b in zip(plans, good, strict=True)] == [True, True, False]


def test_a_cheaper_start_loses_to_a_plan_that_serves_more_priority():
    problem = Problem(coordinates=[(0, 0), (0, 3), (4, 3)], priorities=[None, 5, 5])
    (plan,) = solve_batch([problem], iterations=1, initial=[[[1]]])
    assert (plan.cost, plan.skipped) == (12, ())


def test_infeasible_starts_get_one_warning():
    problems = [uniform(8, seed) for seed in range(3)]
    with pytest.warns(InputWarning, match=r"2 of the initial plans.*problem 1") as caught:
        plans = solve_batch(problems, iterations=1, initial=[None, [[1]], [[2]]])
    assert len(caught) == 1
    assert all(map(check, problems, plans))


@pytest.mark.parametrize("is_signal", [True, False])
def test_a_stop_returns_what_there_is(is_signal, monkeypatch):
    problem = uniform(8, 1)
    problems, stop, real = [uniform(8, 0), *[problem] * 3], threading.Event(), entry.run_method

    def run_method(own, options, run):
        real(own, options, run)
        if own is problem:
            os.kill(os.getpid(), signal.SIGINT) if is_signal else stop.set()
            run.budget._parent.stopped.wait(60)

    monkeypatch.setattr(entry, "run_method", run_method)
    finished = []
    plans = solve_batch(
        problems,
        iterations=1,
        threads=1,
        initial=[None, None, [[customer] for customer in problem.customers], None],
        stop=stop,
        callback=lambda index, _: finished.append(index),
    )
    assert [plan.status for plan in plans] == ["feasible", "feasible", "feasible", "not-found"]
    assert [plan.interrupted for plan in plans] == [False, True, True, True]
    assert finished == [0, 1]


def test_with_too_little_time_problems_get_first_plans_or_a_warning(monkeypatch):
    problems = [uniform(10, seed) for seed in range(6)]
    monkeypatch.setattr("jaxvrp.solvers.runtime.lanes.GRACE", 600)
    assert all(map(check, problems, solve_batch(problems, time=1e-6, threads=1)))
    monkeypatch.setattr("jaxvrp.solvers.runtime.lanes.GRACE", -1)
    with pytest.warns(InputWarning, match="before 5 of the 6 problems"):
        plans = solve_batch(problems, time=1e-6, threads=1)
    assert [plan.status for plan in plans] == ["feasible", *["not-found"] * 5]


@pytest.mark.parametrize(
    ("problems", "arguments", "message"),
    [
        (EMPTY, {}, "problems must be a list, not Problem"),
        ([EMPTY, "a.vrp"], {}, "problem 1: expected a Problem, not str"),
        ([EMPTY], {"initial": []}, "0 initial plans for 1 problems"),
        ([EMPTY, TOO_HEAVY], {"initial": [None, [[7]]]}, "problem 1: route 1 of the initial"),
        ([random_problem("prizes", 0)], {"method": "aco"}, "problem 0: method aco cannot honour"),
        ([EMPTY], {"time": 0}, "time must be more"),
        ([EMPTY], {"stop": True}, "stop must be"),
    ],
)
def test_bad_arguments_are_refused(problems, arguments, message):
    with pytest.raises(InputError, match=message):
        solve_batch(problems, **arguments)


def test_an_empty_batch_has_no_plans():
    assert solve_batch([], progress=True) == []


@pytest.mark.slow
class TestStacks:
    """These share one compiled shape: four problems of up to 32 locations."""

    problems = (*(uniform(size, size) for size in (3, 5, 6, 7, 20, 6)), TOO_HEAVY, EMPTY)

    @pytest.fixture
    def stacks(self, monkeypatch):
        """The number of problems in each stack that is searched."""
        from jaxvrp.solvers.methods import stacked_population

        sizes, real = [], stacked_population.search
        monkeypatch.setattr("jaxvrp.solvers.device.lns.stacked.CPU_STACK", 4)
        monkeypatch.setattr(
            stacked_population, "search", lambda runs, *a: sizes.append(len(runs)) or real(runs, *a)
        )
        return sizes

    def test_they_reach_the_optima_and_repeat(self, stacks):
        plans = solve_batch(self.problems, iterations=10, method="population", threads=1)
        assert stacks == [4, 2]
        assert all(map(check, self.problems[:6], plans))
        assert costs(plans[:4]) == pytest.approx([optimum(own) for own in self.problems[:4]])
        assert [plan.status for plan in plans[6:]] == ["infeasible", "optimal"]
        assert plans == solve_batch(self.problems, iterations=10, method="population", threads=2)

    def test_they_go_on_from_their_starts(self, stacks):
        problems = [uniform(20, 20)] * 4
        good = solve_batch(problems, iterations=30)
        # A repeated visit makes a start infeasible, so that it cannot be returned as it is.
        starts = [[*(route.locations for route in plan.routes), [1]] for plan in good]
        cold = {"start_temperature": 1e-6, "end_temperature": 1e-6}
        with pytest.warns(InputWarning, match="only guides"):
            plans = solve_batch(
                problems,
                iterations=1,
                method="population",
                threads=1,
                initial=starts,
                parameters=cold,
            )
        assert stacks == [4]
        assert costs(plans) == pytest.approx(costs(good))

    def test_fleets_and_windows_may_differ_within_one(self, stacks):
        problems = [random_problem("windows", seed, 4 + seed % 2) for seed in range(4)]
        for index, own in enumerate(problems):
            vehicle = own.vehicle_types[0]
            dearer = [replace(vehicle, distance_cost=2, capacity=999)] * (1 + index % 2)
            problems[index] = replace(own, vehicle_types=[vehicle, *dearer])
        plans = solve_batch(problems, iterations=10, method="population", threads=1)
        assert stacks == [4]
        assert costs(plans) == pytest.approx([optimum(problem) for problem in problems])

    @pytest.mark.parametrize(("host_rate", "expected"), [(1e-3, [2, 4]), (1e12, [])])
    def test_auto_takes_the_faster_side(self, stacks, monkeypatch, host_rate, expected):
        from jaxvrp.solvers.search import step_rate

        real = step_rate.host_step_rate
        monkeypatch.setattr(step_rate, "host_step_rate", lambda run: real(run) and host_rate)
        monkeypatch.setattr(schedule, "may_be_accelerator", lambda _: True)
        monkeypatch.setattr(schedule, "is_accelerator", lambda _: True)
        monkeypatch.setattr("jaxvrp._batch.stacks.MIN_MEASURED", 2)
        monkeypatch.setattr("jaxvrp.solvers.runtime.lanes.GRACE", 600)
        plans = solve_batch(self.problems, time=0.5, threads=1)
        assert sorted(stacks) == expected
        assert all(map(check, self.problems[:6], plans))


def test_the_command_solves_sets_and_files_and_goes_on_from_its_output(jaxvrp):
    rng = np.random.default_rng(0)
    demand = np.array([[1, 2, 3], [1, 2, 9]])
    np.savez("set.npz", locs=rng.random((2, 4, 2)), demand=demand, capacity=5)
    line = "batch set.npz arms.vrp --iterations 3"
    status, out, err = jaxvrp(f"{line} --out plans.npz --out plans.jsonl")
    assert status == 1
    assert "3: 2 feasible, 1 infeasible" in out
    assert "set.npz, problem 1: infeasible" in out
    assert err.endswith("3 of 3 problems\n")
    saved = np.load("plans.npz")
    assert np.isnan(saved["costs"][1])
    assert saved["costs"][2] == 80
    for path in ("plans.npz", "plans.jsonl"):
        assert jaxvrp(f"{line} --initial {path}")[:2] == (1, out)
    assert jaxvrp(f"{line} --capacity 10").status == 0
    assert "would be overwritten" in jaxvrp(f"{line} --out set.npz").err
    assert "jaxvrp batch" in jaxvrp("solve set.npz").err


def test_the_example_labels_problems(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("jaxvrp.solvers.runtime.lanes.GRACE", 600)
    monkeypatch.setattr("sys.argv", ["", "--count=6", "--customers=12", "--time=0.5"])
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "label_problems.py"))
    problems, labels = np.load("problems.npz"), np.load("labels.npz")
    points = np.concatenate([problems["depot"][:, None], problems["locs"]], axis=1)
    for own, row, cost in zip(points, labels["plans"], labels["costs"], strict=True):
        assert sorted(row[row > 0]) == list(range(1, 13))
        assert np.hypot(*np.diff(own[row[row >= 0]], axis=0).T).sum() == pytest.approx(cost)
