"""The paper's six programs through GAMS, behind the method's protocol."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from flexgams.arrays import Floats
from flexgams.hen.network import Network, broken_restrictions, validate_network
from flexgams.hen.physics import total_cost
from flexgams.hen.problem import Problem
from flexgams.hen.validation import require_design_data
from flexgams.method.box import Box
from flexgams.method.protocol import Batch, Outcome, Status
from gams_models import answers, programs
from gams_models.layout import Layout
from gams_models.licence import require_gams
from gams_models.solvers import Solvers
from gams_models.statuses import NO_PROOF, Ending
from gams_models.symbols import levels

log = logging.getLogger("flexgams.gams")

P = TypeVar("P", bound=programs.Program)
NO_UNITS = Network(())


class GamsBackend:
    """Solves with DICOPT, CONOPT3 and CPLEX, unless `solvers` replaces "minlp", "nlp" or "mip".

    `options` holds GAMSPy's options, such as "time_limit", and the solvers' own, such as
    "dicopt.maxcycles". Without a licence or a solver the constructor raises UnavailableError.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        solvers: Mapping[str, str] | None = None,
        options: Mapping[str, object] | None = None,
    ) -> None:
        require_design_data(problem)
        self.problem = problem
        self._solvers = Solvers(solvers or {}, options or {})
        require_gams(**self._solvers.names)
        self._programs: dict[tuple[Callable, int], Any] = {}
        self._warned: set[str] = set()

    @property
    def box(self) -> Box:
        return self.problem.uncertainty

    @property
    def description(self) -> str:
        return "GAMS: {minlp} with {nlp} and {mip}".format(**self._solvers.names)

    def nominal_design(self) -> Outcome[Network]:
        """(P2)."""
        program = self._program(programs.NominalSynthesis, NO_UNITS)
        return self._extend(program, NO_UNITS, [self.box.nominal], program.layout.allowed())

    def grow(
        self, design: Network, vertex: Floats, *, with_nominal: bool, add_units: bool = True
    ) -> Outcome[Network]:
        """(P3) or (P4), handed whole to the MINLP solver; an NLP if no unit may be added."""
        kind = programs.TwoScenarioGrowth if with_nominal else programs.OneScenarioGrowth
        program = self._program(kind, design)
        points = [self.box.nominal, vertex] if with_nominal else [vertex]
        return self._extend(program, design, points, program.layout.harmless() if add_units else [])

    def reach(self, design: Network, directions: Floats, limit: float) -> Batch:
        """(P5). A ray is infeasible only where (P7), which is convex, shows that its start is."""
        program = self._program(programs.Flexibility, design)
        program.set_units(answers.areas(program.layout, design))

        def along(direction: Floats) -> tuple[Status, float]:
            ending, delta = self._deviate(program, direction, 0.0, limit)
            if ending.status == Status.INFEASIBLE:
                (start,) = self.operate(design, self.box.nominal[None]).status
                return Status.INFEASIBLE if start == Status.INFEASIBLE else Status.FAILED, np.nan
            point = self.box.point(direction, delta)
            return self._audited(program, ending, design, [point]).status, delta

        return _batch(map(along, directions))

    def correct(self, design: Network, direction: Floats, limit: float) -> Outcome[Network]:
        """(P6). The objective is the extra area."""
        program = self._program(programs.Correction, design)
        program.set_units(answers.areas(program.layout, design))
        ending, delta = self._deviate(program, direction, 1.0, limit)
        if ending.status != Status.SOLVED:
            return self._no_design(ending)
        network = answers.sized(program.symbols, design)
        ending = self._audited(program, ending, network, [self.box.point(direction, delta)])
        if ending.status != Status.SOLVED:
            return self._no_design(ending)
        return Outcome(Status.SOLVED, network, network.area - design.area, ending.message)

    def operate(self, design: Network, points: Floats) -> Batch:
        """(P7)."""
        program = self._program(programs.Operation, design)
        program.set_units(answers.areas(program.layout, design))

        def at(point: Floats) -> tuple[Status, float]:
            program.set_scenarios([program.layout.table(point)])
            ending = self._audited(program, self._solve_nlp(program), design, [point])
            return ending.status, self._cost(program, design, point)

        return _batch(map(at, points))

    def _program(self, kind: Callable[[Layout], P], design: Network) -> P:
        """The program for this network, which is built on first use."""
        problem = self.problem
        validate_network(problem, design)
        usual = problem.stages or max(len(problem.hot), len(problem.cold))
        stages = max([usual, *(unit.stage or 0 for unit in design.units)])
        if (kind, stages) not in self._programs:
            self._programs[kind, stages] = kind(Layout(problem, stages))
        return self._programs[kind, stages]

    def _extend(
        self, program: programs.Synthesis, design: Network, points: Sequence[Floats], places: list
    ) -> Outcome[Network]:
        """Choose new units among `places`, then size the network with every binary fixed.

        The second solve removes what the integer tolerance lets through the big-M constraints.
        The objective is the whole annual cost at the first point.
        """
        layout, m = program.layout, program.symbols
        kept = answers.areas(layout, design)
        optional = [place for place in places if place not in kept]
        program.set_units(kept, optional)
        program.set_scenarios([layout.table(point) for point in points])
        network, search = design, None
        if optional:
            search = self._solvers.solve(program.free_topology, convex=False)
            if not search.has_point:
                program.restart()
                return self._no_design(search)
            if search.status != Status.SOLVED:
                self._warn(f"{search.message}; the best network so far is used")
            network = Network(design.units + answers.added_units(m, design, optional).units)
            program.set_units(answers.areas(layout, network))
        ending = self._solve_nlp(program)
        if not ending.has_point:
            lost = Ending(Status.FAILED, False, f"on the chosen units, {ending.message}")
            return self._no_design(
                lost if search and ending.status == Status.INFEASIBLE else ending
            )
        network = answers.sized(m, network)
        solved = Ending(Status.SOLVED, True, (search or ending).message)
        broken = broken_restrictions(self.problem, network) if search else []
        ending = self._audited(program, solved, network, points, broken)
        if ending.status != Status.SOLVED:
            return self._no_design(ending)
        return Outcome(
            Status.SOLVED, network, self._cost(program, network, points[0]), ending.message
        )

    def _deviate(
        self, program: programs.Deviation, direction: Floats, least: float, most: float
    ) -> tuple[Ending, float]:
        layout, box = program.layout, self.box
        most = min(most, _last_positive(box, direction))
        program.set_ray(layout.table(box.nominal), layout.table(box.point(direction)), least, most)
        ending = self._solve_nlp(program)
        delta = levels(program.symbols.delta).get((), 0.0)
        return ending, float(np.clip(delta, least, most))

    def _solve_nlp(self, program: programs.Program) -> Ending:
        """Start from the last solve. If that may have misled the solver, start afresh once."""
        ending = self._solvers.solve(program.fixed_topology, convex=program.convex)
        if ending.status == Status.FAILED or NO_PROOF in ending.message:
            program.restart()
            ending = self._solvers.solve(program.fixed_topology, convex=program.convex)
        if ending.status == Status.FAILED:
            self._warn(ending.message)
        return ending

    def _audited(
        self,
        program: programs.Program,
        ending: Ending,
        network: Network,
        points: Sequence[Floats],
        broken: Sequence[str] = (),
    ) -> Ending:
        """The same ending, or FAILED if an answer called solved breaks a rule."""
        if ending.status != Status.SOLVED:
            return ending
        duties = answers.duties(program.symbols, network)
        fault = broken[0] if broken else answers.fault(self.problem, network, points, duties)
        if not fault:
            return ending
        self._warn("an answer from GAMS failed the audit and counts as a solver failure")
        return Ending(Status.FAILED, False, f"{ending.message}, but the audit found: {fault}")

    def _cost(self, program: programs.Program, network: Network, point: Floats) -> float:
        duties = answers.duties(program.symbols, network)[0]
        return float(total_cost(self.problem, network, point, duties))

    def _no_design(self, ending: Ending) -> Outcome[Network]:
        if NO_PROOF in ending.message:
            self._warn(ending.message)
        return Outcome(ending.status, message=ending.message)

    def _warn(self, message: str) -> None:
        """Once each, since a loop makes thousands of solves."""
        if message not in self._warned:
            self._warned.add(message)
            log.warning(message)


def _batch(results: Iterable[tuple[Status, float]]) -> Batch:
    rows = np.array(list(results), dtype=float).reshape(-1, 2)
    status = rows[:, 0].astype(np.int64)
    return Batch(status, np.where(status == Status.SOLVED, rows[:, 1], np.nan))


def _last_positive(box: Box, direction: Floats) -> float:
    """The delta just before a flow, a duty or a film coefficient falls to zero along a ray."""
    zeros = [
        p.nominal / (-step * p.down)
        for p, step in zip(box, direction, strict=True)
        if p.name.endswith((".cp", ".duty", ".h")) and step * p.down < 0
    ]
    return max(0.999 * min(zeros, default=np.inf), 1.0)
