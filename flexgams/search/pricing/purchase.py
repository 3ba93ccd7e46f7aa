"""Fitting whole shells, standard sizes and pressure drops to the areas that sizing gives.

Whole shells cannot be part of a smooth program, so they are fitted to its answer, and it is solved
again. A unit that a pump allows no more shells is *held* at the area that it has.
"""

import math

from flexgams.search.kernels import Array, inner
from flexgams.search.pricing.constraints import evaluate, rate_at
from flexgams.search.pricing.equipment import holding, set_cost_law
from flexgams.search.pricing.limits import PUMP, branch_share, on_path
from flexgams.search.records import Block, Data, PartModel, States

MOST_SHELLS = 100
ROOM = 1.002
"""What the shells must hold, as a multiple of the area, so that its margin fits too."""


@inner
def _grows(part: PartModel, u: int) -> bool:
    return not part.by_capacity[u] and (not part.frozen[u] or part.bought[u] > 0)


@inner
def _fit_area(data: Data, part: PartModel, u: int) -> bool:
    """Give a unit the shells that its area takes. True if they are others than before."""
    before, origin = (part.added[u], part.shells[u]), part.origin[u]
    if data.shell_area and ROOM * part.area[u] > holding(data, origin):
        count = (ROOM * part.area[u] - data.old_area[origin]) / data.shell_area
        part.added[u] = max(part.added[u], math.ceil(min(count, MOST_SHELLS)))
    _buy(data, part, u, part.added[u], 0.0)
    return before != (part.added[u], part.shells[u])


@inner
def _buy(data: Data, part: PartModel, u: int, shells: int, area: float) -> None:
    """So many new shells, with this area in all, or with 0 the area that sizing gives."""
    origin = part.origin[u]
    part.added[u], part.bought[u] = shells, area
    part.area[u] = area or part.area[u]
    part.shells[u] = data.shells[origin] + (shells if data.shells[origin] or not origin else 0)
    set_cost_law(data, part, u, area or ROOM * part.area[u])


@inner
def _fit_ft(data: Data, states: States, part: PartModel, block: Block, u: int) -> bool:
    """More shells for a new unit whose Ft is too low; or less area, if a pump allows no more."""
    before = part.added[u]
    while part.added[u] < MOST_SHELLS and not block.idle[u]:
        rate_at(data, states, part, block, u, -1)
        if part.rating.ft >= min(data.least_ft + 0.005, (1 + data.least_ft) / 2):
            break
        if part.held[u]:
            _buy(data, part, u, before, _standard(data, part, u, 0.85 * part.bought[u]))
            return True
        _buy(data, part, u, part.added[u] + 1 + part.added[u] // 8, 0.0)
    return part.added[u] > before


@inner
def _standard(data: Data, part: PartModel, u: int, area: float) -> float:
    """The next area that standard shells give: above this one, or below for a unit that is held."""
    old, count = data.old_area[part.origin[u]], part.added[u]
    if not (data.sizes and count):
        return area
    at = 0
    while at + 1 < data.sizes and (
        data.size[at + 1] * count <= (area - old) * ROOM
        if part.held[u]
        else data.size[at] * count < area - old
    ):
        at += 1
    return old + count * data.size[at]


@inner
def _fit_pump(data: Data, states: States, part: PartModel, block: Block, at: int) -> bool:
    """Take the area that costs the most pressure off a path that its pump cannot serve."""
    i = part.limit[at, 1]
    stream = part.stream[i]
    flow = states[block.point[i], stream].flow_factor
    peak = 1.0 if data.free_fractions or not flow else max(data.peak_flow[stream] / flow, 1.0) ** 2
    for done in range(4 * MOST_SHELLS):
        excess, chosen, least, kpa = -data.max_dp[stream], -1, math.inf, 0.0
        for rank in range(part.length[i]):
            u, side, drop = on_path(data, part, at, rank)
            excess += peak * drop
            if drop and _grows(part, u):
                origin, count = part.origin[u], part.added[u]
                last = part.area[u] - data.old_area[origin] - (count - 1) * data.shell_area
                per_kpa = math.inf
                if count > (not origin) and data.unit_dp[stream]:
                    per_kpa = max(last, 0.3 * data.shell_area) / data.unit_dp[stream]
                elif origin and not count and part.kept_side[u, side]:
                    per_kpa = data.old_area[origin] / data.old_drop[origin, side]
                    per_kpa += math.inf if part.area[u] <= data.old_area[origin] else 0.0
                if per_kpa < least:
                    chosen, least, kpa = u, per_kpa, peak * part.phi[u, side] ** 2
        if excess <= 0 or chosen < 0:
            return done > 0
        origin, count = part.origin[chosen], max(part.added[chosen] - 1, 0)
        old, area = data.old_area[origin], part.area[chosen]
        if part.added[chosen]:
            area = min(area, old + count * data.shell_area if count else holding(data, origin))
        else:
            area = area - 1.001 * excess * least / kpa - 1e-6
        part.held[chosen], part.added[chosen] = True, count
        area = old if origin and area < old + data.min_area else area
        _buy(data, part, chosen, count, _standard(data, part, chosen, area))
    return True


@inner
def _rate_flows(data: Data, states: States, part: PartModel, means: Array[Block]) -> bool:
    """Rate new units on branches whose share varies at their largest flow at the mean points.

    One that has since got far more flow is rated anew, or its U would grow for nothing.
    """
    is_news = False
    for u in range(part.sized):
        for side, i in enumerate((part.hot_at[u], part.cold_at[u])):
            node = part.node[u, side]
            is_free = data.free_fractions and part.fraction_at[node] >= 0
            varies = i < part.streams and (is_free or node != part.terminal[u, 2 * side + 1])
            is_rated = part.kept_side[u, side] and data.old_flow[part.origin[u], side] > 0
            if varies and data.flow_matters[part.stream[i]] and not is_rated:
                largest = 1e-3
                for b in range(len(means)):
                    evaluate(data, states, part, means[b])
                    flow = states[means[b].point[i], part.stream[i]].flow_factor
                    largest = max(largest, flow * branch_share(part, u, side))
                if largest > 1.25 * part.reference[u, side]:
                    part.reference[u, side], is_news = largest, True
    return is_news


@inner
def fit_equipment(
    data: Data, states: States, part: PartModel, blocks: Array[Block], is_final: bool
) -> bool:
    """Fit shells and drops to the areas and to these points. True if it has to be sized again.

    Unless it `is_final`, the blocks are the mean points.
    """
    is_news = False
    if data.hydraulic and not (is_final and data.samples) and (data.uncertain or data.periods > 1):
        is_news = _rate_flows(data, states, part, blocks[: data.periods])
    if not (data.shell_area or data.hydraulic):
        return is_news
    for u in range(part.sized):
        if not (part.frozen[u] or part.by_capacity[u]):
            is_news |= _fit_area(data, part, u)
    for b in range(len(blocks)):
        evaluate(data, states, part, blocks[b])
        for u in range(part.sized if data.shell_area else 0):
            if not part.origin[u] and not (part.held[u] and is_news):
                is_news |= _fit_ft(data, states, part, blocks[b], u)
        for at in range(part.limits):
            if part.limit[at, 0] == PUMP:
                is_news |= _fit_pump(data, states, part, blocks[b], at)
    if is_news or not (is_final and data.sizes):
        return is_news
    for u in range(part.sized):
        if part.added[u] and not part.bought[u]:
            _buy(data, part, u, part.added[u], _standard(data, part, u, ROOM * part.area[u]))
            is_news = True
    return is_news
