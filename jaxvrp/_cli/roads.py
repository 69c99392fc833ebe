"""This module shows the progress of requests to OSRM servers, and gets a plan's geometry."""

import time
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from ..instances.errors import InputWarning
from ..instances.formats import Keywords, with_geometry
from ..instances.formats.osrm.progress import listener
from ..instances.formats.osrm.server import by_profile, is_url
from ..instances.plan import Plan
from ..instances.problem import Problem
from .interrupts import Interrupts
from .progress import new_bar
from .terminal import say

_LINE_INTERVAL = 10  # seconds between lines of progress, where there is no terminal for a bar


class RoadProgress:
    """This context manager shows the progress of any requests, whose `seconds` it counts."""

    def __enter__(self) -> Self:
        self.seconds = 0.0
        self._bar: Any = None
        self._token = listener.set(self._show)
        return self

    def __exit__(self, *_: object) -> None:
        listener.reset(self._token)
        self._finish()

    def _show(self, subject: str, share: float) -> None:
        if not self._bar:
            self._started = self._said = time.monotonic()
            self._bar = new_bar()
            self._task = self._bar.add_task("asking for", total=1, state="")
            self._bar.start()
        self._bar.update(self._task, completed=share, state=f"{subject}, {share:.0%}", refresh=True)
        if share == 1:
            self._finish()
        elif self._bar.disable and time.monotonic() > self._said + _LINE_INTERVAL:
            self._said = time.monotonic()
            say(f"Asking for {subject}: {share:.0%}")

    def _finish(self) -> None:
        if self._bar:
            self.seconds += time.monotonic() - self._started
            self._bar.stop()
            self._bar = None


def shows_roads(out: Iterable[Path] | None, plot: Iterable[Path] | None) -> bool:
    """Return whether any of the files that are asked for would hold a route's geometry."""
    names = [path.name.lower() for path in out or ()]
    return bool(plot) or any(
        name.endswith((".json", ".geojson")) and not name.endswith(".vroom.json") for name in names
    )


def along_roads(problem: Problem, plan: Plan, overrides: Keywords) -> Plan:
    """Return the plan with its geometry if a server is named, or as it is if anything goes wrong.

    Neither `--strict` nor Ctrl-C may lose the plan here.
    """
    osrm: Any = overrides.get("osrm")
    if not (plan.routes and any(map(is_url, by_profile(osrm).values()))):
        return plan
    try:
        with (
            warnings.catch_warnings(action="always", category=InputWarning),
            Interrupts(),
            RoadProgress(),
        ):
            return with_geometry(problem, plan, osrm, timeout=overrides.get("osrm_timeout"))
    except KeyboardInterrupt:
        say("warning: no roads were fetched for the routes: it was interrupted")
    except ValueError as error:
        say(f"warning: no roads were fetched for the routes: {error}")
    return plan
