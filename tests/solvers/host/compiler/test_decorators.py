"""Numba freezes globals into its cached code, so the cache's key must cover their sources."""

import ast
import inspect
import pkgutil
from functools import cache
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

from numba.extending import is_jitted

from jaxvrp.instances import penalties
from jaxvrp.solvers import host
from jaxvrp.solvers.host.compiler.fingerprint import fingerprinted_files

MODULES = [
    import_module(own.name) for own in pkgutil.walk_packages(host.__path__, f"{host.__name__}.")
]


def path_of(module):
    return Path(module.__file__).resolve()


@cache
def statements_of(module):
    return ast.parse(inspect.getsource(module)).body


@cache
def imports_of(module):
    """Map each name that a module imports from the package to its source and its name there."""
    return {
        alias.asname or alias.name: (
            import_module(resolve_name("." * node.level + (node.module or ""), module.__package__)),
            alias.name,
        )
        for node in statements_of(module)
        if isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("jaxvrp"))
        for alias in node.names
    }


def sources_of(module, name):
    """Yield the files that give a global its value, through any imports and derived constants."""
    yield path_of(module)
    if origin := imports_of(module).get(name):
        value = getattr(module, name)
        yield from [path_of(value)] if inspect.ismodule(value) else sources_of(*origin)
    for node in statements_of(module):
        if isinstance(node, ast.Assign | ast.AnnAssign):
            names = [own for own in ast.walk(node) if isinstance(own, ast.Name)]
            read = {own.id for own in names if isinstance(own.ctx, ast.Load)}
            if name in {own.id for own in names} - read:
                for other in read:
                    yield from sources_of(module, other)


def compiled_globals(module):
    """Return the names of the globals that a module's compiled functions read."""
    functions = [own.py_func for own in vars(module).values() if is_jitted(own)]
    own = [function for function in functions if function.__module__ == module.__name__]
    return {name for function in own for name in function.__code__.co_names} & set(vars(module))


def test_the_fingerprint_covers_every_source_of_a_global_that_compiled_code_reads():
    sources = {
        path
        for module in MODULES
        for name in compiled_globals(module)
        for path in sources_of(module, name)
    }
    assert path_of(penalties) in sources
    assert sources <= {path.resolve() for path in fingerprinted_files()}


def test_the_fingerprint_covers_every_host_module():
    assert set(map(path_of, MODULES)) <= {path.resolve() for path in fingerprinted_files()}


def test_no_host_module_postpones_the_annotations_that_set_its_signatures():
    assert [module.__name__ for module in MODULES if "annotations" in vars(module)] == []
