"""Lists of stops, GeoJSON and the report."""

import csv
import json
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pytest

import jaxvrp
from jaxvrp import Battery, InputWarning, Item, Placement, Plan, Problem, VehicleType
from jaxvrp.instances import samples, table_generator
from jaxvrp.instances.checker.plan import route_through
from jaxvrp.instances.diagnosis.skipped import plan_of
from jaxvrp.instances.formats.json import problem_json

SCRIPT = '</title></svg><script>document.title="ran"</script><img src=x>'
NAMES = ["=1+1", SCRIPT, "[red]\x1b[2J $x$ {{ 7 }}", "@far", "-plug"]
VAN = VehicleType(
    name="+<b>van</b>",
    capacity=9,
    extra_capacities={"<i>": 5},
    cargo_space=(9, 9, 9),
    battery=Battery(capacity=25, charge_time=1),
)
PROBLEM = Problem(
    names=NAMES,
    coordinates=[(5, 52), (5, 52.1), (5.1, 52), (6, 53), (5, 52.05)],
    geographic=True,
    speed=60,
    time_unit="minutes",
    time_windows=[(480, 1000), (540, 600), (0, 1000), (0, 500), (0, 1000)],
    service_times=[0, 10, 5, 0, 0],
    demands=[0, 4, 5, 1, 0],
    extra_demands={"<i>": [0, 1, 2, 0, 0]},
    prizes=[0, None, None, 7, 0],
    stations=[4],
    items={1: [Item(3, 2, 2, fragile=True)]},
    vehicle_types=[VAN, replace(VAN, end="open")],
)
BOX = Placement(customer=1, item=0, position=(0, 0, 0), size=(3, 2, 2))
ROUTES = [replace(route_through([1, 4], 0), items=(BOX,)), route_through([2], 1)]
PLAN = plan_of(PROBLEM, jaxvrp.check(PROBLEM, ROUTES))


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data.strip())

    def labels(self):
        return [
            own["aria-label"] for tag, own in self.tags if tag == "figure" and "aria-label" in own
        ]

    def count(self, name):
        return sum(tag == name for tag, _ in self.tags)


def test_a_list_of_stops_holds_no_formula(tmp_path):
    jaxvrp.write_plan(path := tmp_path / "plan.csv", PROBLEM, PLAN)
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    assert [row["name"] for row in rows] == [
        *("'=1+1", SCRIPT, "'-plug", "'=1+1"),
        *("'=1+1", NAMES[2], "'@far"),
    ]
    assert {row["vehicle"] for row in rows} == {"'+<b>van</b>", ""}
    times = [rows[1][key] for key in ("arrival", "departure", "load", "load <i>", "lat")]
    assert times == ["09:00", "09:10", "0", "0", "52.1"]
    assert rows[-1]["skipped"].startswith("time window: customer 3 (@far) cannot be reached")
    assert [route.locations for route in jaxvrp.read_plan(path, PROBLEM).routes] == [
        route.locations for route in PLAN.routes
    ]


def test_geojson_has_longitude_first_and_an_open_route_stays_open(tmp_path):
    jaxvrp.write_plan(path := tmp_path / "plan.geojson", PROBLEM, PLAN)
    _, line, *points = json.loads(path.read_text())["features"]
    assert line["geometry"] == {"type": "LineString", "coordinates": [[5, 52], [5.1, 52]]}
    assert line["properties"]["cost"] == pytest.approx(6.846, abs=1e-3)
    assert {point["properties"]["name"] for point in points} == set(NAMES)
    plane = Problem(coordinates=[(0, 0), (3, 4)])
    with pytest.warns(InputWarning, match="x and y stand in their place"):
        jaxvrp.write_plan(path, plane, Plan(routes=(route_through([1]),)))


def test_a_json_plan_keeps_names_ends_and_reasons(tmp_path):
    jaxvrp.write_plan(path := tmp_path / "plan.json", PROBLEM, PLAN)
    assert jaxvrp.read_plan(path, PROBLEM) == PLAN


def test_names_are_only_text_in_the_terminal_and_in_a_picture(arms, capsys):
    from jaxvrp._cli import run

    jaxvrp.write_problem("problem.json", PROBLEM)
    jaxvrp.write_plan("plan.json", PROBLEM, PLAN)
    assert run(["check", "problem.json", "plan.json"], 0) == 0
    assert r"[red]\x1b[2J" in (out := capsys.readouterr().out)
    assert "\x1b" not in out
    jaxvrp.plot("plan.svg", PROBLEM, PLAN)
    page = Page(Path("plan.svg").read_text())
    assert r"[red]\x1b[2J $x$ {{" in page.texts
    assert "script" not in dict(page.tags)


def test_the_report_draws_each_part_and_names_are_only_text(tmp_path):
    jaxvrp.plot(path := tmp_path / "report.html", PROBLEM, PLAN, title=SCRIPT)
    page = Page(path.read_text("utf-8"))
    assert page.texts.count(SCRIPT) >= 4
    assert page.count("img") == 0
    assert page.count("script") == 2
    assert page.labels() == [
        *("Timetable", "Map of route 1", "Battery of route 1", "Load"),
        *("Map of route 2", "Battery of route 2"),
    ]
    assert {"09:00 to 10:00", "09:10", "2 of 3", PLAN.skipped[0].reason} <= set(page.texts)


@pytest.mark.parametrize(
    ("problem", "plan"),
    [
        (Problem(coordinates=[(0, 0)]), Plan()),
        (Problem(coordinates=[(1, 1)] * 2), Plan(routes=(route_through([1]),))),
        (Problem(distances=[[0, 1], [float("inf"), 0]]), Plan(status="infeasible", reason="why")),
    ],
)
def test_a_report_with_little_to_draw(tmp_path, problem, plan):
    jaxvrp.plot(path := tmp_path / "report.html", problem, plan)
    assert plan.status in Page(path.read_text()).texts
    assert not re.search(r"\b(nan|inf)\b", path.read_text())


def test_the_samples_are_what_the_generator_makes():
    assert samples.STOPS.read_text("utf-8") == table_generator.generate_stops(40, seed=1)
    assert samples.VANS.read_text("utf-8") == table_generator.generate_vans()
    assert samples.DRIVERS.read_text("utf-8") == table_generator.generate_drivers()
    for path, at_noon in ((samples.ORDERS, False), (samples.NOON, True)):
        assert path.read_text("utf-8") == table_generator.generate_orders(36, 1, at_noon=at_noon)
    parcels = table_generator.generate_parcels(15, seed=1)
    assert samples.PARCELS.read_text("utf-8") == problem_json.dumps(parcels)
