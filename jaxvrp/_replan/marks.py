"""This module gathers which stops are done, pinned or locked, wherever the user says so."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral

from ..instances.checker.resumption import count_past
from ..instances.errors import InputError, InputWarning
from ..instances.fields import is_list
from ..instances.formats.spreadsheets.cells import SWITCHES, tidy
from ..instances.mark_titles import MARK_TITLES, plain_title, says_done
from ..instances.matching import Directory
from ..instances.messages import label
from ..instances.moments import Moment
from ..instances.plan import Route
from ..instances.problem import Problem
from ..instances.spelling import loosely

Key = int | str  # a location or a vehicle type, by its index, id or name


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """The wishes are the arguments of `solve` that say what to keep of the initial plan."""

    now: Moment | None = None
    move_cost: float = 0.0
    done: Iterable[Key] | None = None
    pinned: Iterable[Key] | Mapping[Key, Key] | None = None
    locked: Iterable[Key] | None = None

    def refuse_without_plan(self) -> None:
        """Raise `InputError` if any is given, for a search that has no initial plan."""
        for name, value in vars(self).items():
            if value is not None and (name != "move_cost" or value):
                raise InputError(f"{name} needs the plan to keep to: give initial, or --initial")


@dataclass
class Marks:
    """Marks say, by location, what the user knows or wants of single stops."""

    done: dict[int, bool] = field(default_factory=dict)  # False: not yet, whatever the timetable
    pinned: set[int] = field(default_factory=set)  # to the vehicle that has it
    assigned: dict[int, list[int]] = field(default_factory=dict)  # to one of these vehicle types
    locked: set[int] = field(default_factory=set)

    def note_done(self, location: int, is_done: bool | None) -> None:
        """Record a mark, of which a yes outweighs a no that another table still has."""
        if is_done is not None:
            self.done[location] = is_done or self.done.get(location, False)


def gather(problem: Problem, routes: Sequence[Route], wishes: Wishes) -> Marks:
    """Return the marks of a matched plan's stops, of the problem's details and of the arguments."""
    marks, directory = Marks(), Directory(problem)
    for route in routes:
        past = count_past(route)
        for turn, stop in enumerate(route.stops):
            marks.note_done(stop.location, (stop.progress == "done" and turn >= past) or stop.done)
            marks.pinned |= {stop.location} if stop.pinned else set()
            marks.locked |= {stop.location} if stop.locked else set()
    _read_details(directory, marks, has_now=wishes.now is not None)
    for location in _locations(directory, wishes.done, "done"):
        marks.note_done(location, True)
    marks.locked.update(_locations(directory, wishes.locked, "locked"))
    if isinstance(wishes.pinned, Mapping):
        for key, vehicle in wishes.pinned.items():
            (location,) = _locations(directory, [key], "pinned")
            marks.assigned[location] = _types(directory, vehicle, location)
    else:
        marks.pinned.update(_locations(directory, wishes.pinned, "pinned"))
    customers = set(problem.customers.tolist())
    marks.done = {own: is_done for own, is_done in marks.done.items() if own in customers}
    marks.pinned = (marks.pinned & customers) - marks.assigned.keys()
    marks.locked &= customers
    return marks


def _read_details(directory: Directory, marks: Marks, *, has_now: bool) -> None:
    problem = directory.problem
    for title, texts in problem.details.items():
        role = next((role for role, own in MARK_TITLES.items() if plain_title(title) in own), "")
        if not role or (role in ("done", "status") and not has_now):
            continue
        strange = []
        for location in problem.customers.tolist():
            cell = tidy(texts[location])
            switch = (SWITCHES | {role: True}).get(loosely(cell))
            if not cell or role == "status":
                marks.note_done(location, says_done(cell, role) or None)
            elif role == "done" and (switch is not None or says_done(cell, role)):
                marks.note_done(location, says_done(cell, role) or switch)
            elif role == "pinned" and directory.vehicles.find(cell):
                marks.assigned[location] = directory.vehicles.find(cell)
            elif switch is None:
                strange.append(location)
            elif switch:
                (marks.pinned if role == "pinned" else marks.locked).add(location)
        for location in strange[:1]:
            wanted = "yes, no or a vehicle's name" if role == "pinned" else "yes or no"
            cause = f"{texts[location]!r} at {label(problem, location)} is not {wanted}"
            warnings.warn(
                f"column {title!r}: {cause}; such cells are ignored", InputWarning, stacklevel=2
            )


def _locations(directory: Directory, keys: Iterable[Key] | None, argument: str) -> Iterator[int]:
    """Yield the customer that each key means, or raise `InputError`."""
    problem = directory.problem
    for key in () if keys is None else keys if is_list(keys) else [keys]:
        if isinstance(key, str):
            found = directory.locations(key, None) or directory.called(key)
        else:
            found = [int(key)] if isinstance(key, Integral) and not isinstance(key, bool) else []
        if len(found := [own for own in found if own in problem.customers]) != 1:
            cause = f"{len(found)} customers; give its id or its index" if found else "no customer"
            raise InputError(f"{argument}: {key!r} is {cause}")
        yield found[0]


def _types(directory: Directory, key: Key, location: int) -> list[int]:
    indices = range(len(directory.problem.vehicle_types))
    found = directory.vehicles.find(key) if isinstance(key, str) else [key] * (key in indices)
    if not found:
        who = label(directory.problem, location)
        raise InputError(f"pinned: {who} is pinned to {key!r}, which the fleet lacks")
    return found
