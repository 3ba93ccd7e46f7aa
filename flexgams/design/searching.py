"""The adaptive search, run against the clock, with its progress shown and saved."""

import logging
import math
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace

from flexgams.core.arrays import Floats
from flexgams.core.clock import Deadline
from flexgams.core.errors import NoDesignError
from flexgams.core.progress import progress_bar
from flexgams.data.display import Display
from flexgams.data.network import Network
from flexgams.design.request import Effort, Request
from flexgams.design.result import Candidate, Improvement
from flexgams.design.resume import Checkpoints, resume, state_of
from flexgams.methods.adaptive import Adaptation, rounds
from flexgams.prove.sizes import require_joined
from flexgams.search.annealing.catalogue import Sized
from flexgams.search.annealing.workers import open_workers
from flexgams.search.building import assemble
from flexgams.search.choices import ALTERNATIVES, Choices
from flexgams.search.compiler import compile_kernels
from flexgams.search.designer import Search
from flexgams.search.instance import Instance, check_size
from flexgams.search.points import cost_samples
from flexgams.search.records import PART
from flexgams.search.schedule import Schedule
from flexgams.search.topology.existing import Scope
from flexgams.search.topology.given import parts_of
from flexgams.search.topology.parts import Part

CHECKPOINT_EVERY = 2.0
FAST_GAIN, LAST_STRETCH = 0.005, 0.25
"""A search is still gaining fast if it saved this share of the cost in this share of its time."""
_log = logging.getLogger(__name__)


def prepare_search(request: Request) -> None:
    """Refuse what is too large for the search, and load its kernels."""
    is_adaptive = request.method == "adaptive"
    if request.backend == "open":
        check_size(request.problem)
    if is_adaptive:
        require_joined(request.problem, request.installed, PART, "a revamp")
    straight = not any(stream.segments for stream in request.problem.streams)
    compile_kernels(routed=request.model == "routes", straight=straight)


def search_network(
    request: Request,
    effort: Effort,
    end: Deadline,
    *,
    label: str = "design",
    samples: Floats | None = None,
    checkpoint: Checkpoints | None = None,
    starts: Sequence[Candidate] = (),
    suggestions: Iterable[Part] = (),
    checked: bool = True,
) -> Candidate:
    """The cheapest proven network that is found for the request's aim by `end`.

    `starts` are the user's options. A result that is to be `checked` comes with its rivals, and
    leaves time for the check.
    """
    problem = request.aim
    limits = request.free, request.keep, request.max_new, request.max_changes
    scope = Scope(request.installed, *limits)
    instance = Instance(problem, routed=request.model == "routes", scope=scope)
    samples = cost_samples(problem, effort.seed, instance.existing) if samples is None else samples
    rivals = checked * (ALTERNATIVES / 2 + (request.max_changes or 4) * instance.is_counted)
    rivals *= not instance.is_large
    schedule = Schedule(effort.deadline, end, rivals, checked=checked)
    started = effort.deadline.elapsed

    with closing(open_workers(effort.workers, effort.scheduler)) as workers:
        search = Search(
            instance,
            workers,
            seed=effort.seed,
            budget=effort.budget,
            should_stop=schedule.should_stop,
            seconds_left=schedule.seconds_for_proof,
        )
        search.suggest(suggestions)
        for start in starts:
            search.start_from(parts_of(instance, start.network, start.successors))
        critical = resume(search, checkpoint) if checkpoint else None
        resumed = search.walks
        if critical is not None:
            _log.warning("resuming from the checkpoint, after %d walks", resumed)
        with closing(_Watch(effort, search, label, end, checkpoint)) as watch:
            for state in rounds(search, samples, critical):
                is_late = not state.stop and schedule.should_stop()
                is_last = is_late and not (search.is_repairing and schedule.may_repair())
                watch.update(state, is_last=is_last or bool(state.stop))
                if watch.best:
                    taken = search.prover.seconds(watch.best)
                    schedule.proof_seconds = max(schedule.proof_seconds or 0.0, taken)
                if is_last:
                    break

    if schedule.is_over:
        stop = "interrupted" if end.interrupted else "time limit"
    else:
        stop = "converged" if effort.budget is None else "budget spent"
    if state.best is None:
        kind = "flexible network" if instance.uncertain else "network"
        if state.stop == "infeasible":
            raise NoDesignError(f"no {kind} exists: {state.message}")
        raise NoDesignError(
            f"no {kind} was found ({stop}), though one may exist. In the best attempt, "
            + search.explain()
        )
    details = {
        "walks": search.walks,
        "resumed_walks": resumed,
        "topologies_tried": search.tried,
        "critical_points": len(state.critical),
    }
    best = replace(
        _candidate(search, watch.best, stop),
        details=details,
        history=tuple(watch.history),
        still_gaining=stop == "time limit"
        and _is_gaining(watch.history, started, effort.deadline.elapsed),
    )
    if not checked or end.interrupted:
        return best
    choices = Choices(search, watch.best, samples, state.critical, schedule.for_rivals())
    rungs = tuple(_candidate(search, parts, stop) for parts in choices.by_changes().values())
    others = () if instance.is_large else choices.alternatives()
    alternatives = tuple(_candidate(search, parts, stop) for parts in others)
    return replace(best, rungs=rungs, alternatives=alternatives)


def _candidate(search: Search, parts: Sized, stop: str) -> Candidate:
    """The network of parts that are all proven."""
    network, successors = assemble(search.instance, (search.prover.proven[part] for part in parts))
    return Candidate(network, stop, successors, proof="box", parts=tuple(parts))


def _is_gaining(history: list[Improvement], start: float, end: float) -> bool:
    lately = end - LAST_STRETCH * (end - start)
    before = min((step.cost for step in history if step.seconds <= lately), default=math.inf)
    return before - history[-1].cost > FAST_GAIN * abs(history[-1].cost)


class _Watch:
    """After each round: the history, the progress bar and the checkpoint."""

    def __init__(
        self,
        effort: Effort,
        search: Search,
        label: str,
        end: Deadline,
        checkpoint: Checkpoints | None,
    ) -> None:
        self.history: list[Improvement] = []
        self.best: Sized = {}
        self._deadline, self._search, self._checkpoint = effort.deadline, search, checkpoint
        self._start, self._saved = effort.deadline.elapsed, -math.inf
        total = effort.budget or math.ceil(max(end.left, 1.0))
        self._bar = progress_bar(label, total, shown=effort.progress)

    def update(self, state: Adaptation[Network], *, is_last: bool) -> None:
        now, best, search = self._deadline.elapsed, state.best, self._search
        if best and (not self.history or best.objective < self.history[-1].cost):
            self.history.append(Improvement(round(now, 2), best.objective, len(best.design.units)))
            self.best = dict(search.best)
        is_due = is_last or now > 1.05 * self._saved + CHECKPOINT_EVERY
        if self._checkpoint and search.walks and is_due:
            self._checkpoint.write(state_of(search, state.critical), best.design if best else None)
            self._saved = now
        self._bar.n = min(search.walks if search.budget else now - self._start, self._bar.total)
        status = "none proven yet"
        if best:
            cost = Display.of(search.instance.problem)(best.objective, "$/y")
            status = f"best {cost} with {len(best.design.units)} units"
        self._bar.set_postfix_str(f"{status}, {search.tried:,} topologies")

    def close(self) -> None:
        self._bar.close()
