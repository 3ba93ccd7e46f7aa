"""A box of parameters, less what lies beyond a few planes.

Within a region, points are centre + radius · s, for s from -1 to 1 in each dimension that has a
width. A *form* is an affine function of s: its value at the centre, and then its weights.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flexgams.core.arrays import Floats
from flexgams.numerics.enclosure import reach
from flexgams.numerics.jit import no_refcount

MOST_CUTS = 3
"""Of one region. With fewer, its parts overlap and are proven many times."""
PUSH = 3.0
"""How hard a cut pushes the middle away, against 1 for a face of the box."""
SLACK = 1e-9
"""The share of a form's size by which a cut is moved outwards, so that rounding loses no point."""


@dataclass(frozen=True)
class Region:
    """The points from `low` to `high` at which none of the forms in `cuts` is negative."""

    low: Floats
    high: Floats
    cuts: Floats

    @classmethod
    def whole(cls, low: Floats, high: Floats) -> "Region":
        return cls(low, high, np.zeros((1, 1 + len(low))))

    @property
    def centre(self) -> Floats:
        return (self.low + self.high) / 2

    @property
    def radius(self) -> Floats:
        return (self.high - self.low) / 2

    def point(self, s: Floats) -> Floats:
        return np.clip(self.centre + self.radius * s, self.low, self.high)

    def share(self, cuts: Floats) -> float:
        """How much of the way through the region each of these cuts keeps, added up."""
        own = np.vstack([self.cuts, self.cut])
        forms = np.repeat(np.vstack([cuts, -cuts]), len(own), axis=0)
        bounds = highest(forms, np.tile(own, (2 * len(cuts), 1)))[0]
        above, below = bounds.reshape(2, len(cuts), len(own)).min(axis=2)
        shares = np.maximum(above, 0) / np.maximum(above + below, 1e-300)
        return float(np.where(below > 0, shares, 1).sum())

    def cut_by(self, cut: Floats) -> "Region":
        """With one more cut. Leaving out those that then hardly matter can only add points."""
        cuts = np.vstack([cut, self.cuts[self.cuts.any(axis=1)]])
        cuts = cuts[np.append(True, highest(-cuts[1:], cut)[0] > 0)]
        if len(cuts) > MOST_CUTS:
            pulls = replace(self, cuts=cuts)._centred[1] * radius_of(cuts[:, 1:])
            cuts = np.delete(cuts, 1 + pulls[1:].argmin(), axis=0)
        return replace(self, cuts=cuts)

    def parts(self, cuts: Floats) -> list["Region"]:
        """What any of these cuts keeps, in parts that do not overlap."""
        parts, rest, whole = [], self, np.ones(len(self.low))
        for cut in sorted(cuts, key=lambda cut: self.share(cut[None])):
            parts.append(rest.cut_by(cut).within(-whole, whole))
            rest = rest.cut_by(-cut)
        return [part for part in parts if part]

    @cached_property
    def blend(self) -> Floats:
        """The multiples of the cuts whose sum keeps least, as far as a few trials show."""
        if len(self.cuts) == 1:
            return np.ones(1)
        trials = np.vstack([np.eye(len(self.cuts)), self._centred[1]])
        sums = trials @ self.cuts
        return np.asarray(trials[np.argmin(sums[:, 0] / (radius_of(sums[:, 1:]) + 1e-300))])

    @cached_property
    def cut(self) -> Floats:
        """One cut that keeps the whole region."""
        return self.blend @ self.cuts

    @property
    def middle(self) -> Floats:
        """An s well inside."""
        return self._centred[0]

    @cached_property
    def _centred(self) -> tuple[Floats, Floats]:
        """The analytic centre and the cuts' multipliers, by Newton's method on its dual."""
        sizes = radius_of(self.cuts[:, 1:])
        cuts, multiples = self.cuts[sizes > 0] / sizes[sizes > 0, None], np.zeros(len(sizes))
        s, shares = np.zeros(len(self.low)), np.full(len(cuts), PUSH)
        for _ in range(60 if len(cuts) else 0):
            pull = shares @ cuts[:, 1:]
            s = pull / (1 + np.sqrt(1 + pull * pull))
            gradient = cuts[:, 0] + cuts[:, 1:] @ s - PUSH / shares
            give = (1 - s * s) ** 2 / (2 + 2 * s * s)
            hessian = cuts[:, 1:] * give @ cuts[:, 1:].T + np.diag(PUSH / shares**2)
            step = np.linalg.solve(hessian * (1 + SLACK * np.eye(len(cuts))), gradient)
            if not gradient @ step > 0.05 or shares @ cuts[:, 0] + np.abs(pull).sum() < 0:
                break
            shares = shares - step / (1 + np.abs(step / shares).max())
        multiples[sizes > 0] = shares / sizes[sizes > 0]
        return s, multiples

    def within(self, first: Floats, last: Floats) -> "Region | None":
        """What lies from s = `first` to `last`, in a small box around it. None if nothing."""
        for cut in (*self.cuts[1:], self.cut, self.cuts[0]):
            weights = cut[1:]
            room = cut[0] + np.maximum(weights * first, weights * last).sum()
            if room < 0:
                return None
            widths = np.divide(room, abs(weights), out=np.full(len(first), 2.0), where=weights != 0)
            first, last = (
                np.where(weights > 0, np.maximum(first, last - widths), first),
                np.where(weights < 0, np.minimum(last, first + widths), last),
            )
        cuts = rescaled(self.cuts, (first + last) / 2, (last - first) / 2)
        matters = peak(-cuts) > 0
        return Region(
            np.where(first > -1, self.point(first), self.low),
            np.where(last < 1, self.point(last), self.high),
            cuts[matters] if matters.any() else 0 * cuts[:1],
        )


def rescaled(forms: Floats, centre: Floats, radius: Floats) -> Floats:
    """The same functions, as forms in the s of a box within this one."""
    return np.column_stack([forms @ np.append(1, centre), forms[:, 1:] * radius])


def radius_of(weights: Floats) -> Floats:
    """The most that each row of weights can add to a form."""
    return np.asarray(np.abs(weights).sum(axis=-1))


def peak(forms: Floats) -> Floats:
    """The most that each form is over the whole box."""
    return forms[..., 0] + radius_of(forms[..., 1:])


def highest(forms: Floats, cuts: Floats) -> tuple[Floats, Floats]:
    """An upper bound on each form where its cut holds, and the cut's multiple that gives it."""
    pairs = np.stack(np.broadcast_arrays(forms, cuts), axis=1)
    bounds = np.empty((2, len(pairs)))
    _highest(np.ascontiguousarray(pairs), bounds)
    return bounds[0], bounds[1]


def cuts_around(forms: Floats, directions: Floats) -> Floats:
    """Cuts along some of these weights. Wherever a form is positive, one of them keeps the s."""
    forms, sizes = forms[~(peak(forms) <= 0)], radius_of(directions)
    needed = np.array([highest(np.append(0.0, -direction), forms)[0] for direction in directions])
    chosen = np.argmin(needed / np.maximum(sizes, 1e-300)[:, None], axis=0)
    cuts = [
        np.append(needed[k, chosen == k].max() + SLACK * sizes[k], directions[k])
        for k in np.unique(chosen)
    ]
    return np.array(cuts).reshape(-1, 1 + directions.shape[1])


@no_refcount
def _highest(pairs: Floats, bounds: Floats) -> None:
    for k in range(len(pairs)):
        most, bounds[1, k] = reach(pairs[k], 0, 1.0)
        bounds[0, k] = pairs[k, 0, 0] + most
