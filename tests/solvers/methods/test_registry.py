"""The registry lists the methods that `solve` names, and loads none until it is asked to."""

import inspect
import subprocess
import sys
from typing import get_args, get_type_hints

import pytest

from jaxvrp._options import Method
from jaxvrp.instances.features import Feature
from jaxvrp.solvers.methods.registry import METHODS


def test_the_registry_has_the_methods_of_the_literal_in_order():
    assert tuple(METHODS) == get_args(Method)


def test_the_default_method_honours_every_feature():
    assert METHODS["auto"].features == set(Feature)


def test_each_method_loads_a_search_of_its_own():
    assert len({method.load() for method in METHODS.values()}) == len(METHODS)


@pytest.mark.parametrize("name", METHODS)
def test_a_search_takes_the_parameters_that_are_registered_for_it(name):
    search = METHODS[name].load()
    assert list(inspect.signature(search).parameters) == ["run", "parameters"]
    assert issubclass(METHODS[name].parameters, get_type_hints(search)["parameters"])


def test_listing_methods_and_choosing_phases_loads_no_compiler():
    script = """
import sys
from jaxvrp.solvers.methods import phases, registry
assert all(method.parameters().specifications() for method in registry.METHODS.values())
print(sorted({"jax", "numba"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr
