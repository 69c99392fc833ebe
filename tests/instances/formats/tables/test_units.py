"""Units are converted or questioned, and loads meet the capacities that measure the same."""

import math

import numpy as np
import pandas as pd
import pytest

from jaxvrp import InputError, InputWarning, Problem, VehicleType, check, from_tables

MAP = "name,lat,lon\nD,50,8\nA,50.1,8\n"
PLANE = "name,x,y\nD,0,0\nA,0,3\nB,4,3\n"
MILE = 1.609344


@pytest.mark.parametrize(
    ("title", "cell", "of_fleet", "limit", "share"),
    [
        ("demand_tonnes", "0.6", "capacity (kg)", "900", 2 / 3),
        ("Weight [t]", "0.6", "Payload kg", "900", 2 / 3),
        ("weightKg", "600", "max load in tonnes", "0.9", 2 / 3),
        ("Total Gross Weight (lbs.)", "1000", "max_weight_kg", "907.18474", 0.5),
        ("load in grams", "450000", "vehicle capacity (kg)", "900", 0.5),
        ("Weight/kg", "450", "CAPACITYKG", "900", 0.5),
        ("weight,unit", "0.45,t", "capacity,capacity UoM", "900,KG", 0.5),
        ("kg", "450", "max t", "0.9", 0.5),
        ("weight", "450 kg", "capacity", "0.9t", 0.5),
        ("demand", "0.45 t", "weight (kg)", "900", 0.5),
        ("volume (l)", "3000", "capacity (m³)", "6", 0.5),
        ("cbm", "1", "cargo volume (cu ft)", "100", 0.353146667),
        ("Order Volume m^3", "3", "capacity_litres", "6000", 0.5),
        ("No. of pallets", "3", "capacity (pallets)", "6", 0.5),
        ("demand (pallets)", "3", "pallet spaces", "6", 0.5),
        ("parcels", "3", "max parcels", "6", 0.5),
        ("demand (drums)", "3", "capacity (drums)", "6", 0.5),
        ("quantity", "3", "capacity (pcs)", "6", 0.5),
        ("demand (units)", "3", "capacity (boxes)", "6", 0.5),
        ("demand chilled (kg)", "3", "capacity (t)", "0.006", 0.5),
        ("demand", "3", "capacity (m3)", "6", 0.5),
    ],
)
def test_a_load_takes_its_share_of_the_capacity(read_columns, title, cell, of_fleet, limit, share):
    problem = read_columns(title, cell, fleet=f"name,{of_fleet}\nV,{limit}\n")
    assert problem.demands[1] / problem.vehicle_types[0].capacity == pytest.approx(share)


@pytest.mark.parametrize("titles", ["capacity (kg),capacity (m3)", "Max kg,Max cbm"])
@pytest.mark.parametrize("loads", ["volume (l),weight (t)", "demand_litres,demand_t"])
def test_capacities_go_by_what_they_measure_and_not_by_position(read_columns, titles, loads):
    problem = read_columns(loads, "4000,0.5", fleet=f"{titles}\n900,6\n")
    van = problem.vehicle_types[0]
    assert (problem.demands[1], problem.extra_demands["volume"][1]) == (0.5, 4000)
    assert (van.capacity, van.extra_capacities) == (0.9, {"volume": 6000})


def test_a_quantity_is_not_the_load_beside_a_weight(read_columns):
    with pytest.warns(InputWarning, match="no vehicle has a limit for the loads in 'Qty';"):
        problem = read_columns("Qty,Weight (kg)", "3,600", fleet="capacity (t)\n0.9\n")
    van = problem.vehicle_types[0]
    assert (van.capacity, van.extra_capacities) == (math.inf, {"weight": 900})


def test_a_count_with_no_limit_is_no_load(read_columns):
    with pytest.warns(InputWarning, match="'boxes' is not used: no vehicle has a limit"):
        problem = read_columns("boxes,volume", "3,2", capacity=6)
    assert (problem.demands[1], dict(problem.extra_demands)) == (2, {})


def test_pickups_are_in_the_unit_of_the_demands(read_columns):
    assert read_columns("demand (kg),pickup (t)", "5,0.25", capacity=900).pickups[1] == 250


@pytest.mark.parametrize(
    ("title", "cell", "fleet", "cause"),
    [
        ("volume", "6", "capacity (kg)", r"'volume' are not what .* 'capacity \(kg\)'"),
        ("weight", "6", "capacity_m3", "'weight' are not what .* 'capacity_m3'"),
        ("pallets", "6", "payload (t)", "'pallets' are not what"),
        ("demand (pcs)", "6", "capacity (kg)", "are not what"),
        ("demand (stone)", "6", "capacity (kg)", r"\(stone\)' are not what"),
        ("weight (stone)", "6", "capacity (kg)", "'kg' cannot be converted to 'stone'"),
        ("service (fortnights)", "6", "name", "line 1: .* 'fortnights' is not a known unit of"),
        ("service (kg)", "6", "name", "'kg' is not a known unit of duration"),
        ("service", "6 ticks", "name", "line 3: column 'service': 'ticks' is not a known"),
        ("demand", "6", "max distance (furlongs)", "'furlongs' is not a known unit of distance"),
        ("prize (EUR)", "6", "fixed cost ($)", "other costs are in EUR"),
    ],
)
def test_units_that_do_not_fit_are_refused(read_columns, title, cell, fleet, cause):
    with pytest.raises(InputError, match=cause):
        read_columns(title, cell, fleet=f"{fleet}\n9\n")


@pytest.mark.parametrize(
    ("title", "fleet", "doubt"),
    [
        ("weight (stone)", "capacity", "the unit 'stone' of .* is not known"),
        ("weight (tons)", "capacity (lb)", "'ton' is taken to be 1000 kg"),
        ("quantity", "capacity (kg)", "'quantity': it has no unit"),
    ],
)
def test_a_doubtful_unit_is_named(read_columns, title, fleet, doubt):
    with pytest.warns(InputWarning, match=doubt):
        read_columns(title, "1", fleet=f"{fleet}\n9000\n")


def test_each_row_may_name_its_unit(read):
    stops = "Weight UoM,x,y,Gross Weight\nKG,0,0,\nKG,1,1,500\nT,2,2,0.25\n"
    assert read(stops, capacity=900).demands.tolist() == [0, 500, 250]


def test_a_bare_number_among_amounts_with_units_is_refused(read):
    with pytest.raises(InputError, match="line 4: column 'weight': '6' has no unit"):
        read("x,y,weight\n0,0,0\n1,1,500 g\n2,2,6\n")


def test_units_may_stand_in_a_row_below_the_titles(read):
    problem = read("x,y,weight,service\n,,t,[h]\n0,0,,\n1,1,1,2\n", capacity="900 kg", speed=9)
    assert (problem.vehicle_types[0].capacity, problem.service_times[1]) == (0.9, 120)


@pytest.mark.parametrize(
    "title",
    [
        *("service (in hours)", "service in hours", "service_hrs", "Service Time [h]"),
        *("serviceHours", "hours of service", "service (approx., hours)", "Stop duration, h"),
    ],
)
def test_hours_are_hours(read, title):
    assert read(f'x,y,"{title}"\n0,0,\n3,4,1.5\n', speed=30).service_times[1] == 90


@pytest.mark.parametrize(
    ("title", "cell", "field", "value"),
    [
        ("max distance (miles)", "30", "max_distance", 30 * MILE),
        ("max_miles", "30", "max_distance", 30 * MILE),
        ("Max route distance in m", "30000", "max_distance", 30),
        ("range", "30 mi", "max_distance", 30 * MILE),
        ("cost per mile", "2", "distance_cost", 2 / MILE),
        ("distance cost (€/100 km)", "50", "distance_cost", 0.5),
        ("$/mi", "2", "distance_cost", 2 / MILE),
        ("cost_per_km", "€0.40", "distance_cost", 0.4),
        ("fixed cost (EUR per day)", "40", "fixed_cost", 40),
        ("max hours", "7.5", "max_duration", 450),
        ("working hours", "7.5", "max_duration", 450),
        ("shift", "7 h 30 min", "max_duration", 450),
    ],
)
def test_the_fleet_is_converted_to_kilometres_and_minutes(read, title, cell, field, value):
    van = read(MAP, fleet=f"name,{title}\nV,{cell}\n", speed=30).vehicle_types[0]
    assert getattr(van, field) == pytest.approx(value)


def test_a_battery_s_rates(read):
    fleet = "battery (kWh),consumption (Wh/mi),charge time (h/kWh)\n60,400,0.05\n"
    battery = read(MAP, fleet=fleet, speed=30).vehicle_types[0].battery
    assert (battery.range, battery.charge_time) == pytest.approx((150 * MILE, 3))


def test_coordinates_give_the_unit_of_distance(read):
    problem = read("x (m),y (km)\n0,0\n3000,4\n", fleet="max km,cost per km\n9,2\n")
    van = problem.vehicle_types[0]
    assert (problem.distance(0, 1), van.max_distance, van.distance_cost) == (5000, 9000, 0.002)


def test_a_limit_with_a_unit_gives_plain_stops_a_time_unit(read):
    for keywords in ({"fleet": "max duration (min)\n20\n"}, {"max_duration": "0:20"}):
        problem = read(PLANE, speed=30, **keywords)
        assert (problem.duration(0, 1), problem.vehicle_types[0].max_duration) == (6, 20)


def test_plain_hours_stay_hours(read_columns):
    problem = read_columns("window", "8-12", fleet="shift (h)\n7\n", speed=5)
    assert (problem.duration(0, 1), problem.vehicle_types[0].max_duration) == (1, 7)


def test_flags_may_state_their_units(read):
    stops = "lat,lon,weight (kg),volume (l)\n50,8,,\n50.1,8,5,5\n"
    flags = {"capacity": "1.2 t", "extra_capacities": {"volume": "6m3"}, "speed": "30 mph"}
    problem = read(stops, **flags, max_distance="10 miles", max_duration="1h30")
    van = problem.vehicle_types[0]
    assert (van.capacity, van.extra_capacities["volume"], van.max_duration) == (1200, 6000, 90)
    assert (problem.speed, van.max_distance) == pytest.approx((30 * MILE, 10 * MILE))


@pytest.mark.parametrize(
    ("items", "fleet", "size", "space"),
    [
        ("(cm),width (cm)\nA,120,80", "(m),width (m)\n3.3,1.7", (120, 80), (330, 170)),
        ("(m),width (m)\nA,1.2,0.8", "(m),width (m)\n3.3,1.7", (120, 80), (330, 170)),
        ("(cm),width (cm)\nA,120,80", "(mm),width (mm)\n3305,1700", (1200, 800), (3305, 1700)),
        ("(in),width (in)\nA,48,40", "(ft),width (ft)\n20,8", (48, 40), (240, 96)),
        ("(in),width (in)\nA,48,41", "(m),width (m)\n3.3,1.7", (1220, 1042), (3300, 1700)),
        ("(cm),width\nA,120,80", ",width\n330,170", (120, 80), (330, 170)),
    ],
)
def test_sides_become_whole_numbers_in_one_unit(read, items, fleet, size, space):
    problem = read(PLANE, items=f"stop,length {items}\n", fleet=f"length {fleet}\n")
    assert (problem.items[1][0].size, problem.vehicle_types[0].cargo_space) == (size, space)


BOXES = "stop,length,width,height,count,mass (kg)\nA,1,1,1,2,300\nA,1,1,1,,100\nB,1,1,1,,50\n"
SPACE = {"cargo_space": (9, 9, 9)}


def test_masses_count_where_a_stop_has_no_demand(read):
    assert read(PLANE, items=BOXES, capacity=900, **SPACE).demands.tolist() == [0, 700, 50]
    stops = "name,x,y,weight (t)\nD,0,0,\nA,0,3,\nB,4,3,0.2\n"
    assert read(stops, items=BOXES, capacity=1, **SPACE).demands.tolist() == [0, 0.7, 0.2]
    totals = BOXES.replace("mass", "total weight")
    assert read(PLANE, items=totals, capacity=900, **SPACE).demands.tolist() == [0, 400, 50]


def test_a_missing_mass_is_questioned_where_it_counts(read):
    with pytest.warns(InputWarning, match="line 4: the item has no mass"):
        read(PLANE, items=BOXES.replace("50", ""), capacity=900, **SPACE)


def test_a_matrix_with_no_unit_is_not_silently_in_miles(read):
    with pytest.warns(InputWarning, match="state no unit, and are taken to be in mi"):
        read(MAP, distances="0,9\n9,0\n", fleet="max distance (miles)\n30\n")


def test_masses_never_count_as_volumes(read):
    stops = "name,x,y,volume\nD,0,0,\nA,0,3,\nB,4,3,2\n"
    problem = read(stops, items=BOXES, fleet="volume,capacity (t)\n6,0.9\n", **SPACE)
    assert problem.demands.tolist() == [0, 0, 2]
    weights = problem.extra_demands["weight"] / problem.vehicle_types[0].extra_capacities["weight"]
    assert weights == pytest.approx([0, 7 / 9, 0.5 / 9])


def test_a_backhaul_s_boxes_are_collected(read):
    stops = "name,x,y,type\nD,0,0,\nA,0,3,\nB,4,3,backhaul\n"
    problem = read(stops, items=BOXES, capacity=900, **SPACE)
    assert (problem.demands.tolist(), problem.pickups.tolist()) == ([0, 700, 0], [0, 0, 50])


def test_float32_loads_may_fill_a_vehicle_exactly():
    loads, places = np.float32([0, *[0.1] * 7]), np.arange(16).reshape(8, 2)
    frame = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "demand": loads})
    for capacity in (0.7, np.float32(0.7)):
        fleet = [VehicleType(capacity=capacity)]
        problems = [
            Problem(coordinates=places, demands=own, vehicle_types=fleet)
            for own in (loads, [*loads])
        ]
        for problem in (*problems, from_tables(frame, capacity=capacity)):
            assert check(problem, [[*range(1, 8)]])
    assert not check(from_tables(frame, capacity=0.6999999), [[*range(1, 8)]])


@pytest.mark.parametrize("title", ["unit weight (kg)", "weight_each", "Weight per piece"])
def test_a_weight_of_each_unit_is_multiplied(read_columns, title):
    fleet = "capacity (kg),capacity (pcs)\n900,9\n"
    problem = read_columns(f"qty,{title}", "3,200", fleet=fleet)
    assert (problem.demands[1], problem.extra_demands["weight"][1]) == (3, 600)
    with pytest.warns(InputWarning, match="is not used: the whole weight is given"):
        assert read_columns(f"weight,{title}", "600,200", capacity=900).demands[1] == 600
    with pytest.warns(InputWarning, match="is not used: there must be one column"):
        assert not read_columns(title, "200").demands.any()


def test_mileage_is_in_miles_unless_it_says_otherwise(read):
    places = "lat,lon\n50,8\n50.1,8\n"
    van = read(places, fleet="max mileage,mileage rate\n100,1.609344\n").vehicle_types[0]
    assert (van.max_distance, van.distance_cost) == pytest.approx((160.9344, 1))
    assert read(places, fleet="max mileage (km)\n100\n").vehicle_types[0].max_distance == 100


def test_an_unknown_unit_in_a_column_of_units_is_named(read_columns):
    with pytest.raises(InputError, match=r"(?i)'qq'"):
        read_columns("weight,weight_uom", "6,QQ", fleet="capacity (kg)\n900\n")
