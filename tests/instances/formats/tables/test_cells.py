"""Cells are read as people and programs write them, and a fault is blamed on its own cell."""

import math
from datetime import UTC, datetime

import pytest

from jaxvrp import InputError, InputWarning


def hours(problem):
    return (problem.time_windows / 60).tolist()


def minutes(*when):
    return datetime(*when, tzinfo=UTC).timestamp() / 60


@pytest.mark.parametrize("space", "\xa0\u2009\u202f\u2007\u3000")
def test_any_space_is_a_space(read_columns, space):
    cells = "9:00 AM - 1:30 p. m.,1 h 30 min,1 200".replace(" ", space) + "\u200b"
    problem = read_columns(f"time{space}window,service,demand", cells, speed=9, capacity=2000)
    assert (hours(problem)[1], problem.service_times[1], problem.demands[1]) == (
        [9, 13.5],
        90,
        1200,
    )


@pytest.mark.parametrize("none", ["-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "N/A", "NULL", "none"])
def test_words_for_none_are_blanks(read, none):
    stops = "name,x,y,type,window,service,demand,prize,skills\nD,0,0\n?,3,4,?,?,?,?,?,?\n"
    problem = read(stops.replace("?", none), fleet="count,capacity,end\n2,?,?\n".replace("?", none))
    assert (problem.names[1], hours(problem)[1], problem.demands[1]) == (none, [0, math.inf], 0)
    assert (problem.required.tolist(), problem.skills) == ([1], None)
    assert (problem.vehicle_types[0].capacity, problem.vehicle_types[0].end) == (math.inf, None)


@pytest.mark.parametrize(
    ("cell", "window"),
    [
        ("22:30-01:30", [22.5, 25.5]),
        ("10 pm to 2 am", [22, 26]),
        ("18:00 \N{EN DASH} 00:00", [18, 24]),
        ("6:00-midnight", [6, 24]),
        ("8.30am-noon", [8.5, 12]),
        ("8-12h", [8, 12]),
        ("08:00-12:00 Uhr", [8, 12]),
        ("between 8:00 and 9:00", [8, 9]),
        ("9:00 -", [9, math.inf]),
        ("before 10:00", [0, 10]),
        ("after 2 pm", [14, math.inf]),
    ],
)
def test_a_window_in_one_cell(read_columns, cell, window):
    assert hours(read_columns("window", cell, speed=9))[1] == window


def test_a_long_window_past_midnight_is_questioned(read_columns):
    with pytest.warns(InputWarning, match="line 3: column 'to': .* write 17:00 to 33:00"):
        assert hours(read_columns("from,to", "17:00,9:00", speed=9))[1] == [17, 33]


@pytest.mark.parametrize("cells", ["9:00,5:00", "14:00,9:00", "18:00,17:00"])
def test_a_likely_slip_is_no_night(read_columns, cells):
    with pytest.raises(InputError, match=r"line 3: column 'to': .* ends before it starts"):
        read_columns("from,to", cells, speed=9)


def test_the_small_hours_belong_to_the_depot_s_night(read):
    stops = (
        "x,y,from,to\n0,0,21:00,6:00\n1,1,1:00,3:00\n1,1,22:00,23:00\n1,1,,2:00\n1,1,9:00,10:00\n"
    )
    assert hours(read(stops, speed=9)) == [[21, 30], [25, 27], [22, 23], [0, 26], [9, 10]]


def test_an_opening_at_zero_stays_on_a_long_day(read):
    assert hours(read("x,y,from,to\n0,0,8:00,25:00\n1,1,0:00,\n", speed=9))[1] == [0, math.inf]


def test_a_title_may_say_that_clock_times_have_no_colon(read_columns):
    assert hours(read_columns("from (hhmm),to (HHMM)", "830,1200", speed=9))[1] == [8.5, 12]


@pytest.mark.parametrize(
    "cell",
    [
        *("28-12-2026 08:30", "28/12/2026 8:30", "28.12.26 08:30:00", "12/28/2026 8:30 AM"),
        *("2026-12-28T8:30:00", "2026/12/28 8:30", "2026-12-28 9:30+01:00", "2026-12-28T08:30Z"),
        *("28 Dec 2026 08:30", "28-Dec-26 8:30", "Mon, December 28, 2026 at 8:30 am"),
        *("2026-12-28 03:00:00.000 -0530", "2026-12-28 08:30 UTC", "2026-12-28T0830"),
    ],
)
def test_a_date_and_time(read_columns, cell):
    problem = read_columns("due", f'"{cell}"', speed=9)
    assert problem.time_windows[1].tolist() == [minutes(2026, 12, 28), minutes(2026, 12, 28, 8, 30)]


@pytest.mark.parametrize(
    "cell",
    [
        "2026-12-28 22:00 - 2026-12-29 02:00",
        "2026-12-28T22:00Z/2026-12-29T02:00Z",
        "2026-12-28T17:00-05:00 - 2026-12-28T21:00-05:00",
        "28/12/2026 22:00-02:00",
    ],
)
def test_dates_in_one_cell(read_columns, cell):
    window = read_columns("window", cell, speed=9).time_windows[1].tolist()
    assert window == [minutes(2026, 12, 28, 22), minutes(2026, 12, 29, 2)]


@pytest.mark.usefixtures("no_doubts")
@pytest.mark.parametrize(
    ("titles", "other", "month", "day"),
    [
        ("from,to", "13/02/2026 9:00", 2, 1),
        ("from,to", "01/13/2026 9:00", 1, 2),
        ("from,ordered", "25/01/2026", 2, 1),
        ("from (mm/dd/yyyy),notes", "", 1, 2),
    ],
)
def test_any_cell_may_settle_the_order_of_day_and_month(read_columns, titles, other, month, day):
    problem = read_columns(titles, f"01/02/2026 8:00,{other}", speed=9)
    assert problem.time_windows[1, 0] == minutes(2026, month, day, 8)


@pytest.mark.parametrize(
    "cell", ["1:30", "1:30:00", "1h30", "1 h 30 min", "1hr 30mins", "PT1H30M", "5400 s"]
)
def test_every_duration_takes_clock_forms(read_columns, cell):
    problem = read_columns("service", cell, fleet=f"shift\n{cell}\n", speed=9)
    assert (problem.service_times[1], problem.vehicle_types[0].max_duration) == (90, 90)
    assert (
        read_columns("service", cell, max_duration=cell, speed=9).vehicle_types[0].max_duration
        == 90
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("due\n0,0,17:00\n1,1,soon\n2,2,late", "line 3: column 'due': 'soon' is not a clock time"),
        ("due\n0,0,17:00\n1,1,9:75\n2,2,9:80", "line 3: column 'due': '9:75' is not a clock time"),
        ("due\n0,0,\n1,1,31/02/2026 8:00", "line 3: column 'due': .* is not a date and time"),
        ("from,to\n0,0,8:00,1700", "line 2: column 'to': '1700' is not a clock time"),
        ("service\n0,0,5", "line 2: column 'service': depot 0 has a service time"),
        ("due\n0,0,\n1,1,2026-12-28", "line 3: column 'due': .* has no time of day"),
        ("due\n0,0,13/01/2026 8:00\n1,1,01/14/2026 8:00", "has the day first, and '01/14/2026'"),
        ("due\n0,0,46384.75\n1,1,46384.5", "line 1: column 'due': .* serial numbers"),
        ("weight\n0,0,\n1,1,5\n2,2,#N/A", "line 4: column 'weight': '#N/A' is not a number"),
        ("weight\n0,0,\n1,1,5\n2,2,10²", "line 4: column 'weight': '10²' is not a number"),
        ("service\n0,0,\n1,1,-5", "line 3: column 'service': '-5' is negative"),
        ("prize\n0,0,\n1,1,-5", "line 3: column 'prize': '-5' is negative"),
        ("volume,weight\n0,0,,2\n1,1,2,2", "line 2: the first row is the depot"),
    ],
)
def test_a_message_blames_the_cell_that_is_wrong(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(f"x,y,{text}\n", speed=9)


def test_names_match_whatever_their_accents_are_made_of(read):
    problem = read(
        "name,x,y\nD,0,0\nJo's Caf\xe9,1,1\n", forbidden="from,to\nD,JO\u2019S Cafe\u0301\n"
    )
    assert problem.forbidden_arcs == ((0, 1),)


@pytest.mark.parametrize(
    "window",
    [
        "9h-21h30",
        "9-21:30",
        '"[9:00, 21:30]"',
        "20261228T090000/20261228T213000",
        "9:00 28/12/2026 - 9:30 pm 28/12/2026",
        "28-DEC-26 09.00.00 to 28-DEC-26 21.30.00",
    ],
)
def test_more_forms_of_one_window(read_columns, window):
    times = read_columns("window", window, speed=9).time_windows[1]
    assert (times % 1440).tolist() == [540, 1290]


@pytest.mark.parametrize("cells", ["0900,2130", "09.00,21.30"])
def test_a_leading_zero_shows_clock_times(read_columns, cells):
    with pytest.warns(InputWarning, match="are taken to be hours and minutes"):
        assert read_columns("from,to", cells, speed=9).time_windows[1].tolist() == [540, 1290]
    stated = read_columns("from,to", cells, speed=9, time_unit="minutes")
    assert stated.time_windows[1].tolist() == [*map(float, cells.split(","))]


def test_a_decimal_that_may_be_a_clock_time_is_questioned(read_columns):
    with pytest.warns(InputWarning, match="'13.30' is read as a decimal number"):
        assert read_columns("from,to", "9.00,13.30").time_windows[1].tolist() == [9, 13.3]


@pytest.mark.parametrize("blank", ["NaT", "nan", "<NA>", "\\N", "--:--"])
def test_what_programs_write_for_no_time(read_columns, blank):
    window = read_columns("from,to", f"{blank},9:00", speed=9).time_windows[1]
    assert window.tolist() == [0, 540]
