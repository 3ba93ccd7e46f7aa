"""Getting the kernels ready: from Numba's cache, or else by compiling them on two cores.

The walk calls its pricing through a pointer, so neither is optimised again as part of the other.
"""

import threading
from functools import cache
from typing import Any, cast

import numba
from numba import types

from flexgams.numerics.aside import aside
from flexgams.prove.compiler import compile_convex_solver, compile_general_solver, compile_rules
from flexgams.search import records
from flexgams.search.annealing.anneal import anneal
from flexgams.search.pricing.ladder import price_part

_of = numba.from_dtype
_SHARED = (
    _of(records.Data.dtype),
    _of(records.State.dtype)[:, ::1],
    _of(records.PartModel.dtype),
    _of(records.Block.dtype)[::1],
    _of(records.Probes.dtype),
)
_PRICE = types.int64(
    *_SHARED, _of(records.Quote.dtype), types.int64, types.int64[::1], types.float64
)
_ANNEAL = (
    types.FunctionType(_PRICE),
    *_SHARED,
    _of(records.Quote.dtype)[::1],
    _of(records.WalkState.dtype),
    _of(records.Topology.dtype)[::1],
    _of(records.Find.dtype)[::1],
    types.UniTuple(types.float64, 2),
    types.float64,
    types.boolean[::1],
)
_lock = threading.Lock()


@cache
def compile_kernels(*, routed: bool = True, straight: bool = True) -> None:
    """Compile or load what a search and its proofs need. A second process takes about half.

    Unless the streams are `straight`, the convex solver waits for a part that needs it.
    """
    with aside(compile_half, routed, straight, beside=price_part) as helper:
        _ready(price_part, _PRICE)
        if routed:
            compile_rules()
        helper.wait()
    compile_half(routed, straight)


def compile_half(routed: bool, straight: bool) -> None:
    if routed:
        compile_general_solver()
    _ready(anneal, _ANNEAL)
    if straight:
        compile_convex_solver()


def pricing() -> Any:
    """The pricing kernel, as the walk takes it. The walk is ready too."""
    _ready(price_part, _PRICE)
    _ready(anneal, _ANNEAL)
    return types.CompileResultWAP(cast(Any, price_part).overloads[_PRICE.args])


def _ready(kernel: Any, signature: Any) -> None:
    with _lock:
        if not kernel.signatures:
            kernel.compile(signature)
            kernel.disable_compile()
