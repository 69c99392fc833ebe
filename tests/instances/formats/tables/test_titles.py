"""Columns are found by the titles that exports give them, or by those that the user names."""

import pytest

from jaxvrp import InputError, InputWarning
from jaxvrp.instances.formats import read_with_account
from jaxvrp.instances.formats.spreadsheets import fleet, items, stop_titles

PLANE = "name,x,y\nD,0,0\nA,0,3\nB,4,3\n"

TITLES = {
    stop_titles: {
        "name": "Order No.|Customer Name|order_id|Order #|Ship-to name|customerId",
        "lat": "Latitude (deg)|delivery_latitude|GPS Lat|dropoff_lat|Lat (N)",
        "lon": "customer_lng|Dest. Longitude|LONG",
        "x": "XCOORD.|location_x|X (m)|coord x",
        "earliest": "order_start_time|Delivery Window Start|TW_start|Time window (from)|openingTime"
        "|earliest delivery time|dock_window_start|Start of time window|Delivery from"
        "|service_start|ETA from|twStart1",
        "latest": "order_end_time|timeWindowEnd|Deliver by|Latest arrival|closing time|DUE DATE"
        "|window_till|service_end|finish",
        "window": "Delivery Window|Time Slot|opening hours|delivery_time_window",
        "service": "Service Time (min)|service_min|stop duration|Unloading time|dwell_minutes"
        "|estimated service time|Time on site",
        "demand": "Order Qty|total demand|delivery quantity|Pieces",
        "demand weight": "parcel_weight|Gross Wt (kg)|Total Weight|order mass|shipment kg|tonnes"
        "|Tonnage|Est. weight|pkg_wt|freight_kg|Order size (kg)",
        "unit_weight": "unit weight|Weight per piece (kg)|weight_each",
        "demand volume": "Vol. m3|order_volume|cube|m³",
        "demand pallets": "# pallets|Pallet Count|num_pallets",
        "pickup weight": "pickup_weight|Collection weight (kg)",
        "is_depot": "is_depot|isDepot|Depot?",
        None: "pickup address|pickup stop|pickup_time|Pickup Lat|pickup postcode"
        "|delivery date|delivery day|delivery (km)|pickup_hours"
        "|total due|delivery service|from node|start location"
        "|weight per parcel|demand id|delivery notes|t|hours|min|order value|weight unit",
    },
    fleet: {
        "name": "vehicle_id|Vehicle No|truck number|Van #|Registration|Driver name",
        "count": "Number of vans|num_vehicles|No. of trucks|vehicle count|Qty",
        "capacity": "vehicle_capacity|Max Capacity|maximum load|Truck payload",
        "capacity weight": "weight capacity|max_weight_kg|Weight limit (t)",
        "capacity chilled": "capacity chilled|Chilled capacity (kg)",
        "battery": "battery_kwh|Capacity (kWh)|Battery size",
        "max_distance": "Max. km|maximum route distance|max daily distance (mi)",
        "max_duration": "max route duration|Shift length (h)|max_working_hours",
        "length": "Cargo length (cm)|inner_length_mm|length_in",
        None: "driver number|route length|trip count|"
        "cost|distance|max speed|speed factor|empty weight",
    },
    items: {
        "stop": "order_id|Order No|Customer",
        "length": "L (cm)|box_length|Item Length [mm]",
        "height": "H|h (cm)|parcel height",
        "mass": "unit weight|Box weight (kg)|weight each",
        "total_mass": "Total weight (kg)",
        None: "item number|box no",
    },
}


@pytest.mark.parametrize(
    ("table", "role", "titles"),
    [(table, *pair) for table, roles in TITLES.items() for pair in roles.items()],
)
def test_a_title_finds_its_role(table, role, titles):
    found = {title: table.VOCABULARY.match(title) for title in titles.split("|")}
    assert {title: own and own.role for title, own in found.items()} == dict.fromkeys(found, role)


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("pickup", "12 Mill Lane"),
        ("delivery", "2026-12-28"),
        ("delivery", "28.12.2026"),
        ("collection", "yes"),
        ("pickup instructions", "ring twice"),
        ("load", "chilled"),
        ("order type", "B2B"),
        ("delivery from", "Leeds"),
        ("order due date", "2026-12-28"),
        ("depot", "North"),
        ("delivery slot", "2"),
    ],
)
def test_a_column_of_other_things_is_not_used(read_columns, title, cell):
    with pytest.warns(InputWarning, match=f"not used: '{title}'"):
        problem = read_columns(title, cell)
    assert not any([*problem.demands, *problem.pickups, *problem.extra_demands])


def test_a_listed_title_wins_over_a_longer_one(read_columns):
    with pytest.warns(InputWarning, match="not used: 'order weight', 'delivery slot'"):
        problem = read_columns(
            "order weight,weight,delivery slot,due", "1,2,8:00-9:00,10:00", capacity=9, speed=9
        )
    assert (problem.demands[1], problem.time_windows[1, 1]) == (2, 600)


def test_of_two_longer_titles_only_a_total_wins(read_columns):
    with pytest.warns(InputWarning, match="not used: 'parcel weight'"):
        assert read_columns("parcel weight,total weight", "1,2", capacity=9).demands[1] == 2
    with pytest.raises(InputError, match="are alike; choose one, as in --column"):
        read_columns("parcel weight,order weight", "1,2")


@pytest.mark.parametrize(
    ("title", "no", "yes"), [("is_depot", "False", "True"), ("Depot", "", "x"), ("depot", 0, 1)]
)
def test_a_flag_marks_the_depot(read, title, no, yes):
    assert read(f"x,y,{title}\n0,3,{no}\n4,3,{no}\n0,0,{yes}\n").depots == (2,)


def test_the_number_of_each_stop_s_depot_marks_none(read):
    with pytest.warns(InputWarning, match="not used: 'depot'"):
        assert read("x,y,depot\n0,0,\n0,3,1\n4,3,1\n").depots == (0,)


@pytest.mark.parametrize("numbers", [("101", "102"), ("1", "2"), ("340", "117"), ("V1", "V7")])
def test_vehicle_numbers_are_no_counts(read, numbers):
    text = "number,fixed cost\n{},10\n{},10\n".format(*numbers)
    with pytest.warns(InputWarning, match="'number': it seems to number each|not used: 'number'"):
        assert [own.count for own in read(PLANE, fleet=text).vehicle_types] == [1, 1]


def test_a_number_may_still_be_a_count(read):
    assert read(PLANE, fleet="name,number\nVan,4\nLorry,1\n").vehicle_types[0].count == 4
    given = read(PLANE, fleet="number,fixed cost\n101,1\n102,1\n", columns={"count": "number"})
    assert given.vehicle_types[1].count == 102


def test_a_vehicle_s_gross_weight_is_not_its_capacity(read_columns):
    with pytest.warns(InputWarning, match="'Gross weight' is not used"):
        problem = read_columns("weight", "5", fleet="Gross weight,payload\n3500,900\n")
    assert problem.vehicle_types[0].capacity == 900


@pytest.mark.parametrize("title", ["vehicle weight", "vehicle height"])
def test_a_vehicle_s_own_measures_are_no_limits(read, title):
    with pytest.warns(InputWarning, match=f"'{title}' is not used"):
        assert read(PLANE, fleet=f"name,count,{title}\nV,1,2\n").vehicle_types[0].capacity > 2


def test_the_user_names_any_other_title(read):
    text = "Kunde;Ost;Nord;Gewicht (t);Dauer;Telefon\nD;0;0;;;\nA;3;4;0,5;2;0123\n"
    columns = {"x": "ost", "y": "Nord", "demand": "Gewicht", "service (h)": "Dauer"}
    columns |= {"name": ["Kunde", "Wagen"], "capacity (kg)": "Nutzlast", "ignore": "Telefon"}
    problem = read(text, fleet="Wagen,Nutzlast\nV,900\n", columns=columns, speed=9, strict=True)
    van = problem.vehicle_types[0]
    assert (problem.names[1], problem.demands[1], problem.service_times[1]) == ("A", 0.5, 120)
    assert (van.name, van.capacity) == ("V", 0.9)


@pytest.mark.usefixtures("no_doubts")
@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"demand": "cargo"}, "no column is called 'cargo'; there are 'name', 'x', 'y', 'carga'"),
        ({"demnad": "carga"}, "'demnad' is no column that jaxvrp knows"),
        (["carga"], "columns must map our titles to yours"),
    ],
)
def test_a_title_that_is_named_in_vain_is_refused(read_columns, columns, cause):
    with pytest.raises(InputError, match=cause):
        read_columns("carga", "1", columns=columns)


@pytest.mark.parametrize(
    "text",
    [
        "Kunde;Breite;Länge\nA;50,1;8,2\nB;50,2;8,3\n",
        "Kunde,px,py,q\n0,0,0,0\n1,0,3,6\n2,4,3,6\n",
        "Kunde,window start,window end\nA,8:00,9:00\n",
    ],
)
def test_unknown_titles_are_listed(read, no_doubts, text):
    with pytest.raises(InputError, match=r"titles here are 'Kunde', .*--column"):
        read(text)


def test_strict_refuses_what_would_be_a_warning(read_columns):
    with pytest.raises(InputError, match="line 1: these columns are not used: 'axle limit'"):
        read_columns("axle limit", "3", strict=True)


@pytest.mark.parametrize("last", ["4,3.", "4,3\n", "4,3,6,1."])
def test_a_cut_last_row_is_questioned(read, last):
    with pytest.warns(InputWarning, match="line 4: .* was the file cut short"):
        read(f"x,y,demand,service\n0,0,,\n0,3,6,1\n{last}", capacity=9)


@pytest.mark.usefixtures("no_doubts")
def test_the_account_has_every_column(read_columns):
    read_columns("Service (h),colour", "1,red", speed=9)
    (table,) = read_with_account("stops.csv", speed=9)[1]
    assert [tuple(own) for own in table.columns.values()][2:] == [
        ("y", "y", "", "", False),
        ("Service (h)", "service", "h", "min", False),
        ("colour", "", "", "", True),
    ]


@pytest.mark.parametrize(
    ("title", "depot", "other"),
    [("is_hub", "t", "f"), ("depot", "WAHR", "FALSCH"), ("type", "D", "C")],
)
def test_other_words_mark_the_depot(read, title, depot, other):
    assert read(f"x,y,{title}\n0,3,{other}\n0,0,{depot}\n").depots == (1,)


def test_a_customer_called_depot_is_questioned(read):
    with pytest.warns(InputWarning, match="line 3: 'Depot' is a customer"):
        read("name,x,y\nmill,0,3\nDepot,0,0\n")


@pytest.mark.parametrize(
    "vehicles",
    [
        "number,capacity\n101,9\n102,9\n102,9",
        "number,capacity\n101,9\n,9\n102,9",
        "type,number\nvan,17\nvan,42",
    ],
)
def test_numbers_that_may_not_be_counts_are_questioned(read_columns, vehicles):
    with pytest.warns(InputWarning, match="may number each vehicle"):
        read_columns("demand", "1", fleet=vehicles + "\n", capacity=9)


def test_own_titles_reach_the_lists_of_arcs(read):
    arcs = "Weg (m),nach,von,Zeit,Notiz\n" + "".join(
        f"{1000 * (3 * i + j)},{end},{start},{i + 2 * j},-\n"
        for i, start in enumerate("DAB")
        for j, end in enumerate("DAB")
    )
    columns = {"from": "von", "to": "nach", "distance": "Weg", "duration (h)": "Zeit"}
    keywords = {"distances": arcs, "durations": arcs, "forbidden": "nach,von\nA,B\n"}
    places = "name,lat,lon\nD,50,8\nA,50.01,8\nB,50.02,8\n"
    problem = read(places, **keywords, columns=columns | {"ignore": "Notiz"}, strict=True)
    assert (problem.distances[1, 0], problem.durations[0, 1]) == (3, 120)
    assert problem.forbidden_arcs == ((2, 1),)
    with pytest.raises(InputError, match="--column to=bis: no column is called 'bis'"):
        read(PLANE, forbidden="from,to\nA,B\n", columns={"to": "bis"})
