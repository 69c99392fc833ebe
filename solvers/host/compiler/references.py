"""This module passes large named tuples by reference.

Numba passes a tuple by value, as one machine word for each of its arrays' fields. For tuples that
every function takes, that makes calls slow and compilation several times longer.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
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
        # The name leaves out the fields' types, so that `sharing.py` can tell which ones matter.
        super().__init__(f"{target.instance_class.__module__}.{target.instance_class.__qualname__}")

    @property
    def key(self) -> Any:
        """Return what makes two references the same type."""
        return self.target

    @cached_property
    def layout(self) -> dict[str, tuple[str, int]]:
        """Return the name of each field's type, and its offset in bytes."""
        context = cpu_target.target_context
        struct = context.get_value_type(self.target)._get_ll_global_value_type(context.target_data)
        return {
            name: (str(kind), context.target_data.get_element_offset(struct, index))
            for index, (name, kind) in enumerate(zip(self.target.fields, self.target, strict=True))
        }


def list_references(kinds: Iterable[Any]) -> list[Reference]:
    """List the distinct references among some Numba types, and among their fields at any depth."""
    found = []
    for kind in kinds:
        if isinstance(kind, Reference):
            found += [kind, *list_references(kind.target)]
        elif isinstance(kind, types.BaseTuple):
            found += list_references(kind)
    return list(dict.fromkeys(found))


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
    builder, api = unboxer.builder, unboxer.pyapi
    address = cgutils.alloca_once(builder, unboxer.context.get_value_type(reference.target))
    is_error = cgutils.false_bit
    for index, kind in enumerate(reference.target):
        item, field = (
            api.tuple_getitem(value, index),
            cgutils.gep_inbounds(builder, address, 0, index),
        )
        if isinstance(kind, types.Array):  # in place, which is a tenth of the code of Numba's way
            status = api.numba_array_adaptor(item, builder.bitcast(field, api.voidptr))
            is_error = builder.or_(is_error, cgutils.is_not_null(builder, status))
        else:
            native = unboxer.unbox(kind, item)
            assert native.cleanup is None, f"a reference cannot hold a {kind}"
            builder.store(native.value, field)
            is_error = builder.or_(is_error, native.is_error)
    return NativeValue(address, is_error=is_error)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return dict(zip(reference.target.fields, reference.target, strict=True)).get(name)


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    context.active_code_library.fields.add((reference.name, name))
    index = reference.target.fields.index(name)
    field = builder.load(cgutils.gep_inbounds(builder, address, 0, index))
    # Tuples never change, so the optimiser may read a field once however much is written.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field
