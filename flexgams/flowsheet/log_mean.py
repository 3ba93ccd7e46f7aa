"""The logarithmic mean in a form that a global solver can bound.

As written, (a - b) / log(a / b) is 0 / 0 at a = b, so its relaxation is unbounded and no point of
a model with an exchanger could be proven infeasible. Here the mean is a variable of its own that
also lies between the geometric and the arithmetic mean, which meet at a = b.
"""

from typing import Any

import pyomo.environ as pyo
from pyomo.core import expr as ex
from pyomo.repn import generate_standard_repn


def bounded_quotient(model: Any, numerator: Any, denominator: Any) -> Any | None:
    """An equal expression if the quotient is a multiple of a logarithmic mean, and else None.

    New variables go to `model.helpers`, and their constraints to `model.rows`.
    """
    if not (isinstance(denominator, ex.UnaryFunctionExpression) and denominator.getname() == "log"):
        return None
    (ratio,) = denominator.args
    if not isinstance(ratio, ex.DivisionExpression):
        return None
    multiple = _divided(numerator, ratio.arg(0) - ratio.arg(1))
    if multiple is None:
        return None
    a, b, mean = (model.helpers.add() for _ in range(3))
    for relation in (  # all of these hold for two negative ends too
        a == ratio.arg(0),
        b == ratio.arg(1),
        mean * pyo.log(a / b) == a - b,
        (mean - a) * (mean - b) <= 0,
        mean**2 >= a * b,
        4 * mean**2 <= (a + b) ** 2,
    ):
        model.rows.add(relation)
    return multiple * mean


def _divided(product: Any, difference: Any) -> Any | None:
    """`product` without a factor that is `difference` or its negative; None if it has none."""
    for sign in (1, -1):
        rest = generate_standard_repn(product - sign * difference)
        if rest.is_constant() and abs(rest.constant) < 1e-12:
            return sign
    if isinstance(product, ex.ProductExpression):
        for factor, other in (product.args, product.args[::-1]):
            if (multiple := _divided(factor, difference)) is not None:
                return multiple * other
    return None
