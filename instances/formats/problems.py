"""This module reads problems from files and tables, and writes them as JSON."""

import datetime
import warnings
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, TypedDict, Unpack

from ..errors import InputError, InputWarning, refusing_warnings
from ..limits import MAX_BYTES
from ..problem import Problem
from .benchmarks import recognition
from .decoding import Text
from .json import problem_json
from .json.document import is_json
from .json.matrices import load_with_arrays
from .osrm.matrices import NEEDS_PLACES, question_shared, with_matrices
from .osrm.server import DEFAULT, Server, by_profile, servers_in, with_servers
from .output import check_writable, encoded, write_atomically
from .overrides import Overrides, override
from .spreadsheets import assembly
from .spreadsheets.assembly import Companions
from .spreadsheets.grid import Table
from .spreadsheets.header import unknown_titles
from .spreadsheets.reading import ColumnTitles, Reading, TableUse
from .spreadsheets.sources import open_file, open_tables
from .spreadsheets.workbook import SheetNames
from .text import excerpt, split_lines
from .vroom import problem as vroom_problem

PROBLEM_FORMATS = f"CSV, JSON, {recognition.NAMES}"
Found = tuple[ModuleType, int] | None  # what `recognition.find_reader` returns


class ReadingOptions(TypedDict, total=False):
    """Reading options say how files are understood, and change no rule of the problem."""

    encoding: str | None
    columns: ColumnTitles | None
    sheet: SheetNames | None
    osrm_timeout: float | None
    strict: bool | None
    date: str | datetime.date | None


class Keywords(Overrides, Companions, ReadingOptions, total=False):
    """Keywords are all the options of `read` and `from_tables`."""


def read(path: str | PathLike[str], **keywords: Unpack[Keywords]) -> Problem:
    """Read a problem from a CSV file of stops, a workbook, a JSON file or a benchmark file.

    The keywords are the command's problem flags. One that is left out, or None, keeps what the file
    says. Distances, loads and costs are in the file's own units, and times are in the problem's
    time unit. Longitudes and latitudes give distances in kilometres. A keyword about vehicles
    applies to every vehicle type, and not to the trucks of a first echelon.

    Parameters
    ----------
    path
        The file. Its format is recognised from its content: CSV, .xlsx, .xls, .ods,
        JSON, VROOM, VRPLIB, Solomon, Li and Lim, Cordeau,
        OR-Library, Goetschalckx, 2L-CVRP, 3L-CVRP, EVRP, EVRP-TW-SPD, Schneider or two-echelon.
    round : {"none", "nearest", "dimacs", "up", "down"}
        How the distance and duration of each arc are rounded. "dimacs" truncates to one decimal.
    vehicles : int or "any"
        The most vehicles to use. A number needs a single vehicle type, unless there are trucks:
        it then limits the vehicles of all satellites together.
    exact_fleet : bool
        Whether every vehicle must be used.
    capacity : float or str
        What a vehicle can carry, in the unit of the demands. For tables it may state its own unit,
        as in "1.2 t", and so may `extra_capacities`, `max_distance` and `speed`.
    extra_capacities : mapping of str to float or str
        The same in other load dimensions, by name, such as {"volume": 12}.
    fixed_cost : float
        The cost of using a vehicle.
    distance_cost : float
        The cost of a unit of distance.
    max_distance : float or str
        The longest distance of a route.
    max_duration : float or str
        The longest duration of a route, with service, charging and waiting. With a time unit, it
        may be a text such as "8:30" or "90 min".
    end : int or str
        Where routes end: "open" for their last stop, or the name or location of a depot.
    prize : float
        The cost of leaving a customer out, for each customer that has no prize of its own.
    speed : float or str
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
    longest_route_cost : float or str
        The cost of each unit of time that the longest route lasts, which evens out the work. With
        a time unit, it may be a text such as "30/h".
    window_margin : float or str
        How long before a customer's window closes its service must start. With a time unit, it may
        be a text such as "10 min". A window that is narrower than this is kept whole.
    battery_reserve : float or str
        The share of each battery that must never be used, such as 0.15 or "15%".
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
    columns : mapping of str to str
        The user's title for each of ours, such as {"demand (kg)": "carga"}. A list gives one for
        each of several tables. Those under "keep" travel to the plan as text, and those under
        "ignore" are left out, both without a warning.
    sheet : str or mapping of str to str
        The sheet of a workbook that holds the stops, or that of each table, such as
        {"stops": "Monday", "fleet": "Vans"}. Default: they are found by their names and titles.
    date : str or datetime.date
        The day to plan, such as "2026-12-23" or "Monday", where a table's column of dates or its
        windows hold several. "all" plans them together. Default: so too, but with a warning.
    osrm_timeout : float
        The seconds to wait for each reply of an OSRM server. Default: 30.
    strict : bool
        Whether to raise `InputError` in place of any `InputWarning`.
    fleet, items, distances, durations, osrm, forbidden : table
        The tables that `from_tables` describes. They go only with a table of stops. Default: any
        that the stops' workbook has on other sheets. The URL of an `osrm` server also goes with
        JSON and VROOM files.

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
    return read_with_account(path, **keywords)[0]


def read_with_account(
    path: str | PathLike[str], **keywords: Unpack[Keywords]
) -> tuple[Problem, list[TableUse]]:
    """Read a problem as `read` does, and also return how the columns of any tables were read."""
    companions, overrides, options = split_keywords(keywords)
    reading = Reading(options.get("columns"), options.get("date"))
    with refusing_warnings(bool(options.get("strict"))):
        file = open_file(Path(path), options.get("encoding"))
        if isinstance(file, Text):
            found = None if is_json(file) else recognition.find_reader(file)
            if not _is_table(file, found, reading, bool(companions or options.get("columns"))):
                servers = _take_servers(companions)
                _refuse_table_keywords(file, found, companions, options)
                return _parse(file, found, overrides, servers), []
        return _assemble({"stops": file} | companions, overrides, options, reading), reading.tables


def _is_table(text: Text, found: Found, reading: Reading, is_expected: bool) -> bool:
    """Return whether a file is a table of stops, given the benchmark format that it resembles."""
    may_be_table = recognition.may_be_table(text, found[0]) if found else not is_json(text)
    return may_be_table and (assembly.recognises(text, reading) or (is_expected and not found))


def _take_servers(companions: dict[str, Any]) -> dict[str, Server]:
    """Remove and return the OSRM servers by profile, unless there is a saved reply among them."""
    servers = servers_in(companions.get("osrm"))
    if servers and len(servers) == len(by_profile(companions["osrm"])):
        del companions["osrm"]
        question_shared(servers)
    return servers


def _refuse_table_keywords(
    text: Text, found: Found, companions: dict[str, Any], options: ReadingOptions
) -> None:
    """Refuse a file in no known format, and keywords that need a table of stops."""
    if not (found or is_json(text)):
        raise _unknown_format(text)
    if companions:
        cause = f"a table of {min(companions)} goes only with a CSV file or a workbook of stops"
        raise InputError(f"{text.path}: {cause}")
    if options.get("columns") or options.get("sheet"):
        raise InputError(f"{text.path}: --column and --sheet are for tables, and this is none")
    if options.get("date"):
        raise InputError(f"{text.path}: --date chooses among a table's rows, and this is no table")


def _assemble(
    given: dict[str, Any], overrides: Overrides, options: ReadingOptions, reading: Reading
) -> Problem:
    question_shared(servers_in(given.get("osrm")))
    tables = open_tables(given, options.get("sheet"), options.get("encoding"), reading)
    return assembly.assemble(tables, overrides, reading)


def _parse(text: Text, found: Found, overrides: Overrides, servers: dict[str, Server]) -> Problem:
    """Parse a benchmark file or, if no reader was found for one, a JSON problem."""
    if not found:
        if vroom_problem.recognises(document := load_with_arrays(text)):
            return vroom_problem.parse(document, overrides, servers)
        if DEFAULT in servers and "speed" in overrides:
            raise InputError(f"{text.path}: --speed cannot be used: the server gives the times")
        problem = override(problem_json.parse(document), overrides)
        return with_matrices(problem, servers, text.path) if servers else problem
    if servers:
        raise InputError(f"{text.path}: {NEEDS_PLACES}, in a table or in JSON")
    problem = recognition.parse(text, *found)
    if not overrides.get("round") and recognition.is_rounded_coarsely(problem):
        cause = (
            f"the file has each arc rounded ({problem.round}), which changes such short ones much"
        )
        warnings.warn(f"{text.path}: {cause}; --round none keeps them", InputWarning, stacklevel=2)
    if "capacity" not in overrides and recognition.lacks_capacity(found[0], problem):
        cause = "the file lists no vehicles, so nothing limits the loads; --capacity Q sets a limit"
        warnings.warn(f"{text.path}: {cause}", InputWarning, stacklevel=2)
    return override(problem, overrides)


def from_tables(stops: Table, **keywords: Unpack[Keywords]) -> Problem:
    """Build a problem from tables that have the columns of the CSV files.

    Each table is a data frame, a dict of columns, a list of dicts or the path of a CSV file or a
    workbook. The other tables refer to a stop by its name or its id or, if it has no name, by its
    row, counted from 0. Columns that are no rules travel to the plan as `details`.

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
        rows and columns to stops; without them, the order is that of `stops`. Or tables with a row
        for each arc: from, to and the value. Infinity forbids an arc. Durations are in the
        problem's time unit, unless they state another. A matrix may list each address once, in
        place of each stop. A dict such as {"default": table, "bike": table} gives the matrices of
        the fleet's profiles, and so it does for `osrm`.
    osrm : str or path
        The URL of an OSRM server to ask, such as "http://localhost:5000". Or a saved reply of its
        table service, in the order of the stops or matched to them by latitude and longitude.
        Either gives distances in kilometres, and durations.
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
    companions, overrides, options = split_keywords(keywords)
    reading = Reading(options.get("columns"), options.get("date"))
    with refusing_warnings(bool(options.get("strict"))):
        return _assemble({"stops": stops} | companions, overrides, options, reading)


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


def split_keywords(keywords: Keywords) -> tuple[dict[str, Any], Any, Any]:
    """Split the keywords into companion tables, overrides and reading options."""
    if unknown := keywords.keys() - Keywords.__annotations__.keys():
        known = ", ".join(Keywords.__annotations__)
        raise InputError(f"unknown option {min(unknown)!r}; the options are {known}")
    given: dict[str, Any] = {key: value for key, value in keywords.items() if value is not None}
    companions = {key: given.pop(key) for key in Companions.__annotations__ if key in given}
    options = {key: given.pop(key) for key in ReadingOptions.__annotations__ if key in given}
    if "osrm" in companions:
        companions["osrm"] = with_servers(companions["osrm"], options.get("osrm_timeout"))
    return companions, given, options


def _unknown_format(text: Text) -> InputError:
    first = split_lines(text.path, text.content[: 2**16])[0]
    cause = f"{excerpt(first.text)} does not start a {PROBLEM_FORMATS} problem"
    hint = "a CSV file needs a header, such as name,x,y,demand"
    return first.error(f"{cause}; {hint}{unknown_titles(text)}")
