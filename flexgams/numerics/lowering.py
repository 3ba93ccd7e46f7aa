"""Short translations to LLVM's language for what kernels do most: indexing and arithmetic.

Numba unpacks a whole array to reach one element, and tries four ways to translate each operator.
LLVM removes all that again, but writing and reading it takes a third of a compilation.
"""

import operator
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.cpython.builtins import do_minmax

_DATA, _SHAPE = 4, 5
"""Fields of Numba's array."""


def is_extreme(function: Any, arguments: Any) -> bool:
    """Whether this is `min` or `max` of numbers, which Numba would compile as functions."""
    are_numbers = all(isinstance(kind, types.Integer | types.Float) for kind in arguments)
    return (
        getattr(function, "typing_key", None) in (min, max) and are_numbers and len(arguments) > 1
    )


class _Lower(Lower):
    def lower_call(self, result: Any, expr: Any) -> Any:
        function, signature = self.typeof(expr.func.name), self.fndesc.calltypes[expr]
        if not is_extreme(function, signature.args):
            return super().lower_call(result, expr)
        kind, order = (
            signature.return_type,
            operator.lt if function.typing_key is min else operator.gt,
        )
        values = [self._cast_var(argument, kind) for argument in expr.args]
        value = do_minmax(self.context, self.builder, [kind] * len(values), values, order)
        return self.context.cast(self.builder, value, kind, result)

    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        if (address := self._address(array, index, signature)) is None:
            return super().lower_getitem(result, expr, array, index, signature)
        element = signature.args[0].dtype
        value = self.context.unpack_value(self.builder, element, address)
        return self.context.cast(self.builder, value, element, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        is_number = isinstance(signature.args[2], types.Number | types.Boolean)
        if not is_number or (address := self._address(array, index, signature)) is None:
            return super().lower_setitem(array, index, value, signature)
        element = signature.args[0].dtype
        self.context.pack_value(self.builder, element, self._cast_var(value, element), address)
        return None

    def lower_binop(self, result: Any, expr: Any, function: Any) -> Any:
        """Numba would compile a function for a square, and for any other whole power still does."""
        signature, context = self.fndesc.calltypes[expr], self.context
        exponent = getattr(self.typeof(expr.rhs.name), "literal_value", None)
        if (
            function is operator.pow
            and exponent in (2, 3)
            and signature.return_type == types.float64
        ):
            base = self._cast_var(expr.lhs, types.float64)
            power = reduce(self.builder.fmul, [base] * exponent)
            return context.cast(self.builder, power, types.float64, result)
        is_numeric = all(isinstance(kind, types.Number | types.Boolean) for kind in signature.args)
        if function in (operator.pow, operator.ipow) or not is_numeric:
            return super().lower_binop(result, expr, function)
        function = context.typing_context.resolve_value_type(function)
        call = context.typing_context.resolve_function_type(function, signature.args, {})
        operands = tuple(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        value = context.get_function(function, call)(self.builder, operands)
        return context.cast(self.builder, value, signature.return_type, result)

    def lower_expr(self, result: Any, expr: Any) -> Any:
        """A record's field, without Numba's search. Of an array, only the address can vary."""
        record = self.typeof(expr.value.name) if expr.op == "getattr" else None
        if not isinstance(record, types.Record) or record.typeof(expr.attr) != result:
            return super().lower_expr(result, expr)
        context, is_array = self.context, isinstance(result, types.NestedArray)
        element = context.get_data_type(result.dtype if is_array else result)
        data = cgutils.get_record_member(
            self.builder, self.loadvar(expr.value.name), record.offset(expr.attr), element
        )
        if not is_array:
            return context.unpack_value(self.builder, result, data)
        sizes = [result.nitems, result.strides[-1]]
        fields = [None, None, *sizes, None, list(result.shape), list(result.strides)]
        return self.builder.insert_value(context.get_value_type(result)(fields), data, _DATA)

    def _address(self, array: Any, index: Any, signature: Any) -> Any:
        """That of one element of a contiguous array; None for any other kind of indexing.

        An array in a record is not indexed from its end.
        """
        kind, builder, key = signature.args[0], self.builder, self.typeof(index.name)
        keys = list(key) if isinstance(key, types.BaseTuple) else [key]
        is_plain = isinstance(kind, types.Array) and kind.layout == "C" and kind.aligned
        if not is_plain or self.context.enable_boundscheck or len(keys) != kind.ndim:
            return None
        if not keys or any(types.unliteral(part) != types.intp for part in keys):
            return None
        values, indices, offset = self.loadvar(array.name), self.loadvar(index.name), None
        for axis in range(kind.ndim):
            at = indices if keys == [key] else builder.extract_value(indices, axis)
            if isinstance(declared := self.typeof(array.name), types.NestedArray):
                length = ir.Constant(at.type, declared.shape[axis])
            else:
                length = builder.extract_value(values, [_SHAPE, axis])
                at = builder.select(cgutils.is_neg_int(builder, at), builder.add(at, length), at)
            offset = at if offset is None else builder.add(builder.mul(offset, length), at)
        return builder.gep(builder.extract_value(values, _DATA), [offset])


@register_pass(mutates_CFG=True, analysis_only=False)
class ShortLowering(NativeLowering):
    _name = "short_lowering"
    lowering_class = _Lower
