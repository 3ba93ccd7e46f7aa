"""Expressions as a tape of operations, which compiled code can differentiate and bound.

`Term`s are written with ordinary operators. Sums stay symbolic until an operation needs them.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np

from flexgams.core.arrays import Floats, Ints

# An operation reads the nodes a, b, c and the settings d and `number`.
INPUT = 0
SUM = 1  # number + Σ weights[a:b] · operands[a:b]
PRODUCT = 2  # a · b
QUOTIENT = 3  # a / b. With c = a - b it is about to be clipped to [0, 1], and b may be zero
POLYLINE = 4  # of a, through the corners [b:c]; its error is the noise symbol d, if d ≥ 0
MEAN = 5  # mean_difference of the kind d, of a and b, each raised to at least `number`
SPAN = 6  # least_span of a, b, c with d shells, or -1 for Chen's mean
POWER = 7  # a, which is positive, to the power `number`
GUARD = 8  # if a is zero, jump to the node b and give it the value `number`
# These only help to bound the others.
BOUNDS_ONLY = 9  # a point's evaluation jumps past the node b, and with a = 1 a search's too
WITHIN = 10  # a, which lies between b and c wherever the rules hold; c < 0 for no upper limit
HULL = 11  # any of operands[d:], each valid between two corners [c:], for arguments from a to b
TIGHTER = 12  # a; or b, which has the same sign, if bounded more closely and c > 0 or absent

MOST_SYMBOLS = 24


class Tape(NamedTuple):
    """`symbols` is the most noise symbols that are in use at once."""

    inputs: Ints  # nodes
    symbols: int
    code: Ints  # [node, (operation, a, b, c, d)]
    number: Floats  # [node]
    operands: Ints
    weights: Floats
    corners: Floats  # [corner, (x, y)]


@dataclass(slots=True)
class Term:
    """constant + Σ weight · node. It is never changed, so terms may share their weights."""

    writer: "TapeWriter"
    constant: float = 0.0
    weights: dict[int, float] = field(default_factory=dict)

    def __add__(self, other: "Term | float", sign: float = 1.0) -> "Term":
        if not isinstance(other, Term):
            return Term(self.writer, self.constant + sign * float(other), self.weights)
        weights = self.weights.copy()
        for node, weight in other.weights.items():
            weights[node] = weights.get(node, 0.0) + sign * weight
            if not weights[node]:
                del weights[node]
        return Term(self.writer, self.constant + sign * other.constant, weights)

    def __mul__(self, other: "Term | float") -> "Term":
        if not isinstance(other, Term):
            factor = float(other)
            weights = {node: factor * weight for node, weight in self.weights.items() if factor}
            return Term(self.writer, factor * self.constant, weights)
        if self.weights and other.weights:
            return self.writer.write(PRODUCT, self.node, other.node)
        return self * other.constant if self.weights else other * self.constant

    def __truediv__(self, other: "Term | float") -> "Term":
        other = self.writer.term(other)
        if not other.weights:
            return self * (1 / other.constant)
        if not self.weights and not self.constant:
            return self
        return self.writer.write(QUOTIENT, self.node, other.node, -1)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Term":
        return self * -1.0

    def __sub__(self, other: "Term | float") -> "Term":
        return self.__add__(other, -1.0)

    def __rsub__(self, other: float) -> "Term":
        return -self + other

    def __rtruediv__(self, other: float) -> "Term":
        return self.writer.term(other) / self

    @property
    def node(self) -> int:
        if not self.constant and list(self.weights.values()) == [1.0]:
            return next(iter(self.weights))
        return self.writer.sum_node(self)


class TapeWriter:
    """Writes each distinct sum, product and mean once."""

    def __init__(self) -> None:
        self._inputs: list[int] = []
        self._code: list[list[int]] = []
        self._number: list[float] = []
        self._operands: list[tuple[int, float]] = []
        self._corners: list[tuple[float, float]] = []
        self._known: dict[object, int] = {}
        self._symbol = self._symbols = 0

    def input(self) -> Term:
        self._inputs.append(self._append(INPUT, (), 0.0))
        return Term(self, 0.0, {self._inputs[-1]: 1.0})

    def term(self, value: Term | float) -> Term:
        return value if isinstance(value, Term) else Term(self, float(value))

    def write(self, operation: int, *settings: int, number: float = 0.0) -> Term:
        key = (operation, settings, number)
        if key not in self._known:
            self._known[key] = self._append(operation, settings, number)
        return Term(self, 0.0, {self._known[key]: 1.0})

    def sum_node(self, term: Term) -> int:
        key = (term.constant, *sorted(term.weights.items()))
        if key not in self._known:
            self._known[key] = self._sum(term)
        return self._known[key]

    def polyline(
        self, x: Term, corners: Sequence[tuple[float, float]], *, tracked: bool = False
    ) -> Term:
        """A monotone function, extended by its end pieces.

        The error of a `tracked` one gets a symbol, so that it cancels where the result does.
        """
        if not x.weights:
            piece = int(np.searchsorted([corner[0] for corner in corners[1:-1]], x.constant))
            (x0, y0), (x1, y1) = corners[piece : piece + 2]
            return self.term(y0 + (y1 - y0) * ((x.constant - x0) / (x1 - x0)))
        symbol = self._symbol if tracked and self._symbol < MOST_SYMBOLS else -1
        self._symbol += symbol >= 0
        self._symbols = max(self._symbols, self._symbol)
        first = self._table(corners)
        return self.write(POLYLINE, x.node, first, first + len(corners), symbol)

    def positive_part(self, x: Term, *, tracked: bool = False) -> Term:
        return self.polyline(x, ((-1, 0), (0, 0), (1, 1)), tracked=tracked)

    def power(self, x: Term, exponent: float, least: float) -> Term:
        """max(x, least) to a power, where `least` is positive."""
        if not (x.weights and exponent):
            return self.term(max(x.constant, least) ** exponent)
        key = (POWER, x.node, exponent, least)
        if key not in self._known:
            base = self.polyline(x, ((least - 1, least), (least, least), (least + 1, least + 1)))
            self._known[key] = self._append(POWER, (base.node,), exponent)
        return Term(self, 0.0, {self._known[key]: 1.0})

    def greatest(self, terms: Iterable[Term]) -> Term:
        return reduce(lambda most, term: most + self.positive_part(term - most), terms)

    def share(self, part: Term, whole: Term, *, tracked: bool = False) -> Term:
        """part / whole, clipped to [0, 1]."""
        ratio = self.write(QUOTIENT, part.node, whole.node, (part - whole).node)
        return self.polyline(ratio, ((-1, 0), (0, 0), (1, 1), (2, 1)), tracked=tracked)

    def within(self, x: Term, least: Term | float, most: Term | None = None) -> Term:
        if not x.weights:
            return x
        return self.write(WITHIN, x.node, self.term(least).node, most.node if most else -1)

    def hull(self, start: Term, end: Term, edges: Sequence[float], values: Sequence[Term]) -> Term:
        """Some blend of the values that a step function takes between two arguments."""
        nodes = [value.node for value in values]
        arguments, first = (start.node, end.node), len(self._operands)
        self._operands += [(node, 0.0) for node in nodes]
        table = self._table([(edge, 0.0) for edge in edges])
        return self.write(HULL, *arguments, table, first, number=len(nodes))

    def unless_zero(self, condition: Term, block: Callable[[], Term], otherwise: float) -> Term:
        """The block's result, which is not even computed where the condition is zero."""
        if not condition.weights:
            return block() if condition.constant > 0 else self.term(otherwise)
        return self._block(GUARD, condition.node, block, otherwise)

    def with_enclosure(self, exact: Term, block: Callable[[], tuple[Term, list[Term]]]) -> Term:
        """`exact`, for which the block's term stands in wherever its list of terms is positive."""
        guards = []

        def enclosure() -> Term:
            term, positive = block()
            guards.append(self.between(*positive))
            return term

        exact_node, other = exact.node, self._block(BOUNDS_ONLY, 1, enclosure, 0.0)
        return self.write(TIGHTER, exact_node, other.node, guards[0].node)

    def between(self, *values: Term | float) -> Term:
        """Anything from the least to the greatest of these. It has bounds, but no value."""
        zero = self.term(0)
        return self.hull(zero, zero, [0.0] * len(values), [self.term(value) for value in values])

    def bounds_only(self, block: Callable[[], Term]) -> Term:
        return self._block(BOUNDS_ONLY, 0, block, 0.0)

    def release_symbols(self) -> None:
        """Noise symbols are used again from here on, so no later node may read a tracked one."""
        self._symbol = 0

    def finish(self) -> Tape:
        return Tape(
            np.array(self._inputs, dtype=np.int64),
            self._symbols,
            np.array(self._code, dtype=np.int64).reshape(-1, 5),
            np.array(self._number, dtype=float),
            np.array([node for node, _ in self._operands], dtype=np.int64),
            np.array([weight for _, weight in self._operands], dtype=float),
            np.array(self._corners, dtype=float).reshape(-1, 2),
        )

    def _block(self, operation: int, a: int, block: Callable[[], Term], number: float) -> Term:
        jump, known = self._append(operation, (a,), number), len(self._known)
        result = self._code[jump][2] = self._sum(block())
        while len(self._known) > known:  # what may be skipped cannot serve later nodes
            self._known.popitem()
        return Term(self, 0.0, {result: 1.0})

    def _sum(self, term: Term) -> int:
        first = len(self._operands)
        self._operands += term.weights.items()
        return self._append(SUM, (first, len(self._operands)), term.constant)

    def _table(self, corners: Sequence[tuple[float, float]]) -> int:
        self._corners += corners
        return len(self._corners) - len(corners)

    def _append(self, operation: int, settings: tuple[int, ...], number: float) -> int:
        self._code.append([operation, *settings, 0, 0, 0, 0][:5])
        self._number.append(number)
        return len(self._code) - 1
