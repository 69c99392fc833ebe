"""Records are the elements of NumPy structured arrays, declared as annotated classes.

Compiled code reads and writes a record's fields as attributes, so mypy and an editor can follow
them. Python sees the same memory as a structured array, with a column for each field::

    class Place(Record):
        route: Int32
        position: Int32

    places: RecordArray[Place] = Place.zeros(100)
"""

from collections.abc import Iterator
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Generic,
    Self,
    SupportsIndex,
    TypeVar,
    get_type_hints,
    overload,
)

import numpy as np

# Plain `float`, `int` and `bool` stand for float64, int64 and bool.
Int32 = Annotated[int, np.int32]
UInt64 = Annotated[np.uint64, np.uint64]

_DTYPES = {float: np.float64, int: np.int64, bool: np.bool}


class Record:
    """A record type has a field for each annotation, and those of its base class.

    The class only describes memory, and is never instantiated. A field that holds a small array is
    declared as `Annotated[np.ndarray, (np.float64, 2)]`.
    """

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        del hints["dtype"]
        # A base's fields go last, or Numba would take this for a subtype and reuse the wrong code.
        names = sorted(hints, key=lambda name: name not in cls.__annotations__)
        fields = [(n, _DTYPES.get(hints[n]) or hints[n].__metadata__[0]) for n in names]
        cls.dtype = np.dtype(fields, align=True)

    @classmethod
    def zeros(cls, size: int) -> "RecordArray[Self]":
        """Allocate an array of `size` records, with every field zero."""
        return np.zeros(size, cls.dtype)  # type: ignore[return-value]

    @classmethod
    def table(cls, rows: int, columns: int) -> "RecordTable[Self]":
        """Allocate a two-dimensional array of records, with every field zero."""
        return np.zeros((rows, columns), cls.dtype)  # type: ignore[return-value]


R_co = TypeVar("R_co", bound=Record, covariant=True)

if TYPE_CHECKING:

    class RecordArray(np.ndarray, Generic[R_co]):
        """A structured array with one axis gives a record for an index, or a column for a name."""

        @overload  # type: ignore[override]
        def __getitem__(self, key: SupportsIndex) -> R_co: ...
        @overload
        def __getitem__(self, key: slice) -> Self: ...
        @overload
        def __getitem__(self, key: str) -> np.ndarray: ...
        def __getitem__(self, key: Any) -> Any: ...
        def __iter__(self) -> Iterator[R_co]: ...  # type: ignore[override]

    class RecordTable(np.ndarray, Generic[R_co]):
        """A structured array with two axes gives a row for an index, or a record for two."""

        @overload  # type: ignore[override]
        def __getitem__(self, key: SupportsIndex) -> RecordArray[R_co]: ...
        @overload
        def __getitem__(self, key: tuple[SupportsIndex, SupportsIndex]) -> R_co: ...
        @overload
        def __getitem__(self, key: str) -> np.ndarray: ...
        def __getitem__(self, key: Any) -> Any: ...

else:

    class RecordArray(Generic[R_co]):
        """At run time this is only an annotation: the values are plain structured arrays."""

    class RecordTable(Generic[R_co]):
        """At run time this is only an annotation: the values are plain structured arrays."""
