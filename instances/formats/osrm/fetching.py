"""This module fills a table from the cache, and then from the server in pieces that it accepts."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import InputWarning
from ..text import excerpt
from .cache import Cache
from .client import Client, ServerError, TooLargeError, UnavailableError
from .progress import report
from .server import Server
from .table import LOWEST, NO_ROAD, TENTHS, Table

# A piece of side s has at most 2 s sources and destinations together, and so at most s * s cells,
# which is what OSRM limits. Its default limit is 100.
SIDES = (200, 100, 50, 25, 12, 6, 3, 2, 1)
_SAMPLE = 4  # places


def fetch_table(server: Server, places: np.ndarray, names: Sequence[str]) -> Table:
    """Return the whole table for different places from `as_places`, or raise `ServerError`."""
    cache, table = Cache(server), Table.empty(places)
    subject = f"the table from {server.name}"
    report(subject, 0, 1)
    cache.fill(table)
    with Client(server) as client:
        if _is_outdated(client, table):
            cache.clear()
            table = Table.empty(places)
        missing = table.missing
        total = left = int(missing.sum())
        side = SIDES[0]
        try:
            while left:
                rows, columns = _next_piece(missing, side)
                try:
                    _ask(client, table, rows, columns)
                except TooLargeError:
                    if len(rows) + len(columns) == 2:
                        raise
                    side = next(own for own in SIDES if 2 * own < len(rows) + len(columns))
                    continue
                except ServerError as error:
                    raise _naming(error, [names[own] for own in (*rows, *columns)]) from None
                left -= int(missing[np.ix_(rows, columns)].sum())
                missing[np.ix_(rows, columns)] = False
                if left:
                    report(subject, total - left, total)
        finally:  # so that a run that fails or is stopped need not start again
            if left < total:
                cache.save(table)
    report(subject, total, total)
    return table


def _next_piece(missing: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """Choose the rows and columns of a piece, of which about half or more is missing."""
    first = missing.argmax() // len(missing)
    columns = np.flatnonzero(missing[first])
    wanted = missing[:, columns[:side]]
    rows = np.flatnonzero(2 * wanted.sum(axis=1) > wanted.shape[1])[: 2 * side - wanted.shape[1]]
    return rows, columns[: 2 * side - len(rows)]


def _is_outdated(client: Client, table: Table) -> bool:
    """Return whether a few cached cells differ from the server's, as after a change of map."""
    known = ~table.missing
    if not known.any():
        return False
    rows = np.flatnonzero(known[known.sum(axis=1).argmax()])
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, _SAMPLE).astype(int))]
    sample, is_whole = Table.empty(table.places[rows]), bool(known.all())
    every = np.arange(len(rows))
    try:
        try:
            _ask(client, sample, every, every, is_needed=not is_whole)
        except TooLargeError:
            _ask(client, sample, every[:1], every[-1:], is_needed=not is_whole)
    except ServerError as error:
        if error.code == "NoSegment":
            return True
        if not (is_whole and isinstance(error, UnavailableError | TooLargeError)):
            raise
        warnings.warn(f"{error}, so its cached table is used", InputWarning, stacklevel=2)
    is_compared = known[np.ix_(rows, rows)] & ~sample.missing
    return bool(((sample.cells != table.cells[:, rows[:, None], rows]) & is_compared).any())


def _ask(
    client: Client, table: Table, rows: np.ndarray, columns: np.ndarray, is_needed: bool = True
) -> None:
    """Fill in one piece of a table. Only one that `is_needed` is asked for several times."""
    options, listed = {"annotations": "duration,distance"}, rows
    if len(rows) == 1 or not np.array_equal(rows, columns):  # OSRM wants two places at least
        listed = np.append(rows, columns)
        numbers = [*map(str, range(len(listed)))]
        options["sources"] = ";".join(numbers[: len(rows)])
        options["destinations"] = ";".join(numbers[len(rows) :])
    reply = (client.ask if is_needed else client.ask_once)("table", table.places[listed], options)
    values = np.stack([_matrix(client, reply, key, (len(rows), len(columns))) for key in LOWEST])
    cells = np.where(np.isnan(values).any(axis=0), NO_ROAD, np.rint(values.clip(0) * TENTHS))
    for key, own in (("sources", rows), ("destinations", columns)):
        table.snaps[own] = np.maximum(table.snaps[own], _snaps(reply.get(key), len(own)))
    table.cells[:, rows[:, None], columns] = cells


def _matrix(client: Client, reply: dict[str, Any], key: str, shape: tuple[int, int]) -> np.ndarray:
    """Return a reply's distances or durations, with NaN where there is no road."""
    if key not in reply:
        raise client.error(f"sent a table with no {key}")
    try:
        values = np.array(reply[key], float)
    except (TypeError, ValueError, OverflowError):
        values = np.empty(0)
    if values.shape != shape:
        raise client.error(f"sent {key} that are not {shape[0]} rows of {shape[1]} numbers")
    if (wrong := values[(values < LOWEST[key]) | (values >= NO_ROAD // TENTHS)]).size:
        raise client.error(f"sent {wrong[0]:g} among its {key}, which no road can have")
    return values


def _snaps(waypoints: Any, count: int) -> np.ndarray:
    """Return the metres by which each waypoint was moved, or zeros if the reply does not say."""
    try:
        return np.nan_to_num(np.array([own["distance"] for own in waypoints], float).reshape(count))
    except (TypeError, ValueError, KeyError, OverflowError):
        return np.zeros(count)


def _naming(error: ServerError, names: Sequence[str]) -> ServerError:
    """Return an error that names the stop, if the server refused a place by its number."""
    number = re.search(r"coordinate (\d{1,6})", error.cause) if error.code == "NoSegment" else None
    if not number or int(number[1]) >= len(names):
        return error
    cause = f"finds no road near {excerpt(names[int(number[1])])}; check its lat and lon"
    return ServerError(str(error).removesuffix(error.cause) + cause, cause, error.code)
