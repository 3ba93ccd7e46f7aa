"""The prover of any part. It demands no property of the model."""

from itertools import product

import numpy as np

from flexgams.core.arrays import Floats
from flexgams.core.clock import Deadline
from flexgams.model.properties import Properties
from flexgams.prove.convex.ascent import KEPT, STARTS, worst_distinct
from flexgams.prove.convex.separable import SeparableProver
from flexgams.prove.general.covering import CellProof
from flexgams.prove.general.ranges import harsh_range
from flexgams.solve.general import GeneralSolver
from flexgams.solve.part_solver import PartSolver

FEW_DIMENSIONS = 9
"""Up to this many, every corner is tried."""
STEPS = (0.5, 0.25, 0.1, 0.03, 0.01, 0.003)
"""Shares of a range by which the worst corners move inwards, in turn."""
REFINED = 3
GAIN = 1e-4
"""Kelvin that a move must gain."""


class GeneralProver:
    stride = 1.5

    def __init__(self, solver: PartSolver) -> None:
        self.solver = solver
        self._general = solver if isinstance(solver, GeneralSolver) else GeneralSolver(solver.model)

    def proof(self, delta: float) -> CellProof:
        return CellProof(self.solver, self._general, *harsh_range(self.solver.model, delta))

    def worst(self, delta: float, deadline: Deadline, leads: Floats | None = None) -> Floats:
        """Climbs over the corners, and then from the worst of them into the box."""
        shortcut = self._general.shortcut
        if shortcut and Properties.SEPARABLE in shortcut.model.properties:
            return SeparableProver(shortcut).worst(delta, deadline, leads)
        low, high = harsh_range(self.solver.model, delta)
        moves, rng = np.diag(high - low)[high > low], np.random.default_rng(0)
        if leads is not None:
            points = np.clip(leads[:KEPT], low, high)
        elif len(moves) <= FEW_DIMENSIONS:
            corners = list(product((0, 1), repeat=len(moves)))
            points = low + np.array(corners).reshape(len(corners), -1) @ moves
        else:
            points = low + rng.integers(2, size=(8 * STARTS, len(moves))) @ moves
        height = self._height(points)
        for step, most in ((1.0, STARTS), (1.0, KEPT), *((step, REFINED) for step in STEPS)):
            kept = worst_distinct(height, max(most, KEPT))
            points, height = points[kept], height[kept]
            climbing = np.arange(min(most, len(points)) if len(moves) else 0)
            while len(climbing) and not deadline.passed:
                here = points[climbing]
                trials = np.clip(here[:, None] + step * np.vstack([moves, -moves]), low, high)
                points[climbing], heights = self._best_move(here, height[climbing], trials)
                gains, height[climbing] = heights > height[climbing], heights
                climbing = climbing[gains]
        return points[worst_distinct(height, KEPT)]

    def _best_move(self, here: Floats, height: Floats, trials: Floats) -> tuple[Floats, Floats]:
        """For each point the worst of: itself, its trials, and all moves that gain made at once."""
        heights, is_new = np.full(trials.shape[:2], -np.inf), (trials != here[:, None]).any(axis=2)
        heights[is_new] = self._height(trials[is_new]) - GAIN
        up, down = np.split(heights, 2, axis=1)
        taken = (heights > height[:, None]) & np.hstack([up >= down, up < down])
        together = here + (taken[..., None] * (trials - here[:, None])).sum(axis=1)
        trials = np.concatenate([here[:, None], trials, together[:, None]], axis=1)
        heights = np.column_stack([height, heights, self._height(together) - GAIN])
        rows, best = np.arange(len(here)), heights.argmax(axis=1)
        return trials[rows, best], heights[rows, best] + GAIN * (best > 0)

    def _height(self, points: Floats) -> Floats:
        """A point on which every solver failed is no evidence, so it ranks last."""
        return np.fmax(self.solver.estimate(points), -np.inf)
