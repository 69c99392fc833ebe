"""Every cell of the manual's table of methods and rules, and numbers that strain float32.

Rules share problems where they can, since each set of them is compiled anew.
"""

import math
import time
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError, Item, Loading, VehicleType
from jaxvrp._options import Method
from jaxvrp.instances.features import Feature, features_of
from jaxvrp.solvers.methods import auto, phases
from tests import problems
from tests.brute_force import optimum
from tests.fleets import NEW_RULES, tiny_problem

pytestmark = pytest.mark.family("plain")

METHODS = get_args(Method)
ITERATIONS = {"auto": 40, "memetic": 25, "population": 20, "branch-and-price": 40}


def table():
    """The manual's rows, by rule: a "yes" or "no" for each method and for the bound."""
    page = (Path(__file__).parents[2] / "docs/rules.md").read_text(encoding="utf-8")
    lines = page.partition("## Methods and rules")[2].partition("\n## ")[0].splitlines()
    head, _, *rows = (
        [cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines if "|" in line
    )
    assert head[1:] == [*METHODS, "--bound"]
    return {row[0].lower(): dict(zip(head[1:], row[1:], strict=True)) for row in rows}


def with_ends_and_forbidden_arcs(problem, routes):
    return problems.with_ends(problems.with_forbidden(problem, routes, 0), routes, 0)


def provable():
    """All that branch-and-price takes."""
    problem, routes = problems.planted_problem("floor", 0, 7)
    items = [
        [replace(item, rotate=bool(c % 2)) for item in row] for c, row in enumerate(problem.items)
    ]
    everywhere, van = np.arange(8), replace(problem.vehicle_types[0], count=3)
    distances = problem.distance(everywhere[:, None], everywhere) + everywhere
    problem = replace(problem, items=items, loading=Loading(rotate=True), distances=distances)
    return with_ends_and_forbidden_arcs(
        replace(problem, vehicle_types=[van], exact_fleet=True), routes
    )


PROBLEMS = {
    "everything": lambda: with_ends_and_forbidden_arcs(
        *problems.planted_problem("everything", 0, 7)
    ),
    "soft": lambda: problems.random_problem("soft", 0, 7),
    "prizes": lambda: problems.random_problem("prizes", 1, 7),
    "skills": lambda: problems.random_problem("skills", 0, 7),
    "limit": lambda: replace(problems.random_problem("depots", 0, 7), max_vehicles=3),
    "floor-everything": lambda: problems.random_problem("floor-everything", 0, 7),
    "boxes": lambda: problems.random_problem("boxes", 0, 7),
    "electric-windows": lambda: problems.random_problem("electric-windows", 0, 5),
    "trucks": lambda: problems.two_echelon_problem(0, customers=6),
    "floor-provable": provable,
    "restated": lambda: tiny_problem(["shifts", "open_start", "allowed_vehicles"], 0),
    "priorities": lambda: tiny_problem(["priorities"], 0),
    "drivers": lambda: tiny_problem(
        ["latest_start", "driving", "max_stops", "profiles", "release_times"], 0
    ),
    "fleet": lambda: tiny_problem(NEW_RULES.keys() - {"priorities"}, 0),
}
# Any feasible plan will do for these, and their iterations are slow.
COSTLY = "floor-everything", "boxes", "electric-windows", "trucks"
FAMILIES = {
    "floor-everything": "floors",
    "floor-provable": "floors",
    "boxes": "boxes",
    "electric-windows": "batteries",
    "trucks": "trucks",
    "drivers": "fleets",
    "fleet": "fleets",
}


@cache
def problem_called(name):
    return PROBLEMS[name]()


def solve(problem, method, iterations=None):
    options = {"bound": True} if method == "--bound" else {"method": method}
    iterations = iterations or ITERATIONS.get(method, 8)
    plan = jaxvrp.solve(problem, iterations=iterations, threads=2, **options)
    assert jaxvrp.check(problem, plan).violations == ()
    assert plan.lower_bound is None or plan.lower_bound <= plan.cost
    return plan


@cache
def solved(name, method):
    return solve(problem_called(name), method, 3 if name in COSTLY else None)


def cells(answer):
    """Each with the first problem that has the rule."""
    for rule, row in table().items():
        for method in (method for method, cell in row.items() if cell == answer):
            is_exact = method == "branch-and-price" and answer == "yes"
            names = ["floor-provable"] if is_exact else PROBLEMS
            yield (
                next(name for name in names if Feature(rule) in features_of(problem_called(name))),
                rule,
                method,
            )


def test_the_table_has_every_rule_and_only_two_answers():
    assert table().keys() == {
        own.value for own in set(Feature) - {Feature.BASIC, Feature.COMMITMENTS}
    }
    assert {cell for row in table().values() for cell in row.values()} == {"yes", "no"}


def supported(name, method):
    """Mark a cell. The quick run has auto on every problem, and each other method on one."""
    is_quick = method == "auto" or name in ("everything", "floor-provable")
    family = pytest.mark.family(FAMILIES.get(name, "plain"))
    return pytest.param(name, method, marks=[family] if is_quick else [family, pytest.mark.slow])


@pytest.mark.parametrize(
    ("name", "method"), [supported(name, method) for name, _, method in cells("yes")], ids=str
)
def test_a_rule_that_is_supported(name, method):
    plan = solved(name, method)
    assert (plan.lower_bound is not None) == (method in ("branch-and-price", "--bound"))
    if method == "branch-and-price":
        assert plan.status == "optimal"
    if name in ("everything", "soft", "prizes") and method != "--bound":
        assert plan.cost == pytest.approx(best_of(name), rel=0.05)


@cache
def best_of(name):
    return optimum(problem_called(name))


@pytest.mark.parametrize(("name", "rule", "method"), list(cells("no")))
def test_a_rule_that_is_refused_by_name(name, rule, method):
    with pytest.raises(InputError, match=f"cannot .*{rule}"):
        solve(problem_called(name), method)


@pytest.mark.parametrize("rule", problems.OTHER_RULES)
@pytest.mark.parametrize("seed", range(4))
def test_auto_finds_the_optimum(rule, seed):
    problem = problems.random_problem(rule, seed, customers=6)
    assert solve(problem, "auto").cost == pytest.approx(optimum(problem))


@pytest.mark.parametrize("rule", ["backhauls", "exact", "soft", "everything"])
@pytest.mark.parametrize("options", [{}, {"population": 4}], ids=["annealed", "genetic"])
@pytest.mark.slow
def test_prizes_combine_with_other_rules(rule, options):
    problem = problems.with_prizes(*problems.planted_problem(rule, 0, 6), seed=2)
    plan = jaxvrp.solve(problem, iterations=60, threads=2, **options)
    assert plan.cost == pytest.approx(optimum(problem))
    assert plan.history[-1][1] == pytest.approx(plan.cost)


def test_an_overfull_day_serves_as_many_as_fit_however_high_the_prizes():
    """There are enough routes for the search to cut them into subproblems."""
    points = np.random.default_rng(0).uniform(0, 100, (81, 2))
    problem = jaxvrp.Problem(
        coordinates=points,
        demands=[0] + [1] * 80,
        prizes=[0] + [1e12] * 80,
        vehicle_types=[VehicleType(count=12, capacity=5)],
    )
    plan = solve(problem, "auto")
    assert [own.reason.partition(":")[0] for own in plan.skipped] == ["capacity"] * 20


def test_a_run_with_no_time_does_not_skip_everyone(monkeypatch):
    search, problem = auto.search, problems.random_problem("capacity", 0, 7)
    monkeypatch.setattr(auto, "search", lambda *given: time.sleep(0.6) or search(*given))
    assert not jaxvrp.solve(replace(problem, prizes=[0] + [1e6] * 7), time=0.01).skipped


@pytest.mark.parametrize(("prize", "served"), [(0, 0), (19, 0), (22, 10)])
def test_customers_that_pay_only_together(prize, served):
    points = [(0, 0), *((100, 0.1 * y) for y in range(10))]
    plan = solve(jaxvrp.Problem(coordinates=points, prizes=[0] + [prize] * 10), "auto")
    assert 10 - len(plan.skipped) == served


@pytest.mark.parametrize("height", [(), (1,)], ids=["floor", "boxes"])
@pytest.mark.slow
def test_a_fixed_item_costs_a_vehicle(height):
    """A second item fits only across the vehicle."""
    for rotate, count in ((True, 1), (False, 2)):
        problem = jaxvrp.Problem(
            coordinates=[(0, 0), (0, 9), (1, 9)],
            items={1: [Item(4, 3, *height)], 2: [Item(3, 1, *height, rotate=rotate)]},
            vehicle_types=[VehicleType(cargo_space=(5, 3, *height))],
            loading=Loading(rotate=True),
        )
        assert len(solve(problem, "auto").routes) == count


def test_with_no_limit_a_small_search_ends_once_restarts_agree(monkeypatch):
    monkeypatch.setattr("jaxvrp.solvers.methods.auto.evolve", lambda *_: pytest.fail("it went on"))
    monkeypatch.setattr(phases, "_suffices", lambda *_: True)
    assert jaxvrp.solve(problem_called("soft"), threads=2).cost == pytest.approx(best_of("soft"))


def scaled(problem, factor):
    limits = ("fixed_cost", "max_distance", "max_duration")
    fleet = [
        replace(v, **{f: factor * getattr(v, f) for f in limits}) for v in problem.vehicle_types
    ]
    lengths = ("coordinates", "distances", "durations", "time_windows", "service_times")
    fields = {f: factor * rows for f in lengths if (rows := getattr(problem, f)) is not None}
    return replace(problem, vehicle_types=fleet, **fields)


def with_huge_entries(problem, huge):
    """In place of its forbidden arcs."""
    distances = problem.distances.copy()
    distances[tuple(np.transpose(problem.forbidden_arcs))] = huge
    return replace(problem, distances=distances, forbidden_arcs=())


def with_timestamps(problem, is_depot_timeless):
    windows = problem.time_windows + 1_797_984_000
    windows[list(problem.depots), 0] *= not is_depot_timeless
    return replace(problem, time_windows=windows)


STRAINS = {
    "a million": (lambda problem: scaled(problem, 1e6), 1e6),
    "a millionth": (lambda problem: scaled(problem, 1e-6), 1e-6),
    **{
        f"arcs of {h:g}": (lambda p, h=h: with_huge_entries(p, h), 1) for h in (1e9, 1e17, math.inf)
    },
    "timestamps": (lambda problem: with_timestamps(problem, False), 1),
    "timestamps, open depot": (lambda problem: with_timestamps(problem, True), 1),
}


@pytest.mark.parametrize(
    ("strain", "method"),
    [(s, m) for s in STRAINS for m in METHODS if m != "branch-and-price" or "time" not in s],
)
@pytest.mark.slow
def test_large_and_small_numbers_do_no_harm(strain, method):
    change, factor = STRAINS[strain]
    name = "floor-provable" if "price" in method else "everything"
    plan, plain = solve(change(problem_called(name)), method), solved(name, method)
    assert plan.cost / factor <= 1.03 * plain.cost
    assert plan.status == plain.status
