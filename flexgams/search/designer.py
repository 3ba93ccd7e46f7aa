"""The search as the adaptive method sees it: a round of walks, and then the best network."""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from statistics import mean, median
from typing import Any

from flexgams.core.arrays import Floats, Ints
from flexgams.core.clock import Deadline
from flexgams.data.costing.capital import unit_cost
from flexgams.data.network import Network
from flexgams.methods.protocol import Outcome, Status, Verdict
from flexgams.search.annealing.catalogue import Catalogue, Sized
from flexgams.search.annealing.pool import Pool
from flexgams.search.annealing.population import Population
from flexgams.search.annealing.walks import canonical
from flexgams.search.annealing.workers import Workers
from flexgams.search.instance import Instance
from flexgams.search.obstacles import obstacle
from flexgams.search.proofs import Prover
from flexgams.search.topology.parts import Part, Sizing
from flexgams.search.topology.start import as_built, best_pairs, with_utilities
from flexgams.uncertainty.box import Box, Parameter

MEMBERS = 8
BENEFIT_OF_DOUBT = 0.01
"""The share of a unit's cost taken off a part's rough estimate, so that close rivals get sized."""
LEAST_BARRIER = 0.05
"""In the cost of a typical unit."""
PROOF_SHARE = 0.35
"""Of the time so far. While proofs have taken more, walks go on and a better network waits."""
SETTLED = 0.2
"""A round that gains less than this share of what a proof would gain is a time for that proof."""
QUICK_PROOF = 0.1
"""Of a proof's time, for a simpler network that stands in while the best one waits."""
PATIENCE = 3
"""Walks without a gain, for each pair of streams, after which the search has converged."""


class Search:
    """Implements `Designer[Network]`, for points as in `points`.

    Walk i is planned just when walk i - members has been taken in, and walks are taken in in
    order. So with a `budget` of walks and no clock, the result does not depend on the workers.
    `seconds_left` bounds each proof, and each sizing of a part.
    """

    def __init__(
        self,
        instance: Instance,
        workers: Workers,
        *,
        seed: int,
        budget: int | None = None,
        should_stop: Callable[[], bool] = lambda: False,
        seconds_left: Callable[[], float] = lambda: math.inf,
    ) -> None:
        self.instance, self.workers, self.budget = instance, workers, budget
        self._should_stop, self._seconds_left = should_stop, seconds_left
        count = MEMBERS if budget is not None else max(MEMBERS, 2 * workers.size)
        self.population = Population(instance, seed, count)
        self.pool, self.prover = Pool(instance), Prover(instance)
        self.catalogue = Catalogue(instance, self.prover, seconds_left)
        self.walks = self.last_gain = self.tried = 0
        self.best: Sized = {}
        self._obstacle = obstacle(instance)
        self._heat = 1.0
        self._starts: list[list[Part]] = []
        self._running: deque[Any] = deque()
        self._has_begun = self._has_failed = self._is_waiting = False
        self._clock, self._proof_seconds = Deadline(), 0.0
        self._next_choice = Deadline(0.0)
        self._chosen = math.inf  # the cost of the last round's best network
        self._answer: Outcome[Network] | None = None

    @property
    def box(self) -> Box:
        return Box((*self.instance.points.box, Parameter("period", 0.0, 0.0, 0.0)))

    @property
    def is_repairing(self) -> bool:
        """Whether the best network is still to be proven, and another round would try that."""
        return self._has_failed or self._is_waiting

    def can_improve(self) -> bool:
        return self.is_repairing or self._may_gain()

    def _may_gain(self) -> bool:
        if self.budget is not None:
            return self.walks < self.budget
        patience = (
            2 * MEMBERS + PATIENCE * (1 + 3 * self.instance.routed) * self.instance.streams**2
        )
        return self.walks - self.last_gain < max(patience, 2 * self.last_gain)

    def redesign(self, samples: Floats, critical: Floats) -> Outcome[Network]:
        if self._obstacle:
            return Outcome(Status.INFEASIBLE, message=self._obstacle)
        self.catalogue.aim_at(samples, critical)
        if not self._has_begun:
            self._begin()
        elif not self._has_failed or self._must_wait():
            self._explore(samples, critical)
        self._has_begun, self._has_failed, self._is_waiting = True, False, False
        began = self._clock.elapsed
        self._choose()
        self._next_choice = self._clock.within((self._clock.elapsed - began) / PROOF_SHARE / 2)

        if self.catalogue.flaws(self.best):
            return Outcome(Status.FAILED)
        before, self._chosen = self._chosen, self.catalogue.tac(self.best)
        at_stake = self._answer.objective - self._chosen if self._answer else 0.0
        is_settled = before - self._chosen <= SETTLED * at_stake
        if rival := self._rival_of_slow_best():
            self.best = rival
        elif self._answer and self._must_wait(is_settled) and self.best.keys() - self.prover.proven:
            self._is_waiting, safe = True, self.cheapest(self.instance.caps, 2, self._is_easy)
            is_easy = all(map(self._is_easy, safe)) and not self.catalogue.flaws(safe)
            if not is_easy or self.catalogue.tac(safe) >= self._answer.objective:
                return self._answer
            self.best = safe
        return self._outcome()

    def _outcome(self) -> Outcome[Network]:
        return Outcome(Status.SOLVED, self.prover.network(self.best), self.catalogue.tac(self.best))

    def _rival_of_slow_best(self) -> Sized:
        """Where a proof has stayed open, a network without that part goes first if it is close."""
        catalogue, slow = self.catalogue, self.prover.slow - self.prover.proven.keys()
        if self._answer is None or slow.isdisjoint(self.best):
            return {}
        tried = Counter(part.streams for part in slow)

        def is_promising(part: Part) -> bool:
            return self._is_easy(part) or (part not in slow and tried[part.streams] < 2)

        rival = self.cheapest(self.instance.caps, 2, is_promising)
        halfway = (catalogue.tac(self.best) + self._answer.objective) / 2
        is_sound = slow.isdisjoint(rival) and not catalogue.flaws(rival)
        return rival if is_sound and catalogue.tac(rival) < halfway else {}

    def _is_easy(self, part: Part) -> bool:
        """Whether its proof is done, or may be short. Free splits make it ten times as long."""
        is_slow = part in self.prover.slow or (self.instance.sets_fractions and part.branchings)
        return part in self.prover.proven or not is_slow

    def _must_wait(self, is_settled: bool = True) -> bool:
        """A long proof is for a cost that has all but settled, and gets a share of the time."""
        if self._answer is None or self.budget is not None or self._should_stop():
            return False
        has_time = self._proof_seconds <= PROOF_SHARE * self._clock.elapsed
        return self._may_gain() and not (is_settled and has_time)

    def verify(self, design: Network) -> Verdict:
        """Test the network of the last `redesign`."""
        assert design == self.prover.network(self.best)
        began = self._clock.elapsed
        seconds = self._seconds_left() * (QUICK_PROOF if self._is_waiting else 1.0)
        verdict = self.prover.verify(self.best, seconds, is_quick=self._is_waiting)
        self._proof_seconds += self._clock.elapsed - began
        self._has_failed = not verdict.flexible
        self._answer = self._outcome() if verdict.flexible else self._answer
        return verdict

    def suggest(self, parts: Iterable[Part]) -> None:
        """Have these parts sized in the first round, whatever they cost elsewhere."""
        self.best |= dict.fromkeys(parts, Sizing(math.inf))

    def start_from(self, parts: Iterable[Part]) -> None:
        """Before the first round: size this network, and let walks start from it."""
        self._starts.append(list(parts))

    def explain(self) -> str:
        """What keeps the best topology from being a proven answer."""
        unsized = [self.prover.explain(p) for p, s in self.best.items() if s.cost == math.inf]
        return "; ".join(unsized or self.catalogue.flaws(self.best)) or "the proof did not finish"

    def cheapest(
        self, caps: Ints, rounds: int, is_wanted: Callable[[Part], bool] = lambda part: True
    ) -> Sized:
        """Partition by the estimates, size what that picks, and repeat while it picks new parts."""
        catalogue = self.catalogue
        doubt = BENEFIT_OF_DOUBT * catalogue.unit_cost * self.instance.uncertain
        estimates = self.pool.corrected(catalogue.costs)
        estimates = {p: cost - doubt * math.sqrt(len(p.codes)) for p, cost in estimates.items()}
        networks: list[Sized] = []
        for done in range(rounds + 1):
            costs = (estimates if done < rounds else {}) | catalogue.costs
            wanted = {part: cost for part, cost in costs.items() if is_wanted(part)}
            picked = self.pool.cheapest(wanted, caps, max(self._seconds_left() / 10, 0.1))
            is_news = not all(map(catalogue.is_sized, picked))
            networks.append(catalogue.sized(picked))
            if not is_news:
                break
        return min(networks, key=lambda sizings: catalogue.score(sizings, caps))

    def _begin(self) -> None:
        """Start from plain networks, so that there is an answer at once."""
        instance, streams = self.instance, range(self.instance.streams)
        for suggested in self.best:
            self.catalogue.size(suggested)
        built = as_built(instance)
        starts = [with_utilities(instance, built, streams)]
        starts.append(built or with_utilities(instance, best_pairs(instance), streams))
        self.best = {
            part: self.catalogue.size(part) for part in canonical(instance, streams, starts[0])
        }
        self._rescale()
        self._consider(self.catalogue.sized(canonical(instance, streams, starts[1])))
        for number, parts in enumerate(filter(None, self._starts)):
            self._consider(sized := self.catalogue.sized(parts))
            self.population.adopt(number, {part: sizing.cost for part, sizing in sized.items()})

    def _explore(self, samples: Floats, critical: Floats) -> None:
        last = self.walks + min(2 + self.walks // 4, 3 * len(self.population.members))
        best = {part: sizing.cost for part, sizing in self.best.items()}
        while self.walks < min(last, self.budget or last) or self._goes_on():
            while len(self._running) < len(self.population.members) and not self._should_stop():
                number = self.walks + len(self._running)
                if number >= (self.budget or math.inf):
                    break
                walk = self.population.plan(number, best, self._heat, samples, critical)
                self._running.append(self.workers.submit(walk))
            if not self._running:
                return
            result = self.workers.collect(self._running.popleft(), self._should_stop)
            if result is not None:
                self.population.absorb(self.walks, result)
                self.pool.add(result.finds | result.best)
                self.tried += result.tried
            self.walks += 1

    def _goes_on(self) -> bool:
        """Walks are collected at the end, and go on while sizing has had more than its share."""
        if self._should_stop():
            return bool(self._running)
        return self.budget is None and not self._next_choice.passed

    def _choose(self) -> None:
        catalogue, instance = self.catalogue, self.instance
        self.best = catalogue.sized(self.best)
        for member in self.population.members if instance.is_large else ():
            if member.parts and member.score(instance, instance.caps) < catalogue.score(self.best):
                self._consider(catalogue.sized(member.parts))
        rounds = 4 if instance.uncertain and not (self._should_stop() or instance.is_large) else 1
        self._consider(self.cheapest(instance.caps, rounds))
        self._rescale()

    def _rescale(self) -> None:
        """Take the cost of a typical unit, and the scale of the walks' heat, from the best network.

        That scale is what two units cost more than one of their joint area: the barrier between
        neighbouring topologies. A revamp's are far higher, and it leaves the largest units alone.
        """
        problem, is_revamp = self.instance.problem, self.instance.is_counted
        sized = {part: sizing for part, sizing in self.best.items() if sizing.cost < math.inf}
        units = self.prover.network(sized).units or self.instance.existing.units
        costs = [unit_cost(problem, unit) for unit in units] or [0.0]
        halves = [unit_cost(problem, replace(unit, area=unit.area / 2)) for unit in units] or [0.0]
        typical, barrier = (
            median(costs) if is_revamp else mean(costs),
            2 * mean(halves) - mean(costs),
        )
        if not self.catalogue.flaws(self.best):  # where units are nearly free, utilities set it
            typical = max(typical, 0.02 * abs(self.catalogue.tac(self.best)) / len(costs))
        self.catalogue.unit_cost = max(typical, 1e-9)
        self._heat = max(barrier, self.catalogue.unit_cost * (1 if is_revamp else LEAST_BARRIER))

    def _consider(self, sizings: Sized) -> None:
        gain = self.catalogue.score(self.best) - self.catalogue.score(sizings)
        if sizings and gain > 1e-7 * self.catalogue.unit_cost:
            self.best = sizings
            if gain > 1e-4 * self.catalogue.unit_cost:
                self.last_gain = self.walks
