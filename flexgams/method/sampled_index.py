"""Step 3: the paper's sampled flexibility index by (P5), and its correction by (P6)."""

from dataclasses import dataclass
from typing import Generic

import numpy as np
from scipy.special import ndtr

from flexgams.arrays import Floats
from flexgams.method.growth import Unrepaired
from flexgams.method.monitor import UNWATCHED, Monitor
from flexgams.method.protocol import Backend, Batch, D, Status

ENOUGH = 1 - 1e-4
"""The least delta that counts as reaching the vertex, given a solver's tolerance."""


@dataclass(frozen=True)
class SampledIndex:
    """The (P5) delta over some vertices. Its least value is an upper estimate of the true index.

    A direction in which no delta is feasible counts as 0 and is among the `short` ones, which do
    not reach their vertex. Directions that `timed_out` or `failed` have no delta. The statistics
    are None when no direction has one. `normal_estimate` is the paper's P(delta >= 1), from a
    normal distribution with this mean and deviation.
    """

    vertices: int
    short: int
    timed_out: int
    failed: int
    index: float | None
    mean: float | None
    deviation: float | None
    normal_estimate: float | None

    @property
    def observed_share(self) -> float:
        """The share of all the vertices that were shown to have delta >= 1."""
        return (self.vertices - self.short - self.timed_out - self.failed) / max(self.vertices, 1)


@dataclass(frozen=True)
class Correction(Generic[D]):
    """The design after (P6), and the index on the same vertices before and after."""

    design: D
    before: SampledIndex
    after: SampledIndex
    corrected: int
    unrepaired: tuple[Unrepaired, ...]


def _deltas(batch: Batch) -> Floats:
    return np.where(batch.status == Status.INFEASIBLE, 0.0, batch.value)


def _summary(batch: Batch) -> SampledIndex:
    deltas = _deltas(batch)[np.isin(batch.status, (Status.SOLVED, Status.INFEASIBLE))]
    counts = (
        len(batch.status),
        int(np.sum(deltas < ENOUGH)),
        int(np.sum(batch.status == Status.TIME_LIMIT)),
        int(np.sum(batch.status == Status.FAILED)),
    )
    if not len(deltas):
        return SampledIndex(*counts, None, None, None, None)
    mean = float(deltas.mean())
    deviation = float(deltas.std(ddof=1)) if len(deltas) > 1 else 0.0
    estimate = ndtr((mean - 1) / deviation) if deviation > 1 - ENOUGH else mean >= ENOUGH
    return SampledIndex(*counts, float(deltas.min()), mean, deviation, float(estimate))


def _reach(
    backend: Backend[D], design: D, directions: Floats, limit: float, monitor: Monitor, step: str
) -> Batch:
    return monitor.solve_rows(step, lambda rows: backend.reach(design, rows, limit), directions)


def sampled_index(
    backend: Backend[D],
    design: D,
    directions: Floats,
    limit: float,
    monitor: Monitor = UNWATCHED,
    step: str = "index",
) -> SampledIndex:
    """(P5) along each row of `directions`, with delta at most `limit`."""
    return _summary(_reach(backend, design, directions, limit, monitor, step))


def correct_index(
    backend: Backend[D], design: D, directions: Floats, limit: float, monitor: Monitor = UNWATCHED
) -> Correction[D]:
    """(P5) along every direction, then (P6) along those that fall short, the worst first.

    One correction often mends several directions, so each is measured again before its turn.
    """
    first = _reach(backend, design, directions, limit, monitor, "index")
    deltas = _deltas(first)
    short = [int(row) for row in np.argsort(deltas, kind="stable") if deltas[row] < ENOUGH]
    corrected, unrepaired = 0, []
    for done, row in enumerate(short, 1):
        monitor.check()
        if not (corrected and backend.reach(design, directions[[row]], limit).value[0] >= ENOUGH):
            outcome = backend.correct(design, directions[row], limit)
            if outcome.design is None:
                point = backend.box.named(backend.box.point(directions[row]))
                unrepaired.append(Unrepaired(row + 1, point, outcome.status, outcome.message))
            else:
                design, corrected = outcome.design, corrected + 1
        monitor.progress("correction", done, len(short))
    before = after = _summary(first)
    if corrected:
        after = sampled_index(backend, design, directions, limit, monitor, "corrected index")
    return Correction(design, before, after, corrected, tuple(unrepaired))
