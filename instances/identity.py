"""This module looks up what tells a user which order a location is: its id and its details."""

from typing import Any

from .fields import ByName
from .problem import Problem


def details_of(problem: Problem, location: int) -> ByName | None:
    """Return a location's details that are not blank, or None if it has none."""
    cells = ((title, texts[location]) for title, texts in problem.details.items())
    return ByName(cell for cell in cells if cell[1]) or None


def id_of(problem: Problem, location: int) -> str | None:
    """Return a location's id, or None if it has none."""
    return (problem.ids[location] or None) if problem.ids else None


def identity(problem: Problem, location: int) -> dict[str, Any]:
    """Return the fields by which a `Stop` or a `Skipped` says which order it is."""
    return {
        "location": location,
        "name": problem.names[location] if problem.names else None,
        "id": id_of(problem, location),
        "details": details_of(problem, location),
    }
