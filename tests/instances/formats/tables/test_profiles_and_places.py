"""Matrices may belong to a profile, and may list addresses in place of stops."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import jaxvrp
from jaxvrp import InputError, InputWarning, Profile, from_tables

STOPS = {"name": ["D", "A", "B"], "x": [0, 0, 4], "y": [0, 3, 3]}
FLEET = [{"name": "van"}, {"name": "cycle", "profile": "Bike"}]
VEHICLES = [{"name": "van"}, {"name": "cycle", "profile": "bike"}]
ROADS = np.array([[0, 3, 5], [3, 0, 4], [6, 4, 0]])
ORDERS = "name,address\nD,Dock\no1,Mill\no2,Farm\no3,mill\n"
ROWS = [0, 1, 2, 1]


def as_text(matrix, labels=None):
    frame = pd.DataFrame(matrix, index=labels, columns=labels)
    return frame.to_csv(index=bool(labels), header=bool(labels))


def as_arcs(matrix, labels):
    pairs = [(i, j) for i in range(3) for j in range(3) if i != j]
    return [{"from": labels[i], "to": labels[j], "value": matrix[i, j]} for i, j in pairs]


@pytest.mark.parametrize("form", ["array", "lists", "frame", "arcs", "columns", "file"])
def test_a_profile_has_its_own_matrix(assert_same, form):
    slow, names = 2 * ROADS, STOPS["name"]
    Path("bike.csv").write_text(as_text(slow, names))
    table = {
        **{"array": slow, "lists": slow.tolist(), "file": "bike.csv"},
        "frame": pd.DataFrame(slow, names, names).iloc[::-1],
        "arcs": as_arcs(slow, names),
        "columns": pd.DataFrame(as_arcs(slow, names)).to_dict("list"),
    }[form]
    durations = {"default": ROADS + 0.0, "bike": table}
    problem = from_tables(STOPS, fleet=FLEET, distances=ROADS, durations=durations)
    profiles = {"bike": Profile(durations=slow)}
    assert_same(problem, VEHICLES, distances=ROADS, durations=ROADS, profiles=profiles)


def test_each_profile_may_have_a_reply_of_osrm_and_nothing_else():
    for name, scale in (("car", 60), ("bike", 120)):
        reply = {"distances": (1000 * ROADS).tolist(), "durations": (scale * ROADS).tolist()}
        Path(f"{name}.json").write_text(json.dumps(reply))
    stops, replies = {"name": STOPS["name"]}, {"car": "car.json", "bike": "bike.json"}
    problem = from_tables(stops, fleet={"profile": ["car", "bike"]}, osrm=replies)
    views = [problem.for_vehicle(vehicle) for vehicle in problem.vehicle_types]
    assert [(own.distance(2, 0), own.duration(2, 0)) for own in views] == [(6, 6), (6, 12)]
    with pytest.raises(InputError, match="row 1: vehicle 'van' needs a profile"):
        from_tables(stops, fleet=FLEET, osrm={"bike": "bike.json"})


def test_with_no_distances_each_profile_pays_for_its_own_time():
    with pytest.warns(InputWarning, match="the cost of a route is its driving time"):
        problem = from_tables(STOPS, fleet=FLEET, durations={"default": ROADS, "bike": 2 * ROADS})
    assert [problem.for_vehicle(own).distance(0, 1) for own in problem.vehicle_types] == [3, 6]


def test_a_workbook_holds_drivers_and_the_matrix_of_a_profile(assert_same):
    book = openpyxl.Workbook()
    sheets = {
        "Stops": [[*STOPS], *zip(*STOPS.values(), strict=True)],
        "Drivers": [["name", "profile"], ["van", None], ["cycle", "Bike"]],
        "Bike travel times": (2 * ROADS).tolist(),
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("day.xlsx")
    assert_same(jaxvrp.read("day.xlsx"), VEHICLES, profiles={"bike": Profile(durations=2 * ROADS)})


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"fleet": FLEET, "durations": {"byke": ROADS}}, "row 2: .* 'Bike' has no matrix.* 'byke'"),
        ({"durations": {"bike": ROADS}}, "no vehicle has it; give a fleet with a column 'profile'"),
        ({"fleet": FLEET, "durations": {"bike": ROADS[:2, :2]}}, "profile 'bike' have 2 rows"),
        ({"fleet": FLEET, "durations": {"bike": -ROADS}}, "the profile 'bike': .* negative"),
        ({"fleet": FLEET, "durations": {"bike": ROADS, "Bike": ROADS}}, "given twice"),
    ],
)
def test_faults_of_profiles(keywords, message):
    with pytest.raises(InputError, match=message):
        from_tables(STOPS, **keywords)


@pytest.mark.parametrize(
    "text",
    [
        as_text(ROADS),
        as_text(ROADS[::-1, ::-1], ["Farm", "Mill", "Dock"]),
        as_text(ROADS, ["D", "o3", "o2"]),
        pd.DataFrame(as_arcs(ROADS, ["Dock", "Mill", "Farm"])).to_csv(index=False),
    ],
    ids=["unlabelled", "addresses", "names", "arcs"],
)
def test_orders_at_one_address_share_a_row(read, assert_same, text):
    assert_same(read(ORDERS, distances=text), distances=ROADS, matrix_rows=ROWS)


@pytest.mark.parametrize(
    "stops", [{"name": ["D", "A", "B", "A"]}, {"x": [0, 0, 4, 0], "y": [0, 3, 3, 3]}]
)
def test_a_repeated_name_or_point_shares_a_row(assert_same, stops):
    assert_same(from_tables(stops, distances=ROADS), distances=ROADS, matrix_rows=ROWS)


def test_a_matrix_of_places_goes_with_one_of_stops(read, assert_same):
    full = ROADS[np.ix_(ROWS, ROWS)]
    problem = read(ORDERS, distances=as_text(ROADS), durations=as_text(2 * full))
    assert_same(problem, distances=full, durations=2 * full)


def test_a_matrix_of_stops_is_read_as_before(read, assert_same):
    full = ROADS[np.ix_(ROWS, ROWS)]
    assert_same(read(ORDERS, distances=as_text(full)), distances=full)


def test_a_matrix_that_fits_neither_says_both(read):
    with pytest.raises(InputError, match=r"4 stops\. Nor does it fit the 3 addresses: .* 'Farm'"):
        read(ORDERS, distances=as_text(ROADS, ["Dock", "Mill", "Barn"]))
