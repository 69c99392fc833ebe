"""This module decides with CP-SAT whether rectangles fit on a floor."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from ortools.sat.python import cp_model

_POLL_SECONDS = 0.05  # seconds between looks at the clock
_MAX_PATTERNS = 5000  # cells along a side, up to which only sums of sides are tried as positions


def decide(
    sizes: np.ndarray,
    floor: np.ndarray,
    rotate: ArrayLike,
    effort: float,
    is_stopped: Callable[[], bool],
) -> np.ndarray | bool | None:
    """Return a layout of the rectangles, False if there is provably none, or None if undecided.

    `sizes` has shape (items, 2), and a layout has a row (x, y, size along x, size along y) for
    each. `effort` limits CP-SAT's deterministic time, in its own seconds; `is_stopped` can end it
    earlier.
    """
    model = cp_model.CpModel()
    walls = floor.tolist()
    pairs = zip(sizes.tolist(), np.broadcast_to(rotate, len(sizes)), strict=True)
    orientations = [_orientations(size, walls, may_rotate) for size, may_rotate in pairs]
    corners = [
        [
            model.new_int_var_from_domain(_positions(orientations, item, axis, walls), "")
            for axis in (0, 1)
        ]
        for item in range(len(orientations))
    ]
    literals = [[model.new_bool_var("") for _ in own] for own in orientations]
    intervals: list[list] = [[], []]
    for own, corner, choices in zip(orientations, corners, literals, strict=True):
        model.add_exactly_one(choices)
        for sides, is_chosen in zip(own, choices, strict=True):
            for axis, start in enumerate(corner):
                interval = model.new_optional_fixed_size_interval_var(
                    start, sides[axis], is_chosen, ""
                )
                model.add(start + sides[axis] <= walls[axis]).only_enforce_if(is_chosen)
                intervals[axis].append(interval)
    model.add_no_overlap_2d(*intervals)
    for axis in (0, 1):
        model.add_cumulative(
            intervals[axis], [w[1 - axis] for own in orientations for w in own], walls[1 - axis]
        )
    for one, other in combinations(range(len(orientations)), 2):  # breaks symmetry
        if orientations[one] == orientations[other]:
            model.add(corners[one][0] <= corners[other][0])
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_deterministic_time = effort
    solver.parameters.catch_sigint_signal = False
    solver.parameters.linearization_level = 0
    with ThreadPoolExecutor(1) as executor:
        solving = executor.submit(solver.solve, model)
        while wait([solving], _POLL_SECONDS).not_done:
            if is_stopped():
                solver.stop_search()
    if (status := solving.result()) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return False if status == cp_model.INFEASIBLE else None
    chosen = [
        own[solver.value(choices[0]) == 0]
        for own, choices in zip(orientations, literals, strict=True)
    ]
    return np.column_stack([[[*map(solver.value, corner)] for corner in corners], chosen])


def _orientations(size: list[int], walls: list[int], rotate: bool) -> list[list[int]]:
    """Return the sides of a rectangle in each allowed orientation that fits the floor."""
    orientations = [size, size[::-1]] if rotate and size[0] != size[1] else [size]
    return [sides for sides in orientations if sides[0] <= walls[0] and sides[1] <= walls[1]]


def _positions(
    orientations: list[list[list[int]]], item: int, axis: int, walls: list[int]
) -> cp_model.Domain:
    """Return the positions to try for an item along an axis: its normal patterns.

    Any packing can be pushed to the walls, and then each corner is at a sum of other sides.
    """
    furthest = walls[axis] - min(sides[axis] for sides in orientations[item])
    if walls[axis] > _MAX_PATTERNS:
        return cp_model.Domain(0, furthest)
    sums = {0}
    for own in orientations[:item] + orientations[item + 1 :]:
        sums |= {total + w[axis] for total in sums for w in own if total + w[axis] <= furthest}
    return cp_model.Domain.from_values(sorted(sums))
