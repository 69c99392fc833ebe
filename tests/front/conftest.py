"""Runs the command in an empty folder, on a problem small enough to solve by hand."""

import time
from pathlib import Path
from typing import NamedTuple

import pytest

from jaxvrp._cli import run

# Two arms of two customers, and a vehicle can carry one arm. The best plan costs 40 + 40.
ARMS = """\
NAME : arms
TYPE : CVRP
DIMENSION : 5
CAPACITY : 10
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 10 0
3 20 0
4 0 10
5 0 20
DEMAND_SECTION
1 0
2 5
3 5
4 5
5 5
EOF
"""


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def arms(tmp_path, monkeypatch):
    """Makes a working folder with arms.vrp, and with arms.sol, a feasible plan that costs 100."""
    monkeypatch.chdir(tmp_path)
    Path("arms.vrp").write_text(ARMS)
    Path("arms.sol").write_text("Route #1: 1 2\nRoute #2: 3\nRoute #3: 4\n")


@pytest.fixture
def jaxvrp(arms, capsys):
    """Runs a command line in this process."""

    def command(line: str) -> Outcome:
        return Outcome(run(line.split(), time.monotonic()), *capsys.readouterr())

    return command


@pytest.fixture
def no_search(monkeypatch):
    """Fails the test if a search starts."""
    monkeypatch.setattr("jaxvrp._cli.progress.search", lambda *_, **__: pytest.fail("searched"))
