"""What the report's markup says, which is all that a reader without scripts sees."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

import jaxvrp as api
from jaxvrp import InputError, Item, Placement, Plan, Problem, Route, Stop, VehicleType
from jaxvrp.instances.checker.plan import route_through
from jaxvrp.instances.plan import Changes
from tests.fleets import CUSTOMERS, NEW_RULES, tiny_problem
from tests.front.test_outputs import Page
from tests.reports import on_the_grid, town_day

TILES = "https://tiles.example.org/{z}/{x}/{y}.png"


@pytest.fixture
def report(tmp_path):
    def write(problem, plan, **options):
        api.plot(path := tmp_path / "report.html", problem, plan, **options)
        return path.read_text("utf-8")

    return write


def links(markup):
    return {own["href"] for tag, own in Page(markup).tags if tag == "a"}


def rows(markup, name):
    """Return the words of each row of the first table of a class."""
    body = re.search(rf'class="cards {name}">.*?<tbody>(.*?)</tbody>', markup, re.DOTALL)[1]
    return [" ".join(filter(None, Page(row).texts)) for row in body.split("</tr>")[:-1]]


def map_data(markup):
    return json.loads(re.search(r'id="map-data">(.*?)</script>', markup)[1])


def test_a_sheet_has_the_users_columns_and_local_times(report):
    problem, routes = town_day(2, 2)
    markup = report(problem, Plan(routes=tuple(routes)))
    assert {
        *("Route 1: Driver 1, Van 1", "Plate", "V-001-XX", "2026-03-02 08:00", "Hours worked"),
        *("SO-00003", "Canal Side 3, 0003 AB", "ring twice", "08:00 to 20:00", "10:00", "Lunch"),
        "Use the back door in the yard. Closed for lunch, so call ahead.",
    } <= set(Page(markup).texts)
    assert "times are in UTC+05:30" in markup
    longitude, latitude = problem.coordinates[3]
    directions = f"https://www.google.com/maps/dir/?api=1&destination={latitude:f},{longitude:f}"
    assert {directions, "tel:0305550003"} <= links(markup)
    ticks = Page(re.search(r'class="ticks">(.*?)</div>', markup)[1]).texts
    assert ticks[0] == "08:00"
    assert all(int(tick[3:]) % 15 == 0 for tick in ticks)


def test_without_latitudes_the_address_leads_the_way(report):
    details = {
        "street": ["", "Mühlweg 2 & 4", ""],
        "E-mail address": ["", "a@example.org", ""],
        "Tel.": ["", "+44 (0)20 7946 0000", "ask at the gate, 12345"],
        "notes": ["", "می\u200cروم\x1b", ""],
    }
    problem = Problem(coordinates=[(0, 0), (1, 1), (2, 2)], details=details, ids=["", "007", ""])
    markup = report(problem, api.check(problem, [[1, 2]]))
    assert {own for own in links(markup) if not own.startswith("#")} == {
        "https://www.google.com/maps/dir/?api=1&destination=M%C3%BChlweg%202%20%26%204",
        "tel:+442079460000",
    }
    assert rows(markup, "stops")[1].startswith("1 007 Mühlweg 2 & 4 Navigate E-mail address a@")
    assert "می\u200cروم\\x1b" in Page(markup).texts


def test_a_broken_plan_shows_what_it_breaks_and_by_how_much(report):
    problem = Problem(
        names=["yard", "mill", "farm", "inn"],
        coordinates=[(0, 0), (0, 30), (40, 30), (1, 1)],
        speed=60,
        time_unit="minutes",
        time_windows=[(480, 590), (480, 550), (530, 530), (480, 590)],
        demands=[0, 4, 9, 1],
        vehicle_types=[VehicleType(capacity=10)],
    )
    verdict = api.check(problem, [[], [2, 1]])
    markup = report(problem, verdict)
    top, sheet = markup.split('<section class="sheet" id="route-2"')
    messages = {
        "customer 3 (inn) is not visited",
        "route 2 carries 13 on leaving depot 0 (yard), over the capacity of 10 (3 over)",
        "route 2 reaches customer 1 (mill) at 09:30, after it closes at 09:10 (20 min late)",
    }
    assert {"broken", "2 of 3", "Not visited", "inn", *messages} <= set(Page(top).texts)
    assert {own for own in messages if own.startswith("route 2")} <= set(Page(sheet).texts)
    assert re.findall("<strong>(.*?)</strong>", sheet) == [
        *("3 over the capacity", "20 min late", "10 min late")
    ]
    assert "up to 20 min late, 3 over the capacity" in Page(top).texts
    with pytest.raises(InputError, match="not feasible"):
        report(problem, Plan(routes=verdict.routes))
    assert "(3 over)" in report(problem, Plan(status="broken", routes=verdict.routes))


def test_a_replanned_day_shows_what_is_done_and_what_changed(report):
    problem = Problem(names=["yard", "mill", "farm"], coordinates=[(0, 0), (0, 3), (4, 3)], speed=1)
    stops = Stop(location=1, arrival=3, start=3, progress="done"), Stop(location=2)
    changes = Changes(cancelled=(Stop(location=9, name="<inn>"),), new=(2,), now=5)
    plan = Plan(routes=(Route(stops=stops, departure=0, free_at=5),), changes=changes)
    markup = report(problem, plan)
    assert {"Cancelled:", "1 order: <inn>", "Re-planned:"} <= set(Page(markup).texts)
    assert rows(markup, "stops")[1:3] == ["1 mill done 3 5 3", "2 farm new 9 9 7"]


@pytest.mark.parametrize("rule", [*NEW_RULES, "ends", "soft_windows"])
def test_any_verdict_can_be_drawn(report, rule):
    problem = tiny_problem({rule, "breaks"}, 1)
    routes = [route_through([99], 0), route_through([*CUSTOMERS[1:], CUSTOMERS[1]], 1)]
    markup = report(problem, verdict := api.check(problem, routes))
    assert all(own.message in " ".join(Page(markup).texts) for own in verdict.violations)
    assert "#route-2" in links(markup)
    assert not re.search(r"\b(nan|inf|None)\b", markup)


def test_a_box_sheet_numbers_each_box_in_a_view_that_shows_it(report):
    items = {
        1: [Item(2, 2, 1, mass=1.5, fragile=True, name="Glasses", details={"SKU": "007"})],
        2: [Item(2, 2, 1, mass=20, name="Flour"), Item(2, 2, 1, mass=25, name="Salt")],
    }
    problem = Problem(
        names=["yard", "inn", "mill"],
        coordinates=[(0, 0), (1, 0), (2, 0)],
        items=items,
        vehicle_types=[VehicleType(cargo_space=(4, 2, 2))],
    )
    places = (1, 0, (2, 0, 1)), (2, 1, (2, 0, 0)), (2, 0, (0, 0, 0))
    boxes = tuple(Placement(customer=c, item=i, position=at, size=(2, 2, 1)) for c, i, at in places)
    markup = report(problem, Plan(routes=(replace(route_through([1, 2]), items=boxes),)))
    assert rows(markup, "pieces") == [
        "1 stop 2 mill Flour 20 2 x 2 x 1 1 0 0 0",
        "2 stop 2 mill Salt 25 2 x 2 x 1 1 2 0 0",
        "3 stop 1 inn Glasses SKU 007 1.5 fragile 2 x 2 x 1 2 2 0 1",
    ]
    drawings = re.findall(r'<svg class="cargo".*?</svg>', markup, re.DOTALL)
    assert ["".join(sorted(Page(own).texts)) for own in drawings] == ["123", "12", "3"]
    stray = replace(route_through([1, 2]), items=(replace(boxes[0], item=7),))
    assert "loading:" in Page(report(problem, api.check(problem, [stray]))).texts


def test_lines_follow_the_roads_and_cross_the_180th_meridian_the_short_way(report):
    problem, routes = town_day(1, 3)
    (route,) = map_data(report(problem, on_the_grid(problem, routes)))["routes"]
    (line,) = route["lines"]
    assert not route["legs"]
    assert all(line[at] == line[at + 2] or line[at + 1] == line[at + 3] for at in range(0, 16, 2))
    islands = Problem(coordinates=[(179.9, -16.8), (-179.9, -16.8)], geographic=True)
    data = map_data(report(islands, api.check(islands, [[1]])))
    depot, stop, _ = data["routes"][0]["marks"]
    assert 360 * (stop[0] - depot[0]) / data["world"] == pytest.approx(0.2, abs=1e-5)


@pytest.mark.parametrize(
    ("tiles", "cause"),
    [
        ("tiles.example.org/{z}/{x}/{y}.png", "must be a web address"),
        ("https://tiles.example.org:port/{z}/{x}/{y}.png", "must be a web address"),
        ("https://tiles.example.org", "lacks {x}, {y}, {z}"),
        ("https://me:secret@tiles.example.org/{z}/{x}/{y}.png", "user name"),
        (TILES + "?key={apikey}", "in place of {apikey}"),
    ],
)
def test_tiles_that_cannot_work_are_refused(report, tiles, cause):
    problem, routes = town_day(1, 1)
    with pytest.raises(InputError, match=re.escape(cause)):
        report(problem, Plan(routes=tuple(routes)), tiles=tiles)


def test_tiles_are_credited_and_are_all_that_the_page_may_load(report):
    problem, routes = town_day(1, 1)
    verdict = api.check(problem, routes)
    assert 'img-src data:">' in report(problem, verdict)
    markup = report(problem, verdict, tiles="https://{s}.example.org/{z}/{x}/{-y}{r}.png")
    assert 'img-src data: https://a.example.org">' in markup
    assert "OpenStreetMap" in Page(markup).texts
    markup = report(problem, verdict, tiles=TILES, attribution="<b>Ours</b>")
    assert "<b>Ours</b>" in Page(markup).texts
    assert "OpenStreetMap" not in markup


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (f"--plot a.html --tiles {TILES}", "need latitudes"),
        (f"--plot a.svg --tiles {TILES}", "for an .html report"),
        ("--plot a.html --attribution ours", "is for tiles"),
    ],
)
def test_the_command_refuses_useless_tiles_before_it_searches(jaxvrp, flags, cause):
    Path("stops.csv").write_text("name,x,y\nyard,0,0\nmill,0,3\n")
    status, out, errors = jaxvrp(f"solve stops.csv {flags}")
    assert (status, out) == (2, "")
    assert cause in errors
