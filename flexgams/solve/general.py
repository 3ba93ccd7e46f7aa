"""A part whose operation is not convex. Only an exhaustive search can show that a point fails."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from flexgams.audit.operation import free_splits
from flexgams.core.arrays import Floats
from flexgams.core.clock import now
from flexgams.core.tolerances import FEASIBLE, REFUTED
from flexgams.data.misses import Rule
from flexgams.data.network import Network
from flexgams.methods.findings import Limit
from flexgams.model.network import Model
from flexgams.model.program import SOLVABLE
from flexgams.model.rules import RuleWriter
from flexgams.solve.by_audit import least_miss
from flexgams.solve.convex import ConvexSolver
from flexgams.solve.exhaustive import FOUND, GAVE_UP, NONE_EXISTS
from flexgams.solve.part_solver import PartSolver, ranked_limits
from flexgams.solve.points import SUSPECT, Solved, multipliers, solve_rules, unsolved
from flexgams.solve.restricted import is_restrictable, unrestricted, with_fractions

FEW_UNITS = 24
EFFORT = 2e8
"""Steps of arithmetic for one exhaustive search: from a tenth of a second to a second."""
CHUNK_EFFORT = 2e7
"""Nodes times directions in one evaluation of a chunk of points, which takes up to a second."""
SAVING_SEARCH = 3
"""The budgets that a thorough search spends on a cheaper operation."""
SAVING_WITH_PHASE_CHANGE = 1
"""The same where shells hold a phase change. Their bounds are too loose to end the search early."""
SHUT = 1e-3
"""The fraction below which a branch counts as shut."""
LEAST_BUDGET = 20
LONGEST_SEARCH = 20
"""A second opinion may take so many budgets, as far as there is time for them."""


class GeneralSolver(PartSolver):
    """A violation above FEASIBLE is certain to be a failure, but its size is a local minimum."""

    clear_miss = REFUTED / 4

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        writer = RuleWriter(model)
        self.rules, self.names = writer.rules, writer.names
        free = len(self.rules.start) + 2
        each = (free + self.rules.tape.symbols) * len(self.rules.tape.code)
        each += 4 * free**3 * len(self.rules.rows) ** 0.5
        self.budget = int(np.clip(EFFORT / each, LEAST_BUDGET, 5000))
        points = min(10 * EFFORT / each, CHUNK_EFFORT / (free * len(self.rules.tape.code)))
        self.chunk = int(np.clip(2 ** np.round(np.log2(points)), 4, self.chunk))
        changes_phase = any(any(unit.phase_changes) for unit in model.units)
        self._saving = SAVING_WITH_PHASE_CHANGE if changes_phase else SAVING_SEARCH
        self._was_misled = False  # by a local optimum
        self._pace = 1.0  # budgets in a second, or more once a search has shown that

    def first_opinion(self, points: Floats, cheapest: bool) -> tuple[Floats, Floats]:
        return self._opinion(points, cheapest, self._budget(1))

    def second_opinion(self, point: Floats, cheapest: bool) -> tuple[float, Floats]:
        """A longer search, and then a descent on the audit's own equations."""
        solution = self.solved(point[None], cheapest=cheapest, budget=self._budget(LONGEST_SEARCH))
        controls = controls_of(self.model, solution)[0]
        if (miss := float(self.miss(point, controls))) > FEASIBLE:
            miss, controls = least_miss(self.model, point, controls, self.patience())
        return miss if miss <= FEASIBLE or solution.searched[0] == NONE_EXISTS else np.nan, controls

    def thorough(self, point: Floats) -> tuple[float, Floats]:
        solution = solve_rules(
            self.rules,
            point[None],
            self._cheapest,
            cheapest=True,
            budget=self._budget(1),
            saving_budget=self._budget(self._saving),
        )
        violation, controls = solution.violation, controls_of(self.model, solution)
        if self._audit_agrees(point[None], violation, controls)[0]:
            return float(violation[0]), controls[0]
        return super().thorough(point)

    def estimate(self, points: Floats) -> Floats:
        """A local minimum. Once one has misled, a search looks for an operation at each failure."""
        if self.overruled:
            return self.violation(points)
        violation = self._opinion(points, False, 0)[0]
        if self._was_misled and not self.deadline.passed and (fails := violation > SUSPECT).any():
            searched = self._opinion(points[fails], False, max(self.budget // 8, LEAST_BUDGET))[0]
            violation[fails] = np.fmin(violation[fails], searched)
        return violation

    def limits(self, point: Floats) -> tuple[Limit, ...]:
        weights: dict[tuple[Rule, str], float] = defaultdict(float)
        binding = multipliers(self.rules, point, self.solved(point[None]))
        for row in np.flatnonzero(binding):
            (rule, place), weight = self.names[row], binding[row]
            if rule == "area" and weight < 0:
                rule = "no bypass"
            weights[rule, place] += abs(float(weight))
        return ranked_limits(weights)

    def solved(self, points: Floats, *, cheapest: bool = False, budget: int = 0) -> Solved:
        """Unaudited, and starting from the nominal point's operation.

        With a `budget`, the points at which that fails are searched while there is time.
        """
        start = self._cheapest if cheapest else self._safest
        solution = self._descend(points, start, cheapest)
        suspects, patience = np.flatnonzero(~(solution.violation <= SUSPECT)), self.patience()
        done, count = 0, 1
        while budget and done < len(suspects):
            rows = suspects[done : done + count]
            if patience.passed:
                solution.violation[suspects[done:]] = np.nan
                break
            again = Solved._make(column[rows] for column in solution)
            began = now()
            again = solve_rules(self.rules, points[rows], again, cheapest=cheapest, budget=budget)
            if budget >= self.budget / 4 and (again.searched == GAVE_UP).all():
                pace = len(rows) * budget / self.budget / max(now() - began, 1e-3)
                self._pace = min(max(0.8 * pace, 1.0), LONGEST_SEARCH)
            for column, searched in zip(solution, again, strict=True):
                column[rows] = searched
            done += count  # then as many as there is time for if all are hard
            count = int(np.clip(patience.left * self.budget / budget / 2, 1, len(suspects)))
        self._was_misled |= FOUND in solution.searched
        return solution

    def _descend(self, points: Floats, start: Solved, cheapest: bool) -> Solved:
        """A few points at a time. Those for which no time is left have no answer."""
        patience, chunks, size = self.patience(), [], max(self.chunk // 4, 4)
        for first in range(0, max(len(points), 1), size):
            rows = points[first : first + size]
            if first and patience.passed:
                chunks.append(unsolved(self.rules, len(rows), start))
            else:
                chunks.append(solve_rules(self.rules, rows, start, cheapest=cheapest))
        solution = Solved(*map(np.concatenate, zip(*chunks, strict=True)))
        if cheapest and not patience.passed:
            self._reopen(points, solution)
        return solution

    def _reopen(self, points: Floats, solution: Solved) -> None:
        """A descent never opens a shut branch. So points with one start again from the operation of
        most margin, and if some gain by that, the rest from the operation that gained most."""
        shares = solution.outputs[:, len(self.model.units) : len(self.model.controls)]
        rows = np.flatnonzero((solution.violation <= SUSPECT) & (shares < SHUT).any(axis=1))
        start = self._safest
        for _ in range(2 if len(rows) else 0):
            again = solve_rules(self.rules, points[rows], start, cheapest=True)
            gains = np.where(again.violation <= SUSPECT, solution.cost[rows] - again.cost, 0.0)
            if not (is_better := gains > FEASIBLE).any():
                return
            for column, found in zip(solution, again, strict=True):
                column[rows[is_better]] = found[is_better]
            start = Solved._make(column[[gains.argmax()]] for column in again)
            rows = rows[~is_better]

    @cached_property
    def restricted(self) -> Network:
        """With isothermal splits where they are convex, and else with the nominal fractions."""
        even = np.ones(len(self.model.controls))
        network = with_fractions(self.model, even, isothermal=True)
        if network != with_fractions(self.model, np.arange(len(even)) + even, isothermal=True):
            nominal = controls_of(self.model, self._safest)[0]
            network = with_fractions(self.model, nominal, isothermal=True)
        return network

    @cached_property
    def shortcut(self) -> ConvexSolver | None:
        """For a large part, the far quicker solver of its convex restriction."""
        if len(self.model.units) <= FEW_UNITS or not is_restrictable(self.model, SOLVABLE):
            return None
        return ConvexSolver(Model(self.model.problem, self.restricted, strict=True))

    def _budget(self, most: float) -> int:
        budgets = min(max(self._pace * self.deadline.left, 1 / 8), most)
        return max(int(self.budget * budgets), LEAST_BUDGET)

    def _opinion(self, points: Floats, cheapest: bool, budget: int) -> tuple[Floats, Floats]:
        model, rest = self.model, np.full(len(points), True)
        violation, controls = np.empty(len(points)), np.empty((len(points), len(model.controls)))
        if self.shortcut and not (cheapest and self.restricted != model.network):
            violation, duties = self.shortcut.first_opinion(points, cheapest)
            controls = unrestricted(model, self.restricted, points, duties)
            rest = ~(violation <= SUSPECT)
            if cheapest:
                rest |= self.shortcut.is_held_back(points, duties)
        if rest.any():
            solution = self.solved(points[rest], cheapest=cheapest, budget=budget)
            violation[rest], controls[rest] = solution.violation, controls_of(model, solution)
        return violation, controls

    @cached_property
    def _safest(self) -> Solved:
        nominal = self.box.nominal[None]
        return solve_rules(self.rules, nominal, cheapest=False, budget=self._budget(10))

    @cached_property
    def _cheapest(self) -> Solved:
        nominal, saving = self.box.nominal[None], self._budget(self._saving / 3)
        return solve_rules(self.rules, nominal, self._safest, cheapest=True, saving_budget=saving)


def controls_of(model: Model, solution: Solved) -> Floats:
    """The duties and the free fractions, with those of each split made to add up to exactly 1."""
    controls, first = solution.outputs[:, : len(model.controls)].copy(), len(model.units)
    for _, split in free_splits(model.problem, model.network):
        shares = controls[:, first : first + len(split.branches)]
        shares[:] = np.maximum(shares, 1e-12)
        shares /= shares.sum(axis=1, keepdims=True)
        first += len(split.branches)
    return controls
