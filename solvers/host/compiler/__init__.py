"""This package extends Numba. It relies on private names, which are checked here at import."""

from importlib import import_module
from operator import attrgetter

import numba

PRIVATE_NAMES = {
    "numba._dynfunc": ("Environment", "make_function"),
    "numba.core.base": ("BaseContext.add_dynamic_addr", "BaseContext.insert_func_defn"),
    "numba.core.callwrapper": ("PyCallWrapper.get_env",),
    "numba.core.cgutils": ("alloca_once", "gep_inbounds"),
    "numba.core.codegen": (
        "JITCodeLibrary._get_module_for_linking",
        "JITCPUCodegen._customize_tm_options",
    ),
    "numba.core.compiler": ("CompilerBase.compile_extra", "Flags.nrt", "Flags.no_compile"),
    "numba.core.cpu": ("CPUTargetOptions._nrt", "CPUTargetOptions.forceinline"),
    "numba.core.dispatcher": (
        "Dispatcher._compilation_chain_init_hook",
        "Dispatcher.add_overload",
        "Dispatcher.get_call_template",
        "Dispatcher.get_overload",
    ),
    "numba.core.event": ("install_listener", "trigger_event", "Listener"),
    "numba.core.typing.templates": ("AttributeTemplate",),
    "numba.cpython.builtins": ("do_minmax",),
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
