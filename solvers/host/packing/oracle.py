"""This module chooses adaptively how much effort to spend on packing a load, and caches results.

A load is tried at ever higher effort levels. Whether its next level is run is drawn anew in each
step of the routing search. The probability is proportional to that level's success rate over its
cost. The rate is counted among loads of the same grade that the previous level missed by as much.
So a load that keeps coming up in good plans gets more and more effort, and one that is unlikely to
fit gets little. A load is known here only by its key and its grade, so any costly test of a whole
route could take the place of packing.

Threads read what all of them knew when their tasks began, and keep their own results apart until
the tasks end. That makes a seeded run reproducible.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import inline, int64
from ..compiler.records import Record, RecordArray, RecordTable, UInt64
from ..compiler.references import by_reference
from ..rng import scramble
from .cache import (
    EFFORT,
    MISS_CLASSES,
    REFUTED,
    SOLVED,
    Cache,
    allocate_cache,
    drain_cache,
    learn,
    look_up,
    remember,
)
from .levels import EffortLevel

GRADES = 32  # the classes of difficulty; the caller grades a load by how full it is
COMMON_BITS, OWN_BITS = 22, 20  # caches of 48 MiB for the run, and of 12 MiB for each thread
STEP_COST = 8.0  # of the routing step that a failure wastes, in units of `EffortLevel.cost`
STEP_BUDGET = 6.0  # the effort scale rises for as long as a step spends less than this on average
PATIENCE = 300  # the steps without packing that make the effort scale e times larger
MAX_EFFORT_SCALE = 1e6
PRIOR_FAILURES = 20  # the failures that a level starts with, times the square of its index


class SuccessCount(Record):
    """A success count says how often one effort level has packed one class of loads."""

    tries: int  # the times that the level was run
    successes: int  # the times that it packed the load


class EffortControl(Record):
    """An effort control holds what sets a thread's probability of trying an effort level."""

    seed: UInt64  # of the current routing step's draws
    effort_scale: float  # the cost up to which a level that is sure to succeed is always tried
    min_effort_scale: float  # its value at the start of each task, and its lower bound
    spent: float  # the cost of the levels run in the current routing step
    is_selective: bool  # cubes the probability, which all but ignores unlikely loads


@by_reference
class Experience(NamedTuple):
    """An experience holds the results of past packing attempts, for one thread or for all."""

    cache: Cache  # the state of each load
    success_counts: RecordTable[SuccessCount]  # by the effort in a load's state, and by its grade


class ExperienceUpdate(NamedTuple):
    """An update holds the cache entries and the success counts that one task produced."""

    words: np.ndarray
    success_counts: RecordTable[SuccessCount]


@by_reference
class Oracle(NamedTuple):
    """An oracle chooses the packing effort for one thread, and caches the results."""

    levels: RecordArray[EffortLevel]
    common: Experience  # shared by all threads, and only read during a task
    own: Experience  # what this thread has found in its current task
    control: RecordArray[EffortControl]  # one record


def allocate_experience(levels: RecordArray[EffortLevel], bits: int = COMMON_BITS) -> Experience:
    """Allocate an empty cache of `2**bits` entries, and zero success counts for the levels."""
    return Experience(allocate_cache(bits), SuccessCount.table(MISS_CLASSES * len(levels), GRADES))


def allocate_oracle(
    levels: RecordArray[EffortLevel],
    common: Experience,
    effort_scale: float,
    is_selective: bool = False,
) -> Oracle:
    """Allocate one thread's oracle, which reads the experience that all threads have in common.

    `effort_scale` is the cost up to which a level that is sure to succeed is always tried. A
    selective oracle all but ignores loads that are unlikely to pack, which pays where they far
    outnumber the others.
    """
    control = EffortControl.zeros(1)
    control["effort_scale"] = control["min_effort_scale"] = effort_scale
    control["is_selective"] = is_selective
    return Oracle(levels, common, allocate_experience(levels, OWN_BITS), control)


def drain_update(oracle: Oracle) -> ExperienceUpdate:
    """Return what a thread has found in its task, and reset its oracle for the next task."""
    success_counts = oracle.own.success_counts.copy()
    oracle.own.success_counts.fill(0)
    oracle.control["effort_scale"] = oracle.control["min_effort_scale"]
    oracle.control["spent"] = 0
    return ExperienceUpdate(drain_cache(oracle.own.cache), success_counts)


def publish(common: Experience, update: ExperienceUpdate) -> None:
    """Merge one task's results into the experience that all threads share."""
    learn(common.cache, update.words)
    for field in ("tries", "successes"):
        common.success_counts[field] += update.success_counts[field]


@inline
def next_step(oracle: Oracle, seed: np.uint64) -> None:
    """Begin a routing step: set the seed of its draws, and adapt the effort scale.

    The scale rises if the last step spent less than STEP_BUDGET on packing and falls if it spent
    more, so a search that has run out of easy loads tries harder ones.
    """
    control = oracle.control[0]
    effort_scale = control.effort_scale * np.exp(
        max((1 - control.spent / STEP_BUDGET) / PATIENCE, -1.0)
    )
    control.effort_scale = min(max(effort_scale, control.min_effort_scale), MAX_EFFORT_SCALE)
    control.seed = seed
    control.spent = 0.0


@inline
def state_of(oracle: Oracle, key: np.uint64) -> int:
    """Return a load's latest state in the shared cache or the thread's own, or 0 if it is new."""
    state = look_up(oracle.common.cache, key)
    return state if state & (SOLVED | REFUTED) else max(state, look_up(oracle.own.cache, key))


@inline
def next_level(state: int) -> int:
    """Return the index of the first effort level that a load in this state has not had."""
    return (state & EFFORT) // MISS_CLASSES


@inline
def is_worth_trying(oracle: Oracle, key: np.uint64, state: int, grade: int) -> bool:
    """Draw whether to run a load's next effort level.

    The draw is a hash of the key and the step's seed, so it is the same throughout a routing step.
    A load that is packed, proved not to fit or past the last level is never tried.
    """
    level = next_level(state)
    if state & (SOLVED | REFUTED) or level >= len(oracle.levels):
        return False
    common, own = (
        oracle.common.success_counts[state, grade],
        oracle.own.success_counts[state, grade],
    )
    tries = common.tries + own.tries + 1 + PRIOR_FAILURES * level * level
    success_rate = (common.successes + own.successes + 1) / tries
    control = oracle.control[0]
    draw = int64(scramble(key ^ control.seed) >> np.uint64(11)) * 2.0**-53
    probability = control.effort_scale * success_rate / (oracle.levels[level].cost + STEP_COST)
    return draw < (probability**3 if control.is_selective else probability)


@inline
def record_outcome(oracle: Oracle, key: np.uint64, state: int, grade: int, outcome: int) -> int:
    """Record the outcome of a load's next effort level, and return the load's new state.

    `outcome` is SOLVED, REFUTED, or the class of the miss, from 0 to `MISS_CLASSES - 1`.
    """
    success_counts = oracle.own.success_counts[state & EFFORT, grade]
    success_counts.tries += 1
    oracle.control[0].spent += oracle.levels[next_level(state)].cost
    success_counts.successes += outcome == SOLVED
    state = MISS_CLASSES * (next_level(state) + 1) | outcome
    remember(oracle.own.cache, key, state)
    return state
