"""This module divides the jobs of a batch among threads, and a time limit among the jobs.

A lane is the list of jobs that one thread runs in turn. Every lane ends at the time limit.
"""

import heapq
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..core.budget import Budget

GRACE = 1.0  # seconds past the limit, in which a lane still starts jobs for their first plans
FIRST_OVERHEAD = 5e-5  # seconds for each unit of weight: a guess at the time of checking
_SMOOTHING = 0.2  # the weight of the latest job in the moving average of the overhead


class Job(NamedTuple):
    """A job searches one problem or a stack of them, within a budget and on so many threads."""

    weight: float  # its locations, to which its time is in proportion
    run: Callable[[Budget, int], None]


def divide(jobs: Iterable[Job], count: int) -> list[list[Job]]:
    """Divide jobs among at most `count` lanes of nearly equal weight, the heaviest jobs first."""
    lanes: list[list[Job]] = [[] for _ in range(count)]
    loads = [(0.0, index) for index in range(count)]
    for job in sorted(jobs, key=lambda job: -job.weight):
        load, index = loads[0]
        lanes[index].append(job)
        heapq.heapreplace(loads, (load + job.weight, index))
    return [lane for lane in lanes if lane]


def run_lane(jobs: list[Job], budget: Budget, threads: int) -> None:
    """Run jobs in turn, each with its share of the time that is left.

    A job's budget is its share less the overhead, which is how far earlier jobs overran theirs. So
    it may be spent from the start. Jobs that are not reached in time are left out.
    """
    weight_left, overhead, cutoff = sum(job.weight for job in jobs), FIRST_OVERHEAD, math.inf
    for number, job in enumerate(jobs):
        start = budget.elapsed
        if budget.stopped.is_set() or start > cutoff:
            return
        seconds = max(job.weight * ((budget.seconds - start) / weight_left - overhead), 0)
        own = budget.part(seconds)
        own.begin()
        job.run(own, threads)
        weight_left -= job.weight
        if number:
            overrun = max(budget.elapsed - start - seconds, 0) / job.weight
            overhead += _SMOOTHING * (overrun - overhead)
        else:  # the first job also loads the compiled code
            cutoff = max(budget.seconds, budget.elapsed) + GRACE
