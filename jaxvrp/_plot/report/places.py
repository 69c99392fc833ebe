"""This module gathers what the report says of each location, and finds those on no route."""

import re
from typing import NamedTuple
from urllib.parse import quote

from ...instances.messages import location_type
from ...instances.plan import Plan, Skipped
from ...instances.problem import Problem
from ...instances.schedule import unused_alternatives
from .wording import readable

_DIRECTIONS = "https://www.google.com/maps/dir/?api=1&destination="
_STREET = re.compile(
    r"((delivery|shipping|ship to|street|full|customer) )?(ad+res+e?|addr)( ?(line ?)?\d)?"
    r"|street( name)?|stra(ss|ß)e|straat|rue|anschrift|direcci[oó]n|indirizzo"
)
_REST_OF_ADDRESS = re.compile(
    r"house ?(number|no|nr)|post(al)? ?code|zip( ?code)?|plz|city|town|ort|ville|plaats|country"
)
_PHONE_TITLE = re.compile(r"phone|mobile|\b(tel|cell|telefoo?n\w*|téléphone|teléfono|handy)\b")
_PHONE = re.compile(r"\+?[\d ()./-]{5,24}", re.ASCII)


class Detail(NamedTuple):
    """A detail is a text from one of the user's columns, with a link if it is a phone number."""

    title: str
    text: str
    link: str


class Card(NamedTuple):
    """A card says who is at a location, and how to get there. Any part but `name` may be empty."""

    name: str
    id: str
    address: str
    directions: str  # a link
    details: list[Detail]


class OffRoute(NamedTuple):
    """These are the locations that are no stop of any route, in the order of their tables."""

    missed: list[Skipped]  # which the plan must visit
    skipped: list[Skipped]
    alternatives: list[Skipped]
    unplanned: list[int]  # the customers, if there is no plan
    bases: list[int]  # the stations and the depots


class Places:
    """The places of a problem give a card for each location."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        columns = problem.details or {}
        plain = {title: re.sub(r"[\W_]+", " ", title).strip().casefold() for title in columns}
        streets = [title for title in columns if _STREET.fullmatch(plain[title])]
        rest = [title for title in columns if streets and _REST_OF_ADDRESS.fullmatch(plain[title])]
        self._address = [columns[title] for title in streets + rest]
        self._others = [
            (readable(title), texts, bool(_PHONE_TITLE.search(plain[title])))
            for title, texts in columns.items()
            if title not in streets + rest
        ]
        points = problem.coordinates if problem.geographic else None
        self._points = None if points is None else points.tolist()

    def name(self, location: int) -> str:
        """Return a location's name, or else its id, or else its number."""
        names, ids = self._problem.names, self._problem.ids
        return readable(
            (names and names[location]) or (ids and ids[location]) or f"location {location}"
        )

    def kind(self, location: int) -> str:
        """Return the word for a depot, a satellite or a station, and "" for a customer."""
        return location_type(self._problem, location).removeprefix("customer")

    def card(self, location: int) -> Card:
        """Return the card of a location."""
        name, ids = self.name(location), self._problem.ids
        order = readable(ids[location]) if ids else ""
        address = readable(", ".join(own[location] for own in self._address if own[location]))
        target = quote(address, safe="") if not self._points else ""
        if self._points:
            longitude, latitude = self._points[location]
            target = f"{latitude:.6f},{longitude:.6f}"
        details = [
            Detail(title, readable(text), _phone_link(text) if is_phone else "")
            for title, texts, is_phone in self._others
            if (text := texts[location])
        ]
        return Card(
            name, "" if order == name else order, address, target and _DIRECTIONS + target, details
        )


def _phone_link(text: str) -> str:
    """Return the link that dials a number, or "" if the text is not just one number."""
    # The 0 of +44 (0)20 is dialled only without the country's code.
    digits = re.sub(r"[^+\d]", "", text.replace("(0)", "") if text.startswith("+") else text)
    return f"tel:{digits}" if _PHONE.fullmatch(text) and 5 <= len(digits) <= 16 else ""


def off_route(problem: Problem, plan: Plan) -> OffRoute:
    """Return the locations that the plan's routes do not serve."""
    bases, customers = [*problem.stations, *problem.depots], problem.customers.tolist()
    if plan.cost is None:
        return OffRoute([], [], [], customers, bases)
    alternatives = unused_alternatives(problem, plan)
    known = {location for route in plan.routes for location in route.locations}
    known.update(own.location for own in (*plan.skipped, *alternatives))
    reason = "visits: it must be served, and is on no route of this report"
    missed = [Skipped(location=own, reason=reason) for own in customers if own not in known]
    return OffRoute(missed, list(plan.skipped), alternatives, [], bases)
