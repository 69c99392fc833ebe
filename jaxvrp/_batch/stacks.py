"""This module groups the problems of a batch into stacks for a device, where those pay."""

import logging
from collections.abc import Hashable, Iterator, Sequence
from functools import partial

import jax

from .._options import Options
from ..instances.features import features_of
from ..solvers.core import fast_paths
from ..solvers.core.budget import Budget
from ..solvers.core.imports import IMPORT_LOCK
from ..solvers.core.run import Run
from ..solvers.device.lns.stacked import StackShape, positions_for, stack_size
from ..solvers.methods import stacked_population
from ..solvers.methods.parameters import PopulationParameters
from ..solvers.runtime.lanes import Job
from .entry import Entry, searching

MAX_LOCATIONS = 512  # a larger problem fills a device by itself, with its subproblems
MIN_MEASURED = 32  # problems in a group, below which `auto` does not try the device

_logger = logging.getLogger("jaxvrp")


class Stacker:
    """A stacker makes the jobs that anneal stacks of problems, for the lanes of each device.

    `jobs` holds those of each device.
    """

    def __init__(
        self, options: Options, budget: Budget, devices: list[jax.Device], threads: int, lanes: int
    ) -> None:
        self._options, self._budget, self._threads = options, budget, threads
        self._lanes = lanes  # on each device
        own = options.method_parameters()
        self._parameters = own if isinstance(own, PopulationParameters) else PopulationParameters()
        self.jobs: dict[jax.Device, list[Job]] = {device: [] for device in devices}

    def add(self, entries: Sequence[Entry]) -> list[Entry]:
        """Stack the entries that can be, and return the others.

        For `auto`, a group is stacked only if that measures as faster.
        """
        stacked: set[Entry] = set()
        for group, positions in self._groups(entries):
            is_auto = self._options.method == "auto"
            if self._budget.stopped.is_set() or (is_auto and len(group) < MIN_MEASURED):
                continue
            if not (sample := next((entry for entry in group if not entry.settle()), None)):
                continue
            run, shape = sample.build_run(self._budget), self._shape(group, positions)
            if is_auto and not self._is_device_faster(run, shape):
                continue
            for device in self.jobs:  # now, or the first stacks would spend their time on it
                stacked_population.compile_stack(run, self._parameters, shape, device)
            stacked.update(group)
            for first in range(0, len(group), shape.problems):
                stack = group[first : first + shape.problems]
                device = min(self.jobs, key=lambda own: sum(job.weight for job in self.jobs[own]))
                weight = shape.problems * shape.largest.problem.num_locations  # with the padding
                self.jobs[device].append(Job(weight, partial(self._search, stack, shape, device)))
        return [entry for entry in entries if entry not in stacked]

    def _groups(self, entries: Sequence[Entry]) -> Iterator[tuple[list[Entry], int]]:
        """Yield groups of the same rules and similar size, each with the positions of its plans."""
        groups: dict[Hashable, list[tuple[Entry, int]]] = {}
        for entry in filter(_suits_a_stack, entries):
            data = entry.build_data()
            is_dear = data.fleet("fixed_cost").all() and data.needs_route_elimination
            if is_dear and self._parameters.fleet_minimisation:
                continue
            size = max(data.problem.num_locations - 1, 31).bit_length()
            key = data.features, len(data.extra_dimensions), size
            groups.setdefault(key, []).append((entry, positions_for(data, entry.initial)))
        for members in groups.values():
            yield [entry for entry, _ in members], max(positions for _, positions in members)

    def _shape(self, group: list[Entry], positions: int) -> StackShape:
        largest = max(group, key=lambda entry: entry.problem.num_locations).build_data()
        plans, device = self._options.population or 1, next(iter(self.jobs))
        in_a_lane = -(-len(group) // (self._lanes * len(self.jobs)))
        problems = stack_size(in_a_lane, largest.problem.num_locations, plans, device)
        return StackShape(problems, plans, positions, largest)

    def _is_device_faster(self, run: Run, shape: StackShape) -> bool:
        """Time a few steps on a device and on the host, and compare all devices to all threads."""
        with IMPORT_LOCK:
            from ..solvers.search.step_rate import host_step_rate

        device = next(iter(self.jobs))
        each = stacked_population.device_step_rate(run, self._parameters, shape, device)
        on_devices = each * len(self.jobs)
        on_host = host_step_rate(run) * self._threads
        rates = device.platform, on_devices, on_host
        _logger.debug("batch: steps a second, %s %.0f and host %.0f", *rates)
        return on_devices > on_host

    def _search(
        self, stack: list[Entry], shape: StackShape, device: jax.Device, budget: Budget, _: int
    ) -> None:
        if unsettled := [entry for entry in stack if not entry.settle()]:
            with searching(unsettled, budget):
                runs = [entry.open(budget) for entry in unsettled]
                for index in stacked_population.search(runs, self._parameters, shape, device):
                    unsettled[index].close(budget.is_stopped)


def _suits_a_stack(entry: Entry) -> bool:
    """Return whether a problem is small, has customers and vehicles, and has no costly rule."""
    problem = entry.problem
    if problem.num_locations > MAX_LOCATIONS or not features_of(problem) <= fast_paths.STACKED:
        return False
    is_usable = (own.count != 0 and own.capacity > 0 for own in problem.vehicle_types)
    return len(problem.customers) > 0 and any(is_usable)
