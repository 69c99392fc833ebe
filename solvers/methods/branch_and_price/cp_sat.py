"""Deciding with CP-SAT whether rectangles fit on a floor."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from ortools.sat.python import cp_model

_TICK = 0.05  # seconds between looks at the clock
_MAX_PATTERNS = 5000  # cells along a side, up to which only sums of sides are tried as positions


def decide(
    sizes: np.ndarray,
    floor: np.ndarray,
    rotate: ArrayLike,
    effort: float,
    is_stopped: Callable[[], bool],
) -> np.ndarray | bool | None:
    """A layout, False if there is provably none, or None. `effort` is in CP-SAT's own seconds."""
    model, walls = cp_model.CpModel(), floor.tolist()
    pairs = zip(sizes.tolist(), np.broadcast_to(rotate, len(sizes)), strict=True)
    ways = [_ways(size, walls, may_turn) for size, may_turn in pairs]
    corners = [
        [model.new_int_var_from_domain(_positions(ways, item, axis, walls), "") for axis in (0, 1)]
        for item in range(len(ways))
    ]
    lies = [[model.new_bool_var("") for _ in own] for own in ways]
    spans: list[list] = [[], []]
    for own, corner, choices in zip(ways, corners, lies, strict=True):
        model.add_exactly_one(choices)
        for way, is_chosen in zip(own, choices, strict=True):
            for axis, start in enumerate(corner):
                span = model.new_optional_fixed_size_interval_var(start, way[axis], is_chosen, "")
                model.add(start + way[axis] <= walls[axis]).only_enforce_if(is_chosen)
                spans[axis].append(span)
    model.add_no_overlap_2d(*spans)
    for axis in (0, 1):
        model.add_cumulative(
            spans[axis], [w[1 - axis] for own in ways for w in own], walls[1 - axis]
        )
    for one, other in combinations(range(len(ways)), 2):
        if ways[one] == ways[other]:
            model.add(corners[one][0] <= corners[other][0])
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, effort
    solver.parameters.catch_sigint_signal, solver.parameters.linearization_level = False, 0
    with ThreadPoolExecutor(1) as aside:
        solving = aside.submit(solver.solve, model)
        while wait([solving], _TICK).not_done:
            if is_stopped():
                solver.stop_search()
    if (status := solving.result()) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return False if status == cp_model.INFEASIBLE else None
    chosen = [own[solver.value(choices[0]) == 0] for own, choices in zip(ways, lies, strict=True)]
    return np.column_stack([[[*map(solver.value, corner)] for corner in corners], chosen])


def _ways(size: list[int], walls: list[int], rotate: bool) -> list[list[int]]:
    ways = [size, size[::-1]] if rotate and size[0] != size[1] else [size]
    return [way for way in ways if way[0] <= walls[0] and way[1] <= walls[1]]


def _positions(
    ways: list[list[list[int]]], item: int, axis: int, walls: list[int]
) -> cp_model.Domain:
    """Any packing can be pushed to the walls, and then each corner is at a sum of other sides."""
    furthest = walls[axis] - min(way[axis] for way in ways[item])
    if walls[axis] > _MAX_PATTERNS:
        return cp_model.Domain(0, furthest)
    sums = {0}
    for own in ways[:item] + ways[item + 1 :]:
        sums |= {total + w[axis] for total in sums for w in own if total + w[axis] <= furthest}
    return cp_model.Domain.from_values(sorted(sums))
