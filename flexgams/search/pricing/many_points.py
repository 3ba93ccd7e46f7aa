"""The cheapest areas of a part for many points at once.

    minimise    capital(areas) + sum over blocks of probability * utilities(duties)
    subject to  each block's constraints, duty <= U A LMTD, and A >= the least area

Blocks share only the areas, and the fractions unless each may set its own. Each Newton step
eliminates the rest block by block, so its work is linear in the number of points. At an iterate
that keeps the constraints, the largest area that any block needs gives a true design, even if this
nonconvex program does not converge. Affine constraints are kept at every iterate.
"""

import math

from flexgams.model.equipment import area_cost
from flexgams.search.kernels import Array, inner
from flexgams.search.pricing import newton, schur
from flexgams.search.pricing.constraints import evaluate, refresh, step_back
from flexgams.search.records import Block, Data, PartModel, States

NEARLY_SHUT = 0.02
"""The fraction below which a branch's temperatures are a ratio of two small, unsettled numbers."""
PENALTY = 3.0
"""Heat that a sample passes but cannot is charged at this multiple of the utilities' prices."""
WHOLE_MISS = 10.0
"""Kelvin by which an approach must be missed for all of the unit's heat to be charged."""


@inner
def _capital(part: PartModel, u: int, area: float) -> float:
    return area_cost(part.coefficient[u], part.exponent[u], area - part.paid[u])


@inner
def _start_blocks(data: Data, states: States, part: PartModel, blocks: Array[Block]) -> None:
    """Step back from the last solution, and agree on the shared fractions."""
    for b in range(len(blocks)):
        block = blocks[b]
        step_back(part, block)
        block.columns = part.free + part.fractions * data.free_fractions
        for j in range(block.columns, part.free + part.fractions):
            block.control[j] = part.control[j]
        if part.curved or part.fractions:
            evaluate(data, states, part, block)
            for r in range(part.rows):
                block.value[r] = max(block.exact[r], 0.3 * block.value[r] * (r < part.relaxed))


@inner
def _start(part: PartModel, blocks: Array[Block]) -> float:
    """Choose ample areas and centre the duals. Returns the size of the costs at stake."""
    n, size = part.sized, 1e-9
    for u in range(n):
        part.trial[u] = max(part.least[u], 1e-12)
    for b in range(len(blocks)):
        block = blocks[b]
        for u in range(n):
            block.capacity[u] = newton.per_size(part, block, u)[0]
            part.trial[u] = max(part.trial[u], block.value[u] / block.capacity[u])
        for u in range(part.coded):
            size += 0.1 * abs(schur.price(part, block, u)) * block.value[u]
    for u in range(n):
        part.trial[u] *= 1.15
        size += 0.0 if part.frozen[u] else _capital(part, u, part.trial[u])
    barrier = 0.5 * size / (len(blocks) * part.total + n)
    for u in range(n):
        if part.frozen[u]:
            part.trial[u] = part.least[u] + max(barrier / part.coefficient[u], 1e-6 * part.least[u])
        part.bound_dual[u] = barrier / (part.trial[u] - part.least[u])
    for b in range(len(blocks)):
        block = blocks[b]
        for u in range(n):
            spare = block.capacity[u] * part.trial[u] - block.value[u]
            room = 0.3 * abs(spare) + 0.1 * block.value[u] + 0.1
            block.value[part.rows + u] = max(spare, room) if part.frozen[u] else spare
            if part.mirror[u] >= 0:
                above = block.value[u] - block.turndown[u] * (spare + block.value[u])
                block.value[part.mirror[u]] = max(above, room)
        for r in range(part.total):
            block.dual[r] = barrier / block.value[r]
    return size


@inner
def _take_step(
    part: PartModel, blocks: Array[Block], barrier: float, iteration: int
) -> tuple[float, float, float]:
    """One Newton step for the whole program. Returns its two lengths and the new gap."""
    primal = dual = 1.0
    for b in range(len(blocks)):
        schur.step_block(part, blocks[b])
        lengths = newton.step_lengths(part, blocks[b], part.total, barrier, iteration)
        primal, dual = min(primal, lengths[0]), min(dual, lengths[1])
    for u in range(part.sized):
        shrink = -part.step[u] * part.trial[u] / (part.trial[u] - part.least[u])
        primal = min(primal, 1 / max(shrink / newton.TO_BOUNDARY, abs(part.step[u]) / 0.8, 1.0))
    gap = 0.0
    for u in range(part.sized):
        room, change = part.trial[u] - part.least[u], part.step[u] * part.trial[u]
        aim = (barrier - part.bound_dual[u] * change) / room
        part.bound_dual[u] *= max(1 + dual * (aim / part.bound_dual[u] - 1), 0.01)
        part.trial[u] = max(part.trial[u] + primal * change, part.least[u] * (1 + 1e-14))
        gap += part.bound_dual[u] * (part.trial[u] - part.least[u])
    for b in range(len(blocks)):
        gap += newton.advance(blocks[b], part.total, part.free + part.fractions, primal, dual)
    return primal, dual, gap


@inner
def _assess(data: Data, part: PartModel, block: Block) -> tuple[float, float]:
    """The block's utility cost, and the kelvin by which it misses a row that no area can mend.

    It raises `part.diagonal` to the areas that the block needs. A cost sample with a branch nearly
    shut pays for what its units miss instead: of hundreds, one is astray at every iterate.
    """
    running = miss = astray = per_kw = 0.0
    pays, m = False, part.units
    for j in range(part.free, block.columns if block.point[0] >= data.first_sample else 0):
        pays |= block.control[j] < NEARLY_SHUT
    for u in range(part.coded):
        running += schur.price(part, block, u) * block.value[u]
    for r in range(part.rows if part.curved or part.fractions else 0):
        kelvin = -block.residual[r] - 0.5 * block.value[r]
        if not (pays and m <= r < 3 * m):
            miss = max(miss, kelvin)
        elif kelvin > 0:
            astray += min(kelvin / WHOLE_MISS, 1.0) * block.value[r % m] * part.scale[r % m]
    for u in range(part.sized):
        spare = block.value[part.rows + u] + block.residual[part.rows + u]
        need = (
            part.trial[u] * block.value[u] / max(block.value[u] + spare, 1e-3 * block.capacity[u])
        )
        if pays:
            astray += min(max(-spare, 0.0), block.value[u]) * part.scale[u]
            per_kw += abs(block.price[u]) / part.scale[u]
        part.diagonal[u] = max(part.diagonal[u], min(need, part.trial[u]) if pays else need)
        if part.mirror[u] >= 0:
            miss = max(miss, -block.value[part.mirror[u]] - block.residual[part.mirror[u]])
    return running + PENALTY * block.probability * per_kw * astray, miss


@inner
def size_for_points(
    data: Data, states: States, part: PartModel, blocks: Array[Block], limit: float, accuracy: float
) -> tuple[float, bool]:
    """Size for these blocks, each of which starts inside its constraints.

    Returns the cost and True, or an estimate from below and False once that exceeds `limit`.
    The cost is infinite if no iterate kept the constraints.
    """
    n, columns, needs = part.sized, part.free + part.fractions, part.diagonal
    _start_blocks(data, states, part, blocks)
    size = _start(part, blocks)
    count = len(blocks) * part.total + n
    best, gap, share, unmet = math.inf, 0.5 * size, 0.5, 1.0
    for iteration in range(50 if accuracy > 1e-5 else 200):
        barrier = max(share * gap, 0.1 * accuracy * size) / count
        running = miss = 0.0
        schur.clear(part)
        for u in range(n):
            running += part.fixed[u]
            needs[u] = max(part.least[u], 1e-12)
        for b in range(len(blocks)):
            block = blocks[b]
            if part.curved or part.fractions:
                refresh(data, states, part, block, columns, iteration)
            newton.linearise_capacities(part, block, part.trial, columns)
            utilities, kelvin = _assess(data, part, block)
            running, miss = running + utilities, max(miss, kelvin)
            schur.eliminate(part, block, barrier)
        part.work += 1.4 * (len(blocks) + 1) * newton.step_work(part)

        cost = aimed = running
        for u in range(n):
            if part.frozen[u] and needs[u] < part.least[u] * (1 + 1e-5 + accuracy):
                needs[u] = part.least[u]
            part.capital[u] = _capital(part, u, part.trial[u])
            aimed += part.capital[u]
            cost += _capital(part, u, needs[u])
        if cost < best and miss < min(1e-4 + 30 * accuracy, 0.03):
            best = cost
            for u in range(n):
                part.area[u] = needs[u]
            for f in range(part.fractions):
                part.fraction[f] = blocks[0].control[part.free + f]
        if best < math.inf and not gap + abs(cost - aimed) + unmet * size > accuracy * size:
            break
        if part.work > data.most_work:
            break
        estimate = min(aimed, best) - gap - unmet * size
        if unmet < 0.1 and estimate > limit:
            return estimate, False
        if (
            best == math.inf
            and (not gap < math.inf or iteration > 20 + 30 * data.thorough)
            and not unmet < 0.1
        ):
            break

        schur.step_shared(part, blocks[0], barrier, size)
        primal, dual, gap = _take_step(part, blocks, barrier, iteration)
        share = newton.centring(primal, dual)
        unmet *= 1 - min(primal, dual)
    return best, True
