import numba
import pytest

from jaxvrp.solvers.host.compiler import cache


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache, in place of all the usual ones."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "named"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "named"))
    monkeypatch.setattr(cache, "PACKAGE_FOLDER", tmp_path / "package")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    cache._warn_once.cache_clear()
    return tmp_path / "named" / "jaxvrp"
