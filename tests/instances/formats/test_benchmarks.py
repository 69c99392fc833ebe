"""Public benchmark files against their published costs, and against the `vrplib` package."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import vrplib  # type: ignore[import-untyped]
from numpy.testing import assert_allclose, assert_array_equal

from jaxvrp import check, read, read_plan, write_plan
from jaxvrp.instances.diagnosis.infeasibility import why_infeasible

pytestmark = pytest.mark.slow

FIELDS = {
    "node_coord": "coordinates",
    "edge_weight": "distances",
    "demand": "demands",
    "linehaul": "demands",
    "backhaul": "pickups",
    "time_window": "time_windows",
}


def problems_in(folder: Path) -> list[Path]:
    paths = [p for p in folder.rglob("*") if p.is_file() and p.suffix not in (".sol", ".md")]
    assert paths, f"{folder} holds no problems"
    return sorted(paths)


@pytest.mark.parametrize(("folder", "rounding"), [("cvrp", None), ("vrptw", "dimacs")])
def test_best_known_plans_have_their_stated_cost(data: Path, folder: str, rounding: Any) -> None:
    for path in problems_in(data / folder):
        problem, solution = read(path, round=rounding), path.with_suffix(".sol")
        published = vrplib.read_solution(solution)
        verdict = check(problem, read_plan(solution, problem))
        assert verdict, path
        assert verdict.cost == pytest.approx(published["cost"], rel=1e-12), path
        assert [route.locations for route in verdict.routes] == published["routes"], path
        assert why_infeasible(problem) is None, path


@pytest.mark.parametrize(
    ("folder", "rounding", "scale"),
    [
        ("pdptw", "none", 1000),
        ("sdvrptw", "none", 1000),
        ("mdvrptw", "none", 1000),
        ("mtvrptwr", "dimacs", 10),
        ("pcvrptw", "dimacs", 10),
        ("gvrp", None, 1),
    ],
)
def test_best_known_plans_with_a_fleet_s_rules(
    data: Path, tmp_path: Path, folder: str, rounding: Any, scale: int
) -> None:
    for path in problems_in(data / folder):
        problem, solution = read(path, round=rounding), path.with_suffix(".sol")
        published, plan = vrplib.read_solution(solution), read_plan(solution, problem)
        verdict = check(problem, plan)
        assert verdict, path
        # Thousandths were summed from rounded arcs.
        error = 1e-5 if scale == 1000 else 1e-12
        assert scale * verdict.cost == pytest.approx(published["cost"], rel=error), path
        assert why_infeasible(problem) is None, path
        write_plan(tmp_path / "plan.sol", problem, plan)
        written = vrplib.read_solution(tmp_path / "plan.sol")["routes"]
        assert written == published["routes"][: len(written)], path
        assert check(problem, read_plan(tmp_path / "plan.sol", problem)) == verdict, path


@pytest.mark.parametrize(
    ("name", "rounding", "cost"),
    [
        ("E-n13-k4.vrp", None, 247),
        ("ORTEC-n242-k12.vrp", None, 123750),
        ("F-n72-k4.vrp", None, 237),
        ("CMT6.vrp", "none", 555.43),
        ("C1_2_1.txt", "dimacs", 2698.6),
    ],
)
def test_cost_in_each_dialect(data: Path, name: str, rounding: Any, cost: float) -> None:
    path = data / "vrplib-formats" / name
    problem = read(path, round=rounding)
    verdict = check(problem, read_plan(path.with_suffix(".sol"), problem))
    assert (verdict.feasible, verdict.cost) == (True, pytest.approx(cost, abs=0.005))


def test_cost_of_a_mixed_fleet(data: Path) -> None:
    """The published cost is in thousandths, to which each arc was rounded."""
    path = data / "vrplib-formats" / "X115-HVRP.vrp"
    problem = read(path, round="none")
    verdict = check(problem, read_plan(path.with_suffix(".sol"), problem))
    assert (verdict.feasible, verdict.cost) == (True, pytest.approx(1941256.006, abs=0.05))


@pytest.mark.parametrize("folder", ["cvrp", "vrptw", "vrplib-formats"])
def test_the_vrplib_package_reads_the_same(data: Path, folder: str) -> None:
    for path in problems_in(data / folder):
        problem = read(path)
        if path.suffix == ".vrpbtw":
            continue  # The package misreads LKH-3's list of backhauls as a row of a table.
        style = "vrplib" if "DIMENSION" in path.read_text() else "solomon"
        theirs = vrplib.read_instance(path, style, compute_edge_weights=False)
        for key in FIELDS.keys() & theirs.keys():
            assert_array_equal(getattr(problem, FIELDS[key]), theirs[key], f"{path}: {key}")
        if "service_time" in theirs:
            times = np.broadcast_to(theirs["service_time"], problem.num_locations)
            assert_array_equal(problem.service_times[1:], times[1:], str(path))
        if "pickup_and_delivery" in theirs:
            ours = [
                *problem.time_windows.T,
                problem.service_times,
                problem.pickups,
                problem.demands,
            ]
            assert_array_equal(ours, theirs["pickup_and_delivery"].T[1:], str(path))
        capacities = [v.capacity for v in problem.vehicle_types for _ in range(v.count or 1)]
        assert_array_equal(capacities, theirs["capacity"], str(path))
        assert len(capacities) == theirs.get("vehicles", 1), path
        assert list(problem.depots) == list(theirs.get("depot", [0])), path


def test_lkh_backhauls(data: Path) -> None:
    problem = read(data / "vrplib-formats" / "BHR101A.vrpbtw")
    nodes = [3, 9, 30, 33, 49, 54, 66, 77, 82, 85, 90]
    assert [backhaul + 1 for backhaul in problem.backhauls] == nodes
    assert_array_equal(np.flatnonzero(problem.pickups), problem.backhauls)


def test_goetschalckx_files_as_numpy_reads_them(data: Path) -> None:
    for path in problems_in(data / "vrpb"):
        problem, rows = read(path, exact_fleet=True), np.loadtxt(path, skiprows=4)
        _, _, count, _, _, _, capacity = map(int, path.read_text().split()[:7])
        assert problem.coordinates is not None
        ours = np.column_stack([problem.coordinates, problem.demands, problem.pickups])
        assert_array_equal(ours[1:], rows[:, :4], str(path))
        assert problem.backhauls == tuple(range(1, np.count_nonzero(rows[:, 3]) + 1)), path
        assert [(v.count, v.capacity) for v in problem.vehicle_types] == [(count, capacity)], path
        assert why_infeasible(problem) is None, path


def test_2l_files_as_their_words_spell_them(data: Path) -> None:
    for path in problems_in(data / "2l-cvrp"):
        rows = [line.split() for line in path.read_text().splitlines() if line.strip()]
        problem, size = read(path), int(rows[2][0]) + 1
        assert problem.coordinates is not None
        assert problem.items is not None
        ours = np.column_stack([problem.coordinates, problem.demands])
        assert_array_equal(ours, np.array(rows[8 : 8 + size], float)[:, 1:], str(path))
        sides = [[str(side) for item in items for side in item.size] for items in problem.items]
        assert sides == [row[2:] for row in rows[-size:]], path
        (vehicle,) = problem.vehicle_types
        assert (vehicle.count, vehicle.capacity) == (int(rows[3][0]), int(rows[6][0])), path
        assert vehicle.cargo_space == (40, 20), path
        assert why_infeasible(problem) is None, path


def published_routes(path: Path) -> tuple[list[list[int]], float]:
    """The routes and cost of an electric solution. Its battery levels are too coarse to use."""
    text = re.sub(r"\(.*?\)", "", path.read_text())
    routes = [list(map(int, nodes.split()))[1:-1] for nodes in re.findall(r"nodes:(.*)", text)]
    return routes, float(re.findall(r"Total cost: (\S+)", text)[0])


@pytest.mark.parametrize("folder", ["akb", "jd"])
def test_published_electric_plans_have_their_stated_cost(data: Path, folder: str) -> None:
    for path in problems_in(data / "evrp" / folder):
        problem, solutions = read(path), list((data / "evrp" / "solutions").rglob(path.name))
        assert solutions, path
        assert why_infeasible(problem) is None, path
        for routes, cost in map(published_routes, solutions):
            verdict = check(problem, routes)
            assert (verdict.violations, verdict.cost) == ((), pytest.approx(cost, abs=0.0051)), path


def test_schneider_files_are_the_akb_files_before_their_demands_were_split(data: Path) -> None:
    for path in problems_in(data / "evrp" / "schneider"):
        problem, split = read(path, fixed_cost=1000), read(data / "evrp" / "akb" / path.name)
        order = np.array([0, *problem.customers, *problem.stations])
        assert problem.vehicle_types == split.vehicle_types, path
        assert_array_equal(problem.demands[order], split.demands + split.pickups, str(path))
        assert_array_equal(problem.time_windows[order], split.time_windows, str(path))
        assert_array_equal(problem.service_times[order], split.service_times, str(path))
        assert_allclose(problem.distance(order[:, None], order), split.distances, err_msg=str(path))
        assert why_infeasible(read(path, full_recharge=True)) is None, path
