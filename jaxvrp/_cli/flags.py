"""This module declares, once each, the flags that several commands share."""

import functools
import os
import re
from collections.abc import Callable, Mapping
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args

import typer

from .._options import Device, Method, Options
from ..instances.cargo import Ranges
from ..instances.clock import TimeUnit, duration_seconds
from ..instances.errors import InputError, refusing_warnings
from ..instances.formats import PROBLEM_FORMATS
from ..instances.formats.osrm.server import is_url
from ..instances.formats.spreadsheets.roads.profiles import DEFAULT, KINDS
from ..instances.formats.spreadsheets.sources import is_table_name
from ..instances.rounding import Rounding
from .terminal import showing_log

_WITH_UNITS = {"max_distance", "max_duration", "speed", "longest_route_cost"}
_WITH_UNITS |= {"window_margin", "battery_reserve"}

Command = Callable[..., int]
ProblemFile = Annotated[
    Path,
    typer.Argument(metavar="FILE", help=f"A {PROBLEM_FORMATS} problem, VROOM JSON or a workbook."),
]


class Flag(NamedTuple):
    """A flag declares one option of the command line, with its type and its help."""

    name: str
    kind: Any
    metavar: str | None
    help: str
    has_opposite: bool = False
    panel: str | None = None  # of the help, if not its group's


class FlagGroup(NamedTuple):
    """A flag group reaches a command as one argument, which `gather` makes from those given."""

    title: str
    gather: Callable[..., object]
    flags: list[Flag]


def _overrides(**given: Any) -> dict[str, Any]:
    """Convert the problem flags that were given to keywords for `read`."""
    if given.get("vehicles", "").isdecimal():
        given["vehicles"] = int(given["vehicles"])
    for text in given.pop("capacity", ()):
        name, limit = _capacity(text)
        if name:
            given.setdefault("extra_capacities", {})[name] = limit
        else:
            given["capacity"] = limit
    for name in given.keys() & _WITH_UNITS:
        given[name] = _number_or_text(given[name])
    for name in given.keys() & KINDS:
        files = dict(_profile_file(text, name) for text in given[name])
        given[name] = files[DEFAULT] if [*files] == [DEFAULT] else files
    if "column" in given:
        given["columns"] = _column_titles(given.pop("column"))
    if "sheet" in given:
        given["sheet"] = dict(map(_sheet, given["sheet"]))
    if "cargo_space" in given:
        given["cargo_space"] = _sides(given["cargo_space"])
    if "centre_of_gravity" in given:
        given["centre_of_gravity"] = _ranges(given["centre_of_gravity"])
    return given


def _number_or_text(text: str) -> float | str:
    """Parse a plain number, and leave one that may have a unit for the reader."""
    try:
        return float(text)
    except ValueError:
        return text


def _capacity(text: str) -> tuple[str, float | str]:
    """Parse `[NAME=]Q` into the name, which may be empty, and the limit."""
    name, _, limit = text.rpartition("=")
    if isinstance(value := _number_or_text(limit), str) and not re.match(r"\s*\.?\d", limit):
        raise InputError(f"--capacity must be a number, or as in volume=12, not {text!r}")
    return name.strip(), value


def _column_titles(texts: list[str]) -> dict[str, list[str]]:
    """Parse each `OURS=THEIRS` into the user's titles for each of ours."""
    titles: dict[str, list[str]] = {}
    for text in texts:
        ours, _, theirs = (part.strip() for part in text.partition("="))
        if not (ours and theirs):
            raise InputError(f"--column must be OURS=THEIRS, such as demand=carga, not {text!r}")
        titles.setdefault(ours, []).append(theirs)
    return titles


def _profile_file(text: str, flag: str) -> tuple[str, Path | str]:
    """Parse `[PROFILE=]FILE|URL`. The path of a file that exists may have an equals sign itself."""
    profile, _, file = text.partition("=")
    is_named = file and re.fullmatch(r"\w[\w -]*", profile) and not os.path.exists(text)  # noqa: PTH110
    profile, file = (profile, file) if is_named else (DEFAULT, text)
    if not is_url(file):
        return profile, Path(file)
    if flag != "osrm":
        raise InputError(f"--{flag} takes a file; the URL of a server goes with --osrm")
    return profile, file


def _sheet(text: str) -> tuple[str, str]:
    """Parse `[TABLE=]NAME` into the table, which defaults to the stops, and its sheet."""
    table, equals, name = text.partition("=")
    return (table, name) if equals and is_table_name(table) else ("stops", text)


def _sides(text: str) -> tuple[int, ...]:
    """Parse `LxW[xH]` into whole lengths."""
    sides = re.split("[xX\N{MULTIPLICATION SIGN}]", text)
    if len(sides) not in (2, 3) or not all(re.fullmatch(r"\s*\d{1,18}\s*", side) for side in sides):
        wanted = "a whole length, width and any height, such as 1360x245"
        raise InputError(f"--cargo-space must be {wanted}, not {text!r}")
    return tuple(map(int, sides))


def _ranges(text: str) -> Ranges:
    """Parse `X-X,Y-Y,Z-Z` into three ranges."""
    share = r"\s*(\d+\.?\d*|\.\d+)\s*"
    if not (match := re.fullmatch(",".join([f"{share}-{share}"] * 3), text)):
        wanted = "ranges of the length, width and height, such as 0.3-0.6,0.4-0.6,0-0.5"
        raise InputError(f"--centre-of-gravity must be {wanted}, not {text!r}")
    shares = [float(group) for group in match.groups()]
    return tuple(zip(shares[::2], shares[1::2], strict=True))


def _seconds(text: str) -> float:
    """Parse a number of seconds, or a duration such as 0:05 or "5 min"."""
    if isinstance(number := _number_or_text(text), float):
        return number
    if (seconds := duration_seconds(text)) is None:
        raise InputError(f"--time must be seconds, or as in 0:05 or 5min, not {text!r}")
    return seconds


def _options(**given: Any) -> Options:
    """Convert the search flags that were given to `Options`."""
    given.pop("verbose", None)
    if "time" in given:
        given["time"] = _seconds(given["time"])
    parameters = {}
    for text in given.pop("set", ()):
        name, equals, value = text.partition("=")
        if not (name.strip() and equals):
            raise InputError(f"--set must be NAME=VALUE, such as blink_rate=0.02, not {text!r}")
        parameters[name.strip()] = value
    return Options(**given, parameters=parameters)


_TABLES = "Tables: CSV files, workbooks or their sheets"
PROBLEM = FlagGroup(
    "Problem (default: what the file says)",
    _overrides,
    [
        Flag("round", Rounding, "RULE", "Round each arc: none, nearest, dimacs, up or down."),
        Flag("vehicles", str, "N|any", "The most vehicles to use, not counting trucks."),
        Flag("exact_fleet", bool, None, "Use every vehicle."),
        Flag(
            "capacity", list[str], "[NAME=]Q", "What a vehicle can carry. Repeat it for volume=12."
        ),
        Flag("fixed_cost", float, "F", "The cost of using a vehicle."),
        Flag("distance_cost", float, "C", "The cost of a unit of distance."),
        Flag("max_distance", str, "D", "The longest route."),
        Flag("max_duration", str, "T", "The longest shift with any waiting, such as 8:30."),
        Flag("end", str, "open|DEPOT", "End each route at its last stop, or at another depot."),
        Flag("prize", float, "P", "Let any stop be left out, at this cost."),
        Flag("speed", str, "V", "For travel times. With clock times or lat and lon, per hour."),
        Flag("time_unit", TimeUnit, "UNIT", "Of plain times: seconds, minutes or hours."),
        Flag("encoding", str, "NAME", "Of files that are not Unicode, such as cp1250."),
        Flag("backhaul_every", int, "N", "Make backhauls of customers N, 2N, ..."),
        Flag("late_cost", float, "C", "Make windows soft, at this cost per unit of time late."),
        Flag("early_cost", float, "C", "With --late-cost, the cost per unit of time early."),
        Flag("longest_route_cost", str, "C", "Per unit of time of the longest route, or as 30/h."),
        Flag("window_margin", str, "T", "Serve this long before a window closes, such as 10min."),
        Flag("battery_reserve", str, "SHARE", "Never use this much of a battery, such as 15%."),
        Flag(
            "cargo_space", str, "LxW[xH]", "The floor's length and width, and for boxes a height."
        ),
        Flag("rotate", bool, None, "Let items turn on the floor.", has_opposite=True),
        Flag("lifo", bool, None, "Unload by the rear door, in stop order.", has_opposite=True),
        Flag("support", float, "RATIO", "The share of a box's base to support. Default: 0.75."),
        Flag("fragility", bool, None, "Put only fragile boxes on fragile ones.", has_opposite=True),
        Flag("centre_of_gravity", str, "X-X,Y-Y,Z-Z", "Its range, in shares of each side."),
        Flag("full_recharge", bool, None, "Fill the battery at every visit to a station."),
        Flag("strict", bool, None, "Refuse whatever would be a warning."),
        Flag("column", list[str], "OURS=THEIRS", "Your title for ours. Repeatable.", panel=_TABLES),
        Flag("sheet", list[str], "[TABLE=]NAME", "The sheet of a workbook.", panel=_TABLES),
        Flag("date", str, "DAY", "The day of a table that holds several, or all.", panel=_TABLES),
        Flag("fleet", Path, "TABLE", "The vehicles.", panel=_TABLES),
        Flag("items", Path, "TABLE", "The rectangles or boxes of each stop.", panel=_TABLES),
        Flag(
            "distances",
            list[str],
            "[PROFILE=]TABLE",
            "A matrix, or rows of from, to, value.",
            panel=_TABLES,
        ),
        Flag(
            "durations", list[str], "[PROFILE=]TABLE", "The same for travel times.", panel=_TABLES
        ),
        Flag(
            "osrm",
            list[str],
            "[PROFILE=]URL|JSON",
            "An OSRM server to ask for both and for the routes' roads, or a saved table reply.",
            panel=_TABLES,
        ),
        Flag("osrm_timeout", float, "SECONDS", "For each reply. Default: 30.", panel=_TABLES),
        Flag("forbidden", Path, "TABLE", "Arcs that may not be driven: from, to.", panel=_TABLES),
    ],
)

SEARCH = FlagGroup(
    "Search",
    _options,
    [
        Flag("time", str, "SECONDS", "The limit on wall-clock time. Default: until it converges."),
        Flag("iterations", int, "N", "A limit on the work. With no --time, a run repeats exactly."),
        Flag("seed", int, "N", "The seed of the random choices. Default: 0."),
        Flag("method", Method, "NAME", f"Default: auto. Or {', '.join(get_args(Method)[1:])}."),
        Flag("set", list[str], "NAME=VALUE", "A parameter from `jaxvrp methods`. Repeatable."),
        Flag("bound", bool, None, "Also prove a lower bound on the cost."),
        Flag("population", int, "N", "How many plans are searched side by side."),
        Flag("threads", int, "N", "Default: every core."),
        Flag("device", Device, "NAME", "cpu, gpu or tpu. Default: the best one present."),
        Flag("verbose", bool, None, "Log what the search does, on standard error."),
    ],
)

Cluster = Annotated[
    str | None,
    typer.Option(
        metavar="local|ADDRESS",
        help="Use the workers of a Dask cluster.",
        rich_help_panel=SEARCH.title,
    ),
]

_GROUPS = {"overrides": PROBLEM, "options": SEARCH}


def input_files(file: Path, overrides: Mapping[str, object]) -> list[Path]:
    """Return the problem's file and every table that a flag names."""
    values = [*overrides.values()]
    values += [own for value in values if isinstance(value, dict) for own in value.values()]
    return [file, *(value for value in values if isinstance(value, Path))]


def with_flags(command: Command) -> Command:
    """Wrap a command for Typer, so that `overrides` and `options` become a parameter per flag."""
    parameters = signature(command).parameters
    groups = {name: group for name, group in _GROUPS.items() if name in parameters}

    @functools.wraps(command)
    def gathering(**values: object) -> int:
        is_strict, is_verbose = bool(values.get("strict")), bool(values.get("verbose"))
        for name, group in groups.items():
            own = {flag.name: values.pop(flag.name) for flag in group.flags}
            values[name] = group.gather(**{key: own[key] for key in own if own[key] is not None})
        with showing_log(is_verbose), refusing_warnings(is_strict):  # of a plan that is read too
            return command(**values)

    kept = [parameter for name, parameter in parameters.items() if name not in groups]
    added = [
        _parameter(flag, flag.panel or group.title)
        for group in groups.values()
        for flag in group.flags
    ]
    gathering.__signature__ = Signature(kept + added)  # type: ignore[attr-defined]
    return gathering


def _parameter(flag: Flag, title: str) -> Parameter:
    """Build the parameter that Typer reads as `flag`, in the help panel named `title`."""
    spelling = f"--{flag.name.replace('_', '-')}"
    if flag.has_opposite:
        spelling += f"/--no-{spelling[2:]}"
    option = typer.Option(spelling, metavar=flag.metavar, help=flag.help, rich_help_panel=title)
    annotation = Annotated[flag.kind | None, option]  # type: ignore[name-defined]
    return Parameter(flag.name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
