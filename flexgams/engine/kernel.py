"""The compiled solver of one part's operating program at many points.

With fixed areas and a fixed point, each unit's duty q and end differences d₁, d₂ are affine in the
free duties x. Eased by t kelvin, with k the unit's kW per kelvin, its rules are

    q ≥ -k t,    d₁ + t ≥ emat,    d₂ + t ≥ emat,    q ≤ U A chen(d₁ + t, d₂ + t) + k t.

Chen's mean is concave and homogeneous, so the last rule is the intersection of its tangent planes,
and the program is a linear one with infinitely many rows. The dual simplex method needs only one
violated row at a time, so it solves that program as it stands. Where the optimum is a corner, which
is the rule, each new tangent is a Newton step.

Two objectives are solved: the least t, and the least cost at a fixed t. An answer counts only if
its duties keep every rule and its multipliers, applied afresh to the rows, give a matching bound.
Each point starts cold, so no answer depends on its neighbours or on the number of threads.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from flexgams.arrays import Floats, Ints
from flexgams.engine.program import (
    AREA,
    COLD_END,
    COLD_IN,
    COLD_OUT,
    CP,
    DUTY,
    FILM,
    HOT_END,
    HOT_IN,
    HOT_OUT,
    NEGATIVE_DUTY,
    PRICE,
    SUPPLY,
    TARGET,
    Program,
)

FEASIBLE = 5e-4
"""A point is feasible if easing every rule by this many kelvin suffices: half the audit's."""
PRECISION = 1e-6
"""Kelvin by which a converged answer may still miss a row."""

compiled = njit(cache=True, nogil=True, error_model="numpy")
# Numba counts references to every array that is passed to a function, with atomic operations.
# Functions that allocate nothing can do without, which makes the kernel several times faster.
leaf = njit(cache=True, nogil=True, error_model="numpy", forceinline=True, _nrt=False)


class Workspace(NamedTuple):
    """One thread's scratch arrays. The variables are x and then t."""

    data: Floats  # [item, field] at the point
    slope: Floats  # [item] kelvin per kW passed
    load: Floats  # [stream]
    forms: Floats  # [edge, (q, d₁, d₂), (x, 1)]
    capacity: Floats  # [edge] U A of a unit, the largest duty of a remainder
    cost: Floats  # [variable]
    z: Floats  # [variable] the corner of the basis
    rows: Floats  # [basis, (variable, right-hand side)]; the last is the entering row
    inverse: Floats  # [basis, variable] the transposed inverse of the basis
    weights: Floats  # [basis] multipliers
    shares: Floats  # [basis] the entering row as a combination of the basis
    names: Ints  # [basis] 4 * edge + rule, or -1 for a starting bound


def workspace(program: Program) -> Workspace:
    size, edges = program.free + 1, len(program.sides)
    return Workspace(
        data=program.data.copy(),
        slope=np.zeros(len(program.data)),
        load=np.zeros(len(program.sign)),
        forms=np.zeros((edges, 3, size)),
        capacity=np.zeros(edges),
        cost=np.zeros(size),
        z=np.zeros(size),
        rows=np.zeros((size + 1, size + 1)),
        inverse=np.zeros((size, size)),
        weights=np.zeros(size),
        shares=np.zeros(size),
        names=np.zeros(size, dtype=np.int64),
    )


@leaf
def chen_tangent(first: float, second: float) -> tuple[float, float]:
    """The gradient of Chen's mean, which by homogeneity is its tangent plane."""
    third = np.cbrt(0.5 * first * second * (first + second)) / 3
    return third * (1 / first + 1 / (first + second)), third * (1 / second + 1 / (first + second))


@leaf
def _move_to(program: Program, work: Workspace, points: Floats, index: int) -> float:
    """Write the rules at a point. Returns a bound on |x| and -t, or NaN for a flow or h ≤ 0."""
    data, slope, load, forms = work.data, work.slope, work.load, work.forms
    free, streams = program.free, len(load)
    for j in range(len(program.slots)):
        field = program.slots[j, 1]
        data[program.slots[j, 0], field] = points[index, j]
        if CP <= field <= FILM and points[index, j] <= 0:
            return np.nan
    widest = 0.0
    for s in range(streams):
        if data[s, CP] > 0:
            slope[s] = program.sign[s] / data[s, CP]
            load[s] = program.sign[s] * (data[s, TARGET] - data[s, SUPPLY]) * data[s, CP]
        else:
            load[s] = data[s, DUTY]
        widest = max(widest, abs(load[s]) / program.stream_scale[s])
    for edge in range(len(forms)):
        hot, cold = program.sides[edge, 0], program.sides[edge, 1]
        duty = 0.0
        for j in range(free):
            forms[edge, 0, j] = program.duty[edge, j]
        for s in range(streams):
            duty += program.duty[edge, free + s] * load[s]
        forms[edge, 0, free] = duty
        if hot == cold:
            work.capacity[edge] = program.size[edge] * data[hot, CP]
            continue
        films = data[hot, FILM] * data[cold, FILM] / (data[hot, FILM] + data[cold, FILM])
        work.capacity[edge] = program.size[edge] * films
        for end, warm, cool in ((HOT_END, HOT_IN, COLD_OUT), (COLD_END, HOT_OUT, COLD_IN)):
            difference = data[hot, SUPPLY] + program.offset[edge, warm]
            difference -= data[cold, SUPPLY] + program.offset[edge, cool]
            for j in range(free + streams):
                term = slope[hot] * program.passed[edge, warm, j]
                term -= slope[cold] * program.passed[edge, cool, j]
                if j < free:
                    forms[edge, end, j] = term
                else:
                    difference += term * load[j - free]
            forms[edge, end, free] = difference
    return 100 + 10 * widest


@leaf
def _cut(program: Program, work: Workspace) -> int:
    """Make the row that z misses most the entering row. Returns its name, or -1 if z misses none."""
    forms, z, free = work.forms, work.z, program.free
    ease = z[free] + PRECISION
    name, worst = -1, 0.0
    on_duty = on_hot = on_cold = constant = 0.0  # the row is on_duty q - on_hot d₁ - on_cold d₂ ...
    for edge in range(len(forms)):
        duty, hot_end, cold_end = forms[edge, 0, free], forms[edge, 1, free], forms[edge, 2, free]
        for j in range(free):
            duty += forms[edge, 0, j] * z[j]
            hot_end += forms[edge, 1, j] * z[j]
            cold_end += forms[edge, 2, j] * z[j]
        scale, capacity = program.scale[edge], work.capacity[edge]
        if -duty > (worst + ease) * scale:
            name, worst = 4 * edge + NEGATIVE_DUTY, -duty / scale - ease
            on_duty, on_hot, on_cold, constant = -1 / scale, 0.0, 0.0, 0.0
        if edge >= len(program.passed):
            if duty - capacity > (worst + ease) * scale:
                name, worst = 4 * edge + AREA, (duty - capacity) / scale - ease
                on_duty, on_hot, on_cold, constant = 1 / scale, 0.0, 0.0, -capacity / scale
            continue
        first, second = hot_end + ease, cold_end + ease
        if program.emat - first > worst:
            name, worst = 4 * edge + HOT_END, program.emat - first
            on_duty, on_hot, on_cold, constant = 0.0, 1.0, 0.0, program.emat
        if program.emat - second > worst:
            name, worst = 4 * edge + COLD_END, program.emat - second
            on_duty, on_hot, on_cold, constant = 0.0, 0.0, 1.0, program.emat
        excess = duty - scale * ease
        if min(first, second) < 0 or excess <= worst * (capacity + scale):
            continue
        if excess**3 > capacity**3 * 0.5 * first * second * (first + second):
            alpha, beta = chen_tangent(max(first, 1e-12), max(second, 1e-12))
            per_kelvin = capacity * (alpha + beta) + scale
            miss = (excess - capacity * (alpha * first + beta * second)) / per_kelvin
            if miss > worst:
                name, worst = 4 * edge + AREA, miss
                on_duty, constant = 1 / per_kelvin, 0.0
                on_hot, on_cold = capacity * alpha * on_duty, capacity * beta * on_duty
    if name >= 0:
        edge, new = name // 4, free + 1
        for j in range(free + 1):
            term = on_hot * forms[edge, 1, j] + on_cold * forms[edge, 2, j]
            work.rows[new, j] = on_duty * forms[edge, 0, j] - term
        work.rows[new, new] = -work.rows[new, free] - constant
        work.rows[new, free] = -1.0
    return name


@leaf
def _pivot(work: Workspace, size: int, name: int) -> bool:
    """Bring the entering row into the basis. False if no row can leave, as when infeasible."""
    rows, inverse, shares, weights, z = work.rows, work.inverse, work.shares, work.weights, work.z
    new = len(z)
    largest = 0.0
    for i in range(size):
        share = 0.0
        for j in range(size):
            share += inverse[i, j] * rows[new, j]
        shares[i] = share
        largest = max(largest, abs(share))
    leaving, step = -1, np.inf
    for i in range(size):
        if shares[i] > 1e-11 * largest and weights[i] < step * shares[i]:
            leaving, step = i, weights[i] / shares[i]
    if leaving < 0:
        return False
    miss = -rows[new, new]
    for j in range(new):
        miss += rows[new, j] * z[j]
    factor = 1 / shares[leaving]
    for j in range(size):
        inverse[leaving, j] *= factor
        z[j] -= miss * inverse[leaving, j]
    for i in range(size):
        if i != leaving:
            weights[i] = max(weights[i] - step * shares[i], 0.0)
            for j in range(size):
                inverse[i, j] -= shares[i] * inverse[leaving, j]
    for j in range(new + 1):
        rows[leaving, j] = rows[new, j]
    weights[leaving], work.names[leaving] = step, name
    return True


@leaf
def _duality_gap(work: Workspace, size: int, bound: float) -> float:
    """How far cost · z can lie above the optimum, by weak duality. It does not trust `inverse`."""
    rows, weights, z = work.rows, work.weights, work.z
    new = len(z)
    gap = 0.0
    for i in range(size):
        slack = rows[i, new]
        for j in range(new):
            slack -= rows[i, j] * z[j]
        gap += weights[i] * slack
    for j in range(size):
        residual = work.cost[j]
        for i in range(size):
            residual += weights[i] * rows[i, j]
        gap += abs(residual) * (bound + abs(z[j]))
    return gap


@leaf
def _minimise(program: Program, work: Workspace, size: int, bound: float) -> bool:
    """Minimise cost · z over the first `size` variables. True if the optimum is certified.

    The costs, of order 1, are nudged apart, because ties would let the method cycle.
    """
    new = len(work.z)
    for i in range(size):  # start in the cheapest corner of a box around all sensible duties
        cost = work.cost[i] + 1e-7 / bound * (1 + (0.618034 * i) % 1)
        side = -1.0 if cost > 0 else 1.0
        for j in range(new):
            work.rows[i, j] = work.inverse[i, j] = 0.0
        work.rows[i, i] = work.inverse[i, i] = side
        work.rows[i, new], work.z[i] = bound, side * bound
        work.cost[i], work.weights[i], work.names[i] = cost, abs(cost), -1
    for _ in range(200 + 40 * size * size):
        name = _cut(program, work)
        if name < 0:
            return _duality_gap(work, size, bound) <= 10 * PRECISION
        if not _pivot(work, size, name):
            break
    return False


@leaf
def _least_easing(program: Program, work: Workspace, bound: float) -> float:
    """The least t, or NaN if it could not be certified."""
    for j in range(program.free):
        work.cost[j] = 0.0
    work.cost[program.free] = 1.0
    return work.z[program.free] if _minimise(program, work, program.free + 1, bound) else np.nan


@leaf
def _cheapest(program: Program, work: Workspace, bound: float, ease: float) -> bool:
    """Minimise the utility cost with t fixed at `ease`."""
    largest = 1e-300
    for j in range(program.free):
        cost = 0.0
        for unit in range(len(program.passed)):
            price = work.data[program.sides[unit, 0], PRICE]
            cost += (price + work.data[program.sides[unit, 1], PRICE]) * program.duty[unit, j]
        work.cost[j], largest = cost, max(largest, abs(cost))
    for j in range(program.free):
        work.cost[j] /= largest
    work.z[program.free] = ease
    return _minimise(program, work, program.free, bound)


@leaf
def solve_points(
    program: Program,
    work: Workspace,
    points: Floats,
    cheapest: bool,
    easing: Floats,
    duties: Floats,
) -> None:
    """Fill in `easing[point]` and `duties[unit, point]`.

    The easing is the least t, and NaN where nothing was certified. With `cheapest`, the duties of
    a feasible point are the cheapest ones, and its easing is the t that they were allowed.
    """
    free = program.free
    for index in range(len(points)):
        bound = _move_to(program, work, points, index)
        if np.isnan(bound):
            ease = np.inf
        elif cheapest and _cheapest(program, work, bound, 0.0):
            ease = 0.0
        else:
            ease = _least_easing(program, work, bound)
            if cheapest and ease <= FEASIBLE:
                ease = min(max(ease, 0.0) + 10 * PRECISION, FEASIBLE)
                if not _cheapest(program, work, bound, ease):
                    ease = np.nan
        easing[index] = ease
        for unit in range(len(duties)):
            duty = work.forms[unit, 0, free]
            for j in range(free):
                duty += work.forms[unit, 0, j] * work.z[j]
            duties[unit, index] = duty if ease < np.inf else np.nan
