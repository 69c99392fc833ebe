"""This module stores checkpoints as NumPy archives of plain arrays, which need no pickle."""

import io
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..plan import Plan
from .decoding import Text
from .json import plan_json
from .output import write_atomically

FORMAT = 1
_MAX_BYTES = 2**32  # unpacked
_POPULATION = ("stops", "sizes", "vehicles", "routes")
_BAD_ARCHIVE = OSError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error
_BAD_ARRAY = KeyError, TypeError, ValueError, RuntimeError


class Checkpoint(NamedTuple):
    """A checkpoint holds the best plan and the population of a search.

    The population is concatenated: `stops` holds the stops of all routes, `sizes` cuts them into
    routes, and `routes` groups those into plans.
    """

    problem: str  # its fingerprint
    plan: Plan
    stops: np.ndarray
    sizes: np.ndarray  # by route
    vehicles: np.ndarray  # by route: its type
    routes: np.ndarray  # by plan: their number


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    """Write a checkpoint atomically."""
    texts = {"problem": checkpoint.problem, "plan": plan_json.dumps(checkpoint.plan)}
    arrays = {key: np.frombuffer(text.encode(), np.uint8) for key, text in texts.items()}
    arrays |= {key: getattr(checkpoint, key).astype("<i4") for key in _POPULATION}
    np.savez(archive := io.BytesIO(), allow_pickle=False, format=FORMAT, **arrays)
    write_atomically(path, archive.getvalue())


def read_checkpoint(path: Path) -> Checkpoint:
    """Read a checkpoint, and raise `InputError` if it is damaged or of another format."""
    try:
        with zipfile.ZipFile(path) as members:
            if sum(member.file_size for member in members.infolist()) > _MAX_BYTES:
                raise ValueError("it is too large")
        with np.load(path, allow_pickle=False) as archive:
            if (version := int(archive["format"])) == FORMAT:
                problem, plan = (archive[key].tobytes().decode() for key in ("problem", "plan"))
                columns = [archive[key].astype(np.int32, casting="equiv") for key in _POPULATION]
    except _BAD_ARCHIVE + _BAD_ARRAY as error:
        raise _damaged(path, str(error)) from None
    if version != FORMAT:
        raise InputError(
            f"{path}: the checkpoint has format {version}; this release reads {FORMAT}"
        )
    stops, sizes, vehicles, routes = columns
    is_flat = all(column.ndim == 1 and column.min(initial=0) >= 0 for column in columns)
    adds_up = is_flat and sizes.sum() == len(stops) and routes.sum() == len(sizes) == len(vehicles)
    if not (adds_up and sizes.all()):
        raise _damaged(path, "its population does not add up")
    return Checkpoint(problem, plan_json.parse(Text(path, plan)), *columns)


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: not a checkpoint, or a damaged one ({cause}); it is left as it is")
