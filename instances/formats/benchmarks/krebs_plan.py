"""Published 3L-CVRP solutions in Krebs's format: tours, each with a table of its boxes."""

from dataclasses import replace

from ...cargo import Item, Placement, dimensions
from ...checker.plan import route_through
from ...plan import Plan, Route
from ...problem import Problem
from ..text import Line, excerpt

_COLUMNS = (
    *("CustId", "Id", "TypeId", "Rotated", "x", "y", "z"),
    *("Length", "Width", "Height", "mass", "Fragility", "LoadBearingStrength"),
)
# For each code of `Rotated`, the sides that lie along x, y and z. All but two tip the box.
_LIES = ((0, 1, 2), (1, 0, 2), (1, 2, 0), (0, 2, 1), (2, 0, 1), (2, 1, 0))
_REMARKS = {
    *("name", "problem", "number_of_used_vehicles", "calculation_time", "total_iterations"),
    *("constraintset", "tour_id", "no_of_customers", "no_of_items"),
}


def recognises(lines: list[Line]) -> bool:
    return any(line.text.lower().startswith("customer_sequence") for line in lines)


def parse(lines: list[Line], problem: Problem) -> tuple[Plan, float | None]:
    """The plan, and apart from it the stated distance."""
    routes: list[Route] = []
    distance, taken = None, set[tuple[int, int]]()
    for line in lines:
        key, colon, value = (part.strip() for part in line.text.lower().partition(":"))
        if key == "customer_sequence":
            routes.append(route_through(line.whole(word, "a customer") for word in value.split()))
        elif key == "total_travel_distance":
            distance = line.real(value)
        elif colon:
            if key not in _REMARKS:
                line.warn(f"{excerpt(key)} is not understood, and is ignored")
        elif key.strip("-") and not key.startswith("custid"):
            if not routes:
                raise line.error(f"expected a Customer_Sequence, found {excerpt(line.text)}")
            placement = _placement(line, problem, taken)
            taken.add((placement.customer, placement.item))
            routes[-1] = replace(routes[-1], items=(*routes[-1].items, placement))
    return Plan(routes=tuple(routes)), distance


def _placement(line: Line, problem: Problem, taken: set[tuple[int, int]]) -> Placement:
    """Files number boxes in their own ways, so a row stands for the next one that is like it."""
    values = dict(zip(_COLUMNS, map(line.plain, line.cells(_COLUMNS)), strict=True))
    customer, code = (line.whole(float(values[key]), key) for key in ("CustId", "Rotated"))
    if code >= len(_LIES):
        raise line.error(f"Rotated must be 0 to {len(_LIES) - 1}, not {code}")
    size = length, width, height = values["Length"], values["Width"], values["Height"]
    boxes = problem.items[customer] if problem.items and customer < len(problem.items) else ()

    def unlikeness(box: Item) -> tuple[bool, bool, float]:
        is_other = box.fragile != bool(values["Fragility"])
        return box.size != size, is_other, abs((box.mass or 0) - values["mass"])

    alike = [
        index
        for index, box in enumerate(boxes)
        if (customer, index) not in taken and box.size in (size, (width, length, height))
    ]
    if not alike:
        raise line.error(f"customer {customer} has no box of {dimensions(size)} left to place")
    item = min(alike, key=lambda index: unlikeness(boxes[index]))
    placed = tuple(boxes[item].size[side] for side in _LIES[code])
    position = values["x"], values["y"], values["z"]
    return Placement(customer=customer, item=item, position=position, size=placed)
