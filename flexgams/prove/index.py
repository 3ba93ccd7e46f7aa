"""Closing the bounds on the index, which is the least over all parts of all periods."""

import numpy as np

from flexgams.core.clock import Deadline
from flexgams.core.tolerances import INDEX_RESOLUTION
from flexgams.methods.protocol import Proof, weakest
from flexgams.prove.part_bounds import PartBounds
from flexgams.prove.period import ALWAYS_SEARCHED

FIRST_TRY = 5.0
"""Seconds for the proof that would close the index at once. It is taken up again later."""
GAPS = (0.3, 0.1, 0.018, 0.005)
"""Shares by which the boxes that are proven in turn fall short of that one."""


def backing(parts: list[PartBounds], delta: float) -> Proof:
    return weakest(part.backing(delta) for part in parts)


def prove_all(parts: list[PartBounds], delta: float, deadline: Deadline) -> None:
    """Prove every part, or stop at a counterexample. No hard part may take the others' time."""
    if backing(parts, delta) == "counterexample":
        return
    for sharing in (True, False):
        for done, part in enumerate(parts):
            if deadline.passed:
                return
            part.prove(delta, deadline.share(1 / (len(parts) - done) if sharing else 1))
            if part.backing(delta) == "counterexample":
                return


def just_below(upper: float, largest: float) -> float:
    """The scale whose proof closes the index, if a point fails at `upper`."""
    return min(largest, max(upper - INDEX_RESOLUTION, 1.0 if upper > 1 else 0.0))


def confirm(parts: list[PartBounds], largest: float) -> None:
    """Have a second solver try the failure that bounds the index, until one stands."""
    for part in sorted(parts, key=lambda part: part.upper):
        if part.upper > largest or part.confirm(part.critical):
            return


def settle_index(parts: list[PartBounds], largest: float, deadline: Deadline) -> None:
    """Find the first failure, and prove the scale just below it."""
    upper = min(largest, *(part.upper for part in parts))
    for done, part in enumerate(parts):
        if done < ALWAYS_SEARCHED or not deadline.passed:
            part.search(1.0, upper)
            upper = min(upper, part.upper)
    unsettled = np.inf  # the least scale that neither a proof nor a failure has settled
    while not deadline.passed:
        lower, upper = min(part.proven for part in parts), min(part.upper for part in parts)
        edge = min(part.estimate for part in parts)
        edge = edge if lower < edge - INDEX_RESOLUTION else upper  # a local search may have misled
        scale = just_below(min(upper, edge + INDEX_RESOLUTION / 2), largest)
        if lower >= scale:
            return
        near = min(largest, max(scale, min(upper - INDEX_RESOLUTION / 5, edge)))
        if any(part.search(near, near) for part in parts if not deadline.passed):
            continue
        if scale < unsettled:
            prove_all(parts, scale, deadline.within(min(deadline.left / 4, FIRST_TRY)))
            unsettled = scale if backing(parts, scale) == "sampled" else unsettled
        elif not _approach(parts, lower, scale, deadline):
            return


def _approach(parts: list[PartBounds], lower: float, goal: float, deadline: Deadline) -> bool:
    """Settle a smaller box on the way to the goal, as that has more margin. False if none helps.

    A proof ends before the deadline only at an obstacle, which smaller boxes may avoid.
    """
    steps = [goal * (1 - gap) for gap in GAPS]
    for step in [step for step in steps if step > lower + INDEX_RESOLUTION] + [goal]:
        prove_all(parts, step, by := deadline.share(1.0 if step == goal else 0.85))
        if backing(parts, step) != "box":
            break
        prove_all(parts, goal, deadline.within(by.elapsed))  # it may be hardly any harder
        if backing(parts, goal) != "sampled":
            return True
    if backing(parts, step) != "sampled":
        return True
    low, high = min(part.proven for part in parts), step
    while high - low > INDEX_RESOLUTION and not deadline.passed:
        prove_all(parts, middle := (low + high) / 2, deadline)
        if backing(parts, middle) == "counterexample":
            return True
        low, high = (middle, high) if backing(parts, middle) == "box" else (low, middle)
    return False
