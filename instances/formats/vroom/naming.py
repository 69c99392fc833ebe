"""This module says how a problem keeps what VROOM's output needs beside the rules.

A task's id is in `Problem.ids`, and a vehicle's in `VehicleType.numbers`. Descriptions are names.
What has no description is named by its id, so that messages and summaries show that.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

from ...breaks import Break
from ...problem import Problem
from ...requests import requests_of
from ...vehicles import VehicleType

Task = tuple[str, int]  # "job", "pickup" or "delivery", and the id

# This ends the name of a profile whose distances are costs, or travel times that stand for them.
# Its true distances, if there are any, are those of the profile whose name lacks the ending.
BY_COSTS = " by costs"

_BREAK_NAME = re.compile(r"(?:(.*), )?break id (\d{1,20})", re.DOTALL | re.ASCII)
_ID = re.compile(r"0|[1-9]\d{0,308}", re.ASCII)


def task_name(task: Task) -> str:
    """Return the name of a task that has no description."""
    return f"{task[0]} id {task[1]}"


def vehicle_name(ids: Sequence[int]) -> str:
    """Return the name of a type of vehicles that have no description."""
    return f"id {ids[0]}" + " or alike" * (len(ids) > 1)


def vehicle_description(vehicle: VehicleType) -> str | None:
    """Return the description of a type's vehicles, if they have one."""
    is_made_up = vehicle.numbers and vehicle.name == vehicle_name(vehicle.numbers)
    return None if is_made_up else vehicle.name


def break_name(number: int, description: str | None) -> str:
    """Return a name that holds a break's id and any description."""
    return f"{description}, " * bool(description) + f"break id {number}"


def break_identity(own: Break, position: int) -> tuple[int, str | None]:
    """Return a break's id and description. Without an id, it has its position from 1."""
    found = _BREAK_NAME.fullmatch(own.name or "")
    return (int(found[2]), found[1]) if found else (position, own.name)


def task_ids(problem: Problem) -> tuple[str, ...] | None:
    """Return a problem's ids, unless they are from a table, whose tasks go by their locations."""
    return None if problem.id_title else problem.ids


def tasks_of(problem: Problem) -> dict[int, Task]:
    """Return the task of each customer. Its id is its location, unless `ids` can serve for all."""
    kinds = dict.fromkeys(problem.customers.tolist(), "job")
    for pickup, delivery in problem.shipments:
        kinds[pickup], kinds[delivery] = "pickup", "delivery"
    ids = task_ids(problem)
    if ids and all(_ID.fullmatch(ids[own]) for own in kinds):
        tasks = {own: (kind, int(ids[own])) for own, kind in kinds.items()}
        if _are_distinct(problem, tasks):
            return tasks
    return {own: (kind, own) for own, kind in kinds.items()}


def _are_distinct(problem: Problem, tasks: dict[int, Task]) -> bool:
    """Return whether customers share a task only if a plan serves one of them at most."""
    leaders, found = requests_of(problem).leader, defaultdict(set)
    for location, task in tasks.items():
        found[task].add(leaders[location])
    return all(len(own) == 1 for own in found.values())


def unlisted_vehicle_id(problem: Problem, vehicle_type: int, turn: int) -> int:
    """Return an id for the `turn`-th vehicle, from 0, of a type that does not list its own."""
    return _first_free_id(problem) + turn * len(problem.vehicle_types) + vehicle_type


def vehicle_type_of(problem: Problem, number: int) -> int | None:
    """Return the type of the vehicle with an id, or None if there is no such vehicle."""
    types = problem.vehicle_types
    for index, vehicle in enumerate(types):
        if number in vehicle.numbers:
            return index
    turn, index = divmod(number - _first_free_id(problem), len(types))
    return None if turn < 0 or types[index].numbers else index


def _first_free_id(problem: Problem) -> int:
    return max((n for vehicle in problem.vehicle_types for n in vehicle.numbers), default=0) + 1
