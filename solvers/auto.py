"""The default method."""

import math

from .cooling import Annealer, Member
from .crew import hire
from .host.annealing import Climate
from .run import Run
from .tuning import knob


def search(run: Run) -> None:
    with hire(run) as crew:
        worker, tables = crew.worker, run.tables
        worker.load(run.initial, tables.problem.customers, tables.counts, tables.penalties * 100)
        worker.complete()
        worker.anneal(Climate(0.0, 0.5, 0.0, False))
        member = Member(worker.current(), math.inf, tables.penalties)
        run.budget.begin()
        Annealer(run, crew).cool_together(member, knob("HOT", 1), 1, is_last=True)
