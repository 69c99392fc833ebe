"""This module counts what a program asks of a GPU, from the optimised HLO that XLA prints."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

_COMPUTATION = re.compile(r"^(ENTRY )?%(\S+) \(.*?\{\n(.*?)^\}", re.MULTILINE | re.DOTALL)
_INSTRUCTION = re.compile(r"%\S+ = (?P<shape>.+?) (?P<opcode>[a-z][a-z0-9-]*)\((?P<rest>.*)")
_ARRAY = re.compile(r"\b(pred|[a-z]+\d+)\[([\d,]*)\]")
_CALLEES = re.compile(r"(?:body|condition|to_apply|calls|_computations?)=(\{[^}]*\}|%[\w.-]+)")
_TRIPS = re.compile(r'"known_trip_count":\{"n":"(\d+)"')
# These only name or view what is in memory. Any other instruction is taken for a launch.
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier"}
_FREE |= {"after-all", "add-dependency", "copy-done", "async-done"}


class Counts(NamedTuple):
    """Counts describe one call of a compiled program."""

    launches: int  # kernels and copies
    waits: int  # loops and branches at which the host must read a value from the device
    written: int  # bytes: the results of all launches, even of those that update in place


def count(hlo: str) -> Counts:
    """Count a module's launches, waits and bytes.

    A loop of fixed length counts for all its passes. Any other loop counts for one pass and one
    wait, and a branch for all its alternatives and one wait.
    """
    found = _COMPUTATION.findall(hlo)
    bodies = {name: body for _, name, body in found}
    (entry,) = (name for is_entry, name, _ in found if is_entry)
    totals = Counter[str]()
    for field, amount in _terms(bodies, entry):
        totals[field] += amount
    return Counts(*(totals[field] for field in Counts._fields))


def _terms(bodies: dict[str, str], name: str) -> Iterator[tuple[str, int]]:
    """Yield what each instruction of a computation adds to a field of `Counts`."""
    for shape, opcode, rest in _INSTRUCTION.findall(bodies[name]):
        if opcode in ("while", "conditional", "call"):
            trips = _TRIPS.search(rest)
            yield "waits", opcode != "call" and not trips
            callees = _CALLEES.findall(re.sub(r"condition=\S+", "", rest) if trips else rest)
            for callee in re.findall(r"%([\w.-]+)", " ".join(callees)):
                for field, amount in _terms(bodies, callee):
                    yield field, amount * (int(trips[1]) if trips else 1)
        elif opcode not in _FREE:
            yield "launches", 1
            yield "written", _bytes(shape)


def _bytes(shape: str) -> int:
    """Return the size of an array, or of a tuple of arrays, such as "f32[16,4]{1,0}"."""
    return sum(
        (1 if kind == "pred" else math.ceil(int(re.sub(r"\D", "", kind)) / 8))
        * math.prod(map(int, filter(None, sides.split(","))))
        for kind, sides in _ARRAY.findall(shape)
    )
