"""TSPLIB's metrics, Cordeau's, OR-Library's and `.evrp` files, and bare tables."""

import math
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from jaxvrp import Battery, InputError, InputWarning, VehicleType, check, read, read_plan
from jaxvrp.instances.formats.json.problem_json import dumps

FILES = Path(__file__).with_name("files")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def parsed(text, **flags):
    Path("problem").write_text(text)
    return read("problem", **flags)


def edited(name, old, new, **flags):
    text = (FILES / name).read_text()
    assert old in text
    return parsed(text.replace(old, new), **flags)


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def tsp(metric, points):
    rows = lines((node, *point) for node, point in enumerate(points, 1))
    header = f"TYPE: TSP\nDIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: {metric}"
    return parsed(f"{header}\nNODE_COORD_SECTION\n{rows}EOF\n")


def test_geo_has_degrees_and_minutes_and_the_latitude_first():
    problem = read(FILES / "globe.tsp")
    assert problem.geographic
    assert problem.coordinates == pytest.approx(np.array([[-0.5, 0], [3.75, 0], [-0.5, -2.9]]))
    # Along the equator and along a meridian, a degree is 111.32 km.
    assert problem.distance(0, [0, 1, 2]).tolist() == [0, 474, 323]
    assert problem.vehicle_types[0].count == 1


def test_geo_off_the_globe_is_still_read():
    assert not tsp("GEO", [(0, 0), (0, 200)]).geographic


def att(one, other):
    exact = math.dist(one, other) / math.sqrt(10)
    return (nearest := int(exact + 0.5)) + (nearest < exact - 1e-9)


def gaps(one, other):
    return [abs(a - b) for a, b in zip(one, other, strict=True)]


@pytest.mark.parametrize(
    ("metric", "distance"),
    [
        ("ATT", att),
        ("EUC_3D", lambda *ends: int(math.dist(*ends) + 0.5)),
        *((name, lambda *ends: int(sum(gaps(*ends)) + 0.5)) for name in ("MAN_2D", "MAN_3D")),
        *((name, lambda *ends: int(max(gaps(*ends)) + 0.5)) for name in ("MAX_2D", "MAX_3D")),
    ],
)
def test_a_metric_against_its_definition(metric, distance):
    shape = 12, 3 if metric.endswith("3D") else 2
    points = (np.random.default_rng(0).integers(-99, 99, shape) / 4).tolist()
    points[1] = [points[0][0] + 30, points[0][1] + 10, *points[0][2:]]  # exactly 10 by ATT
    problem = tsp(metric, points)
    for i, j in permutations(range(12), 2):
        assert problem.distance(i, j) == distance(points[i], points[j])


@pytest.mark.parametrize("remark", ["", "(by me)", " [v2]", " # symmetric"])
def test_a_remark_after_a_keyword(remark):
    expected = dumps(read(FILES / "globe.tsp"))
    assert dumps(edited("globe.tsp", " (a remark)", remark)) == expected
    assert dumps(edited("globe.tsp", "GEO", f"geo{remark}")) == expected


def test_a_remark_that_might_matter_is_not_silent():
    with pytest.warns(InputWarning, match="line 2: 'with windows' is taken for a remark"):
        edited("globe.tsp", "(a remark)", "with windows")


def test_cordeau_with_depots_and_windows():
    problem = read(FILES / "cordeau.txt")
    assert problem.vehicle_types == (
        VehicleType(count=2, capacity=10, depot=2),
        VehicleType(count=2, capacity=12, depot=3, max_duration=40),
    )
    assert problem.demands.tolist() == [4, 5, 0, 0]
    assert problem.service_times.tolist() == [2, 1, 0, 0]
    assert problem.time_windows.tolist() == [[10, 20], [30, 40], [0, 100], [5, 90]]


@pytest.mark.parametrize(
    ("text", "depot", "closes"),
    [
        ("2 3 1 1\n0 9\n1 1 1 2 4 1 1 1\n2 0 0 0 0 0 0\n", 1, math.inf),
        ("2 3 1 1\n0 9\n1 1 1 2 4\n2 0 0 0 0\n", 1, math.inf),
        ("0 3 1 1\n0 9\n0 0 0 0 0 0 0\n1 1 1 2 4 1 1 1\n", 0, math.inf),
        ("4 3 1 1\n0 9\n0 0 0 0 0 0 0 0 99\n1 1 1 2 4 1 1 1 5 8\n", 0, 99),
    ],
)
def test_cordeau_s_other_types(text, depot, closes):
    problem = parsed(text)
    assert problem.vehicle_types == (VehicleType(count=3, capacity=9, depot=depot),)
    assert (problem.demands[1 - depot], problem.time_windows[depot, 1]) == (4, closes)
    assert problem.distance(0, 1) == pytest.approx(math.sqrt(2))


def test_or_library():
    problem = read(FILES / "or-library.txt")
    assert problem.vehicle_types == (VehicleType(capacity=10, max_duration=30),)
    assert problem.service_times.tolist() == [0, 2, 2, 2]
    assert check(problem, [[1, 2], [3]]).cost == 20
    assert edited("or-library.txt", "30", "999999").vehicle_types == (VehicleType(capacity=10),)


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table,
        lambda table: f"R101\n\nCUSTOMER\n{table}",
        lambda table: table.partition("\n")[2],
        lambda table: f"{table}999 0.00 0.00 0.00 0.00 0.00 0.00\n",
    ],
    ids=["alone", "headings", "untitled", "closed"],
)
def test_a_solomon_table_without_vehicles(change):
    text = change((FILES / "solomon-table.txt").read_text())
    whole = read(FILES / "solomon.txt", vehicles="any", capacity=7)
    assert dumps(parsed(text, capacity=7)) == dumps(whole)
    with pytest.warns(InputWarning, match="nothing limits the loads; --capacity"):
        parsed(text)


def test_a_solomon_table_under_a_heading_of_dumas():
    rows = "1 0 0 0 0 99 0\n2 0 3 0 5 50 0\n999 0 0 0 0 0 0\n"
    titles = "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME\n"
    assert parsed(f"!! n1w45.001 16.75 391\n\n{titles}{rows}").time_windows[1].tolist() == [5, 50]


@pytest.mark.parametrize(
    "edit",
    [("", ""), ("DIMENSION: 3", "DIMENSION: 4"), ("3 5\n", "3 5\n4 0\n"), ("FORMAT", "TYPE")],
)
def test_evrp_in_the_forms_of_both_sets(edit):
    problem = edited("stations.evrp", *edit)
    battery = Battery(capacity=12, consumption=1.25)
    assert problem.vehicle_types == (VehicleType(capacity=10, battery=battery),)
    assert (problem.stations, problem.demands.tolist()) == ((3,), [0, 4, 5, 0])
    assert check(problem, [[1, 2, 3]]).cost == pytest.approx(9 + math.sqrt(17))
    assert not check(problem, [[1, 2]])


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("cordeau.txt", "6 2 2 2", "5 2 2 2", "line 1: type 5 .* periodic problem"),
        ("cordeau.txt", "6 2 2 2", "3 2 2 2", "line 1: type 3 .* site-dependent problem"),
        ("cordeau.txt", "6 2 2 2", "4 2 2 2", "line 1: .* cannot have 2 depots"),
        ("cordeau.txt", "6 2 2 2", "6 2 3 2", "line 7: .* need 5 rows, but there are 4"),
        ("cordeau.txt", "2 1 2 30 40", "2 1 2 30", "line 5: expected 11 values"),
        ("cordeau.txt", "2 1 2 30 40", "1 2 30 40", "line 5: .* only some of the depots"),
        ("cordeau.txt", "5 1 2 1 2", "5 2 2 1 2", "line 5: a frequency of 2"),
        ("cordeau.txt", "2 4 3", "7 4 3", "line 5: expected row 2, found 7"),
        ("cordeau.txt", "40 12", "40 -12", "line 3: capacity must be"),
        ("or-library.txt", " 4 0 6\n", "", "line 4: there are 2 rows for 3 customers"),
        ("or-library.txt", "4 3 5", "4 3 -5", "line 4: .* -5 is negative"),
        ("solomon-table.txt", "DEMAND", "PROFIT", "line 1: expected the columns number, x, y"),
        ("stations.evrp", "SECTION\n4\n", "SECTION\n", "line 6: .* 1 stations, but .* lists 0"),
        ("stations.evrp", "3 5\n", "", "line 18: .* node 3 is missing"),
        ("stations.evrp", "EUC_2D", "GEO", "line 10: EDGE_WEIGHT_FORMAT must be EUC_2D"),
        ("stations.evrp", "ENERGY_CAPACITY: 12\n", "", "ends without ENERGY_CAPACITY"),
        ("globe.tsp", "3.45", "inf", "line 9: a coordinate is over"),
    ],
)
def test_a_fault_is_refused_at_its_line(name, old, new, cause):
    with pytest.raises(InputError, match=cause):
        edited(name, old, new)


def test_the_published_cost_of_vrpnc6(data):
    source = read(data / "vrplib-formats" / "CMT6.vrp")
    depot, *rows = np.column_stack([source.coordinates, source.demands]).tolist()
    problem = parsed(lines([(50, 160, 200, 10), depot[:2], *rows]))
    verdict = check(problem, read_plan(data / "vrplib-formats" / "CMT6.sol", problem))
    assert (verdict.feasible, round(verdict.cost, 2)) == (True, 555.43)


def test_the_published_cost_of_a_multi_depot_plan(data):
    path = data / "mdvrptw" / "PR11A.vrp"
    source = read(path, round="none")
    plan = read_plan(path.with_suffix(".sol"), source)
    size, depots, vehicle = len(source.customers), len(source.depots), source.vehicle_types[0]
    rows = [(6, vehicle.count, size, depots), *[(vehicle.max_duration, vehicle.capacity)] * depots]
    for number, own in enumerate([*source.customers, *source.depots], 1):
        visits = (1, 4, 1, 2, 4, 8) if number <= size else (0, 0)
        place = *source.coordinates[own], source.service_times[own], source.demands[own]
        rows.append((number, *place, *visits, *source.time_windows[own]))
    routes = [
        replace(route, stops=tuple(replace(s, location=s.location - depots) for s in route.stops))
        for route in plan.routes
    ]
    routes = [replace(route, depot=None, vehicle=None) for route in routes]
    verdict = check(parsed(lines(rows)), replace(plan, routes=tuple(routes), cost=None))
    stated = float(path.with_suffix(".sol").read_text().split("Cost")[1].strip(": \n").split()[0])
    assert (verdict.feasible, verdict.cost) == (True, pytest.approx(stated / 1000, abs=0.05))
