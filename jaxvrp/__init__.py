"""jaxvrp is a vehicle-routing engine, whose public API is the names in `__all__`.

Those of `jaxvrp.kernels` are public too. Importing `jaxvrp` loads neither JAX nor Numba.
"""

from . import _process  # noqa: F401 (first, since it handles Ctrl-C during the other imports)

# isort: split
from importlib import import_module as _import_module
from pathlib import Path as _Path
from types import ModuleType as _ModuleType

# In a clone made without symbolic links, the three subpackages lie beside this folder.
if not _Path(__path__[0], "instances").is_dir():
    __path__.append(str(_Path(__path__[0]).parent))

from ._batch import solve_batch
from ._evaluate import Scores, evaluate
from ._pack import Packing, pack
from ._plot import plot
from ._solve import solve
from ._to_device import to_device
from .instances.battery import Battery
from .instances.breaks import Break, RouteBreak
from .instances.cargo import Item, Loading, Placement
from .instances.checker.plan import Verdict, check
from .instances.checker.route_rules import Violation
from .instances.errors import InputError, InputWarning
from .instances.formats import (
    from_tables,
    read,
    read_plan,
    to_frame,
    with_geometry,
    write_plan,
    write_problem,
)
from .instances.formats.batches import read_batch, read_plans, write_plans
from .instances.plan import Changes, Plan, Route, Skipped, Stop, TrunkRoute, TrunkStop, Waypoint
from .instances.problem import Problem, SoftWindows
from .instances.profiles import Profile
from .instances.trucks import Trucks
from .instances.vehicles import VehicleType

__all__ = [
    "Battery",
    "Break",
    "Changes",
    "InputError",
    "InputWarning",
    "Item",
    "Loading",
    "Packing",
    "Placement",
    "Plan",
    "Problem",
    "Profile",
    "Route",
    "RouteBreak",
    "Scores",
    "Skipped",
    "SoftWindows",
    "Stop",
    "Trucks",
    "TrunkRoute",
    "TrunkStop",
    "VehicleType",
    "Verdict",
    "Violation",
    "Waypoint",
    "check",
    "evaluate",
    "from_tables",
    "pack",
    "plot",
    "read",
    "read_batch",
    "read_plan",
    "read_plans",
    "solve",
    "solve_batch",
    "to_device",
    "to_frame",
    "with_geometry",
    "write_plan",
    "write_plans",
    "write_problem",
]


def __getattr__(name: str) -> _ModuleType:
    """Import `jaxvrp.kernels`, and with it JAX, when it is first used."""
    if name != "kernels":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _import_module(".kernels", __name__)
