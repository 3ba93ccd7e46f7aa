"""The rules of one unit, written on a tape from the states of its two sides."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise, product

from flexgams.core.tolerances import FEASIBLE
from flexgams.data.misses import Rule
from flexgams.data.shells import DEPTH_KELVIN, STEPS, USUAL_UNTIL, WORST_FROM
from flexgams.model.equipment import resistance
from flexgams.model.network import Exchanger
from flexgams.model.shells import TwoPassShells, smaller
from flexgams.numerics.means import CHEN, LOG
from flexgams.numerics.tape import MEAN, SPAN, TIGHTER, Term

NEVER_BINDS = -1e3
LEVEL = 1e-6
"""Kelvin within which two curves count as parallel."""
STEP_ERROR = 0.02
"""The share by which the steps along a shell can miss its true area, far from a cross."""
MOST_VARIANCE = 0.3
"""Of the difference in a shell, as a share of the area, up to which Ft is not steep."""
NARROW = 1.0
"""The minimum approach, in kelvin, below which the ends of a unit can all but meet."""


@dataclass(frozen=True)
class Fluid:
    """A curve with its `corners` (progress, temperature), or else one straight line.

    *Progress* is the heat that has been exchanged, in kelvin of the steepest segment.
    """

    resistances: list[Term]
    corners: list[tuple[float, float]] = field(default_factory=list)

    @property
    def slopes(self) -> list[float]:
        pairs = zip(self.corners, self.corners[1:], strict=False)
        return [(t1 - t0) / (x1 - x0) for (x0, t0), (x1, t1) in pairs]


@dataclass(frozen=True)
class TapeSide:
    """A fluid that enters a unit at the progress `start` and moves on by `advance`.

    `inlet` and `outlet` are temperatures, and `change` is the size of their difference. `gain` is
    the factor φ⁻ⁿ by which the flow raises the film's resistance.
    """

    fluid: Fluid
    inlet: Term
    outlet: Term
    change: Term
    start: Term
    end: Term
    advance: Term
    gain: Term | float = 1.0

    def kinks(self) -> list[Term]:
        """The share of the duty after which each inner corner is met."""
        share = partial(self.start.writer.share, whole=self.advance, tracked=True)
        return [share(corner - self.start) for corner, _ in self.fluid.corners[1:-1]]

    def lines(self) -> list[tuple[Term, Term]]:
        """Each segment's line, extended to the inlet and to the outlet."""
        lines = zip(self.fluid.corners, self.fluid.slopes, strict=False)
        ends = [(t + s * (self.start - x), t + s * (self.end - x)) for (x, t), s in lines]
        return ends or [(self.inlet, self.outlet)]

    def temperature(self, share: Term) -> Term:
        if not self.fluid.corners:
            return self.inlet + share * (self.outlet - self.inlet)
        return share.writer.polyline(self.start + share * self.advance, self.fluid.corners)

    def state(self, share: Term) -> tuple[Term, Term]:
        """The temperature, and the film's resistance, which passes each corner over one step."""
        films, step = self.fluid.resistances, self.advance / STEPS
        film = films[0]
        for (corner, _), before, after in zip(
            self.fluid.corners[1:], films, films[1:], strict=False
        ):
            if before != after:
                past = self.start + share * self.advance - corner + step / 2
                film += share.writer.share(past, step) * (after - before)
        return self.temperature(share), film

    def mean_temperature(self, kinks: list[Term]) -> Term:
        """Over the duty: that of the chord, and half the height of each kink above it."""
        corners = zip(kinks, pairwise(self.fluid.slopes), strict=True)
        heights = (s * (1 - s) * self.advance * (before - after) for s, (before, after) in corners)
        return sum(heights, self.inlet + self.outlet) / 2

    def mean_resistance(self, kinks: list[Term], swing: Term) -> Term:
        """The film's, over the duty, under any weights of mean 1 that differ by up to `swing`."""
        mean = self.fluid.resistances[-1]
        for share, (before, after) in zip(kinks, pairwise(self.fluid.resistances), strict=True):
            weighted = share + swing.writer.between(-1.0, 1.0) * (share * (1 - share) * swing)
            mean += weighted * (before - after)
        return mean

    def envelope(self) -> tuple[Term, Term]:
        """The change and the resistance of straight lines that bracket the curve in this unit."""
        fluid, writer = self.fluid, self.start.writer
        if not fluid.corners:
            return self.change, fluid.resistances[0]
        hull = partial(writer.hull, self.start, self.end, [x for x, _ in fluid.corners])
        slope = hull([writer.term(abs(slope)) for slope in fluid.slopes])
        return slope * self.advance, hull(fluid.resistances)


class Transfer:
    """A unit with this duty in kW and area in m². Every rule is "... ≤ 0", in kelvin.

    `u` and `rf` are as `equipment.resistance` takes them.
    """

    def __init__(
        self,
        unit: Exchanger,
        kind: int,
        hot: TapeSide,
        cold: TapeSide,
        duty: Term,
        area: Term,
        u: Term,
        rf: Term,
    ) -> None:
        self.unit, self.kind, self.hot, self.cold = unit, kind, hot, cold
        self.writer = duty.writer
        self.writer.release_symbols()
        self.span = hot.inlet - cold.inlet
        self._needed, self._fouling = duty / (u * area), u * rf
        self._hot_kinks, self._cold_kinks = hot.kinks(), cold.kinks()
        self.has_zones = bool(self._hot_kinks or self._cold_kinks)

    def approaches(self) -> Iterator[tuple[Rule, Term]]:
        """At both ends, and at the corners where a curve flattens: only those can pinch."""
        hot, cold, approach = self.hot, self.cold, self.unit.approach
        yield "hot end", approach - (hot.inlet - cold.outlet)
        yield "cold end", approach - (hot.outlet - cold.inlet)
        for side, other, kinks in ((hot, cold, self._hot_kinks), (cold, hot, self._cold_kinks)):
            slopes = side.fluid.slopes
            for k, share in enumerate(kinks):
                if abs(slopes[k + 1]) < abs(slopes[k]):
                    yield "inner pinch", self._inner_pinch(side, other, share, slopes[k : k + 2])

    def _inner_pinch(
        self, side: TapeSide, other: TapeSide, share: Term, slopes: list[float]
    ) -> Term:
        """It counts only if the other fluid can run between the `slopes` on each side of it.

        Otherwise the difference is less somewhere else, and there it is far easier to bound.
        """

        def pinch() -> Term:
            difference = side.temperature(share) - other.temperature(1 - share)
            return self.unit.approach - (difference if side is self.hot else -difference)

        changes = [abs(slope) * other.advance for slope in sorted(other.fluid.slopes, key=abs)]
        flattest, steepest = (changes[0], changes[-1]) if changes else (other.change,) * 2
        before, after = (abs(slope) * side.advance for slope in slopes)
        block = pinch
        for condition in (before - flattest + LEVEL, steepest - after + LEVEL, share * (1 - share)):
            block = partial(self.writer.unless_zero, condition, block, NEVER_BINDS)
        return block()

    def least_span(self) -> list[Term]:
        """The difference between the inlets that the area needs, and then any stand-ins for it.

        One stand-in is that of straight lines. Steeper curves and greater resistances need more, so
        it lies on the same side of any span as the true need does, for some lines between those
        that bracket the curves. It has no singularity, so it can be bounded over a wide set.
        """
        hot, cold = self.hot, self.cold
        if not self.has_zones:
            total = self._resistance(hot.fluid.resistances[0], cold.fluid.resistances[0])
            return [self._span(self.kind, hot.change, cold.change, total)]

        def straight() -> Term:
            (drop, hot_resistance), (rise, cold_resistance) = hot.envelope(), cold.envelope()
            return self._span(LOG, drop, rise, self._resistance(hot_resistance, cold_resistance))

        total = self._by_zones(self._mean(hot.inlet - cold.outlet, hot.outlet - cold.inlet))
        if self.kind == LOG:
            total = self.writer.with_enclosure(total, self._by_chords)
        exact = self._span(self.kind, hot.change, cold.change, total)
        stand_in = self.writer.bounds_only(straight)
        if self.kind == LOG:  # Chen's mean lies below the log mean, so only one side is known
            exact = self.writer.write(TIGHTER, exact.node, stand_in.node)
        if any(self.unit.phase_changes):
            return [self.span + self._with_phase_change(exact - self.span)]
        if self.unit.is_adjustable and self.unit.approach < NARROW:
            return [exact, stand_in, self.writer.bounds_only(self._near_pinch)]
        return [exact, stand_in]

    def _near_pinch(self) -> Term:
        """A stand-in that exceeds the span wherever the zones lack area even in counter-current.

        The exact need holds a ratio of two means that both vanish at a pinch, so its bounds are
        loose just where the area is plainly too small.
        """
        return self.span + (self._needed * self._by_zones(self.writer.term(1)) - 1)

    def _with_phase_change(self, usual: Term) -> Term:
        """The kelvin that shells lack: by the `usual` Ft, or in their worst arrangement.

        Each rule is lifted where the depth of the phase change in the unit says that it does not
        apply, so the result has no jump.
        """
        sides = zip((self._hot_kinks, self._cold_kinks), self.unit.phase_changes, strict=True)
        shares = [kinks[corner] for kinks, corners in sides for corner in corners]
        depth = sum((share * (1 - share) for share in shares), self.writer.term(0))
        middle = self.writer.term(0.5)
        reference = self._resistance(self.hot.state(middle)[1], self.cold.state(middle)[1])

        def relative_u(hot: Term, cold: Term) -> Term:
            there = self._resistance(hot, cold)
            return self.writer.term(1) if there == reference else reference / there

        def cold(share: Term) -> tuple[Term, Term]:
            return self.cold.state(1 - share)

        def worst() -> Term:
            shells = TwoPassShells(self.writer, self.hot.state, cold, relative_u, self.unit.shells)
            lack = self._needed * reference - shells.worst_mean()
            return smaller(lack, DEPTH_KELVIN * (depth - WORST_FROM))

        lacks = self.writer.unless_zero(depth, worst, -DEPTH_KELVIN * WORST_FROM)
        exact = self.writer.greatest([lacks, smaller(usual, DEPTH_KELVIN * (USUAL_UNTIL - depth))])
        return self.writer.with_enclosure(exact, partial(self._in_any_arrangement, usual, depth))

    def _in_any_arrangement(self, usual: Term, depth: Term) -> tuple[Term, list[Term]]:
        """A stand-in with the sign of `_with_phase_change`, and terms that must be positive.

        Bounds grow with each step along a shell, until they say nothing. But the area is the mean
        of R / D over the duty, and the means of the resistance R and of the difference D are the
        same in every arrangement. Without a temperature cross, D lies between the difference of the
        outlets and that of the inlets, which bounds its variance and its covariance with R.
        """
        writer, hot, cold = self.writer, self.hot, self.cold
        sides = (hot, self._hot_kinks), (cold, self._cold_kinks)
        mean = hot.mean_temperature(self._hot_kinks) - cold.mean_temperature(self._cold_kinks)
        least, most = hot.outlet - cold.outlet, self.span
        films = [hot.envelope()[1], cold.envelope()[1]]
        if not self.unit.has_own_u:  # the films' resistances then add up
            swing = mean / least - mean / most
            films = [side.mean_resistance(kinks, swing) for side, kinks in sides]
        variance = (most - mean) / most * ((mean - least) / least)
        excess = writer.between(0.0, 1.0) * variance + writer.between(-STEP_ERROR, STEP_ERROR)
        lack = self._needed * (self._resistance(*films) * (1 + excess)) - mean
        by_depth = [writer.between(0.0, 1.0), writer.term(0)]
        usual_share = writer.hull(depth, depth, [0.0, USUAL_UNTIL], by_depth)
        return lack + usual_share * (usual - lack), [least - NARROW, MOST_VARIANCE - variance]

    def _resistance(self, hot: Term, cold: Term) -> Term:
        """1/U, times the `u` that has already been divided out of the duty."""
        gains, has_own_u = (self.hot.gain, self.cold.gain), self.unit.has_own_u
        return resistance.py_func(hot, cold, *gains, has_own_u, 1.0, self._fouling)  # type: ignore[attr-defined]

    def _span(self, kind: int, drop: Term, rise: Term, total: Term) -> Term:
        shells = -1 if kind == CHEN else self.unit.shells
        return self.writer.write(SPAN, drop.node, rise.node, (self._needed * total).node, shells)

    def _mean(self, first: Term, second: Term) -> Term:
        floor = max(self.unit.approach, FEASIBLE) / 2  # no feasible point lies below it
        return self.writer.write(MEAN, first.node, second.node, 0, self.kind, number=floor)

    def _by_chords(self) -> tuple[Term, list[Term]]:
        """An enclosure of `_by_zones`, and terms that must all be positive for it to hold.

        Zones move with the duty, so over a wide set their bounds are far looser than their effect.
        Let D be the difference between the curves' chords, and D (1 + δ) that between the curves.
        The area grows by the mean of 1 / (1 + δ) = 1 - δ + δ² / (1 + δ), weighted by 1 / D. Each
        kink adds a peak to δ, whose mean is its height times 1/2 ± ln(D₁ / D₂) / 12 at most.
        """
        hot, cold, writer = self.hot, self.cold, self.writer
        first, last = hot.inlet - cold.outlet, hot.outlet - cold.inlet
        mean = writer.write(MEAN, first.node, last.node, 0, LOG, number=FEASIBLE)

        def peak(advance: Term, place: Term) -> Term:
            there = writer.greatest((writer.term(FEASIBLE), first + place * (last - first)))
            return advance * (place * (1 - place)) / there

        signed = total = writer.term(0)
        for side, kinks in ((hot, self._hot_kinks), (cold, self._cold_kinks)):
            for share, (before, after) in zip(kinks, pairwise(side.fluid.slopes), strict=True):
                block = partial(peak, side.advance, share if side is hot else 1 - share)
                height = writer.unless_zero(share * (1 - share), block, 0.0)
                signed += (abs(after) - abs(before)) * height
                total += abs(after - before) * height
        skew = writer.between(-1.0, 1.0) * (total * ((last - first) / mean)) / 12
        rest = writer.between(0.0, 1.0) * (total * total) * 2
        films = self._resistance(hot.envelope()[1], cold.envelope()[1])
        positive = [first - FEASIBLE, last - FEASIBLE, 0.5 - total]
        positive += [side.advance for side in (hot, cold) if side.fluid.corners]
        return films * (1 - signed / 2 + skew + rest), positive

    def _by_zones(self, overall: Term) -> Term:
        """The resistance that, with this `overall` difference, needs the area of all the zones.

        A zone is where one hot segment meets one cold one. Positions are shares from the hot end.
        """
        writer, hot, cold = self.writer, self.hot, self.cold
        hot_edges = [writer.term(0), *self._hot_kinks, writer.term(1)]
        cold_edges = [writer.term(0), *(1 - s for s in self._cold_kinks[::-1]), writer.term(1)]
        past = [  # how far each cold edge lies past each hot edge
            [
                cold_edge - hot_edge
                if i == 0 or j == len(cold_edges) - 1
                else writer.term(0)
                if j == 0 or i == len(hot_edges) - 1
                else writer.positive_part(cold_edge - hot_edge, tracked=True)
                for j, cold_edge in enumerate(cold_edges)
            ]
            for i, hot_edge in enumerate(hot_edges)
        ]
        hot_lines, cold_lines = hot.lines(), cold.lines()

        def zone(i: int, j: int, ends: list[Term]) -> Term:
            (hot_in, hot_out), (cold_in, cold_out) = hot_lines[i], cold_lines[-1 - j]
            first, last = hot_in - cold_out, hot_out - cold_in
            mean = self._mean(*(first + end * (last - first) for end in ends))
            there = self._resistance(hot.fluid.resistances[i], cold.fluid.resistances[-1 - j])
            return (ends[1] - ends[0]) * (there * (overall / mean))

        total = writer.term(0)
        for i, j in product(range(len(hot_lines)), range(len(cold_lines))):
            ends = [hot_edges[i] + past[i][k] - past[i + 1][k] for k in (j, j + 1)]
            total += writer.unless_zero(ends[1] - ends[0], partial(zone, i, j, ends), 0.0)
        return total
