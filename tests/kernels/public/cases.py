"""Rows for the public kernels, and the comparison of their results with the checker."""

from contextlib import contextmanager
from functools import cache
from unittest import mock

import jax
import numpy as np

from jaxvrp import check, to_device
from jaxvrp.instances.rows import vehicle_counts
from tests.kernels.cases import assert_close
from tests.problems import random_problem

KEY = jax.random.key(0)


@cache
def case(rule, seed=0, customers=8):
    problem = random_problem(rule, seed, customers)
    return problem, to_device(problem)


def as_row(problem, routes):
    """Write `Routes` as a row, with an empty route for each unused vehicle."""
    row = []
    for kind, count in enumerate(vehicle_counts(problem)):
        own = [stops for stops, other in routes.with_types() if other == kind]
        for stops in own + [[]] * (count - len(own)):
            row += [problem.vehicle_types[kind].depot, *stops]
    return row


def padded(rows, width, fill=-1):
    return np.array([[*row, *[fill] * (width - len(row))] for row in rows], np.int32)


def broken(result, index=()):
    return {rule for rule, amounts in result.violations.items() if np.asarray(amounts)[index]}


def assert_agree_with_checker(problem, rows, costs, feasible):
    for row, cost, is_feasible in zip(*jax.device_get((rows, costs, feasible)), strict=True):
        verdict = check(problem, row)
        assert verdict.feasible == is_feasible, verdict
        assert_close(cost, verdict.cost)


@contextmanager
def accelerator_forms():
    """Whatever is traced in here takes the form that is not a CPU's, and none of it is kept."""

    def choose_default(*arguments, default, **_):
        return default(*arguments)

    with mock.patch("jax.lax.platform_dependent", side_effect=choose_default) as chooser:
        yield
    assert chooser.called
