"""This module finds the vehicle types that may serve each request, by skills and allowed lists."""

from collections import defaultdict
from collections.abc import Iterable

from ..messages import label
from ..problem import Problem
from ..skills import missing_skills

Request = tuple[int, ...]  # one customer, or the pickup and the delivery of a shipment


def requests_at(problem: Problem, customers: Iterable[int]) -> dict[int, Request]:
    """Return the request of each customer."""
    shipments = {end: ends for ends in problem.shipments for end in ends}
    return {customer: shipments.get(customer, (customer,)) for customer in customers}


def request_label(problem: Problem, request: Request) -> str:
    """Return the words for a request in a message."""
    names = [label(problem, stop) for stop in request]
    return names[0] if len(names) == 1 else f"the shipment from {names[0]} to {names[1]}"


def skills_of(problem: Problem, request: Request) -> list[str]:
    """Return the skills that a request needs, sorted."""
    return sorted({s for stop in request for s in problem.skills[stop]}) if problem.skills else []


def is_allowed(problem: Problem, request: Request, vehicle_type: int) -> bool:
    """Return whether no list of allowed vehicles shuts a type out of a request."""
    lists = problem.allowed_vehicles
    return all(vehicle_type in lists.get(stop, (vehicle_type,)) for stop in request)


class Eligibility:
    """This class says which of the types that have vehicles may serve a request."""

    def __init__(self, problem: Problem) -> None:
        self._problem, types = problem, problem.vehicle_types
        self.fleet = frozenset(index for index, own in enumerate(types) if own.count != 0)
        self._skilled = defaultdict[str, set[int]](set)
        for index in self.fleet:
            for skill in types[index].skills:
                self._skilled[skill].add(index)

    def types(self, request: Request) -> frozenset[int]:
        """Return the types that have a request's skills, and that it allows."""
        found, skills, lists = self.fleet, self._problem.skills, self._problem.allowed_vehicles
        for stop in request:
            for skill in skills[stop] if skills else ():
                found = found.intersection(self._skilled.get(skill, ()))
            if lists and stop in lists:
                found = found.intersection(lists[stop])
        return found

    def why_none(self, request: Request) -> str:
        """Return why no type may serve a request, as the end of a sentence about it."""
        problem, needed = self._problem, skills_of(self._problem, request)
        if missing := missing_skills(needed, list(self._skilled)):
            return f"needs {missing}, which no vehicle has"
        if not (allowed := [t for t in self.fleet if is_allowed(problem, request, t)]):
            return "allows no vehicle of the fleet"
        which = "one vehicle" if len(allowed) == len(self.fleet) else "vehicle that it allows"
        return f"needs {missing_skills(needed, ())}, which no {which} has"


def describe_ineligible(problem: Problem, most: int = 3) -> str | None:
    """Name the optional customers that no vehicle may serve, by the first few causes; or None."""
    if not (problem.skills or problem.allowed_vehicles):
        return None
    eligibility, optional = Eligibility(problem), set(problem.customers.tolist())
    requests = requests_at(problem, sorted(optional.difference(problem.required.tolist())))
    if not (left_out := [own for own in requests.values() if not eligibility.types(own)]):
        return None
    firsts: dict[str, Request] = {}
    for request in left_out:
        firsts.setdefault(eligibility.why_none(request), request)
    causes = [f"{request_label(problem, own)} {cause}" for cause, own in firsts.items()]
    who = "customer is" if len(left_out) == 1 else "customers are"
    rest = f"; and {len(causes) - most} more" if len(causes) > most else ""
    return f"{len(left_out)} optional {who} left out: {'; '.join(causes[:most])}{rest}"
