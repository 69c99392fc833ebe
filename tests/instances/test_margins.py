"""The margin on windows and the battery reserve, in the checker, the diagnosis and files."""

import math
from dataclasses import replace

import pytest

import jaxvrp
from jaxvrp import Battery, InputError, Problem, SoftWindows, VehicleType, check
from jaxvrp.instances.diagnosis.infeasibility import why_infeasible
from jaxvrp.instances.diagnosis.skipped import plan_of
from jaxvrp.instances.formats.json.problem_json import fingerprint
from jaxvrp.instances.schedule import visits_of


def errand(*windows, margin=10, vehicle=None, **rules):
    """Return one customer, 30 minutes from a depot that opens at 8:00."""
    return Problem(
        coordinates=[(0, 0), (30, 0)],
        time_unit="minutes",
        time_windows=[(480, 1080), (0, math.inf)],
        multiple_windows={1: windows},
        vehicle_types=[vehicle or VehicleType()],
        window_margin=margin,
        **rules,
    )


def trip(reserve, **rules):
    """Return a customer at 60, with a station at 40 and a range of 100."""
    van = VehicleType(battery=Battery(capacity=50, consumption=0.5))
    return Problem(
        coordinates=[(0, 0), (40, 0), (60, 0)],
        stations=[1],
        vehicle_types=[van],
        battery_reserve=reserve,
        **rules,
    )


def faults(problem, stops):
    return [str(violation) for violation in check(problem, [stops]).violations]


def test_service_must_start_the_margin_before_the_window_closes():
    assert not faults(errand((480, 520)), [1])
    who = "time window: route 1 reaches customer 1 at 08:30,"
    within = f"{who} within the margin of 10 min before it closes at 08:35"
    assert faults(errand((480, 515)), [1]) == [within]
    assert faults(errand((480, 505)), [1]) == [f"{who} after it closes at 08:25"]


@pytest.mark.parametrize("window", [(505, 512), (510, 510), (503, 510)])
def test_a_window_narrower_than_the_margin_is_kept_whole(window):
    assert not faults(errand(window), [1])
    assert why_infeasible(errand(window)) is None


def test_a_narrow_window_is_reached_the_margin_early_where_that_is_free():
    (stop,) = check(errand((600, 604)), [[1]]).routes[0].stops
    assert (stop.arrival, stop.start) == (594, 600)
    paid = errand((600, 604), vehicle=VehicleType(duration_cost=1))
    assert check(paid, [[1]]).routes[0].stops[0].arrival == 600


def test_each_of_several_windows_has_the_margin_and_is_shown_whole():
    problem = errand((480, 515), (600, 660))
    (route,) = check(problem, [[1]]).routes
    visit = visits_of(problem, route)[1]
    assert (visit.start, visit.window) == (600, (600, 660))


def test_a_soft_window_costs_from_the_margin_on():
    problem = errand((480, 515), soft_windows=SoftWindows(late_cost=2))
    assert check(problem, [[1]]).cost == 60 + 2 * 5


def test_reasons_say_that_their_figures_allow_for_a_margin():
    assert why_infeasible(errand((480, 515))).endswith("early by the margin of 10 min)")
    assert "margin" not in why_infeasible(errand((480, 505)))
    assert why_infeasible(trip(0.7)).endswith("less their reserve of 70 %)")
    optional = errand((480, 515), prizes=[0, 500])
    (skipped,) = plan_of(optional, check(optional, [])).skipped
    assert skipped.reason.startswith("time window:")
    assert "margin of 10 min" in skipped.reason


def test_charges_keep_the_reserve_and_levels_are_the_true_ones():
    problem = trip(0.3)
    (route,) = check(problem, [[1, 2, 1]]).routes
    assert min(stop.battery for stop in route.stops) >= route.battery == pytest.approx(15)
    assert route.stops[0].battery == 30
    assert sum(stop.charge or 0 for stop in route.stops) == pytest.approx(25)
    assert check(trip(0), [route]).routes == (route,)
    full = check(trip(0.3, full_recharge=True), [[1, 2, 1]]).routes[0]
    assert [stop.battery for stop in full.stops] == [30, 40, 30]


def test_a_route_that_dips_into_the_reserve_is_told_from_one_that_runs_flat():
    assert not faults(trip(0.2), [1, 2])
    under = "reaches depot 0 with 10, under the reserve of 30 %, which is 15"
    assert faults(trip(0.3), [1, 2]) == [f"battery: route 1 {under}"]
    assert faults(trip(0.3), [2]) == [
        "battery: route 1 runs flat on the way to depot 0, short of 10"
    ]


def test_both_are_read_with_units_and_stored_with_the_problem(tmp_path):
    plain = trip(0, time_unit="hours")
    jaxvrp.write_problem(path := tmp_path / "p.json", plain)
    assert "margin" not in path.read_text()
    problem = jaxvrp.read(path, window_margin="15min", battery_reserve="15 %")
    jaxvrp.write_problem(path, problem)
    again = jaxvrp.read(path)
    assert (again.window_margin, again.battery_reserve) == (0.25, 0.15)
    assert again.vehicle_types == plain.vehicle_types
    assert fingerprint(again) != fingerprint(plain)
    assert fingerprint(jaxvrp.read(path, window_margin=0, battery_reserve=0)) == fingerprint(plain)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"battery_reserve": 15}, "such as 0.15 for 15%, not 15"),
        ({"battery_reserve": "100%"}, "under 100%"),
        ({"battery_reserve": "5 kWh"}, "must be a share"),
        ({"window_margin": -1}, "zero or more"),
        ({"window_margin": "soon"}, "window margin must be a number"),
        ({"window_margin": "10min"}, "the problem's times have none"),
    ],
)
def test_bad_values_are_refused(tmp_path, keywords, message):
    jaxvrp.write_problem(path := tmp_path / "p.json", trip(0))
    with pytest.raises(InputError, match=message):
        jaxvrp.read(path, **keywords)


def test_a_reserve_is_refused_without_batteries(tmp_path):
    jaxvrp.write_problem(path := tmp_path / "p.json", replace(errand((0, 9)), window_margin=0))
    with pytest.raises(InputError, match="needs a vehicle with a battery"):
        jaxvrp.read(path, battery_reserve=0.1)
