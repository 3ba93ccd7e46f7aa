"""The affine rule that leaves linear rows most margin over a box. No proof rests on it being best.

With aᵢ a row of `slopes` and bᵢ one of `forms`, the rule Y minimises the largest of

    bᵢ₀ + aᵢ · Y₀ + Σⱼ |bᵢⱼ + aᵢ · Yⱼ|.

Both the largest and the absolute value are smoothed over a width that shrinks, and Newton's method
follows the minimum. That keeps the rule away from the rows that need not bind. The Hessian is a
block for each j plus a term for each row that counts, so it is inverted by Woodbury's identity.
"""

import math
from typing import NamedTuple

import numpy as np

from flexgams.core.arrays import Floats
from flexgams.core.tolerances import FEASIBLE
from flexgams.numerics.jit import compiled, in_any_order

REACH = 30.0
"""First widths by which the rule may move before it is held back. A large rule bounds badly."""


class Penalty(NamedTuple):
    """What a rule costs: Σⱼ `linear`ⱼ · Yⱼ + `scale`ⱼ Yⱼ · `square` Yⱼ / 2."""

    square: Floats
    linear: Floats
    scale: Floats


class Fitted(NamedTuple):
    """The `change` of a rule, and what `fit_affine` says of the rows under it."""

    change: Floats
    miss: float
    terms: Floats
    weights: Floats
    multiples: Floats


@in_any_order
def _penalty(rule: Floats, penalty: Penalty, ridge: float) -> float:
    total = ridge * _inner(rule, rule) / 2 + _inner(penalty.linear, rule)
    for j in range(len(rule)):
        for k in range(rule.shape[1]):
            for other in range(rule.shape[1]):
                total += (
                    penalty.scale[j] * rule[j, k] * penalty.square[k, other] * rule[j, other] / 2
                )
    return total


@in_any_order
def _smoothed(
    slopes: Floats, forms: Floats, rule: Floats, width: float, terms: Floats, weights: Floats
) -> tuple[float, float, float]:
    """The smoothed largest row, the true one, and the mean row. Fills in `terms` and `weights`."""
    top = exact = -math.inf
    for i in range(len(forms)):
        soft = hard = 0.0
        for j in range(len(rule)):
            x = forms[i, j]
            for k in range(slopes.shape[1]):
                x += slopes[i, k] * rule[j, k]
            terms[i, j] = x
            soft += math.sqrt(x * x + width * width) - width if j else x
            hard += abs(x) if j else x
        weights[i], top, exact = soft, max(top, soft), max(exact, hard)
    total = mean = 0.0
    for i in range(len(forms)):
        weight = math.exp(max((weights[i] - top) / width, -60.0))
        total, mean, weights[i] = total + weight, mean + weight * weights[i], weight
    for i in range(len(forms)):
        weights[i] /= total
    return top + width * math.log(total), exact, mean / total


@in_any_order
def _factorise(matrix: Floats) -> None:
    """Cholesky's factor, in place of the lower triangle."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = rest / matrix[j, j]
            else:
                matrix[i, i] = math.sqrt(max(rest, 1e-14 * matrix[i, i]))


@in_any_order
def _forward(factor: Floats, x: Floats) -> None:
    for i in range(len(x)):
        for k in range(i):
            x[i] -= factor[i, k] * x[k]
        x[i] /= factor[i, i]


@in_any_order
def _backward(factor: Floats, x: Floats) -> None:
    for i in range(len(x) - 1, -1, -1):
        x[i] /= factor[i, i]
        for k in range(i):
            x[k] -= factor[i, k] * x[i]


@compiled
def _newton_step(
    slopes: Floats,
    rule: Floats,
    terms: Floats,
    weights: Floats,
    width: float,
    penalty: Penalty,
    ridge: float,
) -> tuple[Floats, float]:
    """The step, to be subtracted, and the slope along it."""
    columns, free = rule.shape
    rows = [i for i in range(len(weights)) if weights[i] > 1e-9]
    blocks, step = np.zeros((columns, free, free)), np.zeros((columns, free))
    gradient, spread = np.zeros((columns, free)), np.zeros((len(rows), columns, free))
    for j in range(columns):
        for r, i in enumerate(rows):
            size = math.sqrt(terms[i, j] ** 2 + width * width)
            sign, curvature = (terms[i, j] / size, width * width / size**3) if j else (1.0, 0.0)
            for k in range(free):
                spread[r, j, k] = sign * slopes[i, k]
                gradient[j, k] += weights[i] * spread[r, j, k]
                for other in range(k + 1):
                    blocks[j, k, other] += weights[i] * curvature * slopes[i, k] * slopes[i, other]
        for k in range(free):
            for r, i in enumerate(rows):
                spread[r, j, k] = (spread[r, j, k] - gradient[j, k]) * (weights[i] / width) ** 0.5
            blocks[j, k, k] += ridge
            gradient[j, k] += ridge * rule[j, k] + penalty.linear[j, k]
            for other in range(free):
                blocks[j, k, other] += penalty.scale[j] * penalty.square[k, other]
                gradient[j, k] += penalty.scale[j] * penalty.square[k, other] * rule[j, other]
            step[j, k] = gradient[j, k]
        _factorise(blocks[j])
        _forward(blocks[j], step[j])
        for r in range(len(rows)):
            _forward(blocks[j], spread[r, j])
    square, shares = np.zeros((len(rows), len(rows))), np.zeros(len(rows))
    for r in range(len(rows)):
        square[r, r], shares[r] = 1.0, _inner(spread[r], step)
        for other in range(r + 1):
            square[r, other] += _inner(spread[r], spread[other])
    _factorise(square)
    _forward(square, shares)
    _backward(square, shares)
    for r in range(len(rows)):
        _add(step, -shares[r], spread[r])
    for j in range(columns):
        _backward(blocks[j], step[j])
    return step, _inner(gradient, step)


@in_any_order
def _inner(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(a.shape[0]):
        for k in range(a.shape[1]):
            total += a[j, k] * b[j, k]
    return total


@in_any_order
def _add(a: Floats, times: float, b: Floats) -> None:
    for j in range(a.shape[0]):
        for k in range(a.shape[1]):
            a[j, k] += times * b[j, k]


@in_any_order
def _lean(forms: Floats, terms: Floats, cuts: Floats, multiples: Floats, width: float) -> None:
    """Add to each row more or less of each cut, by a step that lowers its smoothed bound."""
    for i in range(len(forms)):
        for c in range(len(cuts)):
            slope, curvature = cuts[c, 0], 1e-300
            for j in range(1, cuts.shape[1]):
                scale = cuts[c, j] / math.sqrt(terms[i, j] ** 2 + width * width)
                slope, curvature = slope + scale * terms[i, j], curvature + scale * cuts[c, j]
            step = max(-1.5 * slope / curvature, -multiples[i, c])
            multiples[i, c] += step
            for j in range(cuts.shape[1]):
                forms[i, j] += step * cuts[c, j]
                terms[i, j] += step * cuts[c, j]


@compiled
def fit_affine(
    slopes: Floats,
    forms: Floats,
    cuts: Floats,
    multiples: Floats,
    penalty: Penalty,
    rule: Floats,
    terms: Floats,
    weights: Floats,
) -> float:
    """Improve `rule[j, k]` until it is clear whether the rows can hold. Returns the largest row.

    Leaves each row's form under the rule in `terms`, and its multiplier in `weights`. The `forms`
    hold `multiples[row, cut]` of the region's `cuts`, which are improved too if there are several.
    """
    centre = -math.inf
    for i in range(len(forms)):
        centre = max(centre, forms[i, 0])
    exact = _smoothed(slopes, forms, rule, 1.0, terms, weights)[1]
    if exact <= -FEASIBLE:
        return exact
    first = width = (exact - min(centre, 0.0)) / 4 + FEASIBLE
    for level in range(12):
        ridge = width / (REACH * first) ** 2
        value, exact, mean = _smoothed(slopes, forms, rule, width, terms, weights)
        for _ in range(25 if rule.size else 0):
            gain = 0.0
            if len(cuts) > 1:
                _lean(forms, terms, cuts, multiples, width)
                gain = value
                value, exact, mean = _smoothed(slopes, forms, rule, width, terms, weights)
                gain -= value
            value += _penalty(rule, penalty, ridge)
            step, slope = _newton_step(slopes, rule, terms, weights, width, penalty, ridge)
            if not slope + 4 * gain > 0.02 * width:
                break
            length = min(1.0, REACH * first / math.sqrt(_inner(step, step)))
            _add(rule, -length, step)
            for _ in range(20):
                trial, exact, mean = _smoothed(slopes, forms, rule, width, terms, weights)
                if trial + _penalty(rule, penalty, ridge) <= value - 0.1 * length * slope:
                    break
                length *= 0.5
                _add(rule, length, step)
            value = trial
        cannot = level >= 2 and mean > FEASIBLE and exact < 1.5 * mean
        if exact <= (-width if level < 2 else FEASIBLE / 2) or cannot or width < FEASIBLE / 50:
            break
        width /= 4
    return exact
