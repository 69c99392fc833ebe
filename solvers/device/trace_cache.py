"""This module keeps traced kernels on disk, so that a warm run does not trace them again.

JAX's own cache finds compiled code by the traced program, and so spares no tracing. A trace is
exported as StableHLO, into a folder inside that cache. If JAX has no cache, nothing is kept.
"""

import hashlib
import pickle
import re
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jaxlib
import numpy as np
from jax import export

from ..core import disk_cache

FOLDER = "jaxvrp-traces"
MAX_BYTES = 2**26
# Every module whose code or constants can end up in a trace.
_SOURCES = "kernels/**/*.py", "solvers/device/**/*.py", "solvers/core/*.py", "instances/*.py"
_INERT = re.compile("cache|_log")  # JAX's settings that change no trace
_PACKAGE = __name__.partition(".")[0]


class _Trace(NamedTuple):
    """A trace is a jitted function from the leaves of the arguments to those of the result."""

    call: Any
    result_tree: Any


class _Signature(NamedTuple):
    """A signature holds everything about a call that can change the kernel's trace."""

    tree: Any
    leaves: tuple[Any, ...]  # the abstract value of each
    static: tuple[tuple[str, Hashable], ...]
    platform: str


class CachedKernel:
    """A cached kernel is called like the jitted one that it wraps, and gives the same results.

    Its static arguments must be passed by keyword, and all others by position.
    """

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self._traces: dict[_Signature, _Trace | None] = {}
        self._lock = threading.Lock()

    def __call__(self, *arguments: Any, **static: Hashable) -> Any:
        """Run the kernel."""
        leaves, trace = self._find(arguments, static)
        if trace is None:
            return self._kernel(*arguments, **static)
        return trace.result_tree.unflatten(trace.call(*leaves))

    def lower(self, *arguments: Any, **static: Hashable) -> jax.stages.Lowered:
        """Lower the program that a call would run."""
        leaves, trace = self._find(arguments, static)
        return trace.call.lower(*leaves) if trace else self._kernel.lower(*arguments, **static)

    def clear_cache(self) -> None:
        """Drop the programs that this process holds, as a jitted function does."""
        with self._lock:
            self._traces.clear()
        self._kernel.clear_cache()

    def _cache_size(self) -> int:
        """Count those programs, under the name that a jitted function has for it."""
        return len(self._traces) + self._kernel._cache_size()

    def _find(self, arguments: tuple, static: dict[str, Hashable]) -> tuple[list, _Trace | None]:
        """Return the leaves of the arguments, and their trace unless the cache is bypassed."""
        if not (folder := _folder()):
            return [], None
        leaves, tree = jax.tree.flatten(arguments)
        if not (platform := _platform(leaves)):
            return [], None
        abstract = tuple(map(jax.typeof, leaves))
        signature = _Signature(tree, abstract, tuple(sorted(static.items())), platform)
        with self._lock:
            if signature not in self._traces:
                self._traces[signature] = self._load_or_trace(folder, signature)
            return leaves, self._traces[signature]

    def _load_or_trace(self, folder: str, signature: _Signature) -> _Trace | None:
        """Load a trace, or make and save it if its entry is missing or damaged."""
        if not (key := _key(self._kernel, signature)):
            return None
        path = Path(folder, FOLDER, f"{self._kernel.__name__}-{key}")
        if entry := disk_cache.load(path):
            with suppress(Exception):  # whatever is wrong with it, it is replaced
                return _unpack(entry, self._kernel.__name__)
        try:
            entry = _export(self._kernel, signature)
        except (ValueError, NotImplementedError, ImportError):
            return None  # either JAX cannot export it, or the plain call will raise the error
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            if disk_cache.save(path, entry):
                disk_cache.evict(path.parent.iterdir(), MAX_BYTES)
        # Even now it runs from the entry, so that JAX's cache holds what the next run asks for.
        return _unpack(entry, self._kernel.__name__)


def _folder() -> str | None:
    """Return the folder of JAX's cache, or None if it has none on a local disk."""
    config: Any = jax.config
    folder = config.jax_compilation_cache_dir if config.jax_enable_compilation_cache else None
    return folder if folder and "://" not in folder and not config.jax_disable_jit else None


def _platform(leaves: list) -> str | None:
    """Return the platform on which a call runs, or None if it is traced or on several devices."""
    arrays = [leaf for leaf in leaves if isinstance(leaf, jax.Array)]
    if any(isinstance(array, jax.core.Tracer) for array in arrays):
        return None
    devices = next((array.devices() for array in arrays if array.committed), None)
    if devices and len(devices) > 1:
        return None
    device = next(iter(devices)) if devices else jax.config.jax_default_device  # type: ignore[attr-defined]
    platform = getattr(device, "platform", device)
    is_default = platform in (None, jax.default_backend())
    return export.default_export_platform() if is_default else "cpu" if platform == "cpu" else None


def _export(kernel: Any, signature: _Signature) -> bytes:
    """Trace a kernel, and return its entry. Flat lists spare registering each pytree for export."""
    result_trees = []

    def flat(*leaves: jax.Array) -> list[jax.Array]:
        result = kernel(*signature.tree.unflatten(leaves), **dict(signature.static))
        result_trees.append(jax.tree.structure(result))
        return jax.tree.leaves(result)

    shapes = (
        jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, weak_type=leaf.weak_type)
        for leaf in signature.leaves
    )
    exported = export.export(jax.jit(flat), platforms=[signature.platform])(*shapes)
    return pickle.dumps((exported.serialize(), result_trees[0]))


def _unpack(entry: bytes, name: str) -> _Trace:
    serialised, result_tree = pickle.loads(entry)
    exported = export.deserialize(serialised)

    def call(*leaves: jax.Array) -> list[jax.Array]:
        return exported.call(*leaves)

    call.__name__ = call.__qualname__ = name  # for JAX's logs, and the files of its cache
    return _Trace(jax.jit(call), result_tree)


def _key(kernel: Callable, signature: _Signature) -> str | None:
    """Return the digest that names an entry, or None if the call has none that lasts."""
    settings = {name: own for name, own in jax.config.values.items() if not _INERT.search(name)}
    releases = jax.__version__, jaxlib.__version__, np.__version__
    call = _describe((kernel, *signature))
    if not _SOURCE_DIGEST or "<locals>" in call or " at 0x" in call:
        return None
    text = repr((_SOURCE_DIGEST, releases, sorted(settings.items()), call))
    return hashlib.sha256(text.encode()).hexdigest()


def _describe(value: Any) -> str:
    """Write a value the same in every process. This package's functions go by their names."""
    if isinstance(value, tuple):
        return f"{type(value).__name__}({', '.join(map(_describe, value))})"
    if not callable(value):
        return repr(value)
    module, name = getattr(value, "__module__", ""), getattr(value, "__qualname__", "<lambda>")
    is_ours = module.partition(".")[0] == _PACKAGE and "<lambda>" not in name
    return f"{module}.{name}" if is_ours else "<locals>"


def _digest_sources() -> str | None:
    """Return a digest of the source files, or None if they cannot be read."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    groups = [sorted(root.glob(pattern)) for pattern in _SOURCES]
    try:
        for path in (path for group in groups for path in group):
            digest.update(hashlib.sha256(path.read_bytes()).digest())
    except OSError:
        return None
    return digest.hexdigest() if all(groups) else None


_SOURCE_DIGEST = _digest_sources()  # now, so that it is of the code that was imported
