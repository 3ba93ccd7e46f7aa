"""Covering a box with cells that are each shown to work."""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from flexgams.core.arrays import Bools, Floats
from flexgams.core.clock import Deadline
from flexgams.core.tolerances import FEASIBLE
from flexgams.prove.general.affine_rule import FEW_DIMENSIONS, PROGRESS, AffineRules, RuleTrial
from flexgams.prove.general.ranges import corners_by_parameter
from flexgams.prove.general.region import Region
from flexgams.prove.general.restriction import Restrictions
from flexgams.solve.general import GeneralSolver
from flexgams.solve.part_solver import PartSolver
from flexgams.solve.points import Solved, solve_rules

MOST_CUTS_IN_A_ROW = 12
"""After so many a cell is halved, as cuts alone may never shrink its box."""
OTHER_SPLIT = 3.0
"""Per cent by which the hardest corner's split must differ from a rule's to be tried instead."""
JUMP = 1e-4
"""Corners of a curve that are closer than this, in a parameter, are the ends of a phase change."""
MOST_OPEN = 500_000
SMALLEST = 1e-10
"""The share of a range below which a cell is not halved again."""
MOST_UNKNOWNS = 6000
"""In one affine rule."""
MOST_UNANSWERED = 8
SPOT_CHECKS = 256
"""Points that are audited together."""
NO_CELL = "near some point the network has no margin that the proof could hold on to"
NO_SOLVER = "at some points no solver could tell whether the network works"
TOO_LARGE = "the network is too large for the proof that its kind of units needs"
AUDIT_FAILED = "a point of a proven cell did not pass the audit: please report this"


@dataclass(order=True)
class _Cell:
    priority: tuple[float, int]
    region: Region = field(compare=False)
    start: Solved | None = field(compare=False)
    widths: Floats = field(compare=False)  # of the piece of the box from which it was halved
    inherited: tuple[Floats, Bools] | None = field(compare=False, default=None)
    """What the last rule decides at its middle, and the idle units of that rule."""
    cuts_in_a_row: int = field(compare=False, default=0)


class CellProof:
    """The `BoxProof` that tries a rule on each cell, and halves the cell where that fails.

    The cell that is furthest from a proof goes first, since it may hold a counterexample. Only
    `judge` decides that a point fails, and it also audits the hardest corner of each proven cell.
    """

    def __init__(self, judge: PartSolver, solver: GeneralSolver, low: Floats, high: Floats) -> None:
        self.judge, self.solver = judge, solver
        self.counterexample: Floats | None = None
        self.obstacle: str | None = None
        self.cells = self._unanswered = 0
        self._dimensions = np.flatnonzero(high > low)
        self._rules = AffineRules(solver.rules, low, self._dimensions)
        self._low = low
        self._corners = corners_by_parameter(solver.rules)
        self._restrictions = Restrictions(solver.model, len(self._dimensions))
        self._is_large = len(self._dimensions) * len(solver.rules.start) > MOST_UNKNOWNS
        whole = Region.whole(low[self._dimensions], high[self._dimensions])
        self._open, self._order = [_Cell((0.0, -1), whole, None, whole.high - whole.low)], count()
        self._unchecked: list[Floats] = []

    @property
    def proven(self) -> bool:
        return not self._open and self.obstacle is None and self.counterexample is None

    def run(self, deadline: Deadline) -> None:
        while self._open and self.obstacle is self.counterexample is None and not deadline.passed:
            with np.errstate(all="ignore"):  # a wide cell's bounds may overflow
                self._examine(heapq.heappop(self._open), deadline)
            if len(self._unchecked) >= SPOT_CHECKS or (self._unchecked and not self._open):
                self._spot_check()

    def _examine(self, cell: _Cell, deadline: Deadline) -> None:
        self.cells += 1
        region = cell.region
        if not len(region.low):
            self._unanswered = MOST_UNANSWERED
            self._try(self._low[None])
            return
        if pieces := self._between_jumps(cell):
            self._push(pieces)
            return
        low, high = self._points([region.low, region.high])
        if self._restrictions.proves(low, high, self.solver, deadline):
            return
        if deadline.passed:
            heapq.heappush(self._open, cell)
            return
        if self._is_large or len(self._open) > MOST_OPEN:
            self.obstacle = TOO_LARGE
            return
        here = self._operated(self._points([region.point(region.middle)]), cell.start)
        trial, idle = self._best_trial(cell, here)
        if self.counterexample is not None:
            return
        corners = self._points(region.point(trial.corners))
        if trial.works:
            self._unchecked.append(corners[0])
            return
        kept, in_a_row = trial.kept, cell.cuts_in_a_row + 1
        if kept < PROGRESS and in_a_row <= MOST_CUTS_IN_A_ROW:
            parts = region.parts(trial.cuts)
        else:
            left = region.cut_by(trial.cuts[0]) if len(trial.cuts) == 1 and kept < 1 else region
            halves = (left.within(*half) for half in self._halves(cell, trial))
            parts, in_a_row = [half for half in halves if half], 0
        urgency = -float(np.nan_to_num(here.violation[0]))
        for part in parts:
            s = (part.point(part.middle) - region.centre) / np.maximum(region.radius, 1e-300)
            inherited = None if trial.is_lost else (trial.rule @ np.append(1, s), idle)
            self._push([_Cell((urgency, 0), part, here, cell.widths, inherited, in_a_row)])

    def _best_trial(self, cell: _Cell, here: Solved) -> tuple[RuleTrial, Bools]:
        """With its idle units. Rules start from the last rule, the middle or the hardest corner."""
        region, rules = cell.region, self._rules
        trials: list[tuple[RuleTrial, Bools]] = []

        def attempt(at: Floats, decisions: Floats, idle: Bools, shifts: bool = True) -> None:
            trials.append((rules.attempt(region, at, decisions, idle, shifts), idle))
            trials.sort(key=lambda t: (not t[0].works, t[0].kept, t[0].miss))

        def is_stuck() -> bool:
            return not any(trial.works or trial.kept < PROGRESS for trial, _ in trials)

        if cell.inherited and rules.fractions.any():
            attempt(region.middle, *cell.inherited, shifts=False)
        if is_stuck():
            first = here
            if rules.fractions.any() and len(region.low) > FEW_DIMENSIONS:
                middle = self._points([region.point(region.middle)])
                first = solve_rules(self.solver.rules, middle, here, cheapest=True)
            attempt(region.middle, first.decisions[0], first.idle[0])
        trial, idle = trials[0]
        if not trial.works:
            corner = trial.corners[0]
            there = self._operated(self._points(region.point(trial.corners)), here)
            shift = (there.decisions[0] - trial.rule @ np.append(1, corner))[rules.fractions]
            differs = (there.idle[0] != idle).any() or (
                is_stuck() and any(abs(shift) > OTHER_SPLIT)
            )
            if differs and self.counterexample is None:
                attempt(corner, there.decisions[0], there.idle[0])
        return trials[0]

    def _push(self, cells: Iterable[_Cell]) -> None:
        for cell in cells:
            heapq.heappush(
                self._open, replace(cell, priority=(cell.priority[0], next(self._order)))
            )

    def _between_jumps(self, cell: _Cell) -> list[_Cell]:
        """The cell in two, if a parameter alone takes a supply or a target over a phase change.

        The load jumps there, within a hair of temperature, and no rule can serve both sides.
        """
        region = cell.region
        for number, column in enumerate(self._dimensions.tolist()):
            corners = self._corners[column]
            steep = np.diff(corners) < JUMP
            for jump in (
                corners[np.append(steep, False) | np.append(False, steep)] if steep.any() else ()
            ):
                if region.low[number] < jump < region.high[number]:
                    is_it = np.arange(len(region.low)) == number
                    below = Region.whole(region.low, np.where(is_it, jump, region.high))
                    above = Region.whole(np.where(is_it, jump, region.low), region.high)
                    return [replace(cell, region=r, widths=r.high - r.low) for r in (below, above)]
        return []

    def _points(self, values: Floats | list[Floats]) -> Floats:
        """Whole points, from rows of values of the dimensions."""
        points = np.tile(self._low, (len(values), 1))
        points[:, self._dimensions] = values
        return points

    def _operated(self, points: Floats, start: Solved | None) -> Solved:
        """The operations of most margin. Points without one are put before the judge."""
        if start is None:
            operated = self.solver.solved(points)
        else:
            operated = solve_rules(self.solver.rules, points, start, cheapest=False)
        if (fails := ~(operated.violation <= FEASIBLE)).any():
            self._try(points[fails])
            if self.counterexample is None:
                operated = self.solver.solved(points, budget=self.solver.budget)
        return operated

    def _try(self, points: Floats) -> None:
        violation = self.judge.refute(points)
        self._unanswered += bool(np.isnan(violation).any())
        if (violation > FEASIBLE).any():
            self.counterexample = points[violation > FEASIBLE]
        elif self._unanswered > MOST_UNANSWERED:
            self.obstacle = NO_SOLVER

    def _halves(self, cell: _Cell, trial: RuleTrial) -> list[tuple[Floats, Floats]]:
        """The first and the last s of each."""
        region = cell.region
        shares = (region.high - region.low) / cell.widths
        gains = np.nan_to_num(self._rules.gains(region, trial))
        evenly = np.where(gains < 0.01 * gains.max(), 0.003, 0.03) * shares / shares.max()
        scores = gains + evenly * (abs(trial.miss) + gains.max() + 1e-12)
        scores = np.where(
            shares > SMALLEST, scores * self._restrictions.preference(self._dimensions), -1.0
        )
        if scores.max() < 0:
            self.obstacle = NO_CELL
            return []
        chosen, whole = scores.argmax(), np.ones(len(scores))
        corners = self._corners[self._dimensions[chosen]] - region.centre[chosen]
        corners /= region.radius[chosen]
        lower, upper = whole.copy(), -whole
        lower[chosen] = upper[chosen] = min(
            corners[np.abs(corners) < 1 - 1e-6], key=abs, default=0.0
        )
        return [(-whole, lower), (upper, whole)]

    def _spot_check(self) -> None:
        points, self._unchecked = np.array(self._unchecked), []
        violation = self.judge.refute(points)
        if (violation > 2 * FEASIBLE).any():
            self.counterexample = points[violation > 2 * FEASIBLE]
        elif np.isnan(violation).any():
            self.obstacle = AUDIT_FAILED
