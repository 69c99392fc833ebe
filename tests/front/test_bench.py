"""`jaxvrp bench quality`."""

import csv
import shutil
import signal
from pathlib import Path

import pytest

from jaxvrp import Plan
from jaxvrp._bench.cases import load_cases
from jaxvrp.solvers.runtime.supervisor import Progress

pytestmark = pytest.mark.family("plain")

REFERENCE = """\
instance,variant,paper,best_known
arms,loose,,50
arms,tight,40,64
legs,loose,,100
"""


@pytest.fixture(autouse=True)
def _two_problems(arms):
    shutil.copy("arms.vrp", "legs.vrp")
    Path("costs.csv").write_text(REFERENCE)


@pytest.fixture
def results(monkeypatch):
    """The plans that the searches will return, in order."""
    plans = []
    monkeypatch.setattr("jaxvrp._cli.progress.search", lambda *_, **__: plans.pop(0))
    return plans


def row(table: str, name: str) -> str:
    return next(
        " ".join(words[1:]) for words in map(str.split, table.splitlines()) if words[0] == name
    )


def saved(*columns: str) -> list[tuple[str, ...]]:
    runs = csv.DictReader(Path("runs.csv").read_text().splitlines())
    return [tuple(run[column] for column in columns) for run in runs]


def test_gap_to_the_plan_beside_the_file(jaxvrp):
    status, out, _ = jaxvrp("bench quality arms.vrp --iterations 5")
    assert (status, row(out, "arms")) == (0, "1/1 100 80 80 -20.000% -20.000%")


def test_mean_and_best_over_seeds_and_files(jaxvrp, results):
    results += [Plan(cost=cost) for cost in (60, 50, 101, 103)]
    line = "bench quality arms.vrp legs.vrp --reference costs.csv --seed 7 --seeds 2 --out runs.csv"
    out = jaxvrp(line).out
    assert row(out, "arms") == "2/2 50 55 50 +10.000% +0.000%"
    assert row(out, "Mean") == "4/4 +6.000% +0.500%"
    assert saved("instance", "seed", "gap_percent") == [
        ("arms", "7", "20"),
        ("arms", "8", "0"),
        ("legs", "7", "1"),
        ("legs", "8", "3"),
    ]


@pytest.mark.parametrize(("flags", "cost"), [("--variant tight", "64"), ("--against paper", "40")])
def test_the_reference_can_be_chosen(jaxvrp, results, flags, cost):
    results.append(Plan(cost=80))
    out = jaxvrp(f"bench quality arms.vrp --reference costs.csv {flags}").out
    assert row(out, "arms").split()[1] == cost


def test_a_run_without_a_plan_is_counted_and_fails(jaxvrp, results):
    results += [Plan(status="not-found"), Plan(cost=110)]
    status, out, _ = jaxvrp("bench quality arms.vrp legs.vrp --reference costs.csv")
    assert (status, row(out, "arms")) == (1, "0/1 50 - - - -")
    assert row(out, "Mean") == "1/2 +10.000% +10.000%"


def test_ctrl_c_keeps_the_finished_runs(jaxvrp, monkeypatch):
    def search(problem, options, watch, **_):
        watch(Progress(0, 1, 120, False))
        if options.seed == 1:
            signal.raise_signal(signal.SIGINT)
        return Plan(cost=120, interrupted=options.seed == 1)

    monkeypatch.setattr("jaxvrp._cli.progress.search", search)
    status, out, _ = jaxvrp("bench quality arms.vrp --seeds 3 --out runs.csv")
    assert (status, row(out, "Mean")) == (130, "1/1 +20.000% +20.000%")
    assert saved("seed") == [("0",)]


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.vrp", "missing.vrp: cannot be read"),
        ("legs.vrp", "legs.vrp: no reference cost"),
        ("--capacity 5", "the reference plan is not feasible"),
        ("--variant tight", "--reference"),
        ("--seeds 0", "--seeds"),
        ("--reference arms.sol", "no column 'instance'"),
        ("--reference zero.csv", "zero.csv, line 2"),
        ("legs.vrp --reference costs.csv --against paper", "no paper cost for legs"),
        ("--reference costs.csv --out costs.csv", "would be overwritten"),
    ],
)
def test_everything_is_refused_before_the_first_search(jaxvrp, arguments, cause):
    Path("zero.csv").write_text("instance,best_known\narms,0\n")
    status, _, err = jaxvrp(f"bench quality arms.vrp {arguments}")
    assert status == 2
    assert cause in err


def test_a_sol_file_is_a_reference_for_a_problem_with_items(tmp_path):
    rows = "1\n1\n1\nCapacity\n9 40 20\nNode\n0 0 0 0\n1 3 4 1\nNode\n0 0\n1 1 5 5\n"
    (tmp_path / "one.txt").write_text(f"Instance: one\n{rows}")
    (tmp_path / "one.sol").write_text("Route #1: 1\n")
    (case,) = load_cases([tmp_path / "one.txt"], {"lifo": True}, None)
    assert (case.reference, case.problem.loading.lifo) == (10, True)
