"""Showing that a region of parameters works, by a rule that is affine in them.

The decisions are `rule` · (1, s) + `play` · w, where s is the point of the region, and w is free
from -1 to 1 and has an entry for each equation. If each equation has opposite signs on its own two
faces of w, then by the theorem of Poincaré and Miranda some w solves them all, whatever s is. At
that w, any multiple of the equations may be added to an inequality, and one multiple cancels w.
What is left bounds the inequality by a form in s. The rule works wherever all those forms do.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import lapack

from flexgams.core.arrays import Bools, Floats, Ints
from flexgams.core.tolerances import FEASIBLE
from flexgams.model.rules import ALWAYS, IDLE, IS_CUT, IS_EQUATION, NODE, UNIT, WHEN, Rules
from flexgams.numerics.derivatives import differentiate
from flexgams.numerics.enclosure import ERROR, Enclosure, empty_enclosure, enclose
from flexgams.numerics.tape import SUM
from flexgams.prove.general.fit import Fitted, Penalty, fit_affine
from flexgams.prove.general.region import Region, cuts_around, highest, radius_of, rescaled
from flexgams.prove.general.relief import relieved

MOST_ROUNDS = 4
PLAY = 1.4
"""The play that an equation gets, as a multiple of its error in the round before."""
HOPELESS = 1e6
"""Kelvin that stand in for a bound that is not a number."""
SPLIT_PENALTY = 0.1
"""Kelvin for the square of a fraction's slope, in per cent, and a little for its shift."""
LENIENCE = 0.02
"""The share of that penalty that is left where it stands in the way."""
MOST_SHIFTS, SHIFT, AMPLE = 8, 6.0, 0.4
"""A split is moved in so many steps of so many per cent, until so many kelvin are to spare."""
PROGRESS = 0.75
"""Cuts that keep less than this share of a region are better than halving it."""
FEW_EQUATIONS, FACE_REACHES = 4, (1.0, 2.0, 4.0)
"""Up to so many equations are also tried on their faces alone, at these multiples of the play."""
FEW_DIMENSIONS = 6
"""Up to this many, halving cells is quicker than restricting the operator."""


@dataclass(frozen=True)
class _Tangent:
    """The rows near a point. The first `solved` are equations, and the others must be ≤ 0.

    An equation that depends on others counts as two inequalities, one of them with a `sign` of -1.
    """

    nodes: Ints
    sign: Floats
    solved: int
    slopes: Floats  # [row, decision]
    inverse: Floats  # [decision, equation] the step that raises one equation alone by 1
    free: Floats  # [decision, direction] the steps that keep the equations

    @property
    def coupling(self) -> Floats:
        """[inequality, equation]: the effect of those steps."""
        return self.slopes[self.solved :] @ self.inverse


@dataclass(frozen=True)
class RuleTrial:
    """What a rule showed. Unless it `works`, all that it leaves unproven is kept by one of `cuts`.

    `kept` is their `Region.share`, and `miss` about the most by which it can miss a row. `terms`
    are the inequalities' forms, and `weights` say how much each of them binds. They mean little if
    it `is_lost` in its equations.
    """

    works: bool
    miss: float
    cuts: Floats
    kept: float
    terms: Floats
    weights: Floats
    rule: Floats
    tangent: _Tangent
    play: Floats
    is_lost: bool = False

    @property
    def corners(self) -> Floats:
        """The s that is worst for the blend of the rows, and that for the weightiest row."""
        blend, first = self.weights @ self.terms[:, 1:], self.terms[self.weights.argmax(), 1:]
        return np.where([blend > 0, first > 0], 1.0, -1.0)


class AffineRules:
    """Regions are over these `dimensions`, and the other parameters are as in `point`."""

    def __init__(self, rules: Rules, point: Floats, dimensions: Ints) -> None:
        self.rules, self._point = rules, point
        inputs, nodes = rules.tape.inputs, len(rules.tape.code)
        self._parameters, self._decisions = inputs[: rules.parameters], inputs[rules.parameters :]
        self._moving = inputs[dimensions]
        moving = np.append(self._decisions, self._moving)
        self._value, self._slope = np.zeros(nodes), np.zeros((nodes, len(moving)))
        self._value[self._parameters], self._slope[moving, np.arange(len(moving))] = point, 1
        sums = rules.tape.code[rules.outputs[len(rules.units) :]]
        shares = [n for op, a, b, *_ in sums if op == SUM for n in rules.tape.operands[a:b]]
        self.fractions = np.isin(self._decisions, shares)
        self._enclosures: dict[int, Enclosure] = {}

    def attempt(
        self, region: Region, at: Floats, decisions: Floats, idle: Bools, shifts: bool = True
    ) -> RuleTrial:
        """Starting from an operation at the s `at`. Each round allows for the last one's errors.

        With `shifts`, its splits are first moved to suit the region.
        """
        rows, middle = self._rows(idle), region.middle
        start = self._start if shifts else self._linearised
        rule, tangent, forms = start(region, at, decisions, rows)
        solved, anchor = tangent.solved, rule[self.fractions, 0]
        errors, cuts, kept, least = np.zeros(len(forms)), 0 * region.cut[None], 1.0, HOPELESS
        play = off = np.zeros(solved)
        for round_ in range(MOST_ROUNDS):
            before = errors[:solved].sum()
            play = PLAY * np.minimum(errors[:solved], PLAY * off) + 1e-7
            play += 0.1 * radius_of(forms[:solved]) * (round_ > 0)
            if round_:
                fitted, corners = self._yielding_fit(region, rule, tangent, anchor, errors, forms)
            else:
                fitted, corners = self._fit(region, rule, tangent, anchor, errors, forms), None
            change, miss, terms, weights, leaning = fitted
            rule += change
            tangent = self._tangent(
                region.point(middle), rule @ np.append(1, middle), rows, tangent
            )
            forms, errors, on_play = self._bound(region, rule, tangent, play)
            bounds = _inequalities(region, forms, errors, on_play)
            errors[:solved] += radius_of(on_play[:solved] - np.diag(play))
            if not round_:
                off = errors[:solved] + 0.2 * radius_of(forms[:solved])
                first = rule - tangent.inverse @ forms[:solved], tangent
            elif bounds is None:  # the play was that of an earlier rule
                play = (
                    PLAY * (np.minimum(errors[:solved], PLAY * off) + radius_of(forms[:solved]))
                    + 1e-7
                )
                has_sign = partial(self._has_sign, region, rule, tangent, play)
                bounds = _inequalities(region, *self._bound(region, rule, tangent, play), has_sign)
            if bounds is None:
                if round_ > 1 and errors[:solved].sum() > 1.5 * before:
                    break
                continue
            if len(region.cuts) > 1:
                leant = bounds + leaning @ region.cuts
                is_better = highest(leant, region.cut)[0] < highest(bounds, region.cut)[0]
                bounds[is_better] = leant[is_better]
            most, multiples = highest(bounds, region.cut)
            if (holds := most <= FEASIBLE).all():
                return RuleTrial(True, miss, cuts, kept, terms, weights, rule, tangent, play)
            least = min(least, most.max())
            failing = (bounds + multiples[:, None] * region.cut)[~holds]
            failing[:, 0] -= FEASIBLE
            aims = (weights @ terms)[None] if corners is None else corners
            around = cuts_around(failing, aims[:, 1:])
            if (share := region.share(around)) < kept:
                cuts, kept = around, share
            if corners is None:
                if round_ and miss > FEASIBLE:
                    break
            elif kept < min(PROGRESS, 1.5 * region.share(corners)):
                break
        if least < HOPELESS:
            return RuleTrial(False, least, cuts, kept, terms, weights, rule, tangent, play)
        works = 0 < solved <= FEW_EQUATIONS and self._works_by_faces(region, *first, off)
        is_lost, miss = not off.sum() < 0.1 * miss, float(np.fmin(max(off.sum(), miss), HOPELESS))
        return RuleTrial(works, miss, cuts, kept, terms, weights, *first, 0 * play, is_lost)

    def _yielding_fit(
        self,
        region: Region,
        rule: Floats,
        tangent: _Tangent,
        anchor: Floats,
        errors: Floats,
        forms: Floats,
    ) -> tuple[Fitted, Floats | None]:
        """Where a fit misses, one that gives up the corners returned, or moves the splits more."""
        fit = partial(self._fit, region, rule, tangent, anchor, errors)
        if not (fitted := fit(forms)).miss > FEASIBLE:
            return fitted, None
        _, sizes, right = np.linalg.svd(tangent.free[self.fractions])
        effects = tangent.slopes[tangent.solved :] @ tangent.free @ right[np.sum(sizes > 1e-6) :].T
        equations = 0 * forms[: tangent.solved]
        if relief := relieved(
            region, lambda by: fit(forms - np.vstack([equations, by])), effects, fitted
        ):
            eased, corners = relief
            return fitted._replace(change=eased.change, multiples=eased.multiples), corners
        if self.fractions.any():
            freer = fit(forms, LENIENCE)
            moves = np.abs(freer.change - fitted.change)[self.fractions]
            step = 1 / max(1, moves[:, 0].max() / SHIFT, radius_of(moves[:, 1:]).max())
            error = fitted.weights @ _eliminated(0 * forms, errors, tangent.coupling)[:, 0]
            if (gain := step * (fitted.miss - freer.miss)) > error / 2:
                change = fitted.change + step * (freer.change - fitted.change)
                return fitted._replace(change=change, miss=fitted.miss - gain), None
        return fitted, None

    def _start(
        self, region: Region, at: Floats, decisions: Floats, rows: Ints
    ) -> tuple[Floats, _Tangent, Floats]:
        """As `_linearised`, with the free splits moved only as far as the rows need.

        A thin branch bounds badly, and a tangent holds only for a few per cent of a split.
        """
        rule, tangent, forms = self._linearised(region, at, decisions, rows)
        middle, reach, last = np.append(1, region.middle), SHIFT, np.zeros(self.fractions.sum())
        for _ in range(MOST_SHIFTS if self.fractions.any() else 0):
            anchor, errors = rule[self.fractions, 0], np.zeros(len(forms))
            fit = partial(self._fit, region, rule, tangent, anchor, errors, forms)
            if fit().miss < -AMPLE:
                break
            shift = fit(LENIENCE).change @ middle
            reach /= 2 if last @ shift[self.fractions] < 0 else 1
            last = shift[self.fractions]
            if not min(far := np.abs(last).max(), reach) > 1:
                break
            newton = -tangent.inverse @ forms[: tangent.solved] @ middle
            shifted = rule[:, 0] + newton + (shift - newton) * min(1, reach / far)
            rule, tangent, forms = self._linearised(region, middle[1:], shifted, rows)
        return rule, tangent, forms

    def _has_sign(
        self, region: Region, rule: Floats, tangent: _Tangent, play: Floats, row: int, w: float
    ) -> bool:
        """Whether an equation has the sign of its own w all over the face where that is fixed."""
        face, others = rule.copy(), play * (np.arange(len(play)) != row)
        face[:, 0] += w * play[row] * tangent.inverse[:, row]
        forms, errors, on_play = (
            part[row, None] for part in self._bound(region, face, tangent, others)
        )
        return bool(highest(-np.sign(w) * forms, region.cut)[0] + errors + radius_of(on_play) < 0)

    def _works_by_faces(self, region: Region, rule: Floats, tangent: _Tangent, off: Floats) -> bool:
        """With each equation bounded on its two faces alone, and not over all of its play.

        Across a kink its error can grow as fast as the play. `off` is how far each is from zero.
        """
        play, solved, worst = PLAY * off + 1e-7, tangent.solved, int(off.argmax())

        def most(rule: Floats, play: Floats, sign: float) -> Floats:
            forms, errors, on_play = self._bound(region, rule, tangent, play)
            return np.asarray(highest(sign * forms, region.cut)[0] + errors + radius_of(on_play))

        ends, has_sign = [], partial(self._has_sign, region, rule, tangent, play, worst)
        for reaches in np.outer([-1, 1], FACE_REACHES):
            if (end := next(filter(has_sign, reaches), None)) is None:
                return False
            ends.append((end + 0.2 * reaches[0] * (solved > 1)) * play[worst])
        rule, is_worst = rule.copy(), np.arange(solved) == worst
        rule[:, 0] += sum(ends) / 2 * tangent.inverse[:, worst]
        play[worst] = (ends[1] - ends[0]) / 2
        if solved > 1:  # the others must make up for the play of the worst
            drift = np.maximum(*(most(rule, play * is_worst, sign) for sign in (1, -1)))[:solved]
            play = np.where(is_worst, play, np.maximum(play, PLAY * drift))
        has_sign = partial(self._has_sign, region, rule, tangent, play)
        above, below = most(rule, play, 1), most(rule, play, -1)
        unsolved = np.flatnonzero(~(np.maximum(above, below)[:solved] <= FEASIBLE)).tolist()
        holds = (above[solved:] <= FEASIBLE).all()
        return bool(holds) and all(has_sign(row, w) for row in unsolved for w in (1, -1))

    def gains(self, region: Region, trial: RuleTrial) -> Floats:
        """By dimension, the kelvin that halving it would gain.

        That is the margin lost where binding rows want its opposite ends, and its part in errors.
        """
        terms, weights = trial.terms[:, 1:], trial.weights
        counts = np.append(weights @ np.abs(trial.tangent.coupling), weights)
        if trial.is_lost:
            counts[:], weights = np.arange(len(counts)) < trial.tangent.solved, 0 * weights
        errors = []
        middle = region.middle
        for halved in 1 - np.eye(1 + len(region.low), len(region.low), -1) / 2:
            centre = middle * (1 - halved)
            rule = rescaled(trial.rule, centre, halved)
            smaller = Region(
                region.point(centre - halved),
                region.point(centre + halved),
                rescaled(region.cut[None], centre, halved),
            )
            errors.append(counts @ self._bound(smaller, rule, trial.tangent, trial.play)[1])
        if not errors[0] < HOPELESS:
            return np.zeros(len(middle))
        disagreement = (weights @ np.abs(terms) - np.abs(weights @ terms)) / 2
        return np.asarray(disagreement + np.maximum(errors[0] - np.array(errors[1:]), 0))

    def _linearised(
        self, region: Region, at: Floats, decisions: Floats, rows: Ints
    ) -> tuple[Floats, _Tangent, Floats]:
        """The rule that keeps these decisions, and the rows' tangent and forms at the s `at`."""
        rule = np.zeros((len(decisions), 1 + len(at)))
        rule[:, 0] = decisions
        tangent = self._tangent(region.point(at), decisions, rows)
        slopes = _finite(self._slope[tangent.nodes, len(decisions) :]) * region.radius
        forms = np.column_stack([_finite(self._value[tangent.nodes]) - slopes @ at, slopes])
        return rule, tangent, forms * tangent.sign[:, None]

    def _fit(
        self,
        region: Region,
        rule: Floats,
        tangent: _Tangent,
        anchor: Floats,
        errors: Floats,
        forms: Floats,
        strictness: float = 1.0,
    ) -> Fitted:
        """The change of the rule that keeps the equations and leaves most margin.

        It is penalised for moving the free fractions, from the `anchor` and above all with s.
        """
        wanted = _eliminated(forms, errors, tangent.coupling)
        leaning = np.outer(highest(wanted, region.cut)[1], region.blend)
        wanted += leaning @ region.cuts
        offsets, moves = rule[self.fractions], tangent.free[self.fractions]
        offsets[:, 0] -= anchor
        shares = np.clip(1 - np.abs(1 - rule[self.fractions, 0] / 50), 0.04, 1)
        strictness *= 1.0 if len(region.low) > FEW_DIMENSIONS else LENIENCE
        weighted = strictness * moves.T / (shares * (2 - shares)) ** 2
        scale = SPLIT_PENALTY * np.append(0.3, np.full(len(region.low), len(region.low)))
        linear = np.ascontiguousarray((weighted @ offsets * scale).T)
        change, terms, weights = np.zeros_like(linear), np.empty_like(wanted), np.empty(len(wanted))
        effects = tangent.slopes[tangent.solved :] @ tangent.free
        penalty = Penalty(weighted @ moves, linear, scale)
        miss = fit_affine(effects, wanted, region.cuts, leaning, penalty, change, terms, weights)
        change = tangent.free @ change.T - tangent.inverse @ forms[: tangent.solved]
        return Fitted(change, miss, terms, weights, leaning)

    def _rows(self, idle: Bools) -> Ints:
        rows = self.rules.rows
        in_mode = np.append(idle, False)[rows[:, UNIT]] == (rows[:, WHEN] == IDLE)
        return rows[(rows[:, IS_CUT] == 0) & ((rows[:, WHEN] == ALWAYS) | in_mode)]

    def _tangent(
        self, point: Floats, decisions: Floats, rows: Ints, earlier: _Tangent | None = None
    ) -> _Tangent:
        """With the rows in the `earlier` order, if there is one."""
        self._value[self._moving], self._value[self._decisions] = point, decisions
        differentiate(self.rules.tape, self._value, self._slope)
        count = len(decisions)
        if earlier is None:
            equations = rows[rows[:, IS_EQUATION] == 1, NODE]
            order, solved = _independent(self._slope[equations, :count])
            spare = equations[order[solved:]]
            nodes = np.concatenate([equations[order], rows[rows[:, IS_EQUATION] == 0, NODE], spare])
            sign = np.append(np.ones(len(rows)), -np.ones(len(spare)))
        else:
            nodes, sign, solved = earlier.nodes, earlier.sign, earlier.solved
        slopes = _finite(self._slope[nodes, :count] * sign[:, None])
        if not solved:
            return _Tangent(nodes, sign, 0, slopes, np.zeros((count, 0)), np.eye(count))
        free = np.linalg.svd(slopes[:solved])[2][solved:].T
        steps = np.diag(np.where(self.fractions, 0.01, 1))  # the play leaves the splits alone
        left, sizes, right = np.linalg.svd(slopes[:solved] @ steps)
        inverse = right[:solved].T / np.maximum(sizes, 1e-9) @ left.T
        return _Tangent(nodes, sign, solved, slopes, steps @ inverse, free)

    def _bound(
        self, region: Region, rule: Floats, tangent: _Tangent, play: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Each row's form in s, the most by which it leaves that, and its weights on w."""
        first = len(region.cut)
        end = first + tangent.solved
        if end not in self._enclosures:
            self._enclosures[end] = empty_enclosure(self.rules.tape, end - 1)
        _, form, bounds = enclosure = self._enclosures[end]
        form[self._parameters, 0], form[-1, :first] = self._point, region.cut
        form[self._moving, 0], form[self._moving, np.arange(1, first)] = (
            region.centre,
            region.radius,
        )
        form[self._decisions, :end] = np.hstack([rule, tangent.inverse * play])
        enclose(self.rules.tape, enclosure, False)
        forms = _finite(form[tangent.nodes] * tangent.sign[:, None])
        errors = _finite(bounds[tangent.nodes, ERROR]) + radius_of(forms[:, end:])
        return forms[:, :first], errors, forms[:, first:end]


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, HOPELESS)


def _independent(slopes: Floats) -> tuple[Ints, int]:
    """An order of the rows, and the number of them at its start that are independent."""
    if not slopes.size:
        return np.arange(len(slopes)), 0
    triangle, order = lapack.dgeqp3(_finite(slopes.T))[:2]
    return order - 1, int(np.sum(np.abs(np.diagonal(triangle)) > 1e-6))


def _eliminated(forms: Floats, errors: Floats, multiples: Floats) -> Floats:
    """Upper bounds on the inequalities, less these multiples of the equations."""
    solved = multiples.shape[1]
    bounds = forms[solved:] - multiples @ forms[:solved]
    bounds[:, 0] += errors[solved:] + np.abs(multiples) @ errors[:solved]
    return bounds


def _inequalities(
    region: Region,
    forms: Floats,
    errors: Floats,
    on_play: Floats,
    has_sign: Callable[[int, float], bool] = lambda row, w: False,
) -> Floats | None:
    """Forms that bound the inequalities where the equations hold. None unless they can be solved.

    An equation that holds to the tolerance all over the region need not be solved. Where these
    bounds do not show that one changes sign, `has_sign` may, from the bounds on its faces.
    """
    solved = on_play.shape[1]
    diagonal, equations = np.abs(np.diagonal(on_play)), forms[:solved]
    sides = highest(np.vstack([equations, -equations]), region.cut)[0].reshape(2, solved)
    off = sides.max(axis=0) + radius_of(on_play[:solved]) + errors[:solved]
    has_root = off < 2 * diagonal
    for row in np.flatnonzero(~has_root & ~(off <= FEASIBLE)).tolist():
        has_root[row] = has_sign(row, 1.0) and has_sign(row, -1.0)
        if not has_root[row]:
            return None
    multiples = np.zeros((len(forms) - solved, solved))
    square = on_play[:solved][np.ix_(has_root, has_root)]
    multiples[:, has_root] = on_play[solved:, has_root] @ np.linalg.pinv(square)
    bounds = _eliminated(forms, errors, multiples)
    bounds[:, 0] += radius_of(on_play[solved:] - multiples @ on_play[:solved])
    return bounds
