"""Showing that no operation exists at a point, or none cheaper, by spatial branch and bound.

A node is a box of decisions, with each unit busy, idle or still open. Over the box, every rule is
bounded from below by a plane. The node is empty if some blend of those planes is positive all over
the box. The simplex method only suggests the blend: the bound is then worked out afresh. The same
planes shrink the box, which tightens the planes, and what is left is split.
"""

from typing import NamedTuple, cast

import numpy as np

from flexgams.core.arrays import Floats, Ints
from flexgams.core.tolerances import FEASIBLE, REFUTED
from flexgams.model.rules import (
    ALWAYS,
    BUSY,
    DUTY,
    GAP,
    IDLE,
    IS_COVERED,
    IS_CUT,
    IS_EQUATION,
    MAY_IDLE,
    NODE,
    UNIT,
    WHEN,
    Rules,
)
from flexgams.numerics.enclosure import HIGH, LOW, Enclosure, doubt, empty_enclosure, enclose
from flexgams.numerics.jit import no_refcount
from flexgams.numerics.linear_program import minimise
from flexgams.numerics.linking import address, ask
from flexgams.numerics.simplex import Basis, empty_basis
from flexgams.solve.local import COST, VIOLATION, Local, evaluate, improve

NONE_EXISTS, FOUND, GAVE_UP = range(3)
OPEN = ALWAYS
DEPTH = 400
PROBE_AFTER = 200


class Tree(NamedTuple):
    """The stack of open nodes. In the programs, a node's box is scaled to [-1, 1]."""

    boxes: Floats  # [node, decision, (LOW, HIGH)]
    modes: Ints  # [node, unit] OPEN, BUSY or IDLE
    enclosure: Enclosure
    rows: Floats
    shrunk: Floats  # [decision, (LOW, HIGH)]
    scores: Floats  # [decision]
    basis: Basis
    encloser: int


def encloser(rules: Rules) -> int:
    """The address of `enclose`. It is not linked in, so that another core can compile it."""
    return cast(int, address(enclose, rules.tape, empty_enclosure(rules.tape, 0), False))


def tree_workspace(rules: Rules, encloser: int) -> Tree:
    free = len(rules.start)
    return Tree(
        boxes=np.zeros((DEPTH, free, 2)),
        modes=np.zeros((DEPTH, len(rules.units)), dtype=np.int64),
        enclosure=empty_enclosure(rules.tape, free),
        rows=np.zeros((2 * (len(rules.rows) + free + 1), free + 2)),
        shrunk=np.zeros((free, 2)),
        scores=np.zeros(free),
        basis=empty_basis(free + 1),
        encloser=encloser,
    )


@no_refcount
def _bound_rules(rules: Rules, work: Local, tree: Tree, box: Floats, feasible_only: bool) -> bool:
    inputs, form = rules.tape.inputs, tree.enclosure.form
    for k in range(rules.parameters):
        form[inputs[k], 0] = work.value[inputs[k]]
    for j in range(len(box)):
        node = inputs[rules.parameters + j]
        form[node, 0] = (box[j, LOW] + box[j, HIGH]) / 2
        form[node, 1 + j] = (box[j, HIGH] - box[j, LOW]) / 2
    return ask(tree.encloser, (rules.tape, tree.enclosure, feasible_only))


@no_refcount
def _settle_modes(rules: Rules, bounds: Floats, modes: Ints) -> None:
    for row in range(len(rules.rows)):
        unit = rules.rows[row, UNIT]
        is_broken = rules.rows[row, WHEN] == BUSY and bounds[rules.rows[row, NODE], LOW] > REFUTED
        if is_broken and modes[unit] == OPEN:
            modes[unit] = IDLE
    for unit in range(len(modes)):
        may_work = rules.units[unit, IS_COVERED] and bounds[rules.units[unit, GAP], HIGH] <= 0
        if modes[unit] == OPEN and (may_work or bounds[rules.units[unit, DUTY], LOW] > REFUTED):
            modes[unit] = BUSY


@no_refcount
def _add_plane(tree: Tree, count: int, node: int, sign: float, limit: float) -> int:
    """Add sign · node ≤ limit, if it can bind. Returns the count, or -1 if it cannot hold."""
    (free, form, bounds), rows = tree.enclosure, tree.rows
    if count < 0 or (bounds[node, LOW] if sign > 0 else -bounds[node, HIGH]) > limit + REFUTED:
        return -1
    rows[count, free + 1] = limit + doubt(form, bounds, free, node) - sign * form[node, 0]
    reach = 0.0
    for j in range(free):
        rows[count, j] = sign * form[node, 1 + j]
        reach += abs(rows[count, j])
    rows[count, free] = -1.0
    return count + (reach > rows[count, free + 1])


@no_refcount
def _relax(rules: Rules, tree: Tree, modes: Ints, cutoff: float) -> int:
    """Write the planes, after the sides of the box. Returns their number; -1 for no operation."""
    free, rows, bounds = len(tree.scores), tree.rows, tree.enclosure.bounds
    count = 2 * free
    for i in range(count):
        for j in range(free + 1):
            rows[i, j] = 0.0
        rows[i, i // 2], rows[i, free + 1] = 1.0 - 2 * (i % 2), 1.0
    for row in range(len(rules.rows)):
        node, unit, when, limit = (
            rules.rows[row, NODE],
            rules.rows[row, UNIT],
            rules.rows[row, WHEN],
            0.0,
        )
        if when != ALWAYS and when != modes[unit]:
            if not (when == BUSY and modes[unit] == OPEN and rules.units[unit, IS_COVERED]):
                continue
            limit = max(bounds[rules.units[unit, GAP], HIGH], 0.0)
        count = _add_plane(tree, count, node, 1.0, limit)
        if rules.rows[row, IS_EQUATION]:
            count = _add_plane(tree, count, node, -1.0, limit)
    return _add_plane(tree, count, rules.cost, 1.0, cutoff) if cutoff < np.inf else count


@no_refcount
def _least(tree: Tree, count: int, j: int, sign: float) -> float:
    """A lower bound on sign · x[j] where the planes hold, or with j = -1 on their violation."""
    basis, rows, free = tree.basis, tree.rows, len(tree.scores)
    for k in range(free):
        basis.cost[k] = sign * (k == j) + 1e-9 * (1 + 1 / (k + 1.618))
    basis.cost[free], basis.z[free] = 1.0, REFUTED
    size = free + (j < 0)
    minimise(basis, rows, count, size, 1e4 if j < 0 else 1.0, False)
    bound = total = 0.0
    for k in range(free):
        tree.scores[k] = sign * (k == j)
    for slot in range(size):
        row, weight = basis.names[slot], basis.weights[slot]
        if row >= 2 * free and weight > 0:
            bound, total = bound - weight * rows[row, free + 1], total + weight
            for k in range(free):
                tree.scores[k] += weight * rows[row, k]
    for k in range(free):
        bound -= abs(tree.scores[k])
    return bound - total * REFUTED if j >= 0 else bound / max(total, 1e-300)


@no_refcount
def _shrink(tree: Tree, count: int, box: Floats) -> float:
    """Cut the box to the planes. Returns the least share of a width that is left."""
    left = 1.0
    for j in range(len(box)):
        tree.shrunk[j, LOW], tree.shrunk[j, HIGH] = -1.0, 1.0
        if box[j, HIGH] - box[j, LOW] > 100 * REFUTED:
            tree.shrunk[j, LOW] = max(_least(tree, count, j, 1.0) - 1e-9, -1.0)
            tree.shrunk[j, HIGH] = min(1e-9 - _least(tree, count, j, -1.0), 1.0)
    for j in range(len(box)):
        middle, radius = (box[j, LOW] + box[j, HIGH]) / 2, (box[j, HIGH] - box[j, LOW]) / 2
        box[j, LOW] = middle + radius * tree.shrunk[j, LOW]
        box[j, HIGH] = middle + radius * tree.shrunk[j, HIGH]
        left = min(left, (tree.shrunk[j, HIGH] - tree.shrunk[j, LOW]) / 2)
    return left


@no_refcount
def _worst_rows(rules: Rules, work: Local, tree: Tree, box: Floats, modes: Ints) -> int:
    """After `evaluate`: score the decisions by the rules that are broken there.

    Returns the open unit that most needs a decision, or -1 if a decision should be split first.
    """
    unit_to_split, by_mode, by_error = -1, FEASIBLE, 0.0
    for j in range(len(box)):
        tree.scores[j] = 0.0
    for row in range(len(rules.rows)):
        node, unit, when = rules.rows[row, NODE], rules.rows[row, UNIT], rules.rows[row, WHEN]
        miss = abs(work.value[node]) if rules.rows[row, IS_EQUATION] else work.value[node]
        if rules.rows[row, IS_CUT] or not miss > 0:
            continue
        if when == ALWAYS or when == modes[unit]:
            _, form, bounds = tree.enclosure
            miss = min(miss, 2 * doubt(form, bounds, len(box), node))
            by_error = max(by_error, miss)
            for j in range(len(box)):
                width = box[j, HIGH] - box[j, LOW]
                share = 0.03 if work.slope[node, j] else 0.001  # the row may not depend on it
                tree.scores[j] += miss * (abs(form[node, 1 + j]) + share * width)
        elif when == BUSY and modes[unit] == OPEN and not work.idle[unit] and miss > by_mode:
            unit_to_split, by_mode = unit, miss
    return unit_to_split if by_mode > 0.1 * by_error else -1


@no_refcount
def _probe(rules: Rules, work: Local, tree: Tree, box: Floats) -> None:
    """Favour each decision that, if it alone is fixed, closes the bounds of the broken rules.

    Across a jump, such as a phase change, no slope says which decision is to blame.
    """
    free, form, bounds = tree.enclosure
    for j in range(free + 1):
        low, high = box[j % free, LOW], box[j % free, HIGH]
        if j < free:
            box[j, LOW] = box[j, HIGH] = (low + high) / 2
        _bound_rules(rules, work, tree, box, False)
        box[j % free, LOW], box[j % free, HIGH], total = low, high, 0.0
        for row in range(len(rules.rows)):
            node = rules.rows[row, NODE]
            if not rules.rows[row, IS_CUT] and work.value[node] > 0:
                total += min(doubt(form, bounds, free, node), 1e6)
        for k in range(free):
            tree.shrunk[k, LOW] = total if k == j else tree.shrunk[k, LOW]
    for k in range(free):
        if tree.shrunk[k, LOW] < total / 100:
            tree.scores[k] *= 1e6


@no_refcount
def search(rules: Rules, work: Local, tree: Tree, cutoff: float, budget: int) -> int:
    """Look for an operation that costs at most `cutoff`, with at most `budget` relaxations.

    If one is FOUND, it is left in `work`. The parameters are those in `work.value`.
    """
    boxes, modes, free, top = tree.boxes, tree.modes, len(work.z), 0
    for unit in range(len(rules.units)):
        modes[0, unit] = OPEN if rules.units[unit, MAY_IDLE] else BUSY
    for j in range(free):
        boxes[0, j, LOW] = boxes[0, j, HIGH] = 0.0
    for _ in range(2):  # the load of a stream that follows another depends on a decision
        _bound_rules(rules, work, tree, boxes[0], False)
        for j in range(free):
            boxes[0, j, HIGH] = max(tree.enclosure.bounds[rules.most[j], HIGH], 0.0)
    for visit in range(budget):
        box, mode, count = boxes[top], modes[top], -1
        if _bound_rules(rules, work, tree, box, True):
            _settle_modes(rules, tree.enclosure.bounds, mode)
            count = _relax(rules, tree, mode, cutoff)
        left = -1.0
        if count >= 0 and not _least(tree, count, -1, 0.0) > REFUTED:
            for j in range(free):
                share = (min(max(tree.basis.z[j], -1.0), 1.0) + 1) / 2
                work.z[j] = box[j, LOW] + share * (box[j, HIGH] - box[j, LOW])
            left = _shrink(tree, count, box)
        if left < 0:
            top -= 1
            if top < 0:
                return NONE_EXISTS
            continue
        if left < 0.7:
            continue
        evaluate(rules, work, work.slope)
        for unit in range(len(mode)):
            is_still = work.value[rules.units[unit, DUTY]] <= FEASIBLE
            work.idle[unit] = mode[unit] == IDLE or (mode[unit] == OPEN and is_still)
        unit = _worst_rows(rules, work, tree, box, mode)
        if visit > PROBE_AFTER and unit < 0 < free:
            _probe(rules, work, tree, box)
        widest = 0
        for j in range(free):
            widest = j if tree.scores[j] > tree.scores[widest] else widest
        is_promising = unit < 0 and (free == 0 or tree.scores[widest] < FEASIBLE)
        if is_promising or visit % 8 == 0:
            improve(rules, work, True)
            if work.score[VIOLATION] <= FEASIBLE and work.score[COST] <= cutoff + FEASIBLE:
                return FOUND
        if top + 1 == DEPTH or (unit < 0 and free == 0):
            break
        for other in range(len(mode)):
            modes[top + 1, other] = mode[other]
        for j in range(free):
            boxes[top + 1, j, LOW], boxes[top + 1, j, HIGH] = box[j, LOW], box[j, HIGH]
            if is_promising and box[j, HIGH] - box[j, LOW] > box[widest, HIGH] - box[widest, LOW]:
                widest = j
        if unit >= 0:
            mode[unit], modes[top + 1, unit] = BUSY, IDLE
        else:
            box[widest, HIGH] = boxes[top + 1, widest, LOW] = (
                box[widest, LOW] + box[widest, HIGH]
            ) / 2
        top += 1
    return GAVE_UP
