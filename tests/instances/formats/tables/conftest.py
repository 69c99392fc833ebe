"""These fixtures let a test give each table as its text."""

from pathlib import Path

import pytest

import jaxvrp
from jaxvrp.instances.formats.json.problem_json import dumps, fingerprint

TABLES = ("fleet", "items", "distances", "durations", "forbidden")


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def read():
    """Return a function that saves the texts of the stops and other tables, and reads them."""

    def saved(name, text):
        (path := Path(f"{name}.csv")).write_text(text, encoding="utf-8")
        return path

    def read(stops, **keywords):
        paths = {name: saved(name, keywords[name]) for name in TABLES if name in keywords}
        return jaxvrp.read(saved("stops", stops), **keywords | paths)

    return read


@pytest.fixture
def read_columns(read):
    """Return a function that reads a depot and a customer, A, which has more titles and cells."""

    def read_columns(titles, cells, **keywords):
        blanks = "," * titles.count(",")
        return read(f"name,x,y,{titles}\nD,0,0,{blanks}\nA,3,4,{cells}\n", **keywords)

    return read_columns


@pytest.fixture
def assert_same():
    """Return a function that compares a problem's rules with those of one built in Python."""

    def assert_same(problem, vehicles=None, **fields):
        vehicle_types = [jaxvrp.VehicleType(count=1, **own) for own in vehicles or ()]
        given = {"names": problem.names, "coordinates": problem.coordinates, **fields}
        expected = jaxvrp.Problem(**given, vehicle_types=vehicle_types or [jaxvrp.VehicleType()])
        assert fingerprint(problem) == fingerprint(expected), dumps(problem) + dumps(expected)

    return assert_same
