"""One set of rules solved at many points: locally first, and exhaustively where that fails."""

from typing import NamedTuple

import numpy as np

from flexgams.core.arrays import Bools, Floats, Ints
from flexgams.core.tolerances import FEASIBLE
from flexgams.model.rules import Rules
from flexgams.numerics.jit import no_refcount
from flexgams.numerics.linking import address
from flexgams.solve.exhaustive import FOUND, GAVE_UP, Tree, encloser, search, tree_workspace
from flexgams.solve.local import COST, VIOLATION, Local, evaluate, improve, local_workspace

SUSPECT = 0.9 * FEASIBLE
"""A violation above this may be taken for a failure, so it must be shown to be one."""
UNSEARCHED = -1
COST_GAP = 1e-4
"""The share of the cost by which a thorough search tries to do better."""
_ENCLOSER: list[int] = []


class Solved(NamedTuple):
    """By point. `searched` is what the exhaustive search came to, if there was one."""

    violation: Floats
    cost: Floats
    outputs: Floats
    decisions: Floats
    idle: Bools
    searched: Ints


@no_refcount
def _keep(rules: Rules, work: Local, solved: Solved, point: int) -> None:
    is_stale = False
    for j in range(len(work.z)):
        is_stale |= work.value[rules.tape.inputs[rules.parameters + j]] != work.z[j]
    if is_stale:
        evaluate(rules, work, work.no_slope)
    solved.violation[point], solved.cost[point] = work.score[VIOLATION], work.score[COST]
    for k in range(len(rules.outputs)):
        solved.outputs[point, k] = work.value[rules.outputs[k]]
    for j in range(len(work.z)):
        solved.decisions[point, j] = work.z[j]
    for unit in range(len(work.idle)):
        solved.idle[point, unit] = work.idle[unit]


@no_refcount
def solve_each(
    rules: Rules,
    work: Local,
    tree: Tree,
    points: Floats,
    solved: Solved,
    cheapest: bool,
    budget: int,
    saving_budget: int,
) -> None:
    for point in range(len(points)):
        for k in range(rules.parameters):
            work.value[rules.tape.inputs[k]] = points[point, k]
        for j in range(len(work.z)):
            work.z[j] = solved.decisions[point, j]
        for unit in range(len(work.idle)):
            work.idle[unit] = solved.idle[point, unit]
        improve(rules, work, cheapest)
        _keep(rules, work, solved, point)
        if budget and not work.score[VIOLATION] <= SUSPECT:
            solved.searched[point] = search(rules, work, tree, np.inf, budget)
            if solved.searched[point] != FOUND:
                continue
            _keep(rules, work, solved, point)
            improve(rules, work, cheapest)
            if work.score[VIOLATION] <= SUSPECT:
                _keep(rules, work, solved, point)
        for _ in range(20 if saving_budget else 0):
            cost = work.score[COST]
            cutoff = cost - COST_GAP * abs(cost) - 2 * FEASIBLE
            if search(rules, work, tree, cutoff, saving_budget) != FOUND:
                break
            _keep(rules, work, solved, point)


def unsolved(rules: Rules, count: int, start: Solved | None) -> Solved:
    """So many points without an answer, each with the decisions to start from."""
    solved = Solved(
        np.full(count, np.nan),
        np.full(count, np.nan),
        np.full((count, len(rules.outputs)), np.nan),
        np.empty((count, len(rules.start))),
        np.empty((count, len(rules.units)), dtype=bool),
        np.full(count, UNSEARCHED),
    )
    solved.decisions[:] = rules.start if start is None else start.decisions
    solved.idle[:] = False if start is None else start.idle
    return solved


def solve_rules(
    rules: Rules,
    points: Floats,
    start: Solved | None = None,
    *,
    cheapest: bool,
    budget: int = 0,
    saving_budget: int = 0,
    work: Local | None = None,
) -> Solved:
    """Solve each point from the operation in `start`, which has one row or one for each point.

    `budget` is for showing that no operation exists: where it runs out the violation is NaN. With
    none, a violation may be a local optimum. `saving_budget` is for finding a cheaper operation.
    """
    solved, work = unsolved(rules, len(points), start), work or local_workspace(rules)
    points = np.array(points, dtype=float, order="C")
    task = points, solved, cheapest, budget, saving_budget
    if not _ENCLOSER:  # the larger first, as a second process may be at work on the other
        address(solve_each, rules, work, tree_workspace(rules, 0), *task)
        _ENCLOSER.append(encloser(rules))
    solve_each(rules, work, tree_workspace(rules, _ENCLOSER[0]), *task)
    solved.violation[solved.searched == GAVE_UP] = np.nan
    return solved


def multipliers(rules: Rules, point: Floats, start: Solved) -> Floats:
    """By row, its weight in the least violation at a point; negative for an equation's far side."""
    work = local_workspace(rules)
    solve_rules(rules, point[None], start, cheapest=False, work=work)
    return work.binding
