"""What is known about the flexibility of one part, and the ways to learn more."""

import numpy as np

from flexgams.core.arrays import Floats
from flexgams.core.clock import Deadline
from flexgams.core.errors import SolverError
from flexgams.core.tolerances import FEASIBLE
from flexgams.methods.protocol import Proof
from flexgams.model.properties import Properties
from flexgams.prove.convex.separable import SeparableProver
from flexgams.prove.general.prover import GeneralProver
from flexgams.prove.prover import BoxProof, PartProver
from flexgams.solve.convex import ConvexSolver
from flexgams.solve.part_solver import PartSolver

JUST_FAILING = float(np.nextafter(FEASIBLE, 1))
OVERLAP = 1e-5
"""By so much of a scale, rounding may let a failure lie inside a proven box."""
STEPS_BEYOND = (0.0, 4e-4, 5e-3, 5e-2, 0.3)
QUICK_TRY = 0.5
"""Seconds to show a failure at the very tolerance. One a step further is far easier to show."""
OVERTIME = 0.3
"""Seconds past the deadline in which a failure may still be traced to its first scale."""
OVERRULED = "a point that had been proven to work fails, so that proof is void: please report this"
DISPUTED = "the solvers disagree on whether a point works, so no failure counts: please report this"


def prover_for(solver: PartSolver) -> PartProver:
    """The one place where a part's proof is chosen."""
    if isinstance(solver, ConvexSolver) and Properties.SEPARABLE in solver.model.properties:
        return SeparableProver(solver)
    return GeneralProver(solver)


class PartBounds:
    """Scales are multiples of the deviations. Scaled boxes are nested, so each bound is one number.

    The whole box works up to `proven`. The point `critical` fails at the scale `upper`, and the way
    to it works up to `estimate`. `doubts` are what, other than time, kept the two bounds apart.
    """

    def __init__(self, solver: PartSolver, deadline: Deadline) -> None:
        self.solver, self.prover, self.deadline = solver, prover_for(solver), deadline
        self._overtime = Deadline(deadline.left + OVERTIME)
        self.proven = 0.0
        self.upper = self.estimate = np.inf
        self.critical = solver.box.nominal
        self.doubts: list[str] = []
        self._steps: tuple[float, ...] = STEPS_BEYOND
        self._patience = 5 * QUICK_TRY  # for a step beyond; it doubles whenever it was too short
        self._searched: dict[float, tuple[Floats, Floats]] = {}
        self._proofs: dict[float, BoxProof] = {}
        nominal = solver.violation(self.critical[None])[0]
        if np.isnan(nominal):
            raise SolverError("no solver could operate the network at its nominal point")
        if nominal > FEASIBLE:
            self.upper = self.estimate = 0.0
        elif solver.box.is_certain:
            self.proven = np.inf

    def backing(self, delta: float) -> Proof:
        """The strongest thing shown about the box at this scale."""
        if self.upper <= delta:
            return "counterexample"
        return "box" if self.proven >= delta else "sampled"

    def worst(self, delta: float) -> tuple[Floats, Floats]:
        """Bad points of the scaled box and their violations, the worst first. No proof."""
        if delta not in self._searched:
            self._searched[delta] = self._ranked(self.prover.worst(delta, self.deadline))
        points, violation = self._searched[delta]
        if self.upper <= delta and not violation[0] > FEASIBLE:  # it was found at another scale
            at_critical = np.fmax(self.solver.violation(self.critical[None]), JUST_FAILING)
            return np.vstack([self.critical, points]), np.append(at_critical, violation)
        return points, violation

    def search(self, delta: float, limit: float) -> bool:
        """Follow the worst points at `delta` out to `limit`. True if one fails within `delta`.

        A scale far beyond the last is approached in strides, which may meet a failure sooner.
        """
        step, upper = max(self._searched, default=delta), self.upper
        while (step := step * self.prover.stride) < 0.9 * delta and not self.deadline.passed:
            self._follow(*self.worst(step), step, limit)
            if self.upper < min(upper, delta):
                return True
        self._follow(*self.worst(delta), delta, limit)
        return self.upper <= delta

    def consider(self, points: Floats) -> None:
        """Take in points of the box, found in any other way, that may fail."""
        self._refute(1.0, points, self.solver.refute(points))

    def prove(self, delta: float, deadline: Deadline) -> None:
        """Settle the box at this scale, or get as far as the deadline allows."""
        if self.backing(delta) != "sampled":
            return
        if delta not in self._proofs:
            self._proofs[delta] = self.prover.proof(delta)
        proof = self._proofs[delta]
        proof.run(deadline)
        if proof.proven and OVERRULED not in self.doubts:
            self.proven = max(self.proven, delta)
        elif (failing := proof.counterexample) is not None:
            worse, violation = self._ranked(self.prover.worst(delta, self.deadline, failing))
            if not violation[0] > FEASIBLE:  # at the very tolerance, a second solve may differ
                worse, violation = failing, np.full(len(failing), JUST_FAILING)
            self._refute(delta, worse, violation)
        elif proof.obstacle:
            self.doubts.append(proof.obstacle)

    def confirm(self, point: Floats) -> bool:
        """Put a failing point before the second solver. If that operates it, no failure counts."""
        if not self.solver.disproves(point):
            return True
        self.doubts.append(DISPUTED)
        self.upper = self.estimate = np.inf
        self._searched.clear()
        return False

    def _ranked(self, points: Floats) -> tuple[Floats, Floats]:
        """A point on which every solver failed is no evidence, so it ranks last."""
        violation = np.fmax(self.solver.refute(points), -np.inf)
        order = np.argsort(-violation, kind="stable")
        return points[order], violation[order]

    def _refute(self, delta: float, points: Floats, violation: Floats) -> None:
        """Add those of the points that fail to what the search found at this scale."""
        fails = violation > FEASIBLE
        if fails.any():
            known, known_violation = self.worst(delta)
            joined = np.append(violation[fails], known_violation)
            order = np.argsort(-joined, kind="stable")
            self._searched[delta] = np.vstack([points[fails], known])[order], joined[order]
            self._follow(points[fails], violation[fails], delta, delta)

    def _follow(self, points: Floats, violation: Floats, delta: float, limit: float) -> None:
        """Lower `upper` to the first failure on the way from nominal to and beyond these points."""
        box = self.solver.box
        directions = box.direction(points) / delta
        ends = np.full(len(points), min(limit, self.upper))
        good, bad = self.solver.first_failure(directions, ends)
        missed = (violation > FEASIBLE) & (bad > delta)  # the scan stepped over a point that fails
        good, bad = np.where(missed, delta, good), np.where(missed, delta, bad)
        length = np.minimum(np.abs(directions).max(axis=1, initial=0), 1)
        scales = np.where(np.isfinite(bad), bad, 0) * length
        for ray in sorted(np.flatnonzero(np.isfinite(bad)), key=lambda ray: scales[ray]):
            before = self.upper
            if not missed[ray]:
                self._fail_beyond(directions[ray], bad[ray], length[ray], limit)
            if violation[ray] > FEASIBLE and delta * length[ray] < self.upper:
                self.upper, self.critical = float(delta * length[ray]), points[ray]
            if self.upper < before:
                self.estimate = min(float(np.fmin(good[ray], bad[ray]) * length[ray]), self.upper)
        if self.upper < self.proven - OVERLAP:
            self.doubts.append(OVERRULED)
            self.proven = 0.0
        self.proven = min(self.proven, self.upper)

    def _fail_beyond(self, direction: Floats, bad: float, length: float, limit: float) -> None:
        """Lower `upper` by an audited failure at `bad`, or beyond if that is too narrow to show.

        A ray ends at the very tolerance, where two solves may differ.
        """
        for step in self._steps:
            scale = min(bad + step, max(bad, limit))
            if scale * length >= self.upper or self._overtime.passed:
                return
            point = self.solver.box.point(direction, scale)
            self.solver.deadline = self.deadline.within(self._patience if step else QUICK_TRY)
            violation = self.solver.refute(point[None])[0]
            self.solver.deadline = self.deadline
            if violation > 0.98 * FEASIBLE:
                self.upper, self.critical = float(scale * length), point
            if not np.isnan(violation):
                return
            self._steps, self._patience = STEPS_BEYOND[1:], self._patience * (2 if step else 1)
