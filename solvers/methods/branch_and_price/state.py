"""This module holds what the tree and its enumerated nodes share."""

from ...core.routes import Routes
from ...core.run import Run
from .network import Network
from .packing_check import LoadStatus, PackingChecker

MARGIN = 1e-6  # of the cost scale: a bound this near the best plan's cost closes a node


class SearchState:
    """The search state gives the cutoff, and takes in better plans once their loads are packed."""

    def __init__(self, run: Run) -> None:
        self.run, self.network = run, Network(run.data)
        self.packing_checker = PackingChecker(self.network, run.budget)

    @property
    def cutoff(self) -> float:
        """Return the bound, in units of the cost scale, from which a node holds no better plan."""
        data, cost = self.run.data, self.run.incumbent.cost
        cutoff = cost - (0.999 if data.has_whole_costs else MARGIN * data.cost_scale)
        return min(cutoff / data.cost_scale, self.network.upper_bound)

    def try_plan(self, routes: Routes) -> LoadStatus:
        """Submit a plan to the incumbent if all of its loads pack, and return its status.

        Every load is tried at one effort level before any is tried at the next.
        """
        loads = routes.lists()
        for level in range(self.packing_checker.num_levels):
            statuses = {self.packing_checker.status(load, level) for load in loads}
            if LoadStatus.IMPOSSIBLE in statuses:
                return LoadStatus.IMPOSSIBLE
            if LoadStatus.UNKNOWN not in statuses:
                is_feasible = self.run.incumbent.submit(
                    [*map(self.packing_checker.write_out, loads)]
                )
                return LoadStatus.PACKED if is_feasible else LoadStatus.UNKNOWN
        return LoadStatus.UNKNOWN
