"""Compiled functions behave as Python's do."""

import itertools

import numpy as np
import pytest

from jaxvrp.solvers.host.compiler.decorators import compiled, entry

LARGE = np.zeros(10**6)


@entry
def extrema(first, second, third):
    return min(first, second), max(first, second, third)


@compiled
def checked(number):
    if number < 0:
        raise ValueError("negative")
    return number


@entry
def report(number):
    print("number", checked(number))


def test_min_and_max_agree_with_python_even_on_nan():
    for first, second in itertools.product([-1.5, 2.0, np.nan], repeat=2):
        np.testing.assert_equal(extrema(first, second, 1), extrema.py_func(first, second, 1))
    assert extrema(np.uint32(3), -2, True) == (-2, 3)


def test_printing_works_and_an_error_reaches_python(capsys):
    report(4)
    assert capsys.readouterr().out == "number 4\n"
    with pytest.raises(ValueError, match="negative"):
        report(-1)


def test_python_cannot_call_a_helper():
    with pytest.raises(TypeError, match="only compiled code can call checked"):
        checked(1)


def test_an_address_in_this_process_is_never_compiled_in():
    with pytest.raises(TypeError, match="pass it as an argument"):
        entry(lambda index: LARGE[index])(0)
