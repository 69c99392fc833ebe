"""Every output of a plan has the user's ids and texts, and times in the user's zone."""

import csv
import json
import sys
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import jaxvrp
from jaxvrp import InputError, InputWarning, Item, Placement, Plan, Problem, Route, Stop

STOPS = {
    "order id": ["", "007", "008", "009"],
    "name": ["Yard", "Mill", "Farm", "Shop"],
    "lat": [50, 50.1, 50.2, 51],
    "lon": [8, 8, 8, 8],
    "type": ["depot", "pickup", "delivery", ""],
    "shipment": ["", "J-1", "J-1", ""],
    "prize": ["", "", "", 1],
    "window": ["", "2027-03-01T08:30+01:00/2027-03-01T08:30+01:00", "", ""],
    "phone": ["", "0301", "", "0302"],
    "Route": ["", "north", "", "south"],
}
FLEET = [{"name": "Van 1", "driver": "early shift", "phone": "0171"}]
MILL = {"id": "007", "name": "Mill", "vehicle": "Van 1", "shipment": "J-1", "phone": "0301"}
MILL |= {"input Route": "north", "driver": "early shift", "fleet phone": "0171"}
SHOP = {"id": "009", "phone": "0302", "input Route": "south"}


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def planned(problem, routes):
    verdict = jaxvrp.check(problem, routes)
    return problem, Plan(cost=verdict.cost, routes=verdict.routes, skipped=verdict.skipped)


@pytest.fixture
def day():
    return planned(jaxvrp.from_tables(STOPS, fleet=FLEET, speed=30), [[1, 2]])


def sheet(name="Stops"):
    titles, *rows = openpyxl.load_workbook("plan.xlsx")[name].values
    return [dict(zip(titles, row, strict=True)) for row in rows]


def rows_of(kind, problem, plan):
    if kind == "frame":
        return jaxvrp.to_frame(problem, plan).to_dict("records")
    jaxvrp.write_plan(path := Path(f"plan.{kind}"), problem, plan)
    if kind == "xlsx":
        return sheet()
    text = path.read_text("utf-8-sig")
    if kind == "csv":
        return list(csv.DictReader(text.splitlines()))
    return [own["properties"] for own in json.loads(text)["features"][len(plan.routes) :]]


@pytest.mark.parametrize(
    ("kind", "start"),
    [
        ("csv", "2027-03-01 08:30"),
        ("geojson", "2027-03-01 08:30"),
        ("xlsx", datetime(2027, 3, 1, 8, 30)),
        ("frame", pd.Timestamp("2027-03-01 08:30+01:00")),
    ],
)
def test_a_table_has_ids_details_and_local_times(day, kind, start):
    _, mill, _, _, shop = rows_of(kind, *day)
    assert {title: mill[title] for title in MILL} == MILL
    assert {title: shop[title] for title in SHOP} == SHOP
    assert (str(mill["route"]), str(mill["start"])) == ("1", str(start))


def test_json_has_ids_and_details(day):
    problem, plan = day
    jaxvrp.write_plan("plan.json", problem, plan)
    written = json.loads(Path("plan.json").read_text())
    (route,), (shop,) = written["routes"], written["skipped"]
    assert route["vehicle_details"] == {"driver": "early shift", "phone": "0171"}
    assert route["stops"][0]["details"] == {"phone": "0301", "Route": "north", "shipment": "J-1"}
    assert (route["stops"][0]["id"], shop["id"], shop["details"]["phone"]) == ("007", "009", "0302")
    assert jaxvrp.read_plan("plan.json", problem) == plan


def with_note(note):
    return planned(Problem(coordinates=[(0, 0), (3, 4)], details={"note": ["", note]}), [[1]])


@pytest.mark.parametrize(
    "note", ["=1+1", "{=1}", "http://a.test", "<r><t>a</t></r>", "a\nb", "1e5"]
)
def test_text_stays_text_in_a_workbook(note):
    assert rows_of("xlsx", *with_note(note))[1]["note"] == note
    cell = openpyxl.load_workbook("plan.xlsx")["Stops"][3][-1]
    assert (cell.data_type, cell.hyperlink) == ("s", None)


def test_a_text_too_long_for_a_cell_is_cut_with_a_warning():
    with pytest.warns(InputWarning, match="row 3: a text is cut"):
        assert len(rows_of("xlsx", *with_note("a" * 40_000))[1]["note"]) == 32_767


def test_clock_times_pass_midnight_and_routes_have_totals():
    windows = [(1410, 2000), (0, 2000)]
    problem = Problem(
        coordinates=[(0, 0), (3, 4)], time_windows=windows, time_unit="minutes", speed=5
    )
    problem, plan = planned(problem, [[1]])
    for kind in ("xlsx", "frame"):
        assert rows_of(kind, problem, plan)[1]["arrival"] == timedelta(hours=24.5)
    (route,) = sheet("Routes")
    assert (route["stops"], route["distance"], route["duration"]) == (1, 10, timedelta(hours=2))


def test_articles_reach_the_plan():
    items = {1: [Item(2, 1, name="Fridge", details={"Name": "tall"})] * 2}
    van = jaxvrp.VehicleType(cargo_space=(2, 2))
    problem = Problem(coordinates=[(0, 0), (3, 4)], items=items, vehicle_types=[van])
    places = [Placement(customer=1, item=n, position=(0, n), size=(2, 1)) for n in range(2)]
    problem, plan = planned(problem, [Route(stops=(Stop(location=1),), items=tuple(places))])
    assert plan.routes[0].items[0].name == "Fridge"
    assert rows_of("xlsx", problem, plan)[1]["items"] == "2 x Fridge"
    second = sheet("Items")[1]
    assert (second["article"], second["width position"], second["input Name"]) == (
        "Fridge",
        1,
        "tall",
    )


def test_a_frame_needs_a_plan_and_pandas(day, monkeypatch):
    problem, plan = day
    with pytest.raises(InputError, match="not-found"):
        jaxvrp.to_frame(problem, replace(plan, status="not-found"))
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        jaxvrp.to_frame(problem, plan)
