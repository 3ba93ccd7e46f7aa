"""The prover of a convex part whose parameters each belong to one stream."""

from flexgams.core.arrays import Floats
from flexgams.core.clock import Deadline
from flexgams.prove.convex.ascent import worst_found
from flexgams.prove.convex.branching import RuleProof
from flexgams.prove.convex.frontier import Frontier
from flexgams.solve.convex import ConvexSolver


class SeparableProver:
    stride = float("inf")

    def __init__(self, solver: ConvexSolver) -> None:
        self.solver = solver

    def worst(self, delta: float, deadline: Deadline, leads: Floats | None = None) -> Floats:
        return worst_found(self.solver, self._frontier(delta), deadline, leads)

    def proof(self, delta: float) -> RuleProof:
        return RuleProof(self.solver, self._frontier(delta))

    def _frontier(self, delta: float) -> Frontier:
        return Frontier(self.solver.model, self.solver.program, delta)
