"""This module saves a run at intervals, and resumes from the last save."""

import math
import time
import warnings
from pathlib import Path

import numpy as np

from ...instances.checker.plan import check
from ...instances.errors import InputError, InputWarning
from ...instances.formats.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from ...instances.formats.json.problem_json import fingerprint
from ...instances.formats.output import check_writable
from ...instances.plan import Plan
from ...instances.problem import Problem
from ..core.routes import Routes
from ..core.run import Run
from ..core.warm_start import consistent, routes_of

PERIOD = 2.0  # seconds between saves, at least
MAX_SHARE = 0.05  # of the time, for saving


class Checkpointer:
    """A checkpointer saves the best plan and the population to one file, and restores them."""

    def __init__(self, path: Path, problem: Problem) -> None:
        check_writable(path, [path.suffix.lower()])
        self._path = path
        self._problem = problem
        self._fingerprint = fingerprint(problem)
        self._due = 0.0
        self._has_warned = False

    def restore(self, fleet: np.ndarray) -> tuple[Plan | None, tuple[Routes, ...]]:
        """Return the saved best plan, and the population with that plan first.

        With no file, the result is `(None, ())`. Raises `InputError` if the file is of another
        problem, or its plans do not fit this one.
        """
        if not self._path.exists():
            return None, ()
        saved = read_checkpoint(self._path)
        if saved.problem != self._fingerprint:
            advice = "name another file, or give the problem and flags that it was made with"
            raise InputError(f"{self._path}: the checkpoint is of another problem; {advice}")
        ends = np.cumsum(saved.routes)[:-1]
        sizes, vehicles = np.split(saved.sizes, ends), np.split(saved.vehicles, ends)
        stops = np.split(saved.stops, np.cumsum([own.sum() for own in sizes])[:-1])
        population = [*map(Routes, stops, sizes, vehicles)][: len(saved.routes)]
        verdict = check(self._problem, saved.plan)
        if not (verdict and all(self._is_usable(routes, fleet) for routes in population)):
            raise InputError(f"{self._path}: the checkpoint's plans do not fit the problem")
        return saved.plan, (routes_of(self._problem, verdict.routes), *population)

    def tick(self, run: Run) -> None:
        """Save the run if it has a plan and a save is due."""
        if (start := time.monotonic()) >= self._due and math.isfinite(run.incumbent.cost):
            self.save(run)
            self._due = start + max(PERIOD, (time.monotonic() - start) / MAX_SHARE)

    def save(self, run: Run) -> None:
        """Save the run now, if it has a plan. A failure warns once, and does not end the search."""
        if not (best := run.incumbent.peek()):
            return
        plan = Plan(cost=best.cost, routes=best.routes, trunk_routes=best.trunk_routes)
        population = list(run.migration.list_population()) or run.resumed[1:]
        counts = np.array([len(routes.sizes) for routes in population], int)
        columns = Routes.merge([Routes.of(), *population])
        try:
            write_checkpoint(self._path, Checkpoint(self._fingerprint, plan, *columns, counts))
        except InputError as error:
            if not self._has_warned:
                warnings.warn(f"{error}; the search goes on", InputWarning, stacklevel=1)
            self._has_warned = True

    def _is_usable(self, routes: Routes, fleet: np.ndarray) -> bool:
        """Return whether saved routes fit the problem, since compiled code does not check them."""
        problem, used = self._problem, routes.used(len(fleet))
        if len(used) > len(fleet) or routes.stops.max(initial=0) >= problem.num_locations:
            return False
        visits = np.bincount(routes.stops, minlength=problem.num_locations)
        is_usable = np.array_equal(consistent(problem, routes).stops, routes.stops)
        return bool(is_usable and visits[problem.required].all() and (used <= fleet).all())
