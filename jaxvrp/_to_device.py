"""This module puts problems on a JAX device, for callers of `jaxvrp.kernels`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from .instances.errors import InputError
from .instances.problem import Problem
from .solvers.core.imports import IMPORT_LOCK

if TYPE_CHECKING:
    from .kernels.model import Model


def to_device(problem: Problem | Iterable[Problem]) -> "Model":
    """Put a problem on the default JAX device, in the form that `jaxvrp.kernels` takes.

    Parameters
    ----------
    problem
        A problem, or a list of problems. They may differ in size, in their fleets and in most
        rules.

    Returns
    -------
    Model
        A pytree of 32-bit arrays, whose fields are private. Locations keep their numbers. For a
        list, every array has one more axis in front, for `jax.vmap`.

    Raises
    ------
    InputError
        If a problem has a rule that the kernels lack, such as trucks or breaks, or the problems of
        a list differ in a rule that they must share, such as batteries. The message names the rule.
    """
    with IMPORT_LOCK:
        import jax

        from .solvers.device.public_model import build_public_model, build_public_models

    with jax.ensure_compile_time_eval():  # the arrays are read back, even under a caller's jit
        if isinstance(problem, Problem):
            return build_public_model(problem)
        return build_public_models(_as_list(problem))


def _as_list(problems: Iterable[Problem]) -> list[Problem]:
    """Return the problems as a list, or raise `InputError` if there is none or anything else."""
    is_list = isinstance(problems, Iterable) and not isinstance(problems, str)
    found = list(problems) if is_list else [problems]
    if not found:
        raise InputError("to_device needs at least one problem")
    for own in found:
        if not isinstance(own, Problem):
            raise InputError(
                f"to_device takes a Problem or a list of them, not {type(own).__name__}"
            )
    return found  # type: ignore[return-value]
