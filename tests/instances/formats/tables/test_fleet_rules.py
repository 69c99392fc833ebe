"""The fleet's columns for shifts, breaks, costs, limits and reloading give the model's rules."""

import math
from datetime import UTC, datetime, time

import pytest

from jaxvrp import Break, InputError, InputWarning, from_tables

PLANE = "name,x,y\nD,0,0\nA,0,3\nB,4,3\n"
DEPOTS = 'name,x,y,type\nD,0,0,depot\n"Dock, east",9,0,depot\nA,0,3,\n'
MINUTES = {"speed": 30, "time_unit": "minutes"}
DAY = datetime(2026, 12, 28, tzinfo=UTC).timestamp() / 60
DAYTIME = {"shift_start": 420, "shift_end": 900}
NIGHT = {"shift_start": 1320, "shift_end": 1800}


def rest(duration, *windows):
    return Break(duration=duration, **({"windows": windows} if windows else {}))


def fleet(titles, cells):
    return f"name,{titles}\nV,{cells}\n"


@pytest.mark.parametrize(
    ("titles", "cells", "fields"),
    [
        ("shift start,shift end", "7:00,15:00", DAYTIME),
        ("Start Time,End Time", "7 am,3 pm", DAYTIME),
        ("depot,start,end", "D,07:00,15:00", DAYTIME),
        ("availableFrom,availableUntil", "7h00,15h", DAYTIME),
        ("shift_start (hhmm),shift_end (hhmm)", "0700,1500", DAYTIME),
        ("shift", "7:00-15:00", DAYTIME),
        ("Working hours", "7:00 \N{EN DASH} 15:00", DAYTIME),
        ("working hours", "7-15", DAYTIME),
        ("hours", "7am to 3pm", DAYTIME),
        ("shift,working hours", "7:00-15:00,6", DAYTIME | {"max_duration": 360}),
        ("shift", "until 13:00", {"shift_end": 780}),
        ("shift", "22:00-6:00", NIGHT),
        ("shift start,shift end", "22:00,06:00", NIGHT),
        ("shift,latest start", "22:00-6:00,0:30", NIGHT | {"latest_start": 1470}),
        ("break", "30 min", {"breaks": [rest(30)]}),
        ("break (h)", "0.75", {"breaks": [rest(45)]}),
        ("break", '"0,5 h"', {"breaks": [rest(30)]}),
        ("break", "2 x 15 min", {"breaks": [rest(15), rest(15)]}),
        ("lunch", "12:00-12:30", {"breaks": [rest(30, (720, 720))]}),
        ("break start,break end", "12:00,12:45", {"breaks": [rest(45, (720, 720))]}),
        ("break,break start", "30,12:00", {"breaks": [rest(30, (720, 720))]}),
        ("break,break window", "0:30,11:30-13:00", {"breaks": [rest(30, (690, 780))]}),
        ("break,break from,break to", "30,11:30,13:00", {"breaks": [rest(30, (690, 780))]}),
        (
            "Break (min),Break window",
            '30,"14:00-15:00, 11:00-12:00"',
            {"breaks": [rest(30, (660, 720), (840, 900))]},
        ),
        (
            "breaks,break windows",
            '"30,15",12:00-13:00; 9:00-10:00',
            {"breaks": [rest(15, (540, 600)), rest(30, (720, 780))]},
        ),
        (
            "break 1,break 1 window,break 2,break window 2,break3",
            "30 min,12:00-13:00,15 min,9:00-10:00,5",
            {"breaks": [rest(15, (540, 600)), rest(30, (720, 780)), rest(5)]},
        ),
        (
            "shift,break,break window",
            "22:00-6:00,15+30,2:00-3:00 and 23:30-0:30",
            NIGHT | {"breaks": [rest(30, (1410, 1470)), rest(15, (1560, 1620))]},
        ),
        ("shift,break,break window", "7:00-15:00,no,12:00-13:00", DAYTIME),
        ("cost per hour", "30", {"duration_cost": 0.5}),
        ("Hourly rate (EUR)", "30", {"duration_cost": 0.5}),
        ("€/h", "30", {"duration_cost": 0.5}),
        ("cost per minute", "2", {"duration_cost": 2}),
        ("cost per hr (EUR)", "30", {"duration_cost": 0.5}),
        ("driver cost per hr", "$30", {"duration_cost": 0.5}),
        ("driving cost per hour", "15", {"driving_cost": 0.25}),
        ("overtime after,overtime cost", "8 h,15", {"overtime_after": 480, "overtime_cost": 0.25}),
        (
            "Regular hours,Overtime cost (€/h)",
            "7.5,30",
            {"overtime_after": 450, "overtime_cost": 0.5},
        ),
        ("max driving time", "4:30", {"max_driving_time": 270}),
        ("Max. driving hours", "9", {"max_driving_time": 540}),
        ("Maximum stops,max driving time", "12,1 h", {"max_stops": 12, "max_driving_time": 60}),
        ("max drops,speed (km/h)", "any,18", {"speed": 18}),
        ("avg speed,max stops per route", "18 km/h,0", {"speed": 18, "max_stops": 0}),
        ("reload,reload time", "yes,20 min", {"reload_depots": [0], "reload_time": 20}),
        ("reload,reload time,max reloads", "no,20 min,2", {}),
        ("reload time (min)", "20", {"reload_depots": [0], "reload_time": 20}),
        (
            "max trips,break",
            "3,1 h",
            {"reload_depots": [0], "max_reloads": 2, "breaks": [rest(60)]},
        ),
        ("start,shift", "open,7:00-15:00", DAYTIME | {"open_start": True}),
        ("depot,start,shift", "D,Open,7:00-15:00", DAYTIME | {"open_start": True}),
    ],
)
def test_a_column_states_its_rule(read, assert_same, titles, cells, fields):
    problem = read(PLANE, fleet=fleet(titles, cells), speed=30)
    assert_same(problem, [{"name": "V", **fields}], **MINUTES)


@pytest.mark.parametrize(("unit", "rate"), [("seconds", 0.01), ("hours", 36)])
def test_a_cost_per_hour_becomes_one_per_unit_of_time(read, unit, rate):
    text = fleet("cost per hour,overtime after,overtime cost", "36,8 h,72")
    (van,) = read(PLANE, fleet=text, speed=30, time_unit=unit).vehicle_types
    assert (van.duration_cost, van.overtime_cost) == pytest.approx((rate, 2 * rate))


def test_plain_numbers_need_no_time_unit(read, assert_same):
    titles = "shift start,shift end,break,break window,overtime after,overtime cost,speed"
    fields = {"shift_start": 5, "shift_end": 90, "overtime_after": 50, "overtime_cost": 3}
    fields |= {"name": "V", "speed": 2, "breaks": [rest(4, (20, 30))]}
    assert_same(read(PLANE, fleet=fleet(titles, "5,90,4,20-30,50,3,2")), [fields])


def test_own_titles_and_typed_values(assert_same):
    vans = [{"von": time(7), "bis": time(15), "Lohn": 30, "Pause": "30 min"}]
    columns = {"shift start": "von", "shift end": "bis", "cost per hour": "Lohn"}
    problem = from_tables({"x": [0, 1], "y": [0, 1]}, fleet=vans, columns=columns, speed=30)
    assert_same(problem, [DAYTIME | {"duration_cost": 0.5, "breaks": [rest(30)]}], **MINUTES)


def test_depots_to_reload_at_and_open_starts(read, assert_same):
    rows = 'a,D,,yes\nb,D,,"dock, east"\nc,open,"Dock, east",any\nd,D,,"D; Dock, east"\ne,open,,\n'
    vehicles = [
        {"name": "a", "reload_depots": [0]},
        {"name": "b", "reload_depots": [1]},
        {"name": "c", "depot": 1, "open_start": True, "reload_depots": [0, 1]},
        {"name": "d", "reload_depots": [0, 1]},
        {"name": "e", "open_start": True},
    ]
    assert_same(read(DEPOTS, fleet=f"name,start,end,reload\n{rows}"), vehicles)


def test_a_depot_may_be_called_open(read):
    (van,) = read("name,x,y\nopen,0,0\nA,0,3\n", fleet=fleet("start", "open")).vehicle_types
    assert not van.open_start


@pytest.mark.parametrize(
    ("window", "shift", "opens", "starts", "rests"),
    [
        ("2026-12-28 9:00-10:00", "7:00-15:00", DAY + 540, DAY + 420, DAY + 720),
        (
            "2026-12-28T09:00+01:00/2026-12-28T10:00+01:00",
            "7:00-15:00",
            DAY + 480,
            DAY + 360,
            DAY + 660,
        ),
        ("9:00-10:00", "2026-12-28 7:00-15:00", DAY + 540, DAY + 420, DAY + 720),
        ("1:00-2:00", "22:00-6:00", 1500, 1320, 1620),
        ("1:00-2:00", "2026-12-28 22:00-6:00", DAY + 1500, DAY + 1320, DAY + 1620),
        ("2026-12-28 1:00-2:00", "22:00-6:00", DAY + 60, DAY - 120, DAY + 180),
    ],
)
def test_stops_shifts_and_breaks_share_a_day(read_columns, window, shift, opens, starts, rests):
    pause = "3:00-4:00" if "22:00" in shift else "12:00-13:00"
    vans = fleet("shift,break,break window", f"{shift},30,{pause}")
    problem = read_columns("window", window, fleet=vans, speed=30)
    (van,) = problem.vehicle_types
    assert problem.time_windows[1].tolist() == [opens, opens + 60]
    assert (van.shift_start, van.shift_end) == (starts, starts + 480)
    assert van.breaks == (rest(30, (rests, rests + 60)),)
    assert problem.time_windows[0, 0] <= starts < problem.time_windows[0, 1] == math.inf


def test_a_shift_in_the_small_hours_follows_the_depot(read):
    stops = "name,x,y,window\nD,0,0,20:00-6:00\nA,0,3,\n"
    (van,) = read(stops, fleet=fleet("shift", "1:00-5:00"), speed=30).vehicle_types
    assert (van.shift_start, van.shift_end) == (1500, 1740)


@pytest.mark.parametrize(
    ("titles", "cells", "warning", "fields"),
    [
        ("shift start,shift end", "7,15.5", "hour of the day", DAYTIME | {"shift_end": 930}),
        ("shift start,shift end", "420,900", "plain numbers, which are taken to be min", DAYTIME),
        ("shift", "0700-1500", "taken to be hours and minutes", DAYTIME),
        ("shift,shift start,shift end", "Early,7:00,15:00", "it names the shifts", DAYTIME),
        ("max driving time", "9", "'9' is read as minutes", {"max_driving_time": 9}),
        ("overtime after", "8 h", "no column 'overtime cost'", {}),
        ("wage per day", "200", "not used", {}),
        ("max speed", "90", "not used: 'max speed'", {}),
        ("profile", "Sprinter", "line 2: .* 'Sprinter' has no matrix", {}),
        (
            "overtime after,overtime rate",
            "8 h,1.5",
            "not as a factor",
            {"overtime_after": 480, "overtime_cost": 0.025},
        ),
        (
            "shift,overtime after,overtime cost",
            "7:00-15:00,15:00,60",
            "line 2: .* no overtime",
            DAYTIME | {"overtime_after": 900, "overtime_cost": 1},
        ),
    ],
)
def test_doubts_are_warned_of(read_columns, assert_same, titles, cells, warning, fields):
    with pytest.warns(InputWarning, match=warning):
        problem = read_columns("window", "9:00-10:00", fleet=fleet(titles, cells), speed=30)
    windows = [(0, math.inf), (540, 600)]
    assert_same(problem, [{"name": "V", **fields}], time_windows=windows, **MINUTES)


@pytest.mark.parametrize(
    ("titles", "cells", "message"),
    [
        (
            "shift,break,break window",
            "7:00-11:00,30 min,12:00-13:00",
            "'V' has a break of 30 minutes to start in 12:00 to 13:00, .* shift of 07:00 to 11:00",
        ),
        ("break,break window", "30,9:00-11:00;10:00-12:00", "09:00 to 11:00 and 10:00 .* overlap"),
        ("break,break window", "15;30,9:00-11:00", "2 breaks need a window each, and there are 1"),
        ("break window", "9:00-11:00", "'break window': the break has no length"),
        ("break", "soon", "'break': 'soon' is not a number"),
        ("break", "inf", "break duration must be at most"),
        ("break", "30:00", "may be hours or minutes"),
        ("shift", "15:00-9:00", "'15:00' to '9:00' ends before it starts"),
        ("shift", "7:00-11:00; 13:00-17:00", "a vehicle has one shift"),
        ("overtime cost", "20", "'overtime cost': it needs the hours"),
        ("max stops", "2.5", "'2.5' is not a whole number"),
        ("max trips", "0", "'0' is not a whole number, 1 or more"),
        ("speed", "0", "speed must be more than zero"),
        ("speed", "30 kg", "'kg' is not a known unit"),
        ("reload", "A", "no depot is called 'A'; write yes, no, or 'D'"),
    ],
)
def test_faults_name_their_line(read, titles, cells, message):
    with pytest.raises(InputError, match=f"^fleet.csv, line 2: .*{message}"):
        read(PLANE, fleet=fleet(titles, cells), speed=30)


@pytest.mark.parametrize(
    ("titles", "cells"),
    [("shift", "7:00-15:00"), ("break", "30 min"), ("cost per hour", "9"), ("driving hours", "9")],
)
def test_a_rule_about_time_needs_travel_times(read, titles, cells):
    with pytest.raises(InputError, match="the times need a speed"):
        read(PLANE, fleet=fleet(titles, cells))


def test_own_speeds_suffice_only_if_every_vehicle_has_one(read):
    rows = "name,shift,speed\nbike,7:00-15:00,15\nvan,7:00-15:00,"
    assert [van.speed for van in read(PLANE, fleet=f"{rows}40\n").vehicle_types] == [15, 40]
    with pytest.raises(InputError, match="line 3: vehicle 'van' needs a speed"):
        read(PLANE, fleet=f"{rows}\n")


def test_a_speed_is_converted_to_kilometres(read):
    (van,) = read("lat,lon\n50,8\n50.1,8\n", fleet="speed (mph)\n10\n").vehicle_types
    assert van.speed == pytest.approx(16.09344)


def test_the_cost_of_the_longest_route(read):
    assert read(PLANE, longest_route_cost=3).longest_route_cost == 3
    assert read(PLANE, longest_route_cost="30/h", speed=30).longest_route_cost == 0.5
    with pytest.raises(InputError, match="the times need a speed"):
        read("lat,lon\n50,8\n50.1,8\n", longest_route_cost=1)
    with pytest.raises(InputError, match="as in 30/h, not '30/km'"):
        read(PLANE, longest_route_cost="30/km", speed=30)
