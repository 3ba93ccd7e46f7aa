"""Compiling with Numba, and a cache that notices a change in anything that a kernel calls.

Numba's own cache watches one file, although a kernel holds the code of all that it calls. It has no
public way to change that, so `_Cache` builds on its private classes. `pyproject.toml` therefore
pins Numba from above, and tests/numerics/test_jit.py fails if those classes change.
"""

import gc
import hashlib
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np
from numba.core import caching, event

from flexgams.core import clock
from flexgams.numerics.linking import linked

F = TypeVar("F", bound=Callable[..., Any])


@cache
def fingerprint(kernel: Any) -> str:
    """A digest of a kernel's code and of the functions and constants that it reads, at any depth.

    Comments, docstrings and line numbers do not count.
    """
    return hashlib.sha256(repr(list(_contents(kernel, (), set()))).encode()).hexdigest()[:20]


def _contents(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """What Numba would compile in of `value`. Of a module, that is its attributes with `names`."""
    if hasattr(value, "py_func"):
        options = value.targetoptions.items()
        yield sorted((key, sorted(v) if isinstance(v, set) else v) for key, v in options)
        value = value.py_func
    parts: Any = ()
    if isinstance(value, FunctionType) and value.__module__.startswith("flexgams"):
        yield value.__module__, value.__qualname__
        if value not in seen:
            seen.add(value)
            names, scope = _names(value.__code__), value.__globals__
            constants = [c for c in value.__code__.co_consts if c is None or c != value.__doc__]
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            parts = [value.__code__.co_code, names, constants, value.__defaults__, cells]
            parts += [scope[name] for name in names if name in scope]
    elif isinstance(value, ModuleType) and value.__name__.startswith("flexgams"):
        parts = [vars(value)[name] for name in names if name in vars(value)]
    elif isinstance(value, CodeType):
        parts = [value.co_code, value.co_consts]
    elif isinstance(value, tuple | list):
        yield len(value)
        parts = value
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif callable(value) or isinstance(value, ModuleType):
        yield getattr(value, "__name__", None), getattr(value, "_fields", None)
    else:
        yield value
    for part in parts:
        yield from _contents(part, names, seen)


def _names(code: CodeType) -> tuple[str, ...]:
    inner = (name for c in code.co_consts if isinstance(c, CodeType) for name in _names(c))
    return (*code.co_names, *inner)


class _Cache(caching.NullCache):
    """One file for each kernel, signature and fingerprint. Without it, a kernel is compiled anew.

    So a damaged file, a full disk or a folder that cannot be written only costs time.
    """

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # unpickling a damaged file can raise anything
            return self._file(signature).load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(RuntimeError, OSError):
            file = self._file(signature)
            file.flush()
            file.save_overload(signature, data)

    def _file(self, signature: Any) -> Any:
        stamp = fingerprint(self._kernel)
        name = hashlib.sha256(f"{stamp}{signature}".encode()).hexdigest()[:20]
        place = {
            "get_source_stamp": lambda _: stamp,
            "get_disambiguator": lambda _: name,
            "get_suitable_cache_subpath": staticmethod(lambda _: "flexgams"),
        }
        folders = caching.CacheImpl._locator_classes[:3]  # NUMBA_CACHE_DIR, beside the code, home
        locators = [type("Locator", (folder,), place) for folder in folders]
        store = type("Store", (caching.CompileResultCacheImpl,), {"_locator_classes": locators})
        return type("File", (caching.FunctionCache,), {"_impl_class": store})(self._kernel.py_func)


class _Compilation(event.Listener):
    """Announces the first compilation, and keeps every one from counting against a time limit.

    The compiler makes millions of objects that last, so collecting garbage meanwhile is a waste.
    """

    _collects = False

    def on_start(self, compilation: Any) -> None:
        if isinstance(compilation.data["dispatcher"]._cache, _Cache):
            announce_compilation()
            clock.pause()
            self._collects = gc.isenabled()
            gc.disable()

    def on_end(self, compilation: Any) -> None:
        if isinstance(compilation.data["dispatcher"]._cache, _Cache):
            clock.resume()
            if self._collects:
                gc.freeze()  # with the next line: they count as old, without being looked at
                gc.unfreeze()
                gc.enable()


@cache
def announce_compilation() -> None:
    """Say once why the run pauses."""
    logging.getLogger("flexgams").info(
        "Compiling the solvers, which is needed once after an installation. "
        "This time is not charged to any time limit."
    )


event.register("numba:compile", _Compilation())


def jit(*, cached: bool = True, **options: Any) -> Callable[[F], F]:
    """A decorator that compiles on first use."""

    def decorate(function: F) -> F:
        kernel = linked(function, nogil=True, error_model="numpy", **options)
        if cached:
            kernel._cache = _Cache(kernel)
        return cast(F, kernel)

    return decorate


compiled = jit()

# Numba counts references to every array that is passed to a function, with atomic operations.
# Functions that allocate nothing can do without, which makes small kernels several times faster.
no_refcount = jit(_nrt=False)

# Sums that may be taken in any order are taken several terms at a time.
in_any_order = jit(_nrt=False, fastmath={"reassoc"})

# A tuple of arrays is passed field by field, which costs more than a short function's own work.
inlined = jit(_nrt=False, forceinline=True)
