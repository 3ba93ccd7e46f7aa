"""The proof of a network, part by part."""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from flexgams.audit.rules import audit
from flexgams.core.arrays import Floats
from flexgams.core.clock import Deadline, now
from flexgams.core.tolerances import AUDIT
from flexgams.data.network import Network
from flexgams.data.problem import Problem
from flexgams.data.values import Values
from flexgams.methods.protocol import Verdict, weakest
from flexgams.model.network import Model
from flexgams.prove.flexibility import verify, worst_points
from flexgams.search.building import Built, assemble, build
from flexgams.search.instance import Instance
from flexgams.search.topology.parts import Part, Sizing
from flexgams.solve.operator import Operator

MOST_FAILURES = 8
UNDECIDED = 3
"""A proof that does not finish counts as so many failures, for it takes far longer than one."""


class Prover:
    """Remembers which parts are proven, and how often the proof of each has failed."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.failures: Counter[Part] = Counter()
        self.proven: dict[Part, Built] = {}
        self._built: dict[Part, tuple[tuple[Sizing, int], Built]] = {}
        self.slow: set[Part] = set()
        self._hard: set[tuple[int, ...]] = set()  # streams whose parts start with more margin
        self._seconds: dict[tuple[int, ...], float] = {}

    def built(self, part: Part, sizing: Sizing) -> Built:
        key = sizing, max(self.failures[part], UNDECIDED * (part.streams in self._hard))
        if part not in self.proven and not self._is_built(part, *key):
            self._built[part] = key, build(self.instance, part, *key)
        return self.proven.get(part) or self._built[part][1]

    def _is_built(self, part: Part, sizing: Sizing, failures: int) -> bool:
        known = self._built.get(part)
        return known is not None and known[0][0] is sizing and known[0][1] == failures

    def network(self, sizings: Mapping[Part, Sizing]) -> Network:
        return assemble(self.instance, (self.built(*pair) for pair in sizings.items()))[0]

    def verify(
        self, sizings: Mapping[Part, Sizing], time_limit: float, *, is_quick: bool = False
    ) -> Verdict:
        """Flexible only if every part is proven over its whole box.

        A part that a quick attempt leaves undecided is only noted as `slow`.
        """
        deadline, points = Deadline(time_limit), self.instance.points
        waiting = sorted(sizings.keys() - self.proven, key=lambda part: (len(part.codes), part))
        verdicts = [
            self._verify(
                part, sizings[part], deadline.share(2 / (len(waiting) + 1 - done)), is_quick
            )
            for done, part in enumerate(waiting)
        ]
        failed = [verdict.critical for verdict in verdicts if len(verdict.critical)]
        rows = np.tile(points.nominal[0], (max(map(len, failed), default=0), 1))
        if points.scenarios > 1:
            rows = np.vstack(
                [rows[:0], *(failures[k : k + 1] for k in range(len(rows)) for failures in failed)]
            )
        else:  # parts share no parameter that matters, so one point can be bad for all of them
            for failures in failed:
                failures = failures[np.minimum(range(len(rows)), len(failures) - 1)]
                rows = np.where(failures == points.nominal[0], rows, failures)
        is_flexible = all(verdict.flexible for verdict in verdicts)
        return Verdict(is_flexible, weakest(verdict.proof for verdict in verdicts), rows)

    def seconds(self, parts: Iterable[Part]) -> float:
        """How long the last proofs on the streams of these parts took."""
        return sum(self._seconds.get(part.streams, 0.0) for part in parts)

    def explain(self, part: Part) -> str:
        """Where a part that could not be sized fails, with areas that are all but infinite."""
        instance, count = self.instance, len(part.codes)
        streams = ", ".join(instance.names[stream] for stream in part.streams)
        if not (instance.routed or instance.problem.periods) and len(part.real_codes) == count:
            endless = build(instance, part, Sizing(0.0, (1e7,) * count, (0,) * count))
            alone, network = self._alone(part, endless)
            points, kelvin = worst_points(alone, network)
            if kelvin[0] > AUDIT:
                duties = Operator(alone, network).violation(points[:1]).duties[0]
                misses = ", ".join(map(str, audit(alone, network, points[0], duties)[:3]))
                where = instance.points.text(self._widened(alone, network, points[:1], ())[0])
                return f"no area serves {streams} {where} ({misses})"
        return f"the units on {streams} could not be sized"

    def _alone(self, part: Part, built: Built) -> tuple[Problem, Network]:
        """The problem and the network of the part's streams."""
        model = Model(self.instance.problem, assemble(self.instance, [built])[0])
        submodel = model.part([self.instance.names[stream] for stream in part.streams]).model
        return submodel.problem, submodel.network

    def _widened(
        self, alone: Problem, network: Network, of_part: Floats, periods: Iterable[str | None]
    ) -> Floats:
        """Points of a part's own problem as points of the search."""
        points = self.instance.points
        names = [case.period for case in points.cases]
        rows = points.nominal[[names.index(period) for period in periods] or [0] * len(of_part)]
        rows[:, [points.box.names.index(name) for name in Values(alone, network).box.names]] = (
            of_part
        )
        return rows

    def _verify(self, part: Part, sizing: Sizing, deadline: Deadline, is_quick: bool) -> Verdict:
        built, start = self.built(part, sizing), now()
        verdict = Verdict(True, "box", np.empty(0))
        if self.instance.corner_states["flow"][:, part.streams].any():
            alone, network = self._alone(part, built)
            verdict = verify(alone, network, time_limit=deadline.left)
        self._seconds[part.streams] = now() - start
        if verdict.flexible:
            self.proven[part] = built
            return Verdict(True, verdict.proof, np.empty(0))
        if verdict.proof != "counterexample":
            self.slow.add(part)
            if not is_quick:
                self.failures[part] = self._built[part][0][1] + UNDECIDED
                self._hard.add(part.streams)
            return Verdict(False, verdict.proof, np.empty(0))
        self.failures[part] += 1
        return Verdict(
            False, verdict.proof, self._widened(alone, network, verdict.critical, verdict.periods)
        )
