"""What the tree and the pools share: the plan to beat, and the way to hand in a better one."""

from ...core.routes import Routes
from ...core.run import Run
from .network import Network
from .packing_check import LoadStatus, PackingChecker

MARGIN = 1e-6  # of the cost scale: a bound this near the best plan's cost closes a node


class SearchState:
    def __init__(self, run: Run) -> None:
        self.run, self.network = run, Network(run.data)
        self.packing_checker = PackingChecker(self.network, run.budget)

    @property
    def cutoff(self) -> float:
        """A node whose bound is over this holds no better plan."""
        data, cost = self.run.data, self.run.incumbent.cost
        cutoff = cost - (0.999 if data.has_whole_costs else MARGIN * data.cost_scale)
        return min(cutoff / data.cost_scale, self.network.ceiling)

    def try_plan(self, routes: Routes) -> LoadStatus:
        """Take a plan if all of its loads pack. Each gets a level before any gets the next."""
        loads = routes.lists()
        for step in range(self.packing_checker.num_levels):
            verdicts = {self.packing_checker.verdict(load, step) for load in loads}
            if LoadStatus.IMPOSSIBLE in verdicts:
                return LoadStatus.IMPOSSIBLE
            if LoadStatus.UNKNOWN not in verdicts:
                is_sound = self.run.incumbent.submit([*map(self.packing_checker.write_out, loads)])
                return LoadStatus.PACKED if is_sound else LoadStatus.UNKNOWN
        return LoadStatus.UNKNOWN
