"""A small day with two vans, in files, and the command run in this process."""

import time
from pathlib import Path

import pytest

from jaxvrp._cli import run

ORDERS = """\
id,name,x,y,window,demand,pickup
DC,yard,0,0,8:00-18:00,,
007,Mühle,0,3,8:00-9:00,1,
SO-2,farm,0,6,13:00-14:00,1,
SO-3,hotel,4,0,8:00-9:00,1,
SO-4,school,8,0,13:00-14:00,1,
"""


@pytest.fixture
def day(tmp_path, monkeypatch):
    """Makes a working folder with s.csv, f.csv and the plan p.csv, which costs 12 + 16."""
    monkeypatch.chdir(tmp_path)
    Path("s.csv").write_text(ORDERS, encoding="utf-8")
    Path("f.csv").write_text("name,capacity\nred,3\nblue,3\n")
    plan = "vehicle,name\nred,Mühle\nred,farm\nblue,hotel\nblue,school\n"
    Path("p.csv").write_text(plan, encoding="utf-8")


@pytest.fixture
def command(day, capsys):
    """Runs a command on the day's orders and fleet, and gives its status and all that it said."""

    def perform(name: str, rest: str) -> tuple[int, str]:
        limit = ["--iterations", "20", "--threads", "1"] * (name == "solve")
        words = [name, "s.csv", *rest.split(), "--fleet", "f.csv", "--speed", "30", *limit]
        status = run(words, time.monotonic())
        return status, " ".join(" ".join(capsys.readouterr()).split())

    return perform
