"""The command solves VROOM's input, and writes and checks its output."""

import json
import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs/vroom.md").read_text(encoding="utf-8")
DAY, COMMANDS = re.findall(r"^```\w+\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


@pytest.mark.family("fleets")
def test_the_documented_day(jaxvrp):
    Path("day.json").write_text(DAY)
    for line in COMMANDS.replace("--time 1", "--iterations 2 --threads 1").splitlines():
        assert jaxvrp(line.removeprefix("jaxvrp ")).status == 0
    again = "solve problem.json --iterations 1 --initial plan.vroom.json --out again.vroom.json"
    assert jaxvrp(again).status == 0
    for name in ("plan.vroom.json", "again.vroom.json"):
        found = json.loads(Path(name).read_text())
        assert found["summary"]["cost"] == 1300
        assert [task["id"] for task in found["unassigned"]] == [2]
        assert found["routes"][0]["steps"][1]["description"] == "Mill"


@pytest.mark.usefixtures("no_search")
def test_a_format_that_cannot_hold_the_plan_is_refused_before_the_search(jaxvrp):
    Path("electric.txt").write_text(jaxvrp("sample electric").out)
    assert "a plan with batteries" in jaxvrp("solve electric.txt --out plan.vroom.json").err
    Path("day.json").write_text(DAY.replace('"id": 7', '"id": 7000000'))
    assert "the number 7000000" in jaxvrp("solve day.json --out plan.sol").err
