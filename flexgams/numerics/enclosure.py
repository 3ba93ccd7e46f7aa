"""Bounds on a tape's nodes over a whole set of inputs, by affine arithmetic.

Each input is an affine *form*: a centre plus weights on symbols that range over [-1, 1]. Each node
gets such a form too, an `error` by which it may differ from that form, and an interval. Every
nonlinear operation is replaced by a plane and the most by which it can leave that plane, so errors
shrink with the square of the set's size (Stolfi and de Figueiredo, 1997). Rounding is not directed:
it is some 1e-12 K, against tolerances of 1e-5 K and more.
"""

import math
from typing import NamedTuple

import numpy as np

from flexgams.core.arrays import Floats
from flexgams.numerics.derivatives import ZERO, polyline_at, span_slopes
from flexgams.numerics.jit import in_any_order, inlined, no_refcount
from flexgams.numerics.means import mean_difference
from flexgams.numerics.tape import (
    BOUNDS_ONLY,
    GUARD,
    HULL,
    INPUT,
    MEAN,
    POLYLINE,
    POWER,
    PRODUCT,
    QUOTIENT,
    SPAN,
    SUM,
    TIGHTER,
    WITHIN,
    Tape,
)

LOW, HIGH, ERROR = range(3)
UNBOUNDED = 1e30
"""The bound on a quotient whose divisor may not be positive."""


class Enclosure(NamedTuple):
    """The caller's symbols are the columns from 1 to `symbols`. The tape's own follow them.

    The last row of `form` is no node but a *cut*: the bounds need hold only where it is not
    negative. It is ignored while its centre is zero.
    """

    symbols: int
    form: Floats  # [node, (centre, symbols)]
    bounds: Floats  # [node, (LOW, HIGH, ERROR)]


def empty_enclosure(tape: Tape, symbols: int) -> Enclosure:
    nodes = len(tape.code) + 1
    return Enclosure(symbols, np.zeros((nodes, 1 + symbols + tape.symbols)), np.zeros((nodes, 3)))


@inlined
def doubt(form: Floats, bounds: Floats, symbols: int, node: int) -> float:
    """How far a node can lie from the part of its form that is in the caller's symbols."""
    total = bounds[node, ERROR]
    for j in range(1 + symbols, form.shape[1]):
        total += abs(form[node, j])
    return total


@in_any_order
def reach(form: Floats, node: int, sign: float) -> tuple[float, float]:
    """The most that sign · (a form less its centre) can be where the cut holds, and a multiplier.

    Adding any multiple of the cut gives a bound over the whole box. That bound is convex in the
    multiple, so a few tangents, from either side of its minimum, find a good one.
    """
    cut, multiple, best, chosen = len(form) - 1, 0.0, math.inf, 0.0
    left = left_slope = right = right_slope = 0.0
    for _ in range(8):
        bound, slope = multiple * form[cut, 0], form[cut, 0]
        for j in range(1, form.shape[1]):
            weight = sign * form[node, j] + multiple * form[cut, j]
            bound += abs(weight)
            slope += -abs(form[cut, j]) if weight * form[cut, j] < 0 else abs(form[cut, j])
        if not bound >= best:
            best, chosen = bound, multiple
        if slope < 0:
            if not right_slope:  # the line that the bound approaches
                right_slope = form[cut, 0]
                for j in range(1, form.shape[1]):
                    term = sign * form[node, j]
                    right += term * math.copysign(1.0, form[cut, j] if form[cut, j] else term)
                    right_slope += abs(form[cut, j])
            left, left_slope = bound - slope * multiple, slope
        else:
            right, right_slope = bound - slope * multiple, slope
        multiple = (left - right) / (right_slope - left_slope)
        if not (
            left_slope < 0 < multiple and left + left_slope * multiple < best - 0.003 * abs(best)
        ):
            break
    return best, chosen


@in_any_order
def _range(form: Floats, node: int, error: float) -> tuple[float, float]:
    centre = form[node, 0]
    if form[len(form) - 1, 0]:
        return centre - error - reach(form, node, -1.0)[0], centre + error + reach(form, node, 1.0)[
            0
        ]
    for j in range(1, form.shape[1]):
        error += abs(form[node, j])
    return centre - error, centre + error


@no_refcount
def _plane(
    form: Floats,
    bounds: Floats,
    node: int,
    of: tuple[int, int, int],
    on: tuple[float, float, float],
) -> None:
    """Make the node a linear function of three others."""
    (a, b, c), (on_a, on_b, on_c) = of, on
    error = abs(on_a) * bounds[a, ERROR] + abs(on_b) * bounds[b, ERROR]
    bounds[node, ERROR] = error + abs(on_c) * bounds[c, ERROR]
    for j in range(form.shape[1]):
        form[node, j] = on_a * form[a, j] + on_b * form[b, j] + on_c * form[c, j]


@no_refcount
def _plane_range(
    form: Floats,
    bounds: Floats,
    node: int,
    of: tuple[int, int, int],
    on: tuple[float, float, float],
) -> tuple[float, float]:
    _plane(form, bounds, node, of, on)
    return _range(form, node, bounds[node, ERROR])


@no_refcount
def _close(
    form: Floats, bounds: Floats, node: int, below: float, above: float, low: float, high: float
) -> None:
    """Add a remainder between `below` and `above`, to a node that lies from `low` to `high`."""
    form[node, 0] += (below + above) / 2
    radius = bounds[node, ERROR] = bounds[node, ERROR] + (above - below) / 2
    if not radius <= (high - low) / 2:  # the interval alone says more
        form[node, 0], bounds[node, ERROR] = (low + high) / 2, max(high - low, 0.0) / 2
        for j in range(1, form.shape[1]):
            form[node, j] = 0.0
    else:
        least, most = _range(form, node, radius)
        low, high = max(low, least), min(high, most)
    bounds[node, LOW], bounds[node, HIGH] = low, high


@no_refcount
def _product(form: Floats, bounds: Floats, node: int, a: int, b: int) -> None:
    x0, x1, y0, y1 = bounds[a, LOW], bounds[a, HIGH], bounds[b, LOW], bounds[b, HIGH]
    x, y, rest = (x0 + x1) / 2, (y0 + y1) / 2, abs((x1 - x0) * (y1 - y0)) / 4
    _plane(form, bounds, node, (a, b, a), (y, x, 0.0))
    low, high = min(x0 * y0, x0 * y1, x1 * y0, x1 * y1), max(x0 * y0, x0 * y1, x1 * y0, x1 * y1)
    _close(form, bounds, node, -x * y - rest, -x * y + rest, low, high)


@no_refcount
def _quotient(form: Floats, bounds: Floats, node: int, a: int, b: int, excess: int) -> None:
    """a / b = r + (a - r b) / b, where the second term is small for r in the middle."""
    x0, x1, y0, y1 = bounds[a, LOW], bounds[a, HIGH], bounds[b, LOW], bounds[b, HIGH]
    if excess >= 0 and (x1 <= 0 or bounds[excess, LOW] >= 0 or y0 <= ZERO):
        low = 2.0 if x1 > 0 and bounds[excess, LOW] >= 0 else -1.0
        _close(form, bounds, node, -math.inf, math.inf, low, -1.0 if x1 <= 0 else 2.0)
        return
    if not y0 > 0:
        _close(form, bounds, node, -math.inf, math.inf, -UNBOUNDED, UNBOUNDED)
        return
    ratio, middle, spread = (x0 + x1) / (y0 + y1), (1 / y0 + 1 / y1) / 2, abs(1 / y0 - 1 / y1) / 2
    low, high = _plane_range(form, bounds, node, (a, b, a), (middle, -middle * ratio, 0.0))
    rest = min(max(-low, high) / middle, (x1 - x0 + abs(ratio) * (y1 - y0)) / 2) * spread
    low, high = min(x0 / y0, x0 / y1), max(x1 / y0, x1 / y1)
    _close(form, bounds, node, ratio - abs(rest), ratio + abs(rest), low, high)


@no_refcount
def _polyline(
    form: Floats, bounds: Floats, node: int, a: int, corners: Floats, first: int, end: int
) -> None:
    """The chord over the argument's interval, from which only corners inside it can stand off."""
    x0, x1 = bounds[a, LOW], bounds[a, HIGH]
    y0, y1 = polyline_at(corners, first, end, x0)[0], polyline_at(corners, first, end, x1)[0]
    slope, below, above = polyline_at(corners, first, end, (x0 + x1) / 2)[1], 0.0, 0.0
    for corner in range(first + 1, end - 1):
        if x0 < corners[corner, 0] < x1:
            slope = (y1 - y0) / (x1 - x0)
            off = corners[corner, 1] - y0 - slope * (corners[corner, 0] - x0)
            below, above = min(below, off), max(above, off)
    _plane(form, bounds, node, (a, a, a), (slope, 0.0, 0.0))
    offset = y0 - slope * x0
    _close(form, bounds, node, offset + below, offset + above, min(y0, y1), max(y0, y1))


@no_refcount
def _power(form: Floats, bounds: Floats, node: int, a: int, exponent: float) -> None:
    """The chord, from which a power stands off most where its tangent is parallel to it."""
    x0, x1 = bounds[a, LOW], bounds[a, HIGH]
    y0, y1 = x0**exponent, x1**exponent
    slope, off = exponent * y0 / x0, 0.0
    if x1 - x0 > 1e-7 * x0 and exponent != 1:
        slope = (y1 - y0) / (x1 - x0)
        touch = min(max((slope / exponent) ** (1 / (exponent - 1)), x0), x1)
        off = touch**exponent - y0 - slope * (touch - x0)
    _plane(form, bounds, node, (a, a, a), (slope, 0.0, 0.0))
    below, above = y0 - slope * x0 + min(off, 0.0), y0 - slope * x0 + max(off, 0.0)
    _close(form, bounds, node, below, above, min(y0, y1), max(y0, y1))


@no_refcount
def _mean(form: Floats, bounds: Floats, node: int, a: int, b: int, kind: int, floor: float) -> None:
    """The mean meets its tangent plane along a ray and is concave. So it falls furthest below the
    plane at the least distance along that ray, and at an end of the range across it."""
    x0, x1, y0, y1 = bounds[a, LOW], bounds[a, HIGH], bounds[b, LOW], bounds[b, HIGH]
    low = mean_difference(kind, max(x0, floor), max(y0, floor))[0]
    high = mean_difference(kind, max(x1, floor), max(y1, floor))[0]
    below = -math.inf
    if min(x0, y0) >= floor:
        x, y = (x0 + x1) / 2, (y0 + y1) / 2
        mean, on_x, on_y = mean_difference(kind, x, y)
        across = _plane_range(form, bounds, node, (a, b, a), (y / mean, -x / mean, 0.0))
        along = max(_plane_range(form, bounds, node, (a, b, a), (on_x, on_y, 0.0))[0], low) / mean
        below = 0.0
        for offset in across:
            first, second = along * x + offset * on_y, along * y - offset * on_x
            inside = min(first, second) > 0
            corner = mean_difference(kind, first, second)[0] if inside else -math.inf
            below = min(below, corner - along * mean)
    _close(form, bounds, node, below, 0.0, low, high)


@no_refcount
def _span_at(shells: int, a: float, b: float, c: float) -> float:
    on_a, on_b, on_c = span_slopes(shells, a, b, c)
    return on_a * max(a, 0.0) + on_b * max(b, 0.0) + on_c * max(c, 0.0)


@no_refcount
def _span(
    form: Floats, bounds: Floats, node: int, of: tuple[int, int, int], shells: int, floor: float
) -> None:
    """As for the mean, but convex and with two directions across the ray, so four corners.

    A negative argument counts as zero. None that matters lies below the `floor`.
    """
    a, b, c = of
    x0, y0, z0 = max(bounds[a, LOW], 0.0), max(bounds[b, LOW], 0.0), max(bounds[c, LOW], 0.0)
    x1, y1, z1 = max(bounds[a, HIGH], 0.0), max(bounds[b, HIGH], 0.0), max(bounds[c, HIGH], 0.0)
    x, y, z = x0 + x1, y0 + y1, z0 + z1 + ZERO
    on = span_slopes(shells, x, y, z)
    size = on[0] * x + on[1] * y + on[2] * z
    x, y, z = x / size, y / size, z / size
    # The argument with the steepest slope follows from the other two, across the ray.
    ray, last = (x, y, z), 0 if on[0] >= max(on[1], on[2]) else 1 if on[1] >= on[2] else 2
    one, two = (last + 1) % 3, (last + 2) % 3
    ones = _plane_range(form, bounds, node, of, _across(on, ray[one], one))
    twos = _plane_range(form, bounds, node, of, _across(on, ray[two], two))
    along = 0.0
    for k in range(3):
        along += on[k] * max(bounds[of[k], LOW], floor)
    along = max(_plane_range(form, bounds, node, of, on)[0], along)
    above = 0.0
    for u in ones if ones[1] - ones[0] + twos[1] - twos[0] > ZERO else (0.0, 0.0):
        for v in twos:
            turned = (-(on[one] * u + on[two] * v) / on[last], u, v)
            dx, dy, dz = turned[(3 - last) % 3], turned[(4 - last) % 3], turned[(5 - last) % 3]
            corner = _span_at(shells, along * x + dx, along * y + dy, along * z + dz)
            above = max(above, corner - along)
    _close(
        form, bounds, node, 0.0, above, _span_at(shells, x0, y0, z0), _span_at(shells, x1, y1, z1)
    )


@inlined
def _across(on: tuple[float, float, float], ray: float, which: int) -> tuple[float, float, float]:
    """The weights that give one argument's offset from the ray."""
    return (which == 0) - ray * on[0], (which == 1) - ray * on[1], (which == 2) - ray * on[2]


@no_refcount
def _sum(tape: Tape, form: Floats, bounds: Floats, node: int) -> None:
    low = high = tape.number[node]
    for j in range(form.shape[1]):
        form[node, j] = 0.0
    form[node, 0], bounds[node, ERROR] = low, 0.0
    for k in range(tape.code[node, 1], tape.code[node, 2]):
        operand, weight = tape.operands[k], tape.weights[k]
        for j in range(form.shape[1]):
            form[node, j] += weight * form[operand, j]
        bounds[node, ERROR] += abs(weight) * bounds[operand, ERROR]
        low += weight * bounds[operand, LOW if weight > 0 else HIGH]
        high += weight * bounds[operand, HIGH if weight > 0 else LOW]
    _close(form, bounds, node, 0.0, 0.0, low, high)


@no_refcount
def _hull(tape: Tape, form: Floats, bounds: Floats, node: int) -> None:
    a, b, edge, first = (
        tape.code[node, 1],
        tape.code[node, 2],
        tape.code[node, 3],
        tape.code[node, 4],
    )
    start, end = min(bounds[a, LOW], bounds[b, LOW]), max(bounds[a, HIGH], bounds[b, HIGH])
    count, low, high, chosen, alike = int(tape.number[node]), math.inf, -math.inf, -1, True
    for k in range(count):
        if (k == 0 or end >= tape.corners[edge + k, 0]) and (
            k == count - 1 or start <= tape.corners[edge + k + 1, 0]
        ):
            alike = alike and (chosen < 0 or chosen == tape.operands[first + k])
            chosen = tape.operands[first + k]
            low, high = min(low, bounds[chosen, LOW]), max(high, bounds[chosen, HIGH])
    _plane(form, bounds, node, (chosen, chosen, chosen), (1.0, 0.0, 0.0))
    _close(form, bounds, node, 0.0, 0.0 if alike else math.inf, low, high)


@no_refcount
def enclose(tape: Tape, enclosure: Enclosure, feasible_only: bool) -> bool:
    """Bound every node, from the forms of the inputs.

    With `feasible_only` the bounds need hold only where the rules do, and False means nowhere.
    """
    code, (symbols, form, bounds) = tape.code, enclosure
    node = 0
    while node < len(code):
        operation, a, b = code[node, 0], code[node, 1], code[node, 2]
        c, d, number = code[node, 3], code[node, 4], tape.number[node]
        if operation == INPUT:
            _close(form, bounds, node, 0.0, 0.0, -math.inf, math.inf)
        elif operation == SUM:
            _sum(tape, form, bounds, node)
        elif operation == PRODUCT:
            _product(form, bounds, node, a, b)
        elif operation == QUOTIENT:
            _quotient(form, bounds, node, a, b, c)
        elif operation == POLYLINE:
            _polyline(form, bounds, node, a, tape.corners, b, c)
            if d >= 0:
                form[node, 1 + symbols + d], bounds[node, ERROR] = bounds[node, ERROR], 0.0
        elif operation == POWER:
            _power(form, bounds, node, a, number)
        elif operation == MEAN:
            _mean(form, bounds, node, a, b, d, number)
        elif operation == SPAN:
            _span(form, bounds, node, (a, b, c), d, 0.0 if feasible_only else -math.inf)
        elif operation == HULL:
            _hull(tape, form, bounds, node)
        elif operation == GUARD:
            if bounds[a, HIGH] <= ZERO:
                node = b
                _close(form, bounds, node, -math.inf, math.inf, number, number)
        elif operation == BOUNDS_ONLY:
            node = b if a and feasible_only else node
        else:
            if operation == TIGHTER and not feasible_only and (not c or bounds[c, LOW] > 0):
                a = a if doubt(form, bounds, symbols, a) <= doubt(form, bounds, symbols, b) else b
            low, high = bounds[a, LOW], bounds[a, HIGH]
            if operation == WITHIN and feasible_only:
                low, high = max(low, bounds[b, LOW]), min(high, bounds[c, HIGH] if c >= 0 else high)
            _plane(form, bounds, node, (a, a, a), (1.0, 0.0, 0.0))
            bounds[node, LOW], bounds[node, HIGH] = low, high
        if bounds[node, LOW] > bounds[node, HIGH]:
            if feasible_only and bounds[node, LOW] > bounds[node, HIGH] + 1e-6 * (
                1 + abs(form[node, 0])
            ):
                return False
            bounds[node, LOW], bounds[node, HIGH] = bounds[node, HIGH], bounds[node, LOW]
        node += 1
    return True
