"""The parts that have been sized in full, and what networks of them cost."""

import math
from collections.abc import Callable, Iterable, Mapping

from flexgams.core.arrays import Floats, Ints
from flexgams.data.costing.capital import capital_cost
from flexgams.data.costing.changes import broken_limits, changes
from flexgams.data.network import broken_restrictions
from flexgams.search.annealing.walks import PartSizer, without
from flexgams.search.building import assemble
from flexgams.search.instance import Instance
from flexgams.search.obstacles import shortfall_text
from flexgams.search.proofs import MOST_FAILURES, Prover
from flexgams.search.topology.parts import Part, Sizing

Sized = dict[Part, Sizing]

BRANCH_TROUBLE, DUST_TROUBLE = 0.005, 0.03
"""Shares of a typical unit's cost that a free branch, or a unit of next to no area, must save in a
new design under uncertainty. They make its proof long, and a smaller saving is only noise."""


class Catalogue:
    """`unit_cost`, that of a typical unit, is the scale for all differences in cost."""

    def __init__(self, instance: Instance, prover: Prover, seconds: Callable[[], float]) -> None:
        """`seconds` says how long one sizing may take."""
        self._seconds = seconds
        self.instance, self.prover, self.unit_cost = instance, prover, 1.0
        self._sizer: PartSizer | None = None
        self._sizings: dict[Part, tuple[Sizing, int]] = {}

    def aim_at(self, samples: Floats, critical: Floats) -> None:
        """Parts that are not proven are sized anew once there are more critical points."""
        if self._sizer is None or self._sizer.points != len(critical):
            self._sizer = PartSizer(self.instance, samples, critical)

    @property
    def costs(self) -> dict[Part, float]:
        return {part: self._cost(part, sizing) for part, (sizing, _) in self._sizings.items()}

    def is_sized(self, part: Part) -> bool:
        assert self._sizer is not None
        if part not in self._sizings:
            return False
        return part in self.prover.proven or self._sizings[part][1] == self._sizer.points

    def size(self, part: Part) -> Sizing:
        assert self._sizer is not None
        if not self.is_sized(part):
            self._sizings[part] = self._sizer.size(part, self._seconds()), self._sizer.points
        return self._sizings[part][0]

    def sized(self, parts: Iterable[Part]) -> Sized:
        """The parts without the idle units that they do not need."""
        return {lean: self.size(lean) for part in parts for lean in self._pruned(part)}

    def score(self, sizings: Mapping[Part, Sizing], caps: Ints | None = None) -> float:
        """The cost with its penalties."""
        excess = self.instance.excess(sizings, self.instance.caps if caps is None else caps)
        costs = [self._cost(part, sizing) for part, sizing in sizings.items()] or [math.inf]
        return sum(costs) + excess * self.instance.penalty

    def tac(self, sizings: Mapping[Part, Sizing]) -> float:
        """The mean cost, with what the kernels leave out of it put back."""
        problem = self.instance.problem
        rewards = len(set(problem.required)) * self.instance.penalty
        cost = self.score(sizings) - sum(self._trouble(*pair) for pair in sizings.items())
        return cost + rewards + capital_cost(problem, self.instance.existing)

    def flaws(self, sizings: Mapping[Part, Sizing]) -> list[str]:
        """What keeps these parts from being an answer, short of their proof."""
        instance, flaws = self.instance, []
        for part, sizing in sizings.items():
            streams = ", ".join(instance.names[stream] for stream in part.streams)
            if sizing.cost == math.inf:
                flaws.append(f"the units on {streams} could not be sized")
            elif self._cost(part, sizing) == math.inf:
                flaws.append(f"the units on {streams} could not be proven")
            flaws += [
                shortfall_text(instance, [instance.names[short.stream]], short.kw, short.point)
                for short in sizing.shortfalls
            ]
            labels = [f"a new unit on {streams}", *instance.scope.existing.sizes]
            flaws += [f"{labels[origin]} is too small" for origin in sizing.cramped]
        return flaws or self._broken(sizings)

    def _broken(self, sizings: Mapping[Part, Sizing]) -> list[str]:
        instance, problem, scope = self.instance, self.instance.problem, self.instance.scope
        pieces = (self.prover.built(*pair) for pair in sizings.items())
        if not sizings or instance.excess(sizings, instance.caps + 10**6):
            return ["no allowed topology was found"]
        network, successors = assemble(instance, pieces)
        broken = broken_restrictions(problem, network)
        if scope.existing.units or scope.max_new is not None or scope.max_changes is not None:
            made = changes(problem, scope.existing, network, successors)
            keep = {successors[label] for label in scope.keep}
            broken += broken_limits(problem, made, scope.max_new, scope.max_changes, keep)
        return broken

    def _pruned(self, part: Part) -> list[Part]:
        sizing = self.size(part)
        pieces = without(self.instance, part, sizing.idle) if sizing.idle else []
        allowed = sizing.cost + self._trouble(part, sizing) + 1e-3 * self.unit_cost
        if pieces and sum(self._cost(piece, self.size(piece)) for piece in pieces) < allowed:
            return [lean for piece in pieces for lean in self._pruned(piece)]
        return [part]

    def _cost(self, part: Part, sizing: Sizing) -> float:
        is_hopeless = self.prover.failures[part] >= MOST_FAILURES
        return math.inf if is_hopeless else sizing.cost + self._trouble(part, sizing)

    def _trouble(self, part: Part, sizing: Sizing) -> float:
        instance = self.instance
        if instance.is_counted or not (instance.uncertain and instance.routed and sizing.areas):
            return 0.0
        has_dust = min(sizing.areas) < 1e-3 * max(sizing.areas)
        branches = part.branchings * instance.sets_fractions
        return self.unit_cost * (BRANCH_TROUBLE * branches + DUST_TROUBLE * has_dust)
