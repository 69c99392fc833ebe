"""This package extends Numba. It relies on private names, which are checked here at import."""

from importlib import import_module
from operator import attrgetter

import numba

PRIVATE_NAMES = {
    "numba.core.caching": (
        "FunctionCache.load_overload",
        "FunctionCache.save_overload",
        "IndexDataCacheFile._load_index",
        "IndexDataCacheFile._load_data",
        "IndexDataCacheFile._data_path",
        "IndexDataCacheFile._dump",
    ),
    "numba.core.codegen": (
        "JITCodeLibrary._optimize_final_module",
        "JITCodeLibrary._finalize_final_module",
        "JITCodeLibrary._ensure_finalized",
        "JITCodeLibrary.add_ir_module",
        "JITCodeLibrary.get_pointer_to_function",
    ),
    "numba.core.compiler": ("Compiler.compile_extra", "Flags.nrt", "Flags.no_cfunc_wrapper"),
    "numba.core.cpu": ("CPUTargetOptions._nrt", "CPUTargetOptions.forceinline"),
    "numba.core.dispatcher": ("Dispatcher.get_call_template",),
    "numba.core.cgutils": ("alloca_once_value", "gep_inbounds"),
    "numba.core.event": ("install_listener", "Listener"),
    "numba.core.typing.templates": ("AttributeTemplate",),
}


def check_numba() -> None:
    """Raise `ImportError` if Numba lacks a private name. Overriding one would fail silently."""
    for module, names in PRIVATE_NAMES.items():
        for name in names:
            try:
                attrgetter(name)(import_module(module))
            except (ImportError, AttributeError):
                raise ImportError(
                    f"jaxvrp needs {module}.{name}, which Numba {numba.__version__} lacks;"
                    " install a release that jaxvrp supports with: pip install . in its folder"
                ) from None


check_numba()
