"""`choose_phases` takes each of its branches where it should. No search runs."""

import numpy as np
import pytest

from jaxvrp import Problem
from jaxvrp.instances.features import Feature
from jaxvrp.solvers.core import fast_paths
from jaxvrp.solvers.methods.parameters import AutoParameters, BranchAndPriceParameters
from jaxvrp.solvers.methods.phases import MAX_RESTARTED, MIN_SECONDS, Effort, Phase, choose_phases
from tests.problems import planted_problem, random_problem, two_echelon_problem, with_prizes

AMPLE, SCANT = Effort(iterations=1e9, seconds=1e3), Effort(iterations=1, seconds=1)


def of_size(locations):
    return Problem(coordinates=np.random.default_rng(0).random((locations, 2)))


def phases(problem, effort=SCANT, parameters=None, **options):
    chosen = AutoParameters(**parameters or {})
    return list(choose_phases(problem, chosen, measure_effort=lambda: effort, **options))


@pytest.mark.parametrize(
    ("effort", "last"),
    [
        (None, Phase.ANNEALING),
        (AMPLE, Phase.GENETIC_SEARCH),
        # 60 customers need 60 * (2 + 1) iterations.
        (Effort(180, MIN_SECONDS), Phase.GENETIC_SEARCH),
        (Effort(179, 1e3), Phase.ANNEALING),
        (Effort(1e9, MIN_SECONDS - 0.1), Phase.ANNEALING),
    ],
)
def test_the_effort_decides_between_annealing_and_the_genetic_search(effort, last):
    assert phases(of_size(61), effort) == [Phase.CONSTRUCTION, Phase.FLEET_MINIMISATION, last]


def test_a_population_forces_the_genetic_search_unless_the_budget_is_spent():
    assert phases(of_size(9), population=4)[-1] is Phase.GENETIC_SEARCH
    assert phases(of_size(9), None, population=4)[-1] is Phase.ANNEALING


def test_the_effort_is_measured_only_after_the_early_phases_have_run():
    events = []
    chosen = choose_phases(of_size(9), AutoParameters(), measure_effort=lambda: events.append(None))
    events.extend(chosen)
    assert events == [Phase.CONSTRUCTION, Phase.FLEET_MINIMISATION, None, Phase.ANNEALING]


def test_only_a_small_problem_with_no_limit_is_restarted():
    small, larger = of_size(MAX_RESTARTED + 1), of_size(MAX_RESTARTED + 2)
    assert phases(small, until_converged=True)[-2] is Phase.RESTARTS
    assert Phase.RESTARTS not in phases(small) + phases(larger, until_converged=True)


def test_satellites_are_selected_only_if_there_is_a_choice():
    assert phases(two_echelon_problem(0, satellites=2))[-2] is Phase.SATELLITE_SELECTION
    assert Phase.SATELLITE_SELECTION not in phases(two_echelon_problem(0, satellites=1))


def test_only_boxes_get_column_generation():
    boxes, routes = planted_problem("boxes", 0)
    assert phases(boxes)[-1] is phases(boxes, AMPLE)[-1] is Phase.COLUMN_GENERATION
    assert phases(boxes, None)[-1] is Phase.ANNEALING
    assert phases(boxes, population=4)[-1] is Phase.GENETIC_SEARCH
    assert phases(with_prizes(boxes, routes, 0))[-1] is Phase.ANNEALING
    assert phases(random_problem("floor", 0))[-1] is Phase.ANNEALING


@pytest.mark.parametrize(
    ("switch", "problem"),
    [
        ("fleet_minimisation", of_size(9)),
        ("genetic_search", of_size(9)),
        ("satellite_selection", two_echelon_problem(0)),
        ("column_generation", random_problem("boxes", 0)),
    ],
)
def test_a_switch_removes_its_phase_and_no_other(switch, problem):
    usual, without = phases(problem, AMPLE), phases(problem, AMPLE, {switch: False})
    assert set(usual) - set(without) == {Phase[switch.upper()]}
    assert without[-1] in (Phase.ANNEALING, Phase.GENETIC_SEARCH)


def test_a_large_problem_starts_by_decomposition_and_can_fall_back():
    assert Phase.LARGE_SCALE not in phases(of_size(2000))
    assert phases(of_size(2001)) == [Phase.LARGE_SCALE, *phases(of_size(2000))]
    assert phases(of_size(11), parameters={"large_scale_above": 10})[0] is Phase.LARGE_SCALE


@pytest.mark.parametrize("options", [{"needs_matrix": True}, {"population": 4}], ids=str)
def test_a_bound_or_a_population_keeps_a_large_problem_whole(options):
    assert phases(of_size(2001), **options)[0] is Phase.CONSTRUCTION


def test_every_rule_allows_the_large_scale_search():
    assert set(Feature) - fast_paths.LARGE_SCALE == {Feature.COMMITMENTS}
    problems = [random_problem(rule, 0, 20) for rule in ("everything", "boxes", "electric")]
    for problem in [*problems, two_echelon_problem(0, 20)]:
        assert phases(problem, parameters={"large_scale_above": 10})[0] is Phase.LARGE_SCALE


def test_the_heuristic_of_branch_and_price_is_never_large_scale():
    assert next(choose_phases(of_size(2001), BranchAndPriceParameters())) is Phase.CONSTRUCTION
