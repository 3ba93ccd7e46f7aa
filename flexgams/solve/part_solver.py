"""What every solver of one connected part shares: the audit of its answers, and rays."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from flexgams.audit.rules import worst_miss
from flexgams.core.arrays import Bools, Floats
from flexgams.core.clock import Deadline
from flexgams.core.tolerances import AUDIT, FEASIBLE
from flexgams.data.misses import Rule
from flexgams.methods.findings import Limit
from flexgams.model.network import Model

SCAN_STEP = 0.25
GRACE = 0.2
"""Seconds that one call may still spend on hard points after the deadline."""
CHUNK = 4096
"""Points per piece of work: enough to hide NumPy's overhead, few enough to stay in the cache."""


def ranked_limits(weights: Mapping[tuple[Rule, str], float]) -> tuple[Limit, ...]:
    """From the multiplier of each rule and place."""
    total = sum(weights.values())
    ranked = sorted(weights, key=lambda key: -round(weights[key], 6))
    return tuple(Limit(*key, weights[key] / total) for key in ranked if weights[key] > 1e-6 * total)


class PartSolver(ABC):
    """Points are rows over the part's own parameters, and controls are rows too.

    A *violation* is the least kelvin by which all rules must be relaxed: at most FEASIBLE at a
    point that works, negative for a margin, and NaN if no solver could tell.
    """

    clear_miss = FEASIBLE / 2
    """At a point that is said to fail, the audit must find every operation to miss by this much."""

    def __init__(self, model: Model) -> None:
        self.model, self.box = model, model.box
        self.chunk = max(CHUNK >> (len(model.units) // 48).bit_length(), 16)  # a second at most
        self.deadline = Deadline()  # a solver that can take long gives up sooner as it nears
        self.failures = 0  # points without an answer
        self.overruled = 0  # first answers that proved wrong
        self._kept: dict[bytes, tuple[float, Floats]] = {}
        self._failed_second: set[bytes] = set()  # points at which the second method shows a failure

    @abstractmethod
    def first_opinion(self, points: Floats, cheapest: bool) -> tuple[Floats, Floats]:
        """The violations and controls by the fast method, unaudited."""

    @abstractmethod
    def second_opinion(self, point: Floats, cheapest: bool) -> tuple[float, Floats]:
        """The same at one point, by a method that shares no algorithm with the first."""

    @abstractmethod
    def limits(self, point: Floats) -> tuple[Limit, ...]:
        """The rules that bind in the violation at a point, the weightiest first."""

    def solve(self, points: Floats, *, cheapest: bool = False) -> tuple[Floats, Floats]:
        """The audited violations, and controls that attain them or else are the `cheapest`."""
        patience = self.patience()
        violation, controls = self.first_opinion(points, cheapest)
        for index in np.flatnonzero(~self._audit_agrees(points, violation, controls)):
            self.overruled += not np.isnan(violation[index])
            point = points[index]
            answer = self._kept.get(point.tobytes())
            if answer is None and not patience.passed:
                answer = self._audited_second(point, cheapest)
            violation[index], controls[index] = answer or (np.nan, np.nan)
            self.failures += bool(np.isnan(violation[index]))
        return violation, controls

    def patience(self) -> Deadline:
        """When a call that begins now must stop looking for answers."""
        return Deadline(max(self.deadline.left, GRACE))

    def refute(self, points: Floats) -> Floats:
        """`violation`, with each failure kept: it may not be shown again once time is short."""
        violation, controls = self.solve(points)
        for index in np.flatnonzero(violation > FEASIBLE):
            self._kept[points[index].tobytes()] = float(violation[index]), controls[index]
        return violation

    def thorough(self, point: Floats) -> tuple[float, Floats]:
        """`solve` for the cheapest controls at one point, looking beyond a local optimum."""
        violation, controls = self.solve(point[None], cheapest=True)
        return float(violation[0]), controls[0]

    def violation(self, points: Floats) -> Floats:
        return self.solve(points)[0]

    def estimate(self, points: Floats) -> Floats:
        """`violation` to steer a search by. It skips the audit until an answer has failed one."""
        if self.overruled:
            return self.violation(points)
        violation = self.first_opinion(points, False)[0]
        if (unknown := np.isnan(violation)).any():
            violation[unknown] = self.violation(points[unknown])
        return violation

    def disproves(self, point: Floats) -> bool:
        """Whether the second method operates, with room to spare, a point that is said to fail."""
        if point.tobytes() in self._failed_second:
            return False
        works = self._audited_second(point, False)[0] < self.clear_miss
        self.overruled += works
        return works

    def miss(self, points: Floats, controls: Floats) -> Floats:
        """By the audit, the most kelvin by which these controls miss a rule of the model."""
        return worst_miss(self.model.problem, self.model.network, points, controls)

    def _audited_second(self, point: Floats, cheapest: bool) -> tuple[float, Floats]:
        violation, controls = self.second_opinion(point, cheapest)
        if self._audit_agrees(point, np.array(violation), controls):
            if violation > FEASIBLE:
                self._failed_second.add(point.tobytes())
            return violation, controls
        return np.nan, np.full(len(controls), np.nan)

    def _audit_agrees(self, points: Floats, violation: Floats, controls: Floats) -> Bools:
        """Where the audit agrees: the controls work, or they miss if the point is said to fail."""
        with np.errstate(all="ignore"):  # points without an answer carry NaN
            miss = self.miss(points, controls)
        fails = (violation > FEASIBLE) & ~(miss < self.clear_miss)
        return np.asarray(fails | ((violation <= FEASIBLE) & (miss <= AUDIT)))

    def first_failure(self, directions: Floats, limit: Floats) -> tuple[Floats, Floats]:
        """Along each ray from a feasible nominal point, a feasible delta and an infeasible one.

        They lie close together around the first failure that a scan finds. A ray that is feasible
        up to its `limit` gives that and infinity; if a solve failed or time ran out, the
        feasible one is NaN.
        """
        good, bad = np.zeros(len(directions)), np.full(len(directions), np.inf)
        at_good = np.full(len(directions), self.estimate(self.box.nominal[None])[0])
        at_bad = np.full(len(directions), np.inf)
        farther, at_farther = bad.copy(), at_bad.copy()  # the infeasible trial before `bad`
        rays = np.flatnonzero(limit > 0)
        patience = self.patience()
        for attempt in range(1000):
            if not len(rays) or patience.passed:
                break
            low, high = good[rays], bad[rays]
            with np.errstate(all="ignore"):
                # The violation is flat or slowly rising while feasible, and nearly straight beyond.
                # So aim along the two latest infeasible trials, at just inside the tolerance.
                slope = (at_farther[rays] - at_bad[rays]) / (farther[rays] - high)
                trial = high - (at_bad[rays] - 0.75 * FEASIBLE) / slope
                arrived = at_good[rays] > FEASIBLE / 2
                trial = np.where(
                    arrived, low + np.maximum(trial - low, 0) + FEASIBLE / slope, trial
                )
                sensible = (trial > low) & (trial < high) & (attempt % 4 != 3)
                trial = np.where(sensible, trial, (low + high) / 2)
            scan = np.minimum(low + SCAN_STEP * np.maximum(1, low // 2), limit[rays])
            trial = np.where(np.isinf(high), scan, trial)

            violation = self.estimate(self.box.point(directions[rays], trial))
            works, fails = violation <= FEASIBLE, violation > FEASIBLE
            good[rays[works]], at_good[rays[works]] = trial[works], violation[works]
            failed = rays[fails]
            farther[failed], at_farther[failed] = bad[failed], at_bad[failed]
            bad[failed], at_bad[failed] = trial[fails], violation[fails]
            good[rays[np.isnan(violation)]] = np.nan
            close = (at_good[rays] > FEASIBLE / 2) & (bad[rays] - good[rays] < 2e-4)
            rays = rays[(good[rays] < limit[rays]) & (bad[rays] - good[rays] > 1e-5) & ~close]
        good[rays[np.isinf(bad[rays])]] = np.nan
        return good, bad
