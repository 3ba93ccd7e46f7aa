"""The way of a problem through `design`, and the time that each step gets."""

import logging
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from flexgams.core.clock import Deadline
from flexgams.core.errors import NoDesignError
from flexgams.core.progress import progress_bars
from flexgams.core.threads import in_background
from flexgams.data.costing.capital import capital_cost, largest_shell, least_ft
from flexgams.data.costing.merit import Bound, Revamp
from flexgams.data.network import Network
from flexgams.data.values import validate_network
from flexgams.design.appraisal import Appraisal
from flexgams.design.curve import flexibility_curve
from flexgams.design.dust import without_dust
from flexgams.design.handover import hand_over, temperature_crosses
from flexgams.design.options import (
    alternatives,
    broken_rules,
    cheapest,
    ladder,
    objections,
    users_option,
)
from flexgams.design.request import LONGEST_PROOF, Effort, Request
from flexgams.design.result import Candidate, DesignFindings
from flexgams.design.resume import Checkpoints
from flexgams.design.searching import search_network
from flexgams.methods.findings import Findings
from flexgams.methods.four_steps import Settings, four_steps, nominal_design
from flexgams.methods.monitor import Monitor
from flexgams.methods.protocol import Backend
from flexgams.pinch.bound import cost_bound
from flexgams.prove.examine import TIME_LIMIT as CHECK_LIMIT
from flexgams.prove.examine import examine
from flexgams.prove.flexibility import TIME_RAN_OUT, verify

REPORT_SECONDS, CHECK_SECONDS = (2.0, 0.04, 0.004), (0.3, 0.02, 0.003)
"""Set aside on an idle machine: so many, more for each stream, and for each in each period."""
FIGURE_SECONDS, DIAGNOSIS_SECONDS, BOUND_SECONDS = 1.5, 3.0, 8.0
APPRAISAL_SHARE, BOUND_SHARE, CLOSING_SHARE = 0.055, 0.15, 0.1
"""Of the time: for the existing network's verdict; for the lower bound, which is found beside the
search; and for dropping controls and closing the index."""
INDEX_SECONDS, INDEX_SHARE = 16.0, 0.28
"""At most so much more for a revamp, whose index lies further from 1 and takes longer to find."""
MOST_NAMED = 8
ROUTES = (
    "This search was stage-wise. --model routes also tries splits that are not isothermal, several "
    "units on a branch and utilities anywhere, which is often cheaper."
)
GAINING = "the search ended while it was still gaining fast; a longer time limit should pay"
_log = logging.getLogger(__name__)


def design_network(
    request: Request,
    effort: Effort,
    solver: Backend[Network] | None = None,
    checkpoint: Checkpoints | None = None,
    command: str = "",
    is_reported: bool = False,
) -> DesignFindings:
    """Appraise, search, tidy, drop the controls that are not needed, check, and add the curve.

    `solver` serves the paper's methods and GAMS. `command` would revamp the result. If that
    `is_reported`, time is left for its files.
    """
    end = effort.deadline
    if is_reported:
        end = _leaving(request, REPORT_SECONDS, end.sooner(FIGURE_SECONDS * (solver is not None)))
    checked_by = end.share(0.4) if request.curve else end

    appraisal = Appraisal(request, effort)
    existing_verdict = appraisal.existing_verdict(end.share(APPRAISAL_SHARE))
    bound = in_background(partial(_lower_bound, request, end.share(BOUND_SHARE)))
    starts = _starts(appraisal, checked_by.share(0.2))

    best = _find(appraisal, solver, checkpoint, starts, _search_deadline(request, checked_by))
    lower = bound.result()
    best = _tidied(appraisal, best, starts, checked_by.share(0.3))
    controls = None
    if request.is_whole and request.model == "routes" and best.proof == "box":
        dropped_by = checked_by.share(0.0 if end.interrupted else 0.12 if request.existing else 0.4)
        best, controls = hand_over(request, effort, best, dropped_by)
    validate_network(request.problem, best.network)
    if broken := broken_rules(request, best):
        raise NoDesignError(f"the best network found breaks its limits: {'; '.join(broken)}")
    if request.existing or best.alternatives:
        appraisal.operate(best.network, checked_by.share(0.2))
    revamp = appraisal.revamp(best)

    checked = _check(request, effort, best, command, checked_by)
    checked = replace(checked, warnings=(*checked.warnings, *_warnings(best, checked, revamp)))
    for warning in checked.warnings[len(request.problem.notes) :]:
        _log.warning("%s", warning)
    cost = checked.nominal_tac if request.is_certain else checked.expected_tac
    if cost is not None:
        cost += appraisal.capital(best) - capital_cost(checked.problem, checked.network)
    curve = flexibility_curve(request, effort, best, checked, end) if request.curve else ()

    remarks = list(appraisal.remarks(existing_verdict, [revamp])) if revamp else []
    if request.rate is not None:
        remarks.insert(0, f"All figures are for {request.rate:g} times the nominal flows.")
    return DesignFindings(
        checked,
        request.method,
        request.nominal,
        "interrupted" if end.interrupted else best.stop,
        effort.deadline.elapsed,
        best.history,
        revamp.changes if revamp else None,
        curve,
        {"backend": request.backend} | best.details,
        bound=replace(lower, cost=cost),
        existing=request.existing,
        existing_verdict=existing_verdict,
        revamp=revamp,
        by_changes=ladder(appraisal, best, cost),
        controls=controls,
        alternatives=alternatives(appraisal, best, cost),
        remarks=(*remarks, *[ROUTES] * (request.model == "stages" and solver is None)),
        rate=request.rate,
        steps=best.steps,
    )


def _lower_bound(request: Request, deadline: Deadline) -> Bound:
    if deadline.left < math.inf:
        deadline = deadline.within(BOUND_SECONDS)
    return cost_bound(request.aim, request.existing and request.installed, deadline)


def _starts(appraisal: Appraisal, deadline: Deadline) -> list[Candidate]:
    """The user's options. Only one with the proof "box" may become the answer as it stands."""
    request, starts = appraisal.request, []
    for number, network in enumerate(request.starts, 1):
        share = deadline.share(1 / (len(request.starts) + 1 - number))
        option = users_option(request, network)
        appraisal.operate(option.network, share.share(0.3))
        if not (reasons := list(objections(appraisal, option))):
            verdict = verify(request.aim, option.network, time_limit=min(share.left, LONGEST_PROOF))
            option = replace(option, proof=verdict.proof)
            reasons = ["it is not proven flexible"] * (verdict.proof != "box")
        if reasons:
            _log.warning("start %d only guides the search: %s", number, "; ".join(reasons))
        starts.append(option)
    return starts


def _find(
    appraisal: Appraisal,
    solver: Backend[Network] | None,
    checkpoint: Checkpoints | None,
    starts: list[Candidate],
    end: Deadline,
) -> Candidate:
    """By the adaptive search, or by the paper's steps."""
    request, effort, method = appraisal.request, appraisal.effort, appraisal.request.method
    is_open, is_certain = request.backend == "open", request.aim.box.is_certain
    if solver is None or (is_open and is_certain):
        try:
            return search_network(request, effort, end, checkpoint=checkpoint, starts=starts)
        except NoDesignError:
            for start in (start for start in starts if start.proof == "box"):
                return start
            raise
    if method == "adaptive" or (is_certain and request.existing is None):
        return Candidate(nominal_design(solver, end), "solved", {})
    first = request.existing and request.installed
    if first is None and is_open:
        nominal, early = replace(request, nominal=True), end.share(0.2)
        first = search_network(nominal, effort, early, label="nominal", checked=False).network
    with progress_bars(method, shown=effort.progress) as progress:
        settings = Settings(seed=effort.seed, checkpoint_size=1000)
        monitor = Monitor(progress, deadline=end.share(0.85))
        steps = four_steps(solver, method, settings, start=first, monitor=monitor)
    kept = {label: label for label in request.installed.sizes}
    return Candidate(steps.design, steps.stop, kept, steps.to_dict(), steps=steps)


def _tidied(
    appraisal: Appraisal, best: Candidate, starts: list[Candidate], deadline: Deadline
) -> Candidate:
    """The cheapest of the search's networks and the user's, with its proven rivals, without dust.

    A rival that there is no time to operate is left out.
    """
    request, effort = appraisal.request, appraisal.effort
    best = without_dust(request, best, deadline.share(0.5))
    waiting = len(best.rungs) + len(best.alternatives)

    def proven(rivals: tuple[Candidate, ...]) -> Iterator[Candidate]:
        for rival in rivals:
            share = deadline.share(1 / waiting)
            rival = without_dust(request, rival, share)
            if rival.proof == "box" and not effort.deadline.passed:
                appraisal.operate(rival.network, share)
                yield rival

    rivals = [best, *proven(best.rungs), *(start for start in starts if start.proof == "box")]
    winner = cheapest(appraisal, rivals)
    return replace(
        best,
        network=winner.network,
        successors=winner.successors,
        proof=winner.proof,
        rungs=tuple(rival for rival in rivals if rival is not winner and rival.proof == "box"),
        alternatives=tuple(proven(best.alternatives)),
    )


def _check(
    request: Request, effort: Effort, best: Candidate, command: str, end: Deadline
) -> Findings:
    """An independent check. If it has too little time for its proof, the search's stands."""
    left, network = min(end.left, CHECK_LIMIT), request.stated(best.network)
    seconds = max(0.15 * left, 0.5), max(0.85 * left, 0.5), max(0.15 * left, 0.3)
    result = examine(request.problem, network, command, seconds, effort.seed, effort.workers)
    verdict = result.flexibility
    if not request.is_whole or best.proof != "box":
        return result
    if result.flexible is False:
        alarm = "the check refutes a network that the search had proven: please report this"
        return replace(result, warnings=(*result.warnings, alarm))
    if verdict.doubts != (TIME_RAN_OUT,):
        return result
    kept = [warning for warning in result.warnings if warning != TIME_RAN_OUT]
    return replace(
        result,
        flexibility=replace(verdict, flexible=True, proof="box", index=1.0, lower=1.0),
        warnings=(*kept, "the proof is the one made during the search; the index is a bound"),
    )


def _warnings(best: Candidate, checked: Findings, revamp: Revamp | None) -> Iterator[str]:
    if best.still_gaining:
        yield GAINING
    problem, new = checked.problem, set(best.network.sizes)
    if revamp:
        new = {change.unit for change in revamp.changes if change.action == "add"}
    if largest_shell(problem) is None and (crosses := temperature_crosses(checked, new)):
        worst = sorted(crosses.items(), key=lambda pair: -(pair[1] or math.inf))
        named = [f"{unit} needs {n or 'another type or more units'}" for unit, n in worst]
        more = f", and {len(worst) - MOST_NAMED} more units cross" * (len(worst) > MOST_NAMED)
        yield (
            "temperature cross in units that are sized as pure counter-current. Of 1-2 shells in "
            f"series, for Ft ≥ {least_ft(problem):g}, {', '.join(named[:MOST_NAMED])}{more}. Set "
            "max_shell_area to design new units as shells"
        )


def _search_deadline(request: Request, checked_by: Deadline) -> Deadline:
    end = _leaving(request, CHECK_SECONDS, checked_by)
    if not request.is_whole:  # the check of a nominal design has a failure to explain
        return end.sooner(min(DIAGNOSIS_SECONDS, end.left / 3))
    if request.model == "routes":
        seconds = min(CLOSING_SHARE * end.left, CHECK_LIMIT)
        if request.is_certain:
            return end.sooner(seconds / 4)
        more = min(INDEX_SHARE * end.left, INDEX_SECONDS) * (request.existing is not None)
        return end.sooner(seconds + more)
    return end


def _leaving(request: Request, seconds: tuple[float, ...], end: Deadline) -> Deadline:
    """For a step before one that takes these seconds; it keeps most of the time in any case."""
    if end.left == math.inf:
        return end
    fixed, per_stream, per_period = seconds
    streams, periods = len(request.problem.streams), len(request.problem.periods)
    needed = (fixed + streams * (per_stream + per_period * periods)) * _crowding()
    return end.sooner(min(needed, 0.4 * end.left))


def _crowding() -> float:
    """Seconds on the clock for one of work, by how much of a core a short spin gets."""
    start, used = time.perf_counter(), time.thread_time()
    while time.perf_counter() < start + 0.03:
        pass
    return max(0.03 / max(time.thread_time() - used, 0.006), 1.0)
