"""A changed or half-done day is planned anew, from the command and from Python."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

from jaxvrp import Battery, InputError, InputWarning, check, read, read_plan, solve, write_plan

pytestmark = [
    pytest.mark.family("fleets"),
    pytest.mark.filterwarnings("error::jaxvrp.InputWarning"),
]


def change(orders="", fleet=None, without=None):
    """Add rows to the orders, take one out, or replace the fleet."""
    lines = Path("s.csv").read_text("utf-8").splitlines(keepends=True)
    kept = (line for line in lines if not (without and without in line))
    Path("s.csv").write_text("".join(kept) + orders, "utf-8")
    if fleet:
        Path("f.csv").write_text(fleet)


def replanned(**arguments):
    """Return the plan from p.csv, which has passed the checker if there is one."""
    problem = read("s.csv", fleet="f.csv", speed=30)
    plan = solve(
        problem, initial=read_plan("p.csv", problem), iterations=20, threads=1, **arguments
    )
    assert plan.cost is None or check(problem, plan)
    return plan


def names(plan):
    return {route.vehicle_name: [stop.name for stop in route.stops] for route in plan.routes}


def stop_of(plan, name):
    return next(stop for route in plan.routes for stop in route.stops if stop.name == name)


def test_the_summary_says_what_changed(command):
    change("SO-5,dairy,8,1,,1,\n", "name,capacity\ngreen,2\nred,2\n", without="farm")
    status, said = command("solve", "--initial p.csv --strict --move-cost 100")
    assert status == 0
    for line in ("Cancelled 1 order: farm", "New 1 order: SO-5 (dairy)", "Missing 1 vehicle: blue"):
        assert line in said


def test_a_move_is_made_only_if_it_saves_more_than_it_costs(day):
    change(fleet="name,capacity,fixed cost\nred,4,50\nblue,4,50\n")
    cheap, dear = replanned(move_cost=1), replanned(move_cost=40)
    assert (len(cheap.routes), len(cheap.changes.moved)) == (1, 2)
    assert (dear.cost, dear.changes.moved) == (128, ())


def test_pins_and_locks_hold_from_arguments_and_from_columns(day):
    change("SO-5,near,1,0,,,\nSO-6,far,9,0,,,\n")
    Path("p.csv").write_text(
        "vehicle,id,locked\nred,007,\nred,SO-2,\nblue,SO-6,x\nblue,SO-3,\nblue,SO-5,x\nblue,SO-4,x\n"
    )
    plan = replanned(pinned={"SO-3": "red"})
    assert [own for own in names(plan)["blue"] if own != "farm"][-3:] == ["far", "near", "school"]
    assert ("hotel" in names(plan)["red"], stop_of(plan, "far").locked) == (True, True)


def test_goods_stay_on_board_and_a_pickup_needs_no_depot(day):
    change("SO-5,dairy,8,1,,,1\n")
    seen = []
    plan = replanned(now="10:00", callback=seen.append)
    assert names(plan) == {"red": ["Mühle", "farm"], "blue": ["hotel", "school", "dairy"]}
    assert [stop.progress for stop in plan.routes[1].stops] == ["done", "on board", None]
    assert (plan.cost, seen[-1]) == (pytest.approx(21 + 65**0.5), plan)


def test_a_new_delivery_takes_a_spare_van_before_it_calls_one_back(day):
    change("SO-5,dairy,8,1,,1,\n")
    with pytest.warns(InputWarning, match="comes back to the depot to reload"):
        plan = replanned(now="10:00")
    assert ["yard", "dairy"] in [stops[-2:] for stops in names(plan).values()]
    change(fleet="name,capacity,fixed cost\nred,3,0\nblue,3,0\ngreen,3,20\n")
    green = replanned(now="10:00").routes[-1]
    assert (green.vehicle_name, green.departure) == ("green", 600)


def test_a_window_that_is_missed_is_named_and_can_be_paid_for(command):
    change("SO-5,dairy,8,1,9:00-9:30,,1\n")
    status, said = command("solve", "--initial p.csv --now 10:00")
    assert (status, "dairy" in said, "--late-cost" in said) == (1, True, True)
    assert command("solve", "--initial p.csv --now 10:00 --late-cost 1 --out late.csv")[0] == 0
    assert ",10:02,10:02," in Path("late.csv").read_text("utf-8")
    status, said = command("solve", "--initial p.csv --now 10:00 --prize 99")
    assert (status, "Skipped 1" in said) == (0, True)


def test_an_order_that_only_the_way_by_the_depot_makes_late_is_named(day):
    change("SO-5,dairy,8,1,10:00-10:10,1,\n", "name,capacity,reload\nred,3,yes\nblue,3,yes\n")
    plan = replanned(now="10:00")
    assert (plan.cost, "There is one without 'SO-5 (dairy)'" in plan.reason) == (None, True)


def test_a_stop_that_is_done_early_is_over_by_now(day):
    with pytest.warns(InputWarning, match="no stop of vehicle 'blue' is marked"):
        plan = replanned(now="10:00", done=["farm"])
    early, farm = plan.routes[0].stops
    assert (early.start, farm.start, farm.progress, plan.routes[0].arrival) == (
        486,
        600,
        "done",
        612,
    )


def test_the_orders_own_columns_mark_stops(day):
    problem = read("s.csv", fleet="f.csv", speed=30)
    old = read_plan("p.csv", problem)
    details = {"Status": ["", "Delivered", "ETA 13:00", "done", "done"], "PIN": ["1"] * 5}
    plan = solve(replace(problem, details=details), initial=old, now=600, iterations=5)
    assert [stop_of(plan, own).progress for own in ("farm", "school")] == ["on board", "done"]
    details = {"pinned to": ["", "blue", "", "", "red"]}
    plan = solve(replace(problem, details=details), initial=old, iterations=5)
    assert ("Mühle" in names(plan)["blue"], "school" in names(plan)["red"]) == (True, True)


def test_a_van_is_not_taken_for_nearer_because_a_done_order_was_removed(day):
    change("SO-5,far,40,0,,,\n")
    Path("p.csv").write_text("vehicle,id\nred,007\nred,SO-5\nred,SO-2\nblue,SO-3\nblue,SO-4\n")
    problem = read("s.csv", fleet="f.csv", speed=30)
    old = check(problem, read_plan("p.csv", problem))
    change(without="far,")
    with pytest.warns(InputWarning, match="lacks 'SO-5 .far.', which was due before now"):
        plan = solve(
            read("s.csv", fleet="f.csv", speed=30), initial=old.routes, now="9:30", iterations=5
        )
    assert plan.routes[0].free_at == stop_of(old, "farm").arrival > 600


def test_a_reload_before_the_first_stop_survives_in_a_table(command):
    change("SO-5,dairy,0,1,10:00-10:30,1,\n", "name,capacity,reload\nred,9,yes\n", "SO-3")
    change(without="Mühle")
    Path("f.csv").write_text("name,capacity,reload,now at\nred,9,yes,farm\n")
    Path("p.csv").write_text("vehicle,id\nred,SO-2\nred,SO-4\n")
    assert "[yard] dairy" in command("solve", "--initial p.csv --now 10:00 --out noon.csv")[1]
    assert command("check", "noon.csv")[0] == 0


def test_a_van_that_is_late_still_has_its_stops(day):
    Path("p.csv").write_text("vehicle,id,done\nred,007,no\nred,SO-2,\nblue,SO-3,x\nblue,SO-4,\n")
    plan = replanned(now="8:30")
    assert (plan.routes[0].departure, stop_of(plan, "Mühle").start) == (480, 516)


@pytest.mark.parametrize(
    "fleet",
    [
        "name,capacity,present x,present y\nred,3,,\nblue,3,4,3\n",
        'name,capacity,current position\nred,3,\nblue,3,"4, 3"\n',
    ],
)
def test_a_van_goes_on_from_its_present_place(command, fleet):
    change(fleet=fleet)
    assert command("solve", "--initial p.csv --now 12:55 --out noon.csv")[0] == 0
    problem = read("s.csv", fleet="f.csv", speed=30)
    verdict = check(problem, read_plan("noon.csv", problem))
    assert (verdict.cost, stop_of(verdict, "school").start) == (12 + 4 + 3 + 5 + 8, 13 * 60 + 5)


def test_a_van_that_is_taken_out_brings_its_goods_back(day):
    change(fleet="name,capacity,out\nred,3,\nblue,3,yes\ngreen,3,\n")
    with pytest.warns(InputWarning, match="'blue' is taken out"):
        plan = replanned(now="12:55")
    assert names(plan) == {"red": ["Mühle", "farm"], "blue": ["hotel"], "green": ["school"]}
    assert plan.routes[2].departure == plan.routes[1].arrival == 13 * 60 + 3
    assert plan.changes.missing_vehicles == ("blue",)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"now": "soon"}, "now: 'soon' is not a time"),
        ({"done": ["farm"]}, "done needs now"),
        ({"locked": ["Nobody"]}, "locked: 'Nobody' is no customer"),
        ({"move_cost": -1}, "move cost must"),
        ({"now": 600, "pinned": {"farm": "blue"}}, "'red' has the goods for customer 2"),
        ({"now": 600, "method": "memetic"}, "memetic cannot honour .*re-planning"),
        ({"now": 600, "checkpoint": "run.npz"}, "checkpoint cannot be combined"),
    ],
)
def test_what_cannot_be_honoured_is_refused(day, arguments, message):
    with pytest.raises(InputError, match=message):
        replanned(**arguments)


def test_more_refusals_name_their_cause(command):
    assert "give initial" in command("solve", "--now 10:00")[1]
    assert "write it as 10:30" in command("solve", "--initial p.csv --now 10")[1]
    problem = read("s.csv", fleet="f.csv", speed=30)
    fleet = [replace(own, battery=Battery(capacity=99)) for own in problem.vehicle_types]
    with pytest.raises(InputError, match="batteries cannot be re-planned"):
        solve(replace(problem, vehicle_types=fleet), initial=read_plan("p.csv", problem), now=600)
    change(fleet="name,capacity\nred,3\ngreen,3\n")
    assert "lacks 'blue', which has served" in command("solve", "--initial p.csv --now 10:00")[1]


def test_the_next_days_orders_go_by_their_customers_names(day):
    problem = read("s.csv", fleet="f.csv", speed=30)
    write_plan("p.csv", problem, read_plan("p.csv", problem))
    text = Path("s.csv").read_text("utf-8").replace("SO-", "SO-1").replace("007", "008")
    Path("s.csv").write_text(text, "utf-8")
    with pytest.warns(InputWarning, match="go by their names"):
        plan = replanned(move_cost=100)
    assert names(plan) == {"red": ["Mühle", "farm"], "blue": ["hotel", "school"]}
    assert (plan.changes.new, plan.changes.cancelled) == ((), ())


def test_a_plan_with_only_its_reloads_in_the_problem_gets_a_warning(day):
    change(fleet="name,capacity,reload\nred,3,yes\nblue,3,yes\n")
    Path("p.csv").write_text("vehicle,name\nred,dairy\nred,yard\nred,forge\n")
    with pytest.warns(InputWarning, match="none of the initial plan's stops"):
        replanned()


def test_an_order_after_hours_is_named(day):
    change("SO-5,dairy,8,1,,1,\n")
    reason = replanned(now="19:00").reason
    assert "at 19:00, no vehicle can still go out to serve customer 5 (dairy" in reason


@pytest.mark.parametrize("now", ["8:45", "13:01"])
def test_a_route_at_its_longest_duration_goes_on_from_its_written_times(day, now):
    change("SO-5,dairy,2,7,13:00-14:00,1,\n", "name,capacity,max hours\nred,3,5\nblue,3,5\n")
    Path("p.csv").write_text(Path("p.csv").read_text("utf-8") + "red,dairy\n", "utf-8")
    problem = read("s.csv", fleet="f.csv", speed=30)
    write_plan("p.csv", problem, verdict := check(problem, read_plan("p.csv", problem)))
    red = verdict.routes[0]
    assert red.departure == math.ceil(red.arrival - 300)
    assert replanned(now=now).status == "feasible"
