"""Ids and the columns that are no rules travel as text, and change no problem."""

import warnings
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import jaxvrp
from jaxvrp import InputError, InputWarning, Item, Problem
from jaxvrp.instances.formats.json.problem_json import dumps, fingerprint
from jaxvrp.solvers.core.transforms import reformulate

ORDERS = """Order no.,customer,x,y,address,phone,notes
,Yard,0,0,,,
0071,Hotel,0,3,2 Mill Lane,0049301234,"ring, twice"
0072,Hotel,0,3,2 Mill Lane,12345678901234567890,n/a
"""


def test_an_export_keeps_its_ids_and_texts(read):
    problem = read(ORDERS, strict=True)
    assert (problem.names, problem.ids) == (("Yard", "Hotel", "Hotel"), ("", "0071", "0072"))
    assert problem.details == {
        "address": ("", "2 Mill Lane", "2 Mill Lane"),
        "phone": ("", "0049301234", "12345678901234567890"),
        "notes": ("", "ring, twice", "n/a"),
    }
    assert "customer 2 (Hotel, 0072)" in str(jaxvrp.check(problem, [[1]]).violations[0])


@pytest.mark.parametrize(
    ("titles", "keywords", "name", "own_id"),
    [
        ("id,name", {}, "b", "a"),
        ("Customer Name,Job ID", {}, "a", "b"),
        ("client,Tracking Number", {}, "a", "b"),
        ("customer id,order_ref", {}, "a", "b"),
        ("order number,colour", {}, "a", "a"),
        ("Auftrag,name", {"columns": {"id": "Auftrag"}}, "b", "a"),
        ("Auftrag,colour", {"columns": {"id": "Auftrag"}}, "a", "a"),
    ],
)
def test_the_id_is_apart_from_the_name(read, titles, keywords, name, own_id):
    problem = read(f"{titles},x,y\nd,d,0,0\na,b,1,1\n", strict=True, **keywords)
    assert (problem.names[1], problem.ids[1]) == (name, own_id)


def test_a_sequence_is_no_id(read):
    with pytest.warns(InputWarning, match="not used: 'order'"):
        assert read("name,order,x,y\nD,1,0,0\nA,2,1,1\n").ids is None


@pytest.mark.parametrize(
    "cell", ["7.5", "3 t", "9:30", "8:00-9:00", "1 h 30 min", "yes", "3.1.2027"]
)
def test_a_possible_rule_travels_with_a_warning(read_columns, cell):
    with pytest.warns(InputWarning, match="not used: 'dock'; they travel to the plan as text"):
        assert read_columns("dock", cell).details == {"dock": ("", cell)}
    assert read_columns("dock", cell, columns={"keep": "dock"}).details == {"dock": ("", cell)}
    assert not read_columns("dock", cell, columns={"ignore": "dock"}).details


def test_repeated_and_missing_titles_lose_nothing(read_columns):
    with pytest.warns(InputWarning, match="not used: column 5"):
        problem = read_columns("note,,Note", "a,b,c")
    assert problem.details == {"note": ("", "a"), "column 5": ("", "b"), "Note 2": ("", "c")}


def test_a_workbook_keeps_zeros_and_digits():
    book = openpyxl.Workbook()
    book.active.append(["id", "name", "x", "y", "zip", "barcode", "phone", "demand"])
    book.active.append([None, "D", 0, 0])
    book.active.append([71, "A", 3, 4, 21341234, 4.5e17, "0171 23", 5])
    for cell, code in {"A3": "0000", "E3": r"00000\-0000", "H3": "000"}.items():
        book.active[cell].number_format = code
    book.save("orders.xlsx")
    problem = jaxvrp.read("orders.xlsx", capacity=9)
    assert (problem.ids[1], problem.demands[1]) == ("0071", 5)
    texts = [cells[1] for cells in problem.details.values()]
    assert texts == ["02134-1234", "450000000000000000", "0171 23"]


def test_a_data_frame_keeps_zeros_and_digits():
    columns = {"name": ["D", "A"], "x": [0, 3], "y": [0, 4], "zip": [None, "01067"]}
    columns |= {"id": [None, 71], "ean": [None, 4e16], "ref": pd.array([None, 2**60 + 1], "Int64")}
    problem = jaxvrp.from_tables(pd.DataFrame(columns))
    assert problem.ids == ("", "71")
    texts = [cells[1] for cells in problem.details.values()]
    assert texts == ["01067", "40000000000000000", "1152921504606846977"]


FLEET = "name,capacity,driver,plate,length,width\nVan,9,early shift,B-XY 12,9,9\n"
ITEMS = "customer,order no,article,length,width,colour\nHotel,0072,Fridge,2,1,red\n"
ITEMS += "Hotel,0072,Washer,2,1,\n"


@pytest.fixture
def day(read):
    with warnings.catch_warnings(action="ignore"):
        return read(ORDERS, fleet=FLEET, items=ITEMS)


def test_vehicles_and_items_keep_their_texts(day):
    assert day.vehicle_types[0].details == {"driver": "early shift", "plate": "B-XY 12"}
    assert [[item.name for item in own] for own in day.items] == [[], [], ["Fridge", "Washer"]]
    assert day.items[2][0].details == {"customer": "Hotel", "colour": "red"}


def test_a_matrix_may_go_by_id(read):
    matrix = ",0072,Yard,0071\n0072,0,1,2\nYard,3,0,4\n0071,5,6,0\n"
    assert read(ORDERS, distances=matrix).distances[0].tolist() == [0, 4, 3]


def test_json_keeps_all_and_the_fingerprint_nothing(day):
    day = replace(day, time_zone="Asia/Tokyo")
    jaxvrp.write_problem("day.json", day)
    again = jaxvrp.read("day.json")
    assert dumps(again) == dumps(day)
    assert [*again.details.items()] == [*day.details.items()]
    assert (again.ids, again.time_zone, again.items[2][1].name) == (day.ids, "Asia/Tokyo", "Washer")
    van = jaxvrp.VehicleType(name="Van", count=1, capacity=9, cargo_space=(9, 9))
    bare = Problem(
        coordinates=day.coordinates,
        names=day.names,
        vehicle_types=[van],
        items={2: [Item(2, 1)] * 2},
    )
    assert fingerprint(again) == fingerprint(bare)


def test_a_reformulation_keeps_the_details(read):
    problem = reformulate(read(ORDERS, end="open"))
    assert problem.details["notes"] == ("", "ring, twice", "n/a", "")


@pytest.mark.parametrize(
    "fields",
    [{"details": {"a": ["x"]}}, {"details": {"a": "xy"}}, {"details": [1]}, {"time_zone": "Mars"}],
)
def test_bad_details_and_zones_are_refused(fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        Problem(coordinates=[(0, 0), (1, 1)], **fields)
