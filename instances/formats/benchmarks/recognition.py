"""This module chooses the reader for a benchmark file."""

import re
from types import ModuleType

import numpy as np

from ...limits import MAX_LOCATIONS, too_many
from ...problem import Problem
from ..decoding import Text
from ..text import Line, excerpt, split_lines
from . import (
    cordeau,
    electric_cvrp,
    evrp_tw_spd,
    goetschalckx,
    iori,
    krebs,
    li_lim,
    or_library,
    schneider,
    solomon,
    solomon_table,
    two_echelon,
    vrplib,
)
from .tidying import tidy
from .vrplib_syntax import MAX_TITLES

NAMES = (
    "VRPLIB, Solomon, Li and Lim, Cordeau, OR-Library, Goetschalckx, 2L-CVRP, 3L-CVRP, EVRP, "
    "EVRP-TW-SPD, Schneider or two-echelon"
)
# The first that recognises a file reads it, so a dialect comes before its general format.
_READERS = (
    *(krebs, two_echelon, evrp_tw_spd, electric_cvrp, schneider, li_lim, solomon, vrplib),
    *(goetschalckx, iori, or_library, cordeau, solomon_table),
)
_HEAD = 2**18  # characters, by which a format is recognised
_SIZE = re.compile(
    r"(?:dimension|number_of_customers)\s*:?\s*(\d+)|(\d+)[\s-]+number\s+of\s+customers",
    re.IGNORECASE,
)
_SURE_SIGNS = {
    two_echelon: re.compile(r'^[ \t"]*!', re.MULTILINE),
    solomon: re.compile(r"\bcust\W{1,9}no\b", re.IGNORECASE),
    # Tabs that align the titles, and do not part cells.
    solomon_table: re.compile(r"\bcust\t+no\b|\t\t[xy]coord", re.IGNORECASE),
}
_SHORT_ARC = 10  # units, below which rounding changes a length by over 5 %


def find_reader(text: Text) -> tuple[ModuleType, int] | None:
    """Return the module that recognises a file and the number of title lines to skip, or None."""
    heads = {mark: split_lines(text.path, tidy(text.content[:_HEAD], mark)) for mark in ", "}
    for titles in range(min(MAX_TITLES + 1, *map(len, heads.values()))):
        for reader in _READERS:
            if reader.recognises(heads[_separator(reader)][titles:]):
                return reader, titles
        if not re.search(r"[^\W\d]{2}", heads[" "][titles].text):
            break
    return None


def may_be_table(text: Text, reader: ModuleType) -> bool:
    """Return whether a file that `reader` recognises might be a CSV table instead.

    A table may have numbered rows, or a title such as "Name: Monday" or "Vehicle".
    """
    if reader in _SURE_SIGNS:
        return not _SURE_SIGNS[reader].search(text.content[:_HEAD])
    return reader in (vrplib, iori, li_lim, or_library, cordeau) and not _stated_size(text)


def _stated_size(text: Text) -> tuple[float, Line] | None:
    """Return the number of nodes or customers that the header states, with its line."""
    for line in split_lines(text.path, text.content[:_HEAD])[:50]:
        if size := _SIZE.match(line.text):
            return float(size[1] or size[2]), line
    return None


def parse(text: Text, reader: ModuleType, titles: int) -> Problem:
    """Parse a file with `reader`, skipping its first `titles` lines with a warning."""
    if (size := _stated_size(text)) and (cause := too_many(size[0], MAX_LOCATIONS, "locations")):
        raise size[1].error(cause)
    lines = split_lines(text.path, tidy(text.content, _separator(reader)))
    for line in lines[:titles]:
        line.warn(f"{excerpt(line.text)} is taken for a title, and is ignored")
    problem = reader.parse(lines[titles:])
    if problem.names:
        text.warn_of_guess()
    return problem


def lacks_capacity(reader: ModuleType, problem: Problem) -> bool:
    """Return whether the problem has demands, and comes in a format that states no capacity."""
    return reader is solomon_table and bool(problem.demands.any())


def is_rounded_coarsely(problem: Problem) -> bool:
    """Return whether the problem rounds short arcs between real-valued coordinates."""
    if problem.round == "none" or problem.coordinates is None or problem.distances is not None:
        return False
    spread = np.median(np.hypot(*(problem.coordinates - problem.coordinates[0]).T))
    return bool(spread < _SHORT_ARC and (problem.coordinates % 1).any())


def _separator(reader: ModuleType) -> str:
    return "," if reader in (two_echelon, evrp_tw_spd) else " "
