"""One day is picked from a table of several, and times are shown in the zone that they came in."""

from datetime import date, datetime

import pandas as pd
import pytest

import jaxvrp
from jaxvrp import InputError, InputWarning
from jaxvrp.instances.messages import moment


def week(title, first, second):
    return f"name,x,y,{title}\nD,0,0,\nA,0,3,{first}\nB,4,3,{second}\nC,4,0,{first}\n"


WEEKS = [
    ("delivery date", "2027-03-01", "2027-03-02", "2027-03-02"),
    ("Date", "28.02.2027", "02.03.2027", date(2027, 3, 2)),
    ("Due Date", "2/28/27", "3/2/27", "3/2/27"),
    ("date (dd/mm/yyyy)", "01/03/2027", "02/03/2027", "2027-03-02"),
    ("date", "01/03/2027", "02/03/2027", "02/03/2027"),
    ("ship_date", "20270301", "20270302", "tuesday"),
    ("date", "2027-03-01", "2027-03-22", "22.03.2027"),
    ("due date", "2027-03-01 00:00:00", "2027-03-02 00:00:00", "2027-03-02"),
    ("Day", "Mon", "Tue", "2027-03-02"),
    ("Delivery day", "1", "2", "2"),
    ("window", "2027-03-01 8:00-9:00", "2027-03-02 8:00-9:00", datetime(2027, 3, 2, 5)),
    ("latest", "2027-03-01T08:00+11:00", "2027-03-02T08:00+11:00", "2027-03-02"),
]


@pytest.mark.parametrize(("title", "first", "second", "day"), WEEKS)
def test_a_day_is_picked_or_else_warned_of(read, title, first, second, day):
    stops = week(title, first, second)
    assert read(stops, date=day, speed=30).names == ("D", "B")
    assert read(stops, date="all", speed=30).num_locations == 4
    with pytest.warns(InputWarning, match="line 1: the stops are for several days.*--date"):
        assert read(stops, speed=30).num_locations == 4


def test_one_day_needs_no_choice(read):
    problem = read(week("date", "2027-03-01", "1 Mar 2027"), strict=True)
    assert problem.details["date"][2] == "1 Mar 2027"


def test_dates_under_another_title(read):
    stops = week("Liefertag", "2027-03-01", "2027-03-02")
    with pytest.warns(InputWarning) as caught:
        read(stops)
    assert "'date=Liefertag' with --date" in str(caught[-1].message)
    with pytest.warns(InputWarning):
        assert read(stops, date="2027-03-02").names == ("D", "B")
    assert read(stops, date="2027-03-02", columns={"date": "Liefertag"}).names == ("D", "B")


@pytest.mark.parametrize(
    ("stops", "day", "cause"),
    [
        (week("date", "2027-03-01", "2027-03-02"), "2027-03-05", "the days are '2027-03-01', '20"),
        (week("date", "2027-03-01", "2027-03-08"), "Monday", "give the date"),
        (week("date", "2027-03-01", "2027-03-02"), "soon", "--date must be a day"),
        (week("date", "2027-03-01", "2027-03-02"), 5, "date must be a date"),
        (week("date", "2027-03-01", "tbd"), "2027-03-01", "line 4: column 'date': 'tbd' is not"),
        (week("date", "01/03/2027", "02/03/2027"), "2027-03-01", "the day or the month first"),
        (week("notes", "a", "b"), "2027-03-01", "--date needs a column of dates"),
        ('{"format": 1, "locations": [{"x": 0, "y": 0}]}', "2027-03-01", "this is no table"),
    ],
)
def test_a_day_that_cannot_be_picked_is_refused(read, stops, day, cause):
    with pytest.raises(InputError, match=cause):
        read(stops, date=day)


def test_a_stop_with_no_date_is_kept_with_a_warning(read):
    with pytest.warns(InputWarning, match="line 4: stops with no date"):
        assert read(week("date", "2027-03-01", ""), date="2027-03-01").num_locations == 4


def test_a_depot_that_is_listed_for_each_day_is_kept_once(read):
    stops = "name,x,y,day\nD,0,0,Mon\nA,0,3,Mon\nB,4,3,Tue\nD,1,1,Tue\n"
    problem = read(stops, date="Tuesday")
    assert (problem.names, problem.coordinates[0].tolist()) == (("D", "B"), [1, 1])


def test_the_small_hours_belong_to_a_night_s_work(read):
    stops = "name,x,y,window\nD,0,0,2027-03-01 14:00-6:00\nA,0,3,2027-03-01 15:00-16:00\n"
    stops = stops.replace("14:00-6:00", "14:00 - 2027-03-02 6:00") + "B,4,3,2027-03-02 4:00-5:00\n"
    assert read(stops, speed=30).names == read(stops, speed=30, date="2027-03-01").names


def test_the_other_tables_follow_the_day(read):
    problem = read(
        week("date", "2027-03-01", "2027-03-02"),
        date="2027-03-02",
        fleet="name,length,width,date\nV1,9,9,2027-03-01\nV2,9,9,2027-03-02\nV3,9,9,\n",
        items="stop,length,width\nA,1,1\nB,2,2\n",
        forbidden="from,to\nA,B\n",
        distances="0,1,2,3\n4,0,5,6\n7,8,0,9\n1,2,3,0\n",
    )
    assert [vehicle.name for vehicle in problem.vehicle_types] == ["V2", "V3"]
    assert (problem.items[1], problem.forbidden_arcs) == ((jaxvrp.Item(2, 2),), ())
    assert problem.distances.tolist() == [[0, 2], [7, 0]]


@pytest.mark.parametrize(
    ("first", "second", "zone"),
    [
        ("2027-03-01 08:30", "2027-03-01 09:30", None),
        ("2027-03-01 08:30Z", "2027-03-01 09:30+00:00", None),
        ("2027-03-01 08:30+05:30", "2027-03-01 09:30+05:30", "+05:30"),
        ("2027-03-01 20:30-08:00", "2027-03-01 21:30-08:00", "-08:00"),
        ("2027-03-28 01:30+01:00", "2027-03-28 08:30+02:00", "Europe/Berlin"),
        ("2027-11-07 00:30-04:00", "2027-11-07 08:30-05:00", "America/New_York"),
    ],
)
def test_times_are_shown_as_they_came(read, first, second, zone):
    problem = read(week("latest", first, second), speed=30)
    assert problem.time_zone == zone
    assert [moment(problem, own) for own in problem.time_windows[1:3, 1]] == [
        first[:16],
        second[:16],
    ]


def test_a_time_that_clocks_show_twice_has_its_offset(read):
    times = ["2027-10-31 02:30+02:00", "2027-10-31 02:30+01:00"]
    problem = read(week("latest", *times), speed=30)
    assert [moment(problem, own) for own in problem.time_windows[1:3, 1]] == times


def test_a_shift_in_clock_times_follows_daylight_saving(read):
    stops = week("latest", "2027-03-28 01:30+01:00", "2027-03-28 08:30+02:00")
    problem = read(stops, speed=30, fleet="name,shift\nVan,0:30-14:00\n")
    van = problem.vehicle_types[0]
    assert moment(problem, van.shift_end) == "2027-03-28 14:00"
    assert van.shift_end - van.shift_start == 12.5 * 60


@pytest.mark.parametrize(
    ("second", "cause"), [("09:30-05:00", "in several zones"), ("09:30", "no zone are taken")]
)
def test_mixed_zones_get_a_warning(read, second, cause):
    with pytest.warns(InputWarning, match=cause):
        problem = read(week("latest", "2027-03-01 08:30+01:00", f"2027-03-01 {second}"), speed=30)
    assert problem.time_zone == "+01:00"


def test_a_data_frame_gives_its_zone_and_its_days():
    days = pd.to_datetime([None, "2027-03-01", "2027-03-02"])
    latest = (days + pd.Timedelta(hours=9)).tz_localize("Europe/Lisbon")
    stops = pd.DataFrame({"x": [0, 1, 2], "y": 0, "date": days, "latest": latest})
    problem = jaxvrp.from_tables(stops, date=days[2], speed=30)
    assert (problem.time_zone, problem.coordinates[1, 0]) == ("Europe/Lisbon", 2)
