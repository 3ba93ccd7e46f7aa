"""Translation of expressions from Pyomo to CasADi, and back."""

import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import casadi
import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core import expr as ex

_TRIGONOMETRIC = [f"{a}{f}{h}" for f in ("sin", "cos", "tan") for a in ("", "a") for h in ("", "h")]
_FUNCTIONS = ["exp", "log", "sqrt", *_TRIGONOMETRIC]
_UNARY = {name: getattr(casadi, name) for name in _FUNCTIONS} | {
    "abs": casadi.fabs,
    "log10": casadi.log10,
}
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ex.SumExpression: lambda *terms: reduce(operator.add, terms),
    ex.ProductExpression: operator.mul,
    ex.DivisionExpression: operator.truediv,
    ex.PowExpression: operator.pow,
    ex.NegationExpression: operator.neg,
}
_INSTRUCTIONS: dict[int, Callable[..., Any]] = {
    casadi.OP_ASSIGN: lambda x: x,
    casadi.OP_ADD: operator.add,
    casadi.OP_SUB: operator.sub,
    casadi.OP_MUL: operator.mul,
    casadi.OP_DIV: operator.truediv,
    casadi.OP_POW: operator.pow,
    casadi.OP_CONSTPOW: operator.pow,
    casadi.OP_NEG: operator.neg,
    casadi.OP_FABS: abs,
    casadi.OP_SQ: lambda x: x**2,
    casadi.OP_TWICE: lambda x: 2 * x,
    casadi.OP_INV: lambda x: 1 / x,
    **{getattr(casadi, f"OP_{name.upper()}"): getattr(pyo, name) for name in _FUNCTIONS},
}


class Untranslatable(Exception):
    """An expression holds an operation, named in the message, that has no counterpart."""


def to_casadi(expression: Any, leaf: Callable[[Any], casadi.SX]) -> casadi.SX:
    """Translate a Pyomo expression. `leaf` translates its variables, parameters and numbers."""

    def before_child(parent: Any, child: Any, place: int) -> tuple[bool, casadi.SX | None]:
        is_operation = hasattr(child, "is_expression_type") and child.is_expression_type()
        return (True, None) if is_operation else (False, leaf(child))

    def combine(node: Any, arguments: list[casadi.SX]) -> casadi.SX:
        if node.is_named_expression_type():
            return arguments[0]
        if isinstance(node, ex.UnaryFunctionExpression) and node.getname() in _UNARY:
            return _UNARY[node.getname()](*arguments)
        for kind, operation in _ARITHMETIC.items():
            if isinstance(node, kind):
                return operation(*arguments) if arguments else casadi.SX(0)
        if all(argument.is_constant() for argument in arguments):
            return casadi.SX(float(pyo.value(node)))
        raise Untranslatable(node.getname())

    walker = ex.StreamBasedExpressionVisitor(
        initializeWalker=partial(before_child, None, place=0),
        beforeChild=before_child,
        exitNode=combine,
    )
    return walker.walk_expression(expression)


def to_pyomo(
    function: casadi.Function,
    inputs: Sequence[Any],
    intercept: Callable[[int, list[Any]], Any] = lambda operation, arguments: None,
) -> list[Any]:
    """Run a function of one vector to one dense vector on Pyomo variables and numbers.

    `intercept` sees each operation with its arguments, and may return a result to use for it.
    Arithmetic on numbers alone that has no real, finite result raises ArithmeticError.
    """
    work: dict[int, Any] = {}
    outputs: list[Any] = [0.0] * function.nnz_out(0)
    for step in range(function.n_instructions()):
        operation = function.instruction_id(step)
        sources, targets = function.instruction_input(step), function.instruction_output(step)
        if operation == casadi.OP_OUTPUT:
            outputs[targets[1]] = work[sources[0]]
        elif operation == casadi.OP_INPUT:
            work[targets[0]] = inputs[sources[1]]
        elif operation == casadi.OP_CONST:
            work[targets[0]] = _real(function.instruction_constant(step))
        elif operation in _INSTRUCTIONS:
            arguments = [work[source] for source in sources]
            result = intercept(operation, arguments)
            try:
                result = _INSTRUCTIONS[operation](*arguments) if result is None else result
                work[targets[0]] = _real(result)
            except ValueError as error:
                raise ArithmeticError(error) from None
        else:
            raise Untranslatable(f"operation {operation}")
    return outputs


def _real(value: Any) -> Any:
    if isinstance(value, complex) or (isinstance(value, float) and not np.isfinite(value)):
        raise ArithmeticError(f"{value} is not a real number")
    return value


def is_smooth(values: casadi.SX, symbols: casadi.SX, lower: Any, upper: Any) -> bool:
    """Whether interval arithmetic shows `values` to be defined and differentiable within bounds."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(lower)), bounds=lambda _, i: (float(lower[i]), float(upper[i])))
    everywhere = {casadi.OP_ASSIGN, casadi.OP_ADD, casadi.OP_SUB, casadi.OP_MUL, casadi.OP_NEG}
    everywhere |= {casadi.OP_SQ, casadi.OP_TWICE, casadi.OP_EXP, casadi.OP_SIN, casadi.OP_COS}
    positive = {casadi.OP_LOG, casadi.OP_SQRT, casadi.OP_POW, casadi.OP_CONSTPOW}

    def watch(operation: int, arguments: list[Any]) -> None:
        if operation in everywhere:
            return
        divides = operation in (casadi.OP_DIV, casadi.OP_INV)
        low, high = compute_bounds_on_expr(arguments[-1 if divides else 0])
        above, below = low is not None and low > 0, high is not None and high < 0
        if not ((divides and (above or below)) or (operation in positive and above)):
            raise ArithmeticError

    function = casadi.Function("rows", [symbols], [casadi.densify(values)])
    try:
        to_pyomo(function, list(model.x.values()), watch)
    except (ArithmeticError, Untranslatable):
        return False
    return True
