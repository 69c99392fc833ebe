"""The command takes the user's titles, sheets and units, and says how it read each column."""

from pathlib import Path

import openpyxl
import pytest

from jaxvrp import read
from jaxvrp._cli.flags import SEARCH

ORDERS = "Order No,lat,lon,Gewicht (t),Phone\nDC,50,8,,\nSO-1,50.1,8,0.6,0123\n"
FLAGS = "--column weight=Gewicht --fleet vans.csv"


@pytest.fixture(autouse=True)
def _tables(arms):
    Path("orders.csv").write_text(ORDERS)
    Path("vans.csv").write_text("name,count,Payload kg\nVan,2,900\n")
    Path("plan.sol").write_text("Route #1: 1\n")


@pytest.mark.parametrize("command", ["check orders.csv plan.sol", "convert orders.csv p.json"])
def test_the_summary_shows_how_each_column_was_read(jaxvrp, command):
    status, *printed = jaxvrp(f"{command} {FLAGS}")
    assert status == 0
    for account in (
        "'Order No' as name, lat, lon, 'Gewicht (t)' as demand weight in t; kept as text: 'Phone'",
        "name, count, 'Payload kg' as capacity weight in kg (converted to t)",
    ):
        assert account in "".join(printed)


def test_the_summary_words_a_rate_once(jaxvrp):
    Path("vans.csv").write_text("name,Payload kg,cost per hour,cost per km\nVan,900,20,1\n")
    printed = "".join(jaxvrp(f"convert orders.csv p.json {FLAGS} --speed 30")[1:])
    assert "cost per hour, 'cost per km' as distance cost per km" in printed


def test_strict_refuses_a_column_unless_it_is_ignored(jaxvrp):
    Path("orders.csv").write_text(ORDERS.replace("Phone", "Floor"))
    status, _, err = jaxvrp(f"convert orders.csv p.json {FLAGS} --strict")
    assert (status, Path("p.json").exists()) == (2, False)
    assert err.startswith("error: orders.csv, line 1: these columns are not used: 'Floor'")
    assert jaxvrp(f"convert orders.csv p.json {FLAGS} --strict --column ignore=Floor").status == 0


def test_convert_keeps_the_day_its_ids_and_its_zone(jaxvrp):
    rows = ["id,name,x,y,latest,notes", "DC,Yard,0,0,,"]
    rows += [f"SO-{day},Mill,0,3,2027-03-0{day} 08:30+01:00,gate {day}A" for day in (1, 2)]
    Path("week.csv").write_text("\n".join(rows))
    status, _, err = jaxvrp("convert week.csv p.json --speed 30 --date 2027-03-02 --strict")
    assert (status, "2 of 3 rows, for 2027-03-02" in err) == (0, True)
    problem = read("p.json")
    assert (problem.ids, problem.details) == (("DC", "SO-2"), {"notes": ("", "gate 2A")})
    assert "2027-03-02 0" in (out := jaxvrp("check p.json plan.sol")[1])
    assert "Time zone +01:00" in " ".join(out.split())


def test_flags_take_units_and_sheets(jaxvrp):
    book = openpyxl.Workbook()
    for name, weight in (("Mon", 1), ("Tue", 2)):
        sheet = book.create_sheet(name)
        for row in (["lat", "lon", "kg"], [50, 8], [51, 8, weight]):
            sheet.append(row)
    book.save("week.xlsx")
    flags = "--sheet Tue --capacity 1.2t --max-duration 8:30 --speed 10m/s --max-distance 900"
    assert jaxvrp(f"convert week.xlsx p.json {flags}").status == 0
    problem = read("p.json")
    van = problem.vehicle_types[0]
    assert (problem.demands[1], problem.speed) == (2, 36)
    assert (van.capacity, van.max_duration, van.max_distance) == (1200, 510, 900)


@pytest.mark.parametrize(("text", "seconds"), [("2.5", 2.5), ("0:01:30", 90), ("5min", 300)])
def test_the_time_limit_takes_any_duration(text, seconds):
    assert SEARCH.gather(time=text).time == seconds


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("orders.csv --column weight", "--column must be OURS=THEIRS"),
        ("orders.csv --sheet Mon", "they are in no workbook"),
        ("orders.csv --max-duration long", "max duration must be a number, or as in 8:30"),
        ("orders.csv --speed 30furlongs", "'furlongs' is not a known unit"),
        ("arms.vrp --max-duration 8:30", "has a unit, and the problem's times have none"),
        ("arms.vrp --capacity 9kg", "capacity must be a number"),
        ("arms.vrp --column x=a", "--column and --sheet are for tables"),
    ],
)
def test_a_bad_flag(jaxvrp, line, cause):
    status, _, err = jaxvrp(f"convert {line} p.json")
    assert status == 2
    assert cause in err


def test_a_matrix_flag_may_name_a_profile(jaxvrp):
    Path("fleet.csv").write_text("name,profile\nvan,\ncycle,bike\n")
    Path("a=b.csv").write_text("0,5\n6,0\n")
    Path("bike.json").write_text('{"durations": [[0, 900], [1200, 0]]}')
    Path("two.csv").write_text("lat,lon\n50,8\n50.1,8\n")
    flags = "--fleet fleet.csv --distances a=b.csv --durations a=b.csv --durations bike=bike.json"
    assert jaxvrp(f"convert two.csv p.json {flags} --longest-route-cost 30/h").status == 0
    problem = read("p.json")
    assert [problem.for_vehicle(own).duration(1, 0) for own in problem.vehicle_types] == [6, 20]
    assert problem.longest_route_cost == 0.5
    assert jaxvrp(f"convert two.csv bike.json {flags}").status == 2  # which is an input
