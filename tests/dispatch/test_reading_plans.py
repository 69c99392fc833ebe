"""Plans are read from tables, go by ids and names, and are timed anew by `check`."""

import csv
import json
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path

import pytest
import xlsxwriter

from jaxvrp import (
    Break,
    InputError,
    InputWarning,
    Plan,
    Problem,
    Route,
    Stop,
    VehicleType,
    check,
    read,
    read_plan,
    write_plan,
)
from jaxvrp.instances.moments import Calendar

pytestmark = pytest.mark.filterwarnings("error::jaxvrp.InputWarning")

AS_PLANNED = {"red": ["Mühle", "farm"], "blue": ["hotel", "school"]}


@pytest.fixture
def problem(day):
    return read("s.csv", fleet="f.csv", speed=30)


def names(verdict):
    return {route.vehicle_name: [stop.name for stop in route.stops] for route in verdict.routes}


def checked(problem, text, encoding="utf-8"):
    Path("edit.csv").write_bytes(text.encode(encoding))
    return check(problem, read_plan("edit.csv", problem))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Van;Customer\r\nRED;mühle\r\nblue;Hotel\r\nred; farm\r\nblue;school\r\n", "utf-16"),
        ("Monday\nOrder no.\tRoute\n7\tred\nso-2\tred\nSO-3\tblue\nSO-4\tblue", "utf-8-sig"),
        ("route,name\n1,yard\n1,007\n1,break\n1,farm\n1,yard\n2,hotel\n2,school\n", "utf-8"),
        ("vehicle,stop\nred,Mühle\n,farm\nblue,hotel\n,school\n", "utf-8"),
        ("route,location\n1,1\n1,2\n2,3\n2,4\n", "utf-8"),
    ],
)
def test_a_sheet_is_read_however_it_is_typed(problem, text, encoding):
    verdict = checked(problem, text, encoding)
    assert (verdict.violations, verdict.cost, names(verdict)) == ((), 28, AS_PLANNED)


def test_a_code_page_is_guessed_or_named(problem):
    Path("p.csv").write_bytes(Path("p.csv").read_text("utf-8").encode("cp1252"))
    assert check(problem, read_plan("p.csv", problem, encoding="cp1252"))
    with pytest.warns(InputWarning, match="cp1252"):
        assert check(problem, read_plan("p.csv", problem))


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_our_own_files_follow_rows_and_vehicles_that_have_moved(problem, suffix):
    rest = Break(duration=20, windows=[(600, 660)])
    fleet = [replace(v, breaks=[rest], reload_depots=[0]) for v in problem.vehicle_types]
    stops = tuple(Stop(location=own) for own in (1, 3, 0, 2, 4))
    old = replace(problem, vehicle_types=fleet)
    verdict = check(old, [Route(vehicle_type=1, stops=stops)])
    write_plan(f"old.{suffix}", old, verdict)
    header, depot, *rows = Path("s.csv").read_text("utf-8").splitlines()
    Path("s.csv").write_text("\n".join([header, depot, *rows[::-1]]), "utf-8")
    new = replace(read("s.csv", speed=30, capacity=3), vehicle_types=fleet[::-1])
    again = check(new, read_plan(f"old.{suffix}", new))
    assert (again.violations, again.cost) == ((), verdict.cost)
    assert names(again) == {"blue": ["Mühle", "hotel", "yard", "farm", "school"]}


def test_a_workbook_may_have_a_sheet_for_each_vehicle(problem):
    with xlsxwriter.Workbook("vans.xlsx") as book:
        for van, stops in AS_PLANNED.items():
            book.add_worksheet(van).write_column(0, 0, ["Name", *stops])
    assert names(check(problem, read_plan("vans.xlsx", problem))) == AS_PLANNED


def written_rows(problem):
    """Return the rows that are written for the plan p.csv."""
    write_plan("old.csv", problem, read_plan("p.csv", problem))
    return list(csv.DictReader(Path("old.csv").read_text("utf-8-sig").splitlines()))


def as_text(rows):
    return "\n".join(",".join(row) for row in [rows[0], *(row.values() for row in rows)])


@pytest.mark.parametrize("cells", [{"vehicle": "blue"}, {"route": "2"}])
def test_one_edited_cell_moves_a_stop(problem, cells):
    rows = written_rows(problem)
    rows[2] |= cells
    text = as_text(rows)
    with pytest.warns(InputWarning, match="line 4: route .* goes to 'blue'"):
        assert names(checked(problem, text)) == {
            "red": ["Mühle"],
            "blue": ["farm", "hotel", "school"],
        }


@pytest.mark.parametrize("cells", [{"vehicle": "blue"}, {"route": "2"}])
@pytest.mark.parametrize("turn", [0, 1, 2])
def test_a_moved_row_needs_only_one_edited_cell(problem, cells, turn):
    rows = written_rows(problem)
    rows.insert(4 + turn, rows.pop(2) | cells)
    text = as_text(rows)
    with pytest.warns(InputWarning) as doubts:
        found = names(checked(problem, text))
    assert "goes to 'blue'" in str(doubts[0].message)
    assert (found["red"], found["blue"].index("farm")) == (["Mühle"], turn)


@pytest.mark.parametrize(
    ("edited", "cells", "van", "stops"),
    [
        ((1, 2), {"route": "2"}, "blue", ["Mühle", "farm", "hotel", "school"]),
        ((6,), {"vehicle": "Red"}, "red", ["Mühle", "farm", "school"]),
    ],
)
def test_rows_that_are_edited_in_place_bring_no_reload(problem, edited, cells, van, stops):
    fleet = [replace(own, reload_depots=[0]) for own in problem.vehicle_types]
    problem = replace(problem, vehicle_types=fleet)
    rows = written_rows(problem)
    rows = [row | cells if at in edited else row for at, row in enumerate(rows)]
    text = as_text(rows)
    with pytest.warns(InputWarning, match="goes to"):
        assert names(checked(problem, text))[van] == stops


def test_a_table_with_unknown_titles_is_told_which_it_needs(problem):
    with pytest.raises(InputError, match="needs a column 'name' or 'id'"):
        checked(problem, "Tour;Kunde\n1;farm\n")


def test_a_path_is_no_plan(problem):
    for path in ("p.csv", Path("p.csv")):
        with pytest.raises(InputError, match="read_plan"):
            check(problem, path)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("blue,,Nobody", "stops at 'Nobody', which the problem lacks"),
        ("blue,SO-9,school", "stops at 'SO-9 (school)', which the problem lacks"),
        ("blue,SO-4,farm", "but that id is customer 4"),
        ("green,SO-4,school", "is for 'green', which the fleet lacks"),
        ("blue,SO-3,hotel", "is visited 2 times"),
    ],
)
def test_what_does_not_match_is_a_violation(problem, row, message):
    verdict = checked(problem, f"vehicle,id,name\nred,007,\nred,SO-2,\nblue,SO-3,hotel\n{row}\n")
    assert message in " ".join(map(str, verdict.violations))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,arrival\nfarm,9:00\n", "a plan needs a column"),
        ("route,name\n1,Smith, Jones\n", "line 2: there are 3 cells"),
        ("route,name,progress\n1,farm,perhaps\n", "line 2: the progress 'perhaps'"),
    ],
)
def test_a_bad_sheet_is_refused(problem, text, message):
    with pytest.raises(InputError, match=message):
        checked(problem, text)


def test_a_repeated_name_goes_by_its_neighbours():
    problem = Problem(
        coordinates=[(0, 0), (9, 1), (-9, 1), (-9, 0), (9, 0)],
        names=["yard", "Aldi", "Aldi", "west", "east"],
    )
    routes = [
        Route(stops=(Stop(location=1, name="west"), Stop(location=1, name="Aldi"))),
        Route(stops=(Stop(location=2, name="Aldi"), Stop(location=3, name="east"))),
    ]
    assert [route.locations for route in check(problem, routes).routes] == [[3, 2], [1, 4]]


def test_orders_at_one_address_go_in_the_order_of_their_windows(day):
    problem = Problem(
        coordinates=[(0, 0), (1, 0), (1, 0), (2, 0)],
        names=["yard", "hotel", "hotel", "farm"],
        time_windows=[(0, 99), (50, 60), (0, 5), (20, 30)],
    )
    verdict = checked(problem, "route,name\n1,hotel\n1,farm\n1,hotel\n")
    assert (verdict.violations, verdict.routes[0].locations) == ((), [2, 3, 1])


def test_check_writes_a_broken_plan_and_says_by_how_much(command, problem):
    Path("p.csv").write_text("vehicle,id\nred,SO-2\nred,007\nred,SO-3\nred,SO-4\n")
    status, said = command("check", "p.csv --out t.csv --out t.json --out t.xlsx --plot t.html")
    assert (status, "(4 h 06 min late)" in said, "(1 over)" in said) == (1, True, True)
    assert all("13:06" in Path(name).read_text("utf-8") for name in ("t.csv", "t.html"))
    assert json.loads(Path("t.json").read_text())["status"] == "broken"
    for name in ("t.json", "t.xlsx"):
        assert len(check(problem, read_plan(name, problem)).violations) == 3


def test_the_sheets_of_a_broken_plan_list_the_orders_on_no_route(command):
    Path("p.csv").write_text("vehicle,id\nred,007\nred,SO-2\nblue,SO-3\nblue,SO-9\n")
    status, said = command("check", "p.csv --out t.csv")
    assert (status, "p.csv does not match s.csv, in 'SO-9'" in said) == (1, True)
    last = list(csv.DictReader(Path("t.csv").read_text("utf-8-sig").splitlines()))[-1]
    assert (last["route"], last["name"], last["skipped"][:6]) == ("", "school", "visits")


def test_check_does_not_overwrite_the_edited_plan(command):
    status, said = command("check", "p.csv --out p.csv")
    assert (status, "would be overwritten" in said) == (2, True)


def test_a_record_of_the_past_is_kept_and_the_rest_is_checked(problem):
    done = Stop(location=1, arrival=600, start=600, progress="done")  # an hour late
    route = Route(vehicle_type=0, departure=594, free_at=835, stops=(done, Stop(location=2)))
    (late, unloaded) = sorted(
        (v for v in check(problem, Plan(routes=(route,))).violations if v.rule != "visits"),
        key=lambda v: v.rule != "time window",
    )
    assert (late.excess, "without the goods for customer 2" in unloaded.message) == (1, True)
    verdict = check(problem, [replace(route, departure=601)])
    assert "missing or out of order" in str(verdict.violations[-1])


def shift(start, end, **fields):
    return Problem(
        coordinates=[(0, 0)],
        time_unit="hours",
        vehicle_types=[VehicleType(shift_start=start, shift_end=end)],
        **fields,
    )


MIDNIGHT = datetime.fromisoformat("2026-12-28T00:00-05:00").timestamp() / 3600
DATED = shift(MIDNIGHT + 20, MIDNIGHT + 30, time_zone="-05:00")


@pytest.mark.parametrize(
    ("problem", "given", "hours"),
    [
        (shift(8, 18), "2:30 pm", 14.5),
        (shift(8, 18), "7:00", 7),
        (shift(8, 18), datetime(2026, 1, 1, 9, 15), 9.25),
        (shift(22, 30), time(2), 26),
        (DATED, "21:00", MIDNIGHT + 21),
        (DATED, "02:00", MIDNIGHT + 26),
        (DATED, "2026-12-28 21:00", MIDNIGHT + 21),
        (DATED, "28.12.2026 21:00", MIDNIGHT + 21),
        (DATED, "12/28/26, 9:30 pm", MIDNIGHT + 21.5),
        (DATED, "01/02/2027 0:00", MIDNIGHT + 5 * 24),  # the nearer of the two dates
        (DATED, "2026-12-29T03:00Z", MIDNIGHT + 22),
    ],
)
def test_a_time_falls_on_the_day_of_the_work(problem, given, hours):
    assert Calendar(problem).time_of(given) == pytest.approx(hours, abs=1e-9)
