"""Deciding how hard to work on a question about a whole route, whatever the rule.

A question is answered by climbing a ladder of ever more thorough searches. Whether the next rung is
worth trying is drawn anew in each step of the routing search. The chance follows how often that
rung has solved questions as hard as this one, which the last rung missed by as much, for its cost.
So a question that keeps coming up in good plans gets more and more effort, and one that is hopeless
gets little.

Threads read what all of them knew when their tasks began, and keep their news apart until the
tasks end. That way a run repeats.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import inline, int64
from ..compiler.references import by_reference
from ..model import record
from ..rng import scramble
from .cache import (
    EFFORT,
    MISSES,
    REFUTED,
    SOLVED,
    Cache,
    allocate_cache,
    drain_cache,
    learn,
    look_up,
    remember,
)

GRADES = 32  # of how hard a question looks
COMMON_BITS, OWN_BITS = 22, 20  # 48 MiB for the run, and 12 MiB for each thread
STEP_COST = 8.0  # of the routing step that a failure wastes, in the ladder's units
STEP_BUDGET = 6.0  # boldness rises for as long as a step spends less than this on average
PATIENCE = 300  # the steps in which idleness makes boldness e times larger
MAX_BOLDNESS = 1e6
DOUBT = 20  # the failures that a rung starts with, times the square of its level

ODDS = record(i8="tries wins")
MOOD = record(u8="salt", f8="boldness least_boldness spent", b1="is_picky")


@by_reference
class Experience(NamedTuple):
    memo: Cache
    odds: np.ndarray  # by effort and grade


class ExperienceUpdate(NamedTuple):
    """What one task found out."""

    words: np.ndarray
    odds: np.ndarray


@by_reference
class Oracle(NamedTuple):
    levels: np.ndarray  # of records that have a `cost`
    common: Experience
    own: Experience
    mood: np.ndarray


def allocate_experience(levels: np.ndarray, bits: int = COMMON_BITS) -> Experience:
    return Experience(allocate_cache(bits), np.zeros((MISSES * len(levels), GRADES), ODDS))


def allocate_oracle(
    levels: np.ndarray, common: Experience, boldness: float, is_picky: bool = False
) -> Oracle:
    """`boldness` is the cost up to which a rung that is sure to succeed is always tried.

    A picky oracle all but ignores long shots. That pays where they far outnumber the others.
    """
    mood = np.array([(0, boldness, boldness, 0, is_picky)], MOOD)
    return Oracle(levels, common, allocate_experience(levels, OWN_BITS), mood)


def drain_update(oracle: Oracle) -> ExperienceUpdate:
    odds = oracle.own.odds.copy()
    oracle.own.odds.fill(0)
    oracle.mood["boldness"], oracle.mood["spent"] = oracle.mood["least_boldness"], 0
    return ExperienceUpdate(drain_cache(oracle.own.memo), odds)


def publish(common: Experience, news: ExperienceUpdate) -> None:
    learn(common.memo, news.words)
    for field in ("tries", "wins"):
        common.odds[field] += news.odds[field]


@inline
def next_step(oracle: Oracle, salt: np.uint64) -> None:
    """Draw anew what is worth trying. A search that has run out of easy questions grows bolder."""
    mood = oracle.mood[0]
    boldness = mood.boldness * np.exp(max((1 - mood.spent / STEP_BUDGET) / PATIENCE, -1.0))
    mood.boldness = min(max(boldness, mood.least_boldness), MAX_BOLDNESS)
    mood.salt, mood.spent = salt, 0.0


@inline
def state_of(oracle: Oracle, key: np.uint64) -> int:
    state = look_up(oracle.common.memo, key)
    return state if state & (SOLVED | REFUTED) else max(state, look_up(oracle.own.memo, key))


@inline
def next_level(state: int) -> int:
    """The next one to try."""
    return (state & EFFORT) // MISSES


@inline
def is_worth_trying(oracle: Oracle, key: np.uint64, state: int, grade: int) -> bool:
    """Whether to try a question's next rung. The answer holds for as long as the mood's salt."""
    level = next_level(state)
    if state & (SOLVED | REFUTED) or level >= len(oracle.levels):
        return False
    common, own = oracle.common.odds[state, grade], oracle.own.odds[state, grade]
    chance = (common.wins + own.wins + 1) / (common.tries + own.tries + 1 + DOUBT * level * level)
    mood = oracle.mood[0]
    draw = int64(scramble(key ^ mood.salt) >> np.uint64(11)) * 2.0**-53
    promise = mood.boldness * chance / (oracle.levels[level].cost + STEP_COST)
    return draw < (promise**3 if mood.is_picky else promise)


@inline
def record_outcome(oracle: Oracle, key: np.uint64, state: int, grade: int, outcome: int) -> int:
    """Record that a question's next rung gave SOLVED, REFUTED or a miss. Gives its new state."""
    odds = oracle.own.odds[state & EFFORT, grade]
    odds.tries += 1
    oracle.mood[0].spent += oracle.levels[next_level(state)].cost
    odds.wins += outcome == SOLVED
    state = MISSES * (next_level(state) + 1) | outcome
    remember(oracle.own.memo, key, state)
    return state
