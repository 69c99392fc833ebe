"""Which method honours which rule. One that cannot is refused by name."""

import math

from ...instances.features import has_boxes, has_other_ends, has_prizes, has_windows, is_electric
from ...instances.problem import Problem

_PRIZES = "optional customers"
UNSUPPORTED: dict[str, tuple[str, ...]] = {
    "auto": (),
    "memetic": (_PRIZES,),
    "aco": (_PRIZES,),
    "water-drops": (_PRIZES,),
    "population": ("trucks", "a limit on all vehicle types together", _PRIZES),
    "branch-and-price": (
        *("trucks", "several vehicle types or depots", "a limit on all vehicle types together"),
        *("batteries", "boxes", "an unloading order", "time windows", "soft windows", "backhauls"),
        *("pickups", "a longest distance", "a longest duration", "several load dimensions"),
        _PRIZES,
    ),
    "bound": ("trucks", _PRIZES),
    "districts": (
        *("trucks", "a limit on all vehicle types together", "batteries", "rectangles", "boxes"),
        _PRIZES,
    ),
}


def rules_of(problem: Problem) -> dict[str, bool]:
    """Every rule, and whether the problem has it."""
    types, most = problem.vehicle_types, problem.max_vehicles
    items = [item for row in problem.items or () for item in row]
    counts = [len(problem.customers) if v.count is None else v.count for v in types]
    rules = {
        "capacity": any(v.capacity < math.inf for v in types),
        "a matrix": problem.distances is not None,
        "forbidden arcs": problem.has_forbidden_arcs,
        "routes that end elsewhere": has_other_ends(problem),
        "an exact fleet": problem.exact_fleet,
        "several vehicle types or depots": len(types) > 1,
        "a limit on all vehicle types together": most is not None
        and most < sum(min(count, most, len(problem.customers)) for count in counts),
        "time windows": has_windows(problem),
        "soft windows": problem.soft_windows,
        "backhauls": problem.backhauls,
        "pickups": problem.pickups.any(),
        "a longest distance": any(v.max_distance < math.inf for v in types),
        "a longest duration": any(v.max_duration < math.inf for v in types),
        "several load dimensions": any(v.extra_capacities for v in types),
        _PRIZES: has_prizes(problem),
        "rectangles": items and not has_boxes(problem),
        "items that may not turn": problem.loading.rotate and not all(i.rotate for i in items),
        "an unloading order": problem.loading.lifo,
        "boxes": has_boxes(problem),
        "batteries": is_electric(problem),
        "trucks": problem.trucks,
    }
    return {name: bool(is_present) for name, is_present in rules.items()}


def unsupported_rules(problem: Problem, method: str) -> str:
    """Those of a problem's rules that a method, "bound" or "districts" does not model."""
    rules = rules_of(problem)
    return " or ".join(rule for rule in UNSUPPORTED[method] if rules[rule])
