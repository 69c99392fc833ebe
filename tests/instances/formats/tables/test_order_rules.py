"""The stops' columns for shipments, windows, groups and the like give the model's rules."""

import math
import re
from pathlib import Path

import pytest

from jaxvrp import InputError, InputWarning, from_tables

MINUTES = {"speed": 30, "time_unit": "minutes"}
VANS = "name\nvan 1\nvan 2\nbike\n"
SHIPPED = {"shipments": [(2, 1)], "demands": [0, 5, 0], "pickups": [0, 0, 5]}


def table(titles, *rows, depot=None):
    """Return a table with a depot, and a customer for each row of cells."""
    rows = ("," * titles.count(",") if depot is None else depot, *rows)
    return f"name,x,y,{titles}\n" + "".join(f"s{at},{at},0,{row}\n" for at, row in enumerate(rows))


@pytest.mark.parametrize(
    ("titles", "receiver", "sender"),
    [
        ("pickup,delivery,shipment", ",5,J1", "5,,j1"),
        ("pickup,delivery,shipment", "0,5,J1", "0,0,J1"),
        ("pickup,shipment", ",J1", "5,J1"),
        ("demand,shipment", "5,J1", ",J1"),
        ("quantity,type,shipment", "5,delivery,7", "5,pickup,7"),
        ("quantity,type,shipment", ",Drop-off,7", "5,,7"),
        ("quantity,Stop type,Shipment ID", "5,Delivery,7", "5,Collection,7"),
        ("quantity,P/D,pair", "-5,D,7", "5,P,7"),
        ("quantity,type,action,shipment", "5,customer,unload,7", ",customer,load,7"),
    ],
)
def test_a_shipment_in_any_wording(read, assert_same, titles, receiver, sender):
    problem = read(table(titles, receiver, sender), fleet="capacity\n9\n")
    assert_same(problem, [{"capacity": 9}], **SHIPPED)


def test_the_manuals_shipment(read):
    page = (Path(__file__).parents[4] / "docs/spreadsheets.md").read_text(encoding="utf-8")
    problem = read(re.search("### Shipments\n+```text\n(.*?)```", page, re.DOTALL)[1], capacity=9)
    assert (problem.shipments, problem.pickups[1], problem.demands[2]) == (((1, 2),), 5, 5)


def test_shipments_mix_with_other_orders_in_every_dimension(read, assert_same):
    rows = ["0.5,2,pickup,J", "0.2,1,delivery,", "0.3,3,pickup,", ",,delivery,J"]
    problem = read(table("weight (t),pallets,type,shipment", *rows), fleet="max t,pallets\n1,6\n")
    assert_same(
        problem,
        [{"capacity": 1, "extra_capacities": {"pallets": 6}}],
        shipments=[(1, 4)],
        demands=[0, 0, 0.2, 0, 0.5],
        pickups=[0, 0.5, 0, 0.3, 0],
        extra_demands={"pallets": [0, 0, 1, 0, 2]},
        extra_pickups={"pallets": [0, 2, 0, 3, 0]},
    )


def test_a_sign_or_the_order_tells_which_row_collects(read):
    def shipments(*rows):
        problem = read(table("quantity,shipment", *rows), capacity=9)
        assert problem.demands.sum() == problem.pickups.sum() == 5
        return problem.shipments

    assert shipments("5,J", "-5,J") == ((1, 2),)
    with pytest.warns(InputWarning, match="line 3: .* the positive amount is taken to collect"):
        assert shipments("-5,J", "5,J") == ((2, 1),)
    with pytest.warns(InputWarning, match="the first row of a shipment is taken to collect"):
        assert shipments("5,J", "5,J") == ((1, 2),)


@pytest.mark.parametrize(
    "cells",
    [
        '"14:00-18:00, 8:00-12:00"',
        "8:00-12:00; 14:00-18:00",
        "8 am-noon and 2-6 pm",
        "8:00-12:00 / 14:00-18:00",
        "8:00-12:00 14:00-18:00",
        '"8:00-12:00\n14:00-18:00"',
        "between 8:00 and 12:00 or between 14:00 and 18:00",
    ],
)
def test_several_windows_in_a_cell(read, assert_same, cells):
    problem = read(table("window", cells, "9:00-10:00"), speed=30)
    windows = [(0, math.inf), (480, 1080), (540, 600)]
    several = {1: [(480, 720), (840, 1080)]}
    assert_same(problem, time_windows=windows, multiple_windows=several, **MINUTES)


@pytest.mark.parametrize(
    ("titles", "first", "second"),
    [
        ("window,window 2", "8-12,14-18", ",9-10"),
        ("Time window 1,Second window", "8-12,14-18", "9-10,"),
        ("from,to,from 2,to 2", "8,12,14,18", "9,10,,"),
        ("tw1_start,tw1_end,tw2_start,tw2_end", "8,12,14,18", "9,10,,"),
        ("window", '"8-12,14-18"', '"9,0-10,0"'),
        ("window", '"[(8, 12), (14, 18)]"', '"[9, 10]"'),
    ],
)
def test_several_windows_in_plain_numbers(read, assert_same, titles, first, second):
    windows, several = [(0, math.inf), (8, 18), (9, 10)], {1: [(8, 12), (14, 18)]}
    assert_same(read(table(titles, first, second)), time_windows=windows, multiple_windows=several)


@pytest.mark.parametrize(
    ("cell", "gap"),
    [
        ("2026-12-28 8:00-12:00, 14:00-18:00", 360),
        ("2026-12-28 8:00-12:00, 2026-12-29 8:00-12:00", 1440),
        ("Dec 28, 2026 8:00 AM - Dec 28, 2026 noon, Dec 29, 2026 8:00 AM - 12:00 PM", 1440),
    ],
)
def test_several_windows_with_dates(read_columns, cell, gap):
    problem = read_columns("window", f'"{cell}"', speed=30)
    start = problem.time_windows[0, 0] + 480
    assert problem.multiple_windows[1] == ((start, start + 240), (start + gap, start + gap + 240))


def test_release_and_setup_times(read, assert_same):
    problem = read(table("Release time,Set-up (min)", "10:30,5", ","), speed=30)
    assert_same(problem, release_times=[None, 630, None], setup_times=[0, 5, 0], **MINUTES)
    at_night = read(table("window,release", ",1:00", ",19:00", depot="20:00-6:00,"), speed=30)
    assert at_night.release_times[1:].tolist() == [1500, 1140]
    with pytest.raises(InputError, match="the times need a speed"):
        read(table("setup", "5 min"))


def test_stops_share_an_address_by_text_or_by_coordinates(assert_same):
    stops = {"x": [0, 1, 2, 2, 3], "y": [0] * 5, "setup": [0, 4, 4, 4, 4]}
    stops["address"] = ["", "Mill Lane 2", "mill  lane 2", "", ""]
    assert_same(from_tables(stops), setup_times=stops["setup"], addresses=[0, 1, 1, 1, 2])


def test_one_address_in_two_towns_is_questioned(read):
    stops = "lat,lon,address,setup\n50,8,,\n50,8.1,High St 1,5\n50.1,8.1,High St 1,5\n"
    with pytest.warns(InputWarning, match="line 4: .* also on line 3, 11.1 km away"):
        read(stops, speed=30)


def test_allowed_vehicles(read, assert_same):
    problem = read(table("vehicle", '"Van 1, bike"', "van 2 or bike", "any", "bike"), fleet=VANS)
    vehicles = [{"name": name} for name in ("van 1", "van 2", "bike")]
    assert_same(problem, vehicles, allowed_vehicles={1: [0, 2], 2: [1, 2], 4: [2]})


def test_groups(read, assert_same):
    rows = ["a", "b", "A", "", "b", "c"]
    assert_same(read(table("one of", *rows)), groups=[(1, 3), (2, 5)])
    assert read(table("group", *rows), columns={"group": "group"}).groups == ((1, 3), (2, 5))
    with pytest.warns(InputWarning, match="only one stop of each group is served, .* leaves out 2"):
        assert read(table("group", *rows)).groups == ((1, 3), (2, 5))


def test_both_ends_of_a_shipment_may_name_its_group(read):
    rows = ["pickup,J,g", "delivery,J,g", "delivery,,g"]
    assert read(table("type,shipment,alternatives", *rows)).groups == ((1, 3),)


@pytest.mark.parametrize(
    ("title", "cells", "priorities", "warning"),
    [
        ("priority", ["50", "", "required"], [50, 0, None], None),
        ("priority rank", ["1", "3", ""], [3, 1, 0], None),
        ("Priority (1 = highest)", ["1", "3", "2"], [3, 1, 2], None),
        ("Prio", ["1", "2", "3"], [1, 2, 3], "a higher number is read as more important"),
        ("priority", ["P1", "P3", "p2"], [3, 1, 2], "ranks P1 above P2"),
        ("priority", ["High", "low", ""], [3, 1, 2], "it reads 'low' as 1, 'high' as 3"),
        ("priority", ["yes", "no", ""], [3, 1, 1], "it reads 'no' as 1, 'yes' as 3"),
    ],
)
def test_priorities(read, assert_same, title, cells, priorities, warning):
    text = table(title, *cells)
    if warning:
        with pytest.warns(InputWarning, match=warning):
            assert_same(read(text), priorities=[None, *priorities])
    confirmed = {"priority": title} if warning else None
    assert_same(read(text, columns=confirmed), priorities=[None, *priorities])


@pytest.mark.parametrize(
    ("title", "cells", "warning"),
    [
        ("vehicle", ["AB-12", "AB-13"], "line 3: .* no vehicle is called 'AB-12'"),
        ("group", ["Retail", "Retail", "Hotels"], "seem to be categories"),
        ("group", ["K1"] * 6, "seem to be categories"),
        ("customer group", ["1", "1"], "not used: 'customer group'"),
        ("priority", ["Express", "Economy"], "line 3: .* 'Express' is no number"),
        ("priority", ["Normal", "Normal"], "all stops have the same"),
        ("shipment", ["S1", "S2", "S3"], "its labels do not each join"),
        ("shipment", ["S1", "S1", "S1"], "its labels do not each join"),
        ("Shipment ID", ["S1", "S1", "S2"], "its labels do not each join"),
        ("release", ["approved", "held"], "not used: 'release'"),
    ],
)
def test_a_column_of_an_order_export_changes_nothing(read, assert_same, title, cells, warning):
    with pytest.warns(InputWarning, match=warning):
        assert_same(read(table(title, *cells)))


def test_a_shipment_id_that_pairs_nothing_is_a_name(read):
    assert read("shipment id,x,y\nS0,0,0\nS1,0,3\nS2,4,3\n").names == ("S0", "S1", "S2")


@pytest.mark.parametrize(
    ("titles", "rows", "message"),
    [
        ("pickup,delivery,shipment", [",2,", "5,,J1"], "4: .* 'J1' is on this row alone"),
        ("pickup,delivery,shipment", [",5,J2", "5,,J1"], "3: .* 'J2' is on this row alone"),
        ("demand,shipment", ["2,", "5,J1"], "4: .* 'J1' is on this row alone"),
        ("pickup,demand,shipment", ["5,,J", ",5,J", ",5,J"], "5: .* already, on lines 3 and 4"),
        ("pickup,demand,shipment", ["5,,J", ",4,J"], "4: .* has 4 here and 5 on line 3"),
        ("pickup,demand,shipment", ["5,,J", "5,,J"], "4: .* collected both here and on line 3"),
        ("pickup,demand,shipment", ["5,5,J", ",,J"], "3: .* both collected and delivered"),
        ("demand,shipment", ["5,J", "-5,J", "-1,"], "5: column 'demand': '-1' is negative"),
        (
            "window",
            ["8:00-12:00; 11:00-13:00"],
            "3: .* 08:00 to 12:00 and 11:00 to 13:00, which ov",
        ),
        ("window", ["8:00-12:00; later"], "3: .* is not a window"),
        ("vehicle", ["bike", "van 3"], "4: .* no vehicle is called 'van 3'; the fleet has 'van 1'"),
        ("allowed vehicles", ["lorry"], "3: .* no vehicle is called 'lorry'"),
        ("priority", ["20", "30", "top"], "5: column 'priority': 'top' is not a number"),
        ("priority", ["20", "-1"], "4: .* is negative"),
    ],
)
def test_faults_name_their_line(read, titles, rows, message):
    with pytest.raises(InputError, match=f"^stops.csv, line {message}"):
        read(table(titles, *rows), fleet=VANS, speed=30)
