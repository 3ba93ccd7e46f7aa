"""How the search's kernels are compiled, and the records that they work in.

A record reaches a kernel as one pointer, with no reference counts and with strides known to the
compiler. The kernels allocate nothing.
"""

import mmap
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Protocol, Self, TypeVar, get_args, get_origin, overload

import numpy as np
from numpy.typing import NDArray

from flexgams.core.arrays import Floats, Ints
from flexgams.numerics.jit import jit

R = TypeVar("R", covariant=True)
F = TypeVar("F", bound=Callable[..., Any])


def _compiled(function: F, cached: bool = False, **options: Any) -> F:
    fast = {"reassoc", "contract", "arcp", "nsz"}
    return jit(cached=cached, fastmath=fast, _nrt=False, **options)(function)


def kernel(function: F) -> F:
    """Compile and cache a function that Python calls. It runs without the interpreter's lock."""
    return _compiled(function, cached=True, no_cfunc_wrapper=False)


def inner(function: F) -> F:
    """Compile a function that only kernels may call."""
    return _compiled(function)


Flags = NDArray[np.uint8]  # Numba cannot nest arrays of bool in a record


class Array(Protocol[R]):
    """A NumPy array of records."""

    def __len__(self) -> int: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    @overload
    def __getitem__(self, index: int | tuple[int, int]) -> R: ...


class Struct:
    """The annotations of a subclass give its `dtype`. An array is `Annotated` with its shape."""

    dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        fields: list[Any] = []
        for name, hint in cls.__annotations__.items():
            kind, *shape = get_args(hint) if get_origin(hint) is Annotated else (hint,)
            element: Any = {Floats: float, Ints: np.int64, Flags: np.uint8}.get(kind, kind)
            fields.append(
                (name, element.dtype if issubclass(element, Struct) else element, tuple(shape))
            )
        cls.dtype = np.dtype((np.record, np.dtype(fields, align=True)))

    @classmethod
    def zeros(cls, *shape: int) -> Any:
        return np.zeros(shape, cls.dtype)

    @classmethod
    def sparse(cls, count: int) -> Any:
        """Zeros of which few are touched. NumPy would ask for huge pages, and clear them all."""
        memory = mmap.mmap(-1, count * cls.dtype.itemsize, access=mmap.ACCESS_COPY)
        return np.frombuffer(memory, cls.dtype)

    @classmethod
    def new(cls) -> Self:
        return cls.zeros(1)[0]
