"""This module reads the problems of a batch from a file."""

from os import PathLike
from pathlib import Path
from typing import Unpack

from ...errors import InputError, refusing_warnings
from ...fields import amount
from ...problem import Problem
from ..overrides import override
from ..problems import Keywords, read, split_keywords
from .archive import is_archive, read_archive
from .neural import NeuralSet


def read_batch(path: str | PathLike[str], **keywords: Unpack[Keywords]) -> list[Problem]:
    """Read the problems of an `.npz` set of neural routing, or the one problem of any other file.

    Parameters
    ----------
    path
        The file. A set has the arrays `depot` (problems, 2), `locs` (problems, customers, 2),
        `demand` (problems, customers) and `capacity` (problems,). Other usual names, and the arrays
        of RouteFinder's variants, are read too. Nothing is unpickled.
    **keywords
        Any keyword of `read`, which applies to every problem.

    Returns
    -------
    list of Problem
        The problems, in the file's order. In those of a set, the depots are the first locations.

    Raises
    ------
    InputError
        If the file cannot be read, an array is missing or has the wrong shape, a problem is not
        valid, or a keyword is unknown or has a bad value.

    Warns
    -----
    InputWarning
        If an array is ignored, or may mean something else than it is read as.
    """
    if not is_archive(path := Path(path)):
        return [read(path, **keywords)]
    companions, overrides, options = split_keywords(keywords)
    if unusable := companions.keys() | {key for key in ("columns", "sheet") if options.get(key)}:
        raise InputError(f"{path}: the option {min(unusable)} is for tables, and this is none")
    if (capacity := overrides.pop("capacity", None)) is not None:
        capacity = amount(capacity, "capacity", unlimited=True)
    with refusing_warnings(bool(options.get("strict"))):
        problems = NeuralSet(path, read_archive(path), capacity).problems()
    return [override(problem, overrides) for problem in problems] if overrides else problems
