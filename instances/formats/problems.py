"""This module reads problems from files and tables, and writes them as JSON."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from ..errors import InputError, InputWarning
from ..limits import MAX_BYTES
from ..problem import Problem
from .benchmarks import recognition
from .decoding import Text, read_text
from .json import problem_json
from .json.document import is_json
from .output import check_writable, encoded, write_atomically
from .overrides import Overrides, override
from .spreadsheets import assembly
from .spreadsheets.assembly import Companions
from .spreadsheets.grid import Table, open_table
from .text import excerpt, split_lines

PROBLEM_FORMATS = f"CSV, JSON, {recognition.NAMES}"


class Keywords(Overrides, Companions, total=False):
    """Keywords are all the options of `read` and `from_tables`."""

    encoding: str | None


def read(path: str | PathLike[str], **keywords: Unpack[Keywords]) -> Problem:
    """Read a problem from a CSV file of stops, a JSON file or a benchmark file.

    The keywords are the command's problem flags. One that is left out, or None, keeps what the file
    says. Distances, loads and costs are in the file's own units, and times are in the problem's
    time unit. Longitudes and latitudes give distances in kilometres. A keyword about vehicles
    applies to every vehicle type, and not to the trucks of a first echelon.

    Parameters
    ----------
    path
        The file. Its format is recognised from its content: CSV, JSON, VRPLIB, Solomon, Cordeau,
        OR-Library, Goetschalckx, 2L-CVRP, 3L-CVRP, EVRP, EVRP-TW-SPD, Schneider or two-echelon.
    round : {"none", "nearest", "dimacs", "up", "down"}
        How the distance and duration of each arc are rounded. "dimacs" truncates to one decimal.
    vehicles : int or "any"
        The most vehicles to use. A number needs a single vehicle type, unless there are trucks:
        it then limits the vehicles of all satellites together.
    exact_fleet : bool
        Whether every vehicle must be used.
    capacity : float
        What a vehicle can carry, in the unit of the demands.
    extra_capacities : mapping of str to float
        The same in other load dimensions, by name, such as {"volume": 12}.
    fixed_cost : float
        The cost of using a vehicle.
    distance_cost : float
        The cost of a unit of distance.
    max_distance : float
        The longest distance of a route.
    max_duration : float
        The longest duration of a route, with service, charging and waiting.
    end : int or str
        Where routes end: "open" for their last stop, or the name or location of a depot.
    prize : float
        The cost of leaving a customer out, for each customer that has no prize of its own.
    speed : float
        What divides distances to give durations. With a time unit, it is the distance in an hour.
    time_unit : {"seconds", "minutes", "hours"}
        The unit of times that are plain numbers. A CSV file with clock times, or with longitudes
        and latitudes, defaults to minutes, or to seconds if its windows look like Unix timestamps.
    backhaul_every : int
        With n, customers n, 2n, ... become backhauls, and their demands become pickups.
    late_cost : float
        The cost of each unit of time late. It makes the customers' windows soft.
    early_cost : float
        The cost of each unit of time early. It needs `late_cost`, and then defaults to 0.
    cargo_space : tuple of int
        A vehicle's length, width and, for boxes, height, in the unit of the items' sides.
    rotate : bool
        Whether items may turn on the floor by a right angle.
    lifo : bool
        Whether items must leave by the rear door in stop order, without moving those of others.
    support : float
        The share of a raised box's base, from 0 to 1, that must rest on other boxes.
    fragility : bool
        Whether only fragile boxes may rest on a fragile one.
    centre_of_gravity : tuple of (float, float)
        Where that of a full load of boxes must be: a (lowest, highest) share of the cargo space's
        length, of its width and of its height.
    full_recharge : bool
        Whether every visit to a station fills the battery.
    encoding : str
        The encoding of files that are not Unicode, such as "cp1250". Default: it is guessed.
    fleet, items, distances, durations, osrm, forbidden : table
        The tables that `from_tables` describes. They go only with a CSV file of stops.

    Returns
    -------
    Problem
        The file's problem, with the keywords applied.

    Raises
    ------
    InputError
        If the file cannot be read as a problem, or a keyword is unknown or has a bad value. The
        message names the cause, and the line if any.

    Warns
    -----
    InputWarning
        If part of the input is ignored, or looks wrong but can be used.
    """
    companions, overrides, encoding = _split_keywords(keywords)
    text = read_text(Path(path), encoding)
    found = None if is_json(text) else recognition.find_reader(text)
    may_be_table = recognition.may_be_table(text, found[0]) if found else not is_json(text)
    if may_be_table and (assembly.recognises(text) or (companions and not found)):
        return assembly.assemble(text, companions, overrides, encoding)
    if not (found or is_json(text)):
        raise _unknown_format(text)
    if companions:
        raise InputError(f"{path}: a table of {min(companions)} goes only with a CSV file of stops")
    problem = recognition.parse(text, *found) if found else problem_json.parse(text)
    if found and not overrides.get("round") and recognition.is_rounded_coarsely(problem):
        cause = (
            f"the file has each arc rounded ({problem.round}), which changes such short ones much"
        )
        warnings.warn(f"{path}: {cause}; --round none keeps them", InputWarning, stacklevel=2)
    if found and "capacity" not in overrides and recognition.lacks_capacity(found[0], problem):
        cause = "the file lists no vehicles, so nothing limits the loads; --capacity Q sets a limit"
        warnings.warn(f"{path}: {cause}", InputWarning, stacklevel=2)
    return override(problem, overrides)


def from_tables(stops: Table, **keywords: Unpack[Keywords]) -> Problem:
    """Build a problem from tables that have the columns of the CSV files.

    Each table is a data frame, a dict of columns, a list of dicts or the path of a CSV file. The
    other tables refer to a stop by its name or, if it has none, by its row, counted from 0.

    Parameters
    ----------
    stops
        A row for each depot, customer and station, with columns such as name, x, y and demand.
        The first row is the depot, unless a type column says otherwise.
    fleet : table
        A row for each vehicle, or for each vehicle type with its count. Default: any number of
        vehicles without limits, at each depot.
    items : table
        A row for each rectangle or box, with its stop, its sides and an optional count.
    distances, durations : table
        Square matrices, from row to column, each a path, a data frame or an array. Labels match
        rows and columns to stops; without them, the order is that of `stops`. Infinity forbids an
        arc. Durations are in the problem's time unit.
    osrm : path
        A saved reply of OSRM's table service, for the stops in their order. It gives distances in
        kilometres, and durations.
    forbidden : table
        A row for each arc that may not be driven, with the columns from and to.
    **keywords
        Any other keyword of `read`.

    Returns
    -------
    Problem
        The problem, with a location for each row of `stops`, in their order.

    Raises
    ------
    InputError
        If a table cannot be used, or a keyword is unknown or has a bad value. The message names
        the cause, and the row if any.

    Warns
    -----
    InputWarning
        If a column is ignored, or the input looks wrong but can be used.
    """
    companions, overrides, encoding = _split_keywords(keywords)
    return assembly.assemble(open_table(stops, encoding), companions, overrides, encoding)


def write_problem(path: str | PathLike[str], problem: Problem) -> None:
    """Write a problem atomically as JSON, from which `read` gives the same problem.

    Parameters
    ----------
    path
        The file, which is replaced if it exists. Its name must end in `.json`.
    problem
        The problem to write.

    Raises
    ------
    InputError
        If the suffix is wrong, the file cannot be written or it would be too large for `read`.
    """
    check_writable(path := Path(path), [".json"])
    if len(content := encoded(problem_json.dumps(problem))) > MAX_BYTES:
        raise InputError(f"{path}: it would be over the limit of {MAX_BYTES >> 20} MiB")
    write_atomically(path, content)


def _split_keywords(keywords: Keywords) -> tuple[dict[str, Any], Any, str | None]:
    """Split the keywords into companion tables, overrides and the encoding."""
    if unknown := keywords.keys() - Keywords.__annotations__.keys():
        known = ", ".join(Keywords.__annotations__)
        raise InputError(f"unknown option {min(unknown)!r}; the options are {known}")
    given: dict[str, Any] = {key: value for key, value in keywords.items() if value is not None}
    companions = {key: given.pop(key) for key in Companions.__annotations__ if key in given}
    encoding = given.pop("encoding", None)
    return companions, given, encoding


def _unknown_format(text: Text) -> InputError:
    first = split_lines(text.path, text.content[: 2**16])[0]
    cause = f"{excerpt(first.text)} does not start a {PROBLEM_FORMATS} problem"
    return first.error(f"{cause}; a CSV file needs a header, such as name,x,y,demand")
