import numba

from tests.problems import random_problem
from tests.solvers.support import new_pool


def test_solutions_for_different_rules_have_different_symbols():
    """Or a process that loads both from the cache would run the code of one on the other."""
    drafts = [
        new_pool(random_problem(rule, 0)).worker.solution for rule in ("capacity", "floor", "boxes")
    ]
    assert len({numba.typeof(solution).mangling_args[0] for solution in drafts}) == 3
