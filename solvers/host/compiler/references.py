"""This module passes large named tuples by reference.

Numba passes a tuple by value, as one machine word for each of its arrays' fields. For tuples that
every function takes, that makes calls slow and compilation several times longer.
"""

import hashlib
from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Class = TypeVar("Class", bound=type)


class Reference(types.Type):
    """A reference is the address of a named tuple, whose fields compiled code can read."""

    def __init__(self, target: Any) -> None:
        self.target = target
        # The name goes into symbols, and cached code for other fields must not answer to it.
        fields = hashlib.sha256(str(target).encode()).hexdigest()[:12]
        super().__init__(f"{target.instance_class.__name__}_{fields}")

    @property
    def key(self) -> Any:
        """Return what makes two references the same type."""
        return self.target


def by_reference(cls: Class) -> Class:
    """Pass by reference a named tuple that Python builds, and that compiled code only reads."""

    @typeof_impl.register(cls)
    def _(value: tuple, context: Any) -> Reference:
        fields = [typeof_impl(field, context) for field in value]
        return Reference(types.NamedTuple(fields, cls))

    return cls


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@unbox(Reference)
def _unbox(reference: Reference, value: Any, unboxer: Any) -> NativeValue:
    """Lay the tuple out on the stack, where it lasts as long as the call from Python."""
    native = unboxer.unbox(reference.target, value)
    address = cgutils.alloca_once_value(unboxer.builder, native.value)
    return NativeValue(address, is_error=native.is_error, cleanup=native.cleanup)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return dict(zip(reference.target.fields, reference.target, strict=True)).get(name)


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    field = builder.load(cgutils.gep_inbounds(builder, address, 0, index))
    # Tuples never change, so the optimiser may read a field once however much is written.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field
