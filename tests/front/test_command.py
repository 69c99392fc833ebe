"""`solve`, `check` and `demo`, as a user meets them."""

import json
import re
from dataclasses import fields
from importlib.metadata import version
from pathlib import Path

import pytest

from jaxvrp import Plan, Problem, check, read
from jaxvrp._cli.flags import PROBLEM, SEARCH
from jaxvrp._cli.summary import summarise
from jaxvrp._cli.terminal import show
from jaxvrp._options import Options
from jaxvrp.instances.formats import Keywords
from jaxvrp.instances.generator import generate, generate_with_items
from jaxvrp.instances.samples import PALLETS, TOWNS

pytestmark = pytest.mark.family("plain")


def facts(summary: str) -> dict[str, str]:
    return dict(re.findall(r"^(\w+)  +(.*)", summary.split("\n\n")[0], re.MULTILINE))


def test_every_keyword_has_a_flag():
    of_read = {"columns" if flag.name == "column" else flag.name for flag in PROBLEM.flags}
    assert of_read | {"extra_capacities"} == {*Keywords.__annotations__}
    keywords = {"parameters" if flag.name == "set" else flag.name for flag in SEARCH.flags}
    assert keywords - {"verbose"} == {field.name for field in fields(Options)} - {"usual_time"}


def test_version(jaxvrp):
    assert jaxvrp("--version") == (0, f"jaxvrp {version('jaxvrp')}\n", "")


def test_summary_gives_the_cost_under_the_flags(jaxvrp):
    status, out, _ = jaxvrp("solve arms.vrp --iterations 5 --vehicles 3 --fixed-cost 0.25")
    assert status == 0
    assert facts(out) == {
        "Status": "feasible",
        "Cost": "80.5",
        "Routes": "2, for 4 customers",
        "Vehicles": "2 of 3",
        "Rounding": "nearest",
    }


def test_json_is_alone_on_standard_output_and_passes_check(jaxvrp):
    status, out, err = jaxvrp("solve arms.vrp --iterations 5 --json --out plan.json")
    assert (status, json.loads(out)["cost"]) == (0, 80)
    assert "Rounding  nearest" in err
    assert Path("plan.json").read_text() == out
    assert jaxvrp("check arms.vrp plan.json").status == 0


def test_a_plan_can_be_improved_in_place(jaxvrp):
    assert jaxvrp("solve arms.vrp --iterations 5 --initial arms.sol --out arms.sol").status == 0
    assert Path("arms.sol").read_text().endswith("Cost 80\n")


def test_an_impossible_problem_gives_its_reason_and_no_sol_file(jaxvrp):
    status, out, err = jaxvrp("solve arms.vrp --capacity 4 --json --out plan.sol")
    assert (status, json.loads(out)["status"]) == (1, "infeasible")
    assert json.loads(out)["reason"] in err
    assert not Path("plan.sol").exists()


def test_check_names_each_broken_rule(jaxvrp):
    Path("plan.sol").write_text("Route #1: 1 2 3\n")
    status, out, _ = jaxvrp("check arms.vrp plan.sol")
    assert status == 1
    assert "visits: customer 4 is not visited" in out
    assert "capacity: route 1 carries 15" in out


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("slove", "slove"),
        ("solve", "FILE"),
        ("solve missing.vrp", "missing.vrp: cannot be read"),
        ("solve [/red]:smile:.vrp", "[/red]:smile:.vrp"),
        ("solve \x1b[2J.vrp", r"\x1b[2J.vrp"),
        ("solve arms.sol", "arms.sol, line 1"),
        ("solve arms.vrp --time soon", "--time"),
        ("solve arms.vrp --time nan", "nan"),
        ("solve arms.vrp --method magic", "magic"),
        ("solve arms.vrp --vehicles few", "few"),
        ("solve arms.vrp --capacity -1", "capacity"),
        ("solve arms.vrp --initial missing.sol", "missing.sol"),
        ("solve arms.vrp --out missing/plan.json", "cannot be written"),
        ("solve arms.vrp --out plan.txt", ".json or .sol"),
        ("solve arms.vrp --plot plan.gif", ".png or .svg"),
        ("check arms.vrp arms.vrp", "line 1"),
    ],
)
def test_bad_input_is_one_message(jaxvrp, line, cause):
    status, out, err = jaxvrp(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


@pytest.mark.usefixtures("no_search")
def test_the_problem_is_never_overwritten(jaxvrp):
    Path("link.json").symlink_to("arms.vrp")
    status, _, err = jaxvrp("solve arms.vrp --out link.json")
    assert status == 2
    assert "would be overwritten" in err


def test_a_warning_is_one_plain_line(jaxvrp):
    Path("odd.vrp").write_text("COLOUR : red\n" + Path("arms.vrp").read_text())
    status, _, err = jaxvrp("check odd.vrp arms.sol")
    assert (status, err.count("\n")) == (0, 1)
    assert err.startswith("warning: odd.vrp, line 1")


def test_summary_stays_short_and_shows_names_as_they_are(capsys):
    problem = Problem(coordinates=[(x, 0) for x in range(201)], names=["[/b]:smile:"] * 201)
    verdict = check(problem, [[customer] for customer in range(1, 201)])
    show(summarise(problem, Plan(cost=verdict.cost, routes=verdict.routes)))
    out = capsys.readouterr().out
    assert out.count("\n") <= 20
    assert "188 more routes" in out
    assert "[/b]:smile:" in out


def test_demo_draws_its_plan(jaxvrp):
    status, out, _ = jaxvrp("demo --iterations 5")
    assert (status, facts(out)["Status"]) == (0, "feasible")
    assert Path("jaxvrp-demo.png").read_bytes().startswith(b"\x89PNG")


def test_the_sample_is_what_the_generator_makes(jaxvrp):
    assert jaxvrp("sample").out == TOWNS.read_text() == generate(80, seed=1)


@pytest.mark.parametrize("seed", range(3))
def test_generated_problems_are_feasible(tmp_path, seed):
    (path := tmp_path / "generated.vrp").write_text(generate(300, seed))
    assert check(read(path), [[customer] for customer in range(1, 301)])


def test_the_sample_with_items_is_bound_by_its_floors(jaxvrp):
    assert jaxvrp("sample pallets").out == PALLETS.read_text() == generate_with_items(25, seed=1)
    problem = read(PALLETS)
    area = sum(item.length * item.width for items in problem.items for item in items)
    assert area / (720 * 245) > 2 * problem.demands.sum() / problem.vehicle_types[0].capacity


@pytest.fixture
def crates(arms):
    """Two customers, and a plan in which the second's crate is turned and nearer the door."""
    places = "Node\n0 0 0 0\n1 0 3 1\n2 4 3 1\n"
    items = "Node\n0 0\n1 1 20 20\n2 1 20 10\n"
    Path("crates.txt").write_text(f"Instance: crates\n2\n1\n2\nCapacity\n9 40 20\n{places}{items}")
    placements = [
        {"customer": 1, "item": 0, "position": [0, 0], "size": [20, 20]},
        {"customer": 2, "item": 0, "position": [20, 0], "size": [10, 20]},
    ]
    route = {"stops": [{"location": 1}, {"location": 2}], "items": placements}
    Path("crates.json").write_text(json.dumps({"routes": [route]}))


@pytest.mark.usefixtures("crates")
@pytest.mark.parametrize(
    ("flags", "status", "shown"),
    [
        ("", 1, "may not be turned"),
        ("--no-rotate", 1, "Loading +floor 40 x 20, no turning, any unloading order"),
        ("--rotate --no-lifo", 0, r"Floor +Visits\n.* 75% "),
        ("--rotate --lifo", 1, "items may turn, last in, first out(?s:.*)between the door and"),
        ("--rotate --lifo --backhaul-every 2", 0, r"Floor out +Floor back.*\n.* 50% +25% "),
        ("--rotate --cargo-space 30x20", 0, " 100% "),
        ("--rotate --cargo-space 29X20", 1, "outside the floor's 0 to 29"),
    ],
)
def test_check_follows_the_loading_flags(jaxvrp, flags, status, shown):
    outcome = jaxvrp(f"check crates.txt crates.json {flags}")
    assert outcome.status == status
    assert re.search(shown, outcome.out)


@pytest.mark.usefixtures("crates", "no_search")
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--out plan.sol", "cannot hold the positions of items"),
        ("--cargo-space 13.6x2.45", "such as 1360x245, not '13.6x2.45'"),
        ("--cargo-space 1360", "such as 1360x245"),
        ("--cargo-space 0x245", "length must be a whole number from 1"),
    ],
)
def test_bad_loading_flags_are_refused_before_the_search(jaxvrp, flags, cause):
    status, _, err = jaxvrp(f"solve crates.txt {flags}")
    assert (status, err.count("\n")) == (2, 1)
    assert cause in err


@pytest.mark.usefixtures("crates")
def test_each_plot_that_is_asked_for_is_drawn(jaxvrp):
    jaxvrp("solve crates.txt --cargo-space 40x19 --plot plan.html --plot plan.svg")
    assert "<html" in Path("plan.html").read_text("utf-8")
    assert "<svg" in Path("plan.svg").read_text("utf-8")


@pytest.mark.usefixtures("crates")
def test_an_item_that_cannot_fit_is_named(jaxvrp):
    status, out, _ = jaxvrp("solve crates.txt --cargo-space 40x19 --plot plan.svg")
    assert (status, facts(out)["Status"]) == (1, "infeasible")
    assert "customer 1, item 0 (20 x 20) does not fit a floor of 40 x 19" in out
