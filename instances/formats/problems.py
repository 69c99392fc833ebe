"""Problems from files and tables, and to JSON."""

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
    encoding: str | None


def read(path: str | PathLike[str], **keywords: Unpack[Keywords]) -> Problem:
    """Read a CSV file of stops, a JSON problem or a benchmark file.

    The keywords are the command's problem flags: `round`, `vehicles`, `capacity`,
    `extra_capacities`, `fixed_cost`, `distance_cost`, `max_distance`, `max_duration`, `end`,
    `exact_fleet`, `prize`, `speed`, `time_unit`, `backhaul_every`, `early_cost`, `late_cost`,
    `full_recharge`, `cargo_space`, `encoding` and the fields of `Loading`. A CSV file also takes
    the tables of `from_tables`. A bad file raises `InputError`, with its line and the cause.
    """
    companions, overrides, encoding = _sort(keywords)
    text = read_text(Path(path), encoding)
    found = None if is_json(text) else recognition.find_reader(text)
    may_be_table = recognition.is_doubtful(text, found[0]) if found else not is_json(text)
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
    return override(problem, overrides)


def from_tables(stops: Table, **keywords: Unpack[Keywords]) -> Problem:
    """Build a problem from tables with the columns of the CSV files.

    Each table is a data frame, a dict of columns, a list of dicts or a path. Beside the `stops`,
    there may be a `fleet`, `items`, `forbidden` arcs, square `distances` and `durations`, which may
    also be arrays, and the path of an `osrm` reply. The other keywords are those of `read`.
    """
    companions, overrides, encoding = _sort(keywords)
    return assembly.assemble(open_table(stops, encoding), companions, overrides, encoding)


def write_problem(path: str | PathLike[str], problem: Problem) -> None:
    """Write a problem atomically as JSON, from which `read` gives the same problem."""
    check_writable(path := Path(path), [".json"])
    if len(content := encoded(problem_json.dumps(problem))) > MAX_BYTES:
        raise InputError(f"{path}: it would be over the limit of {MAX_BYTES >> 20} MiB")
    write_atomically(path, content)


def _sort(keywords: Keywords) -> tuple[dict[str, Any], Any, str | None]:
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
