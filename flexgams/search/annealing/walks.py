"""One annealing walk, and the thorough sizing of one part, as plain functions of plain data."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from flexgams.core.arrays import Bools, Floats
from flexgams.search import records
from flexgams.search.annealing import anneal
from flexgams.search.compiler import pricing
from flexgams.search.instance import Instance
from flexgams.search.pricing.ladder import UNWORKABLE
from flexgams.search.topology.codes import ENLARGED, UPRATED, decode
from flexgams.search.topology.parts import Part, Placement, Shortfall, Sizing, placements_of

MANY_INSTALLED, FEWER_SAMPLES = 10, 64
"""For the full sizing of a large revamp, whose rivals differ by far more than these err."""
LONGEST_QUOTE = 5e8
"""The work, in about nanoseconds, by which a walk's last price may overrun it."""


@dataclass(frozen=True)
class Walk:
    """An order for a walk over the topologies of `streams`, from the units in `start`.

    `spare` caps the sums of `Part.counts`, and `barred` are utilities that it may not use.
    Each walk draws its own few cost samples, so that their errors average out over many walks.
    """

    instance: Instance
    samples: Floats
    critical: Floats
    streams: tuple[int, ...]
    start: tuple[Placement, ...]
    spare: tuple[int, ...]
    barred: tuple[int, ...]
    heat: tuple[float, float]
    work: float
    seed: tuple[int, int]
    sample_count: int = 16
    premium_share: float = 0.0
    leniency: float = math.inf


@dataclass(frozen=True)
class WalkResult:
    """A walk's best topology and the good parts that it met, each with its estimated cost."""

    best: dict[Part, float]
    finds: dict[Part, float]
    tried: int


def _workspace(instance: Instance, samples: int) -> tuple[Any, Any, Any]:
    """Part, blocks and probes. The first critical points are the extremes of the loads."""
    points, periods = instance.points, len(instance.points.cases)
    blocks = records.Block.sparse(samples + periods + 1 + records.CRITICAL * instance.uncertain)
    probes = records.Probes.new()
    probes.test_below = math.inf
    loads = instance.corner_states["load"][:, : instance.streams]
    is_hot = np.arange(instance.streams) < len(instance.problem.hot)
    for slot, scenario in enumerate(np.linspace(0, points.scenarios - 1, records.REMEMBERED)):
        first = round(scenario) * points.rows
        in_period = loads[first : first + points.rows]
        low, high = in_period.argmin(axis=0), in_period.argmax(axis=0)
        extremes = [np.where(is_hot, low, high), np.where(is_hot, high, low), high, low]
        probes.memory[slot, : instance.streams] = periods + first + extremes[slot % 4]
    return records.PartModel.new(), blocks, probes


def few_samples(samples: Floats, count: int, rng: np.random.Generator) -> Floats:
    """`count` points with the mean and spread of `samples`, as uncorrelated as so few can be."""
    scores = ndtri((np.arange(count) + 0.5) / count)
    draw = rng.standard_normal((count, samples.shape[1]))
    for _ in range(8):
        left, _, right = np.linalg.svd(draw - draw.mean(axis=0), full_matrices=False)
        draw = scores[(left[:, : count - 1] @ right[: count - 1]).argsort(axis=0).argsort(axis=0)]
    spread = samples.std(axis=0) * draw / scores.std()
    return np.clip(samples.mean(axis=0) + spread, samples.min(axis=0), samples.max(axis=0))


def run_walk(order: Walk, stop: Bools | None = None) -> WalkResult:
    """Anneal. The result depends on the order alone, unless `stop[0]` gets set."""
    instance, samples = order.instance, order.samples
    rng = np.random.default_rng(order.seed)
    periods, used = len(instance.points.cases), [samples[:0]]
    for period in range(periods if instance.uncertain and order.sample_count else 0):
        in_period = samples[samples[:, -1] == period]
        used.append(
            few_samples(in_period, min(max(order.sample_count // periods, 4), len(in_period)), rng)
            if len(in_period) > 1
            else in_period
        )
    record, states, _ = instance.tables(samples, np.vstack(used), order.critical, order.streams)
    record["premium_share"], record["leniency"] = order.premium_share, order.leniency
    record["most_work"] = order.work + LONGEST_QUOTE
    start = canonical(instance, order.streams, order.start)
    record["largest"] = max([record["largest"][0], *(len(part.streams) for part in start)])

    walk, topologies = _begin(instance, order.streams, order.start)
    walk.random, walk.spare = np.uint64(rng.integers(2**63)), order.spare
    walk.is_active[list(order.barred)] = False
    quotes = records.Quote.zeros(1 << (17 if order.work > 1e8 else 14))
    finds = records.Find.zeros(min(8192, 1 << len(order.streams) + 3))
    stop = np.zeros(1, dtype=bool) if stop is None else stop
    anneal.anneal(
        pricing(), record[0], states, *_workspace(instance, record["samples"][0]),
        quotes, walk, topologies, finds, order.heat, order.work, stop,
    )  # fmt: skip
    finds = finds[(finds["key"] != 0) & (finds["cost"] < UNWORKABLE / 2 * instance.penalty)]
    return WalkResult(
        _best_parts(order.streams, walk, topologies[anneal.BEST]),
        {_part_of(instance, find): float(find["cost"]) for find in finds},
        int(walk.tried),
    )


def canonical(
    instance: Instance, streams: Collection[int], placements: Sequence[Placement]
) -> list[Part]:
    """The parts that these units form on these streams; none if that topology is not allowed."""
    streams, record = sorted(streams), instance.record.copy()
    record["largest"] = instance.streams
    walk, topologies = _begin(instance, streams, placements)
    anneal.anneal(
        pricing(), record[0], instance.corner_states, records.PartModel.new(),
        records.Block.zeros(0), records.Probes.new(), records.Quote.zeros(0), walk, topologies,
        records.Find.zeros(0), (1.0, 1.0), 0.0, np.zeros(1, dtype=bool),
    )  # fmt: skip
    return list(_best_parts(streams, walk, topologies[anneal.BEST]))


def without(instance: Instance, part: Part, code: int) -> list[Part]:
    """What is left of the part without a unit, or without that unit's enlargement."""
    placements, index = placements_of(part, instance.routed), part.codes.index(code)
    placed = placements.pop(index)
    growth = ENLARGED | (UPRATED if instance.record["old_capacity"][0, placed.origin] else 0)
    if placed.origin and placed.status & growth:
        placements.append(placed._replace(status=placed.status & ~growth))
    elif placed.origin:
        return []
    return canonical(instance, part.streams, placements)


def _begin(
    instance: Instance, streams: Sequence[int], placements: Sequence[Placement]
) -> tuple[Any, Any]:
    """The state of a walk, and its topologies with these units as the trial."""
    walk, topologies = records.WalkState.new(), records.Topology.zeros(4)
    walk.active, walk.first_utility = len(streams), instance.streams
    walk.utilities = len(instance.names) - instance.streams
    walk.stream[: len(streams)] = streams
    walk.is_active[list(streams)] = walk.is_active[instance.streams :] = True
    start = topologies[anneal.TRIAL]
    start["count"], start["touched"] = len(placements), True
    columns = zip(*placements, strict=True)
    for field, column in zip(("ends", "place", "rule", "origin", "status"), columns, strict=False):
        start[field][: len(placements)] = column
    return walk, topologies


def _best_parts(streams: Sequence[int], walk: Any, best: Any) -> dict[Part, float]:
    if best["cost"] == math.inf:
        return {}
    leaders = best["leader"].tolist()
    groups: dict[int, tuple[list[int], list[int]]] = {leaders[s]: ([], []) for s in streams}
    for stream in streams:
        groups[leaders[stream]][0].append(stream)
    for code in sorted(walk.codes[: best["count"]].tolist()):
        groups[leaders[min(decode(code)[1:3])]][1].append(code)
    return {
        Part(tuple(joined), tuple(codes)): float(best["part_cost"][leader])
        for leader, (joined, codes) in groups.items()
    }


def _part_of(instance: Instance, find: Any) -> Part:
    codes = find["codes"][: find["count"]].tolist()
    items = {item for code in codes for item in decode(code)[1:3]} | {int(find["leader"])}
    for _ in instance.followers:
        items.update(*(pair for pair in instance.followers if not items.isdisjoint(pair)))
    return Part(tuple(sorted(item for item in items if item < instance.streams)), tuple(codes))


class PartSizer:
    """Sizes parts to full accuracy, for all the cost samples and all the critical points."""

    def __init__(self, instance: Instance, samples: Floats, critical: Floats) -> None:
        self.instance, self.points = instance, len(critical)
        used = samples if instance.uncertain else samples[:0]
        if len(instance.existing.units) > MANY_INSTALLED and len(instance.points.cases) == 1:
            used = used[:FEWER_SAMPLES]
        self._record, self._states, self._points = instance.tables(samples, used, critical)
        self._record["thorough"], self._samples = True, len(used)
        self._part, self._blocks, self._probes = _workspace(instance, len(used))
        self._memory = self._probes["memory"].copy()

    def size(self, part: Part, seconds: float = math.inf) -> Sizing:
        """After about so many `seconds` of work, it is the best sizing so far, or none."""
        model, quote = self._part, records.Quote.new()
        self._record["most_work"] = model["work"] + 1e9 * seconds
        self._probes["memory"] = self._memory
        for samples in sorted({0, self._samples}):  # the worst points are found faster without them
            self._record["samples"] = samples
            end = pricing()(
                self._record[0], self._states, model, self._blocks, self._probes, quote,
                part.streams[0], np.array(part.codes, dtype=np.int64), math.inf,
            )  # fmt: skip
            if not end:
                return Sizing(math.inf)
            if quote.cost > self.instance.penalty:  # it is no answer, whatever the samples cost
                break
        sized = slice(model["sized"])
        is_cramped = model["frozen"][sized] * (model["area"][sized] > model["least"][sized] + 1e-9)
        data, origins, sizes = self._record[0], model["origin"][sized], model["area"][sized]
        by_capacity = model["by_capacity"][sized] > 0
        return Sizing(
            float(quote.cost),
            tuple(np.where(by_capacity, data["old_area"][origins], sizes).tolist()),
            tuple(model["shells"][sized].tolist()),
            model["fraction"].take(model["branch"][: len(part.codes)], mode="wrap").tolist(),
            tuple(self._shortfall(u, end) for u in range(model["sized"], model["coded"])),
            tuple(origins[is_cramped > 0].tolist()),
            int(quote.weakest) if quote.idle else 0,
            tuple(np.where(by_capacity, sizes, data["old_capacity"][origins]).tolist()),
            tuple((by_capacity | (model["frozen"][sized] > 0)).tolist()),
            self._reference_flows(sized).tolist(),
        )

    def _reference_flows(self, units: slice) -> Floats:
        """Where sizing set none, the flow that a unit got at its last point."""
        model, rated = self._part, self._record["rated_flow"][0]
        nodes, outlets = model["node"][units], model["terminal"][units, 1::2]
        heats = np.maximum(model["heat"], 1e-9)
        isothermal = heats[nodes] / heats[outlets]
        shares = np.where(nodes == outlets, 1 / model["per_share"][nodes].clip(1), isothermal)
        flows = shares * rated[np.column_stack([model["hot"][units], model["cold"][units]])]
        return np.where(model["reference"][units] > 0, model["reference"][units], flows)

    def _shortfall(self, u: int, end: int) -> Shortfall:
        model, instance = self._part, self.instance
        block = self._blocks[self._blocks["value"][:end, u].argmax()]
        streams = model["stream"][: model["streams"]].tolist()
        rows = {
            instance.names[s]: int(row) for s, row in zip(streams, block["point"], strict=False)
        }
        rows |= dict.fromkeys(instance.names[instance.streams :], int(block["point"][len(streams)]))
        stream, kw = min(model["hot"][u], model["cold"][u]), block["value"][u] * model["scale"][u]
        return Shortfall(int(stream), float(kw), instance.points.join(self._points, rows))
