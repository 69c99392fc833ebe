"""The compiler hooks refuse a Numba that lacks a private name which they use."""

import sys

import numba
import pytest
from numba.core import cgutils, codegen

from jaxvrp.solvers.host.compiler import check_numba


@pytest.mark.parametrize(
    ("owner", "name", "shown"),
    [
        (cgutils, "gep_inbounds", "numba.core.cgutils.gep_inbounds"),
        (
            codegen.CPUCodeLibrary,
            "_get_module_for_linking",
            "numba.core.codegen.JITCodeLibrary._get_module_for_linking",
        ),
    ],
    ids=["function", "method"],
)
def test_a_missing_name_is_reported_with_the_release(owner, name, shown, monkeypatch):
    check_numba()
    monkeypatch.delattr(owner, name)
    with pytest.raises(ImportError) as refusal:
        check_numba()
    assert f"needs {shown}, which Numba {numba.__version__} lacks" in str(refusal.value)
    assert "pip install" in str(refusal.value)


def test_a_missing_module_is_reported_alike(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba.core.event", None)
    with pytest.raises(ImportError, match=r"jaxvrp needs numba\.core\.event\.install_listener"):
        check_numba()
