"""Tables of stops, vehicles, items and arcs, clean and as people save them."""

import csv
import io
import json
import math
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxvrp import Battery, InputError, InputWarning, Item, Trucks, VehicleType, from_tables, read
from jaxvrp.instances.formats.json.problem_json import dumps

ROWS = [
    ["name", "lat", "lon", "weight", "volume", "earliest", "latest", "service"],
    ["Dépôt", "52.09", "5.12", "", "", "7:00", "18:00", ""],
    ["Müller; Söhne", "52.125", "5.2", "1200", "1.5", "8:30", "12:00", "10"],
    ['#2 "Ost", links', "52.0", "-5.125", "30.25", "0.125", "", "16:15", "7.5"],
]
FLAGS = {"speed": 40, "capacity": 2000, "extra_capacities": {"volume": 9}}
PLAIN = "name,x,y,demand\nD,0,0,0\nA,0,3,4\nB,4,3,5\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="stops.csv", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def as_text(rows, delimiter=",", end="\n", **options):
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=end, **options).writerows(
        rows
    )
    return text.getvalue()


def changed(change, rows=ROWS):
    return [[change(cell) for cell in row] for row in rows]


def plain(**tables):
    paths = {name: saved(text, f"{name}.csv") for name, text in tables.items()}
    return read(saved(PLAIN), **paths, **({} if "fleet" in tables else {"capacity": 9}))


def test_a_clean_file():
    problem = read(saved(as_text(ROWS)), **FLAGS)
    assert problem.names == ("Dépôt", "Müller; Söhne", '#2 "Ost", links')
    assert problem.coordinates.tolist() == [[5.12, 52.09], [5.2, 52.125], [-5.125, 52]]
    assert problem.demands.tolist() == [0, 1200, 30.25]
    assert problem.extra_demands["volume"].tolist() == [0, 1.5, 0.125]
    assert problem.time_windows.tolist() == [[420, 1080], [510, 720], [0, 975]]
    assert problem.service_times.tolist() == [0, 10, 7.5]
    assert (problem.geographic, problem.time_unit, problem.depots) == (True, "minutes", (0,))


COMMAS = changed(lambda cell: cell.replace(".", ",").replace("1200", "1.200"))
TITLES = [
    "Stop Name",
    "Latitude",
    "LNG",
    "Weight (kg)",
    "volume_m3",
    "Open",
    "DueDate",
    "service_min",
]
VARIANTS = {
    "crlf": as_text(ROWS, end="\r\n"),
    "cr": as_text(ROWS, end="\r"),
    "no last line end": as_text(ROWS).rstrip(),
    "tabs": as_text(ROWS, "\t"),
    "semicolons": as_text(ROWS, ";"),
    "decimal commas": as_text(COMMAS, ";"),
    "quoted decimal commas": as_text(COMMAS),
    "thousands": as_text(changed(lambda cell: cell.replace("1200", "1,200"))),
    "spaced thousands": as_text(changed(lambda cell: cell.replace("1200", "1\xa0200"))),
    "declared": "sep=;\n" + as_text(COMMAS, ";"),
    "all quoted": as_text(ROWS, quoting=csv.QUOTE_ALL),
    "padded": as_text(changed(lambda cell: f" {cell} ")),
    "capitals": as_text([[title.upper() for title in ROWS[0]], *ROWS[1:]]),
    "other titles": as_text([TITLES, *ROWS[1:]]),
    "blank rows": as_text([[], ROWS[0], [""] * 8, *ROWS[1:], [""] * 8, []]),
    "blank columns": as_text([["", *row, "", ""] for row in ROWS]),
    "title": as_text([["Name: Monday's round", "", ""], ["Depot", "north"], [], *ROWS]),
    "comment": "# exported\n" + as_text(ROWS) + "# end\n",
    "columns reversed": as_text([row[::-1] for row in ROWS]),
    "twelve hours": as_text(ROWS).replace("18:00", "6 PM").replace("16:15", "4:15:00 p.m."),
    "spans": as_text(ROWS).replace(",10\n", ",0:10\n").replace("7.5\n", "450 s\n"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_file_as_people_save_it(name):
    clean = dumps(read(saved(as_text(ROWS)), **FLAGS))
    assert dumps(read(saved(VARIANTS[name]), **FLAGS)) == clean


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_form_of_unicode(encoding):
    assert read(saved(as_text(ROWS), encoding=encoding), **FLAGS).names[1] == "Müller; Söhne"


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Bäckerei Müßig à Orléans"),
        ("cp1251", "Продуктовый магазин на улице Ленина и аптека"),
        ("cp932", "東京駅の近くにあるパン屋さんとスーパー"),
    ],
)
def test_a_code_page_is_guessed_aloud(encoding, name):
    with pytest.warns(
        InputWarning, match=f"line 3: the file is not UTF-8, and is read as {encoding}"
    ):
        assert read(saved(PLAIN.replace("A", name), encoding=encoding), capacity=9).names[1] == name


def test_a_code_page_can_be_named():
    path = saved(PLAIN.replace("A", "Łódź"), encoding="cp1250")
    assert read(path, capacity=9, encoding="cp1250").names[1] == "Łódź"


def test_frames_lists_and_files_agree():
    clean, frame = dumps(read(path := saved(as_text(ROWS)), **FLAGS)), pd.read_csv(path)
    typed = frame.assign(
        latest=[time(18), time(12), time(16, 15)],
        service=[None, timedelta(minutes=10), timedelta(seconds=450)],
    )
    forms = frame, frame.set_index("name"), typed, frame.to_dict("list"), frame.to_dict("records")
    assert [dumps(from_tables(form, **FLAGS)) for form in forms] == [clean] * 5


def test_a_fault_in_a_frame_names_its_row():
    with pytest.raises(InputError, match="stops, row 2: column 'y': the cell is empty"):
        from_tables(pd.DataFrame({"x": [0, 1], "y": [0, None]}))


def test_types_put_the_depot_anywhere_and_move_a_backhaul_s_load():
    text = "x,y,type,demand,prize\n1,1,,4,\n0,0,Depot,,\n2,2,backhaul,5,30\n"
    problem = read(saved(text), capacity=9)
    assert (problem.depots, problem.backhauls, problem.required.tolist()) == ((1,), (2,), [0])
    assert (problem.demands.tolist(), problem.pickups.tolist()) == ([4, 0, 0], [0, 0, 5])


def test_dates_count_from_the_epoch_and_a_blank_from_their_day():
    stops = {"x": [0, 1], "y": [0, 1], "open": [None, datetime(2026, 12, 23, 8)]}
    with pytest.warns(InputWarning, match="no zone are taken to be in UTC"):
        problem = from_tables(stops | {"close": [None, "2026-12-23T12:00+01:00"]}, speed=1)
    assert (problem.time_windows * 60 - 1_797_984_000).tolist() == [[0, math.inf], [28_800, 39_600]]


def test_unix_timestamps_make_seconds_the_unit():
    text = "lat,lon,window,service (min)\n0,0,,\n1,1,1797984000-1797990000,2\n"
    with pytest.warns(InputWarning, match="look like Unix timestamps"):
        problem = read(saved(text), speed=50)
    assert (problem.time_unit, problem.service_times[1]) == ("seconds", 120)


@pytest.mark.parametrize("title", ["", "Vehicle\n", "21.12.2026, Monday\n"])
def test_numbered_rows_do_not_make_a_benchmark_file(title):
    text = "id,name,x,y\n1,Main Depot,0,0\n2,Corner Shop,0,3\n3,Town Hall,4,3\n4,Old Mill,4,4\n"
    names = read(saved(title + text)).names
    assert names == ("Main Depot", "Corner Shop", "Town Hall", "Old Mill")


@pytest.mark.parametrize(
    ("cell", "hours"),
    [("1:00-5:00 pm", [13, 17]), ("9-5 pm", [9, 17]), ("12-1 PM", [12, 13]), ("8-11 am", [8, 11])],
)
def test_one_half_of_the_day_may_serve_both_ends(cell, hours):
    problem = read(saved(f"x,y,window\n0,0,\n1,1,{cell}\n"), speed=30)
    assert (problem.time_windows[1] / 60).tolist() == hours


def test_plain_windows_on_a_map_are_minutes_with_a_warning():
    path = saved("lat,lon,earliest,latest\n0,0,,\n1,1,830,1200\n")
    with pytest.warns(InputWarning, match="taken to be minutes"):
        doubted = read(path, speed=30)
    assert dumps(read(path, speed=30, time_unit="minutes")) == dumps(doubted)


@pytest.mark.parametrize(("unit", "cell"), [("min", "2.5"), ("s", "150"), ("mm:ss", "02:30")])
def test_titles_give_times_their_units(unit, cell):
    text = f"x,y,service ({unit}),earliest (h),latest (h)\n0,0,,,\n1,1,{cell},9,12\n"
    problem = read(saved(text), speed=30)
    assert (problem.service_times[1], *problem.time_windows[1]) == (2.5, 540, 720)


def test_a_number_sign_may_start_a_name_and_names_may_be_numbers():
    matrix = saved(",7,9,#12\n7,0,1,2\n9,3,0,4\n#12,5,6,0\n", "roads.csv")
    problem = read(saved("name\n# Monday\n7\n#12\n"), distances=matrix)
    assert problem.distances.tolist() == [[0, 2], [5, 0]]
    matrix = saved(",7,8,9,5\n7,0,1,2,3\n8,4,0,5,6\n9,7,8,0,9\n5,1,1,1,0\n", "roads.csv")
    assert read(saved("name\n9\n7\n"), distances=matrix).distances.tolist() == [[0, 7], [2, 0]]


def test_a_capacity_is_named_in_any_case():
    problem = read(saved(as_text(ROWS)), speed=40, extra_capacities={"Weight": 2000, "Volume": 9})
    assert dumps(problem) == dumps(read(saved(as_text(ROWS)), **FLAGS))


def test_a_fleet():
    text = "Name,Count,Capacity,End,Shift,Battery\nVan,,9,Open,480,\nCar,any,5,d,,80\n"
    assert plain(fleet=text).vehicle_types == (
        VehicleType(name="Van", count=1, capacity=9, end="open", max_duration=480),
        VehicleType(name="Car", capacity=5, battery=Battery(capacity=80)),
    )


def test_two_echelons():
    stops = "x,y,type,demand\n0,0,depot\n1,0,satellite\n0,1,satellite\n2,2,,3\n"
    problem = read(saved(stops), fleet=saved("echelon,count,capacity\n1,2,50\n2,3,9\n", "f.csv"))
    assert problem.trucks == Trucks(count=2, capacity=50)
    assert [(v.depot, v.count) for v in problem.vehicle_types] == [(1, 3), (2, 3)]


def test_items():
    text = "stop,length,width,height,qty,fragile,do not turn\nB,4,3,2,2,yes,\nb,5,3,2,,,x\n"
    problem = read(saved(PLAIN), items=saved(text, "items.csv"), cargo_space=(9, 9, 9), capacity=9)
    assert problem.items[2] == (*[Item(4, 3, 2, fragile=True)] * 2, Item(5, 3, 2, rotate=False))


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5,2\n3,0,inf\n5,6,0\n",
        "Road distances\n\n0;1,5;2\n3;0;x\n5;6;0\n",
        ",D,A,B\nD,,1.5,2\nA,3,,1e30\nB,5,6,\n",
        "D\tA\tB\n0\t1.5\t2\n3\t0\t-\n5\t6\t0\n",
        "km,B,E,a,D\nA,inf,9,0,3\nE,9,0,9,9\nD,2,9,1.5,0\nB,0,9,6,5\n",
    ],
)
def test_a_matrix_goes_by_its_names(text):
    assert plain(distances=text).distances.tolist() == [[0, 1.5, 2], [3, 0, math.inf], [5, 6, 0]]


def test_a_matrix_as_a_frame_or_an_array():
    matrix, order = np.arange(9.0).reshape(3, 3), [2, 0, 1]
    frame = pd.DataFrame(matrix, index=[*"DAB"], columns=[*"DAB"]).iloc[order, ::-1]
    for form in (matrix, frame, pd.DataFrame(matrix)):
        assert (from_tables(saved(PLAIN), distances=form, capacity=9).distances == matrix).all()


def test_an_osrm_reply():
    places = [{"location": [5, 52], "hint": "", "name": ""}, {"location": [5.1, 52]}]
    reply = {"code": "Ok", "durations": [[0, 90], [None, 0]], "distances": [[0, 7500], [None, 0]]}
    stops = saved("lat,lon\n52,5\n52,5.1\n")
    problem = read(stops, osrm=saved(json.dumps(reply | {"sources": places}), "reply.json"))
    assert (problem.distance(0, 1), problem.duration(0, 1)) == (7.5, 1.5)
    assert problem.distance(1, 0) == math.inf
    with pytest.warns(InputWarning, match="6.8 km from the stop '0'; was the request in the order"):
        read(stops, osrm=saved(json.dumps(reply | {"sources": places[::-1]}), "reply.json"))
    with pytest.raises(InputError, match="has 2 rows for 3 stops"):
        read(saved(PLAIN), osrm="reply.json")


def test_forbidden_arcs():
    assert plain(forbidden="From,To\nB,A\n").forbidden_arcs == ((2, 1),)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("name,x,y,floor,dock\nD,0,0,1,2\n", "line 1: these columns are not used: 'floor', 'dock'"),
        (PLAIN, "no vehicle has a limit for the loads; --capacity Q sets one"),
    ],
)
def test_nothing_is_dropped_silently(text, doubt):
    with pytest.warns(InputWarning, match=doubt):
        read(saved(text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x;y\n0;0\n1.234;2\n", "line 3: column 'x': '1.234' may have decimals or thousands"),
        ('x,y\n0,0\n"1,234",2\n', "line 3: .* write 1,2340 or 1234"),
        ("lat;lon;demand\n0.5;0.5;\n1;2;1.200\n", "line 3: column 'demand': '1.200' may have"),
        ("x,y\n0,0\n1,5,2,5\n", "line 3: there are 4 cells, and 2 titles; a comma"),
        ("x,y\n0,0\n1,\n", "line 3: column 'y': the cell is empty"),
        ("x,y\n0,0\n1,nan\n", "line 3: column 'y': 'nan' is not a number"),
        ("x,y,demand\n0,0,0\n1,1,-2\n", "line 3: column 'demand': '-2' is negative"),
        ("x,y,demand\n0,0,3\n1,1,2\n", "line 2: the first row is the depot"),
        ("x,y,X\n0,0,0\n", "line 1: the columns 'x' and 'X' are alike"),
        ("x,y\n", "line 1: there is no row below the header"),
        ("name,demand\nD,0\n", "line 1: there are no columns x and y"),
        ("name,x\nD,0\n", "line 1: there is no column for y"),
        ("x,y,lat,lon\n0,0,0,0\n", "line 1: give x and y, or lat and lon"),
        ("lat,lon\n0,0\n120,30\n", "line 3: column 'lat': '120' is outside -90 to 90"),
        ("x,y,type\n0,0,moon\n", "line 2: column 'type': 'moon' is not depot"),
        ("x,y,type\n0,0,customer\n", "line 1: column 'type': no row is a depot"),
        ("x,y,due\n0,0,17:00\n1,1,9:00\n2,2,9\n", "line 4: .* '9' is not a clock time"),
        ("x,y,due\n0,0,01/02/2026 8:00\n", "line 2: .* may have the day or the month first"),
        ("x,y,due\n0,0,17:00\n", "line 1: the times need a speed"),
        ("x,y,window\n0,0,14:00-13:00\n", "line 2: .* '14:00' to '13:00' ends before it starts"),
        ("x,y,service\n0,0,\n1,1,10:00\n", "line 3: .* '10:00' may be hours or minutes"),
        ('name,x,y\nD,0,0\n"A,1,1\nB,2,2\n', "line 3: not valid CSV: a quotation mark is not"),
        ("name,x,y\nD,0,0\nTotal,5,5\n", "line 3: the row 'Total' is no stop"),
        ("lat,lon,due (s)\n0,0,1798099200000\n", "line 2: .* Unix time in milliseconds"),
        ("PK\3\4", "not a workbook that can be read"),
    ],
)
def test_a_bad_table_of_stops(text, cause):
    with pytest.raises(InputError, match=rf"^stops\.csv.*{cause}"):
        read(saved(text))


@pytest.mark.parametrize(
    ("table", "text", "cause"),
    [
        ("fleet", "capacity,depot\n9,Z\n", "line 2: column 'depot': no stop is called 'Z'"),
        ("fleet", "capacity,end\n9,\n9,A\n", "line 3: vehicles end at location 1, which is not"),
        (
            "fleet",
            "capacity,count\n9,1.5\n",
            "line 2: column 'count': the count must be a whole number",
        ),
        ("fleet", "capacity,length\n9,5\n", "line 2: a cargo space needs a length and a width"),
        ("fleet", "name,capacity\nVan,9\nTotal,9\n", "line 3: the row 'Total' is no vehicle"),
        ("fleet", "name,capacity\nVan,9\nSee Monday,\n", "line 3: .* has only a name"),
        ("distances", "0,0:10,0:10\n1,0,1\n1,1,0\n", "line 1: entry 2: '0:10' is not a number"),
        ("fleet", "colour\nred\n", "line 1: there is no header with titles such as name"),
        ("items", "stop,length,width\nA,1.5,1\n", "line 2: .* '1.5' is not a whole number"),
        ("items", "stop,length,width,count\nA,1,1,1e12\n", "line 2: .* over the limit of 100,000"),
        ("distances", "0,1,2\n3,0,4\n", "line 2: there are 2 rows for 3 stops"),
        ("distances", "0,1,2\n3,0\n5,6,0\n", "line 2: there are 2 numbers for 3 stops"),
        ("distances", "0,1,2\n,0,4\n5,6,0\n", "line 2: entry 1: the cell is empty"),
        ("distances", "0,1,2\n3,0,-1\n5,6,0\n", "line 2: entry 3: '-1' is negative"),
        ("distances", "D,A,C\n0,1,2\n3,0,4\n5,6,0\n", "line 1: .* does not name the stop 'B'"),
        ("forbidden", "from,to\nA,A\n", "line 2: an arc needs two different stops"),
    ],
)
def test_a_bad_table_beside_the_stops(table, text, cause):
    with pytest.raises(InputError, match=rf"^{table}\.csv, {cause}"):
        plain(**{table: text})


@given(st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=6), st.sampled_from(",;\t"))
def test_numbers_are_read_exactly(tmp_path_factory, values, delimiter):
    mark = "," if delimiter == ";" else "."
    rows = [["x", "y"], *([repr(value).replace(".", mark), "0"] for value in values)]
    (path := tmp_path_factory.mktemp("numbers") / "stops.csv").write_text(as_text(rows, delimiter))
    assert read(path).coordinates[:, 0].tolist() == values
