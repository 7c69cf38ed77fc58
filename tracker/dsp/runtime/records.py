"""The types of what kernels keep and take, declared once for NumPy, numba and mypy.

State of a fixed size is a `Record`, which a kernel is given as one pointer. Inside a kernel its
fields are attributes, and in Python they are found by name. Arrays whose size depends on the
settings travel in a `NamedTuple`.
"""

from collections.abc import Iterator
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Protocol,
    TypeAlias,
    TypeVar,
    cast,
    get_args,
    get_origin,
    overload,
)

import numba
import numpy as np

if TYPE_CHECKING:
    F32 = float
else:
    F32 = np.float32

Array: TypeAlias = np.ndarray[Any, Any]
# What is compiled apart must say what its arrays hold, and in how many dimensions.
Singles = Annotated[Array, "f4", 1]
Doubles = Annotated[Array, "f8", 1]
SingleRows = Annotated[Array, "f4", 2]
DoubleRows = Annotated[Array, "f8", 2]
Complexes = Annotated[Array, "c16", 1]
ComplexRows = Annotated[Array, "c16", 2]
Levels = Annotated[Array, "i4", 1]


def each(kind: str, shape: int | tuple[int, ...]) -> Any:
    """Declare a field that is an array."""
    return np.dtype((kind, shape))


class Record:
    """A subclass declares one element of a structured array. It is never instantiated."""

    dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        fields = [(name, vars(cls).get(name, kind)) for name, kind in cls.__annotations__.items()]
        cls.dtype = np.dtype(fields, align=True)

    if TYPE_CHECKING:

        def __getitem__(self, field: str) -> Any: ...
        def __setitem__(self, field: str, value: Any) -> None: ...


Row = TypeVar("Row", bound=Record, covariant=True)


class Table(Protocol[Row]):
    """An array of records."""

    size: int

    @overload
    def __getitem__(self, place: int) -> Row: ...
    @overload
    def __getitem__(self, place: str) -> Any: ...
    def __setitem__(self, place: Any, value: Any) -> None: ...
    def __iter__(self) -> Iterator[Row]: ...


class Rows(Protocol[Row]):
    """The same in two dimensions."""

    shape: tuple[int, ...]

    @overload
    def __getitem__(self, place: int) -> Table[Row]: ...
    @overload
    def __getitem__(self, place: tuple[int, int]) -> Row: ...


def aligned(array: Any) -> Any:
    """A copy that starts on a cache line, so that no row of lanes straddles two."""
    room = np.zeros(array.nbytes + 64, np.uint8)
    copy = room[-room.ctypes.data % 64 :][: array.nbytes].view(array.dtype)
    copy[:] = array
    return copy


def new_table(kind: type[Row], size: int = 1) -> Table[Row]:
    """So many records of zeros."""
    return cast(Table[Row], aligned(np.zeros(size, kind.dtype)))


def clear(*tables: Any) -> None:
    for table in tables:
        table.view(np.uint8)[:] = 0


def numba_type(kind: Any) -> Any:
    """The type that an annotation stands for."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Table, Rows):
        return numba.types.Array(numba_type(parts[0]), 1 if origin is Table else 2, "C")
    if origin is Annotated:
        return numba.types.Array(numba_type(parts[1]), parts[2], "C")
    if origin is tuple:
        return numba.types.BaseTuple.from_types(list(map(numba_type, parts)))
    if hasattr(kind, "_fields"):
        members = list(map(numba_type, kind.__annotations__.values()))
        return numba.types.BaseTuple.from_types(members, kind)
    return numba.types.none if kind is None else numba.from_dtype(np.dtype(kind))
