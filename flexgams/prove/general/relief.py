"""Giving up a few corners of a region, so that one rule can serve the rest. No proof rests on it.

A rule that is fitted to the whole region spreads its miss over every row that binds, and so fails
near many corners. One that is told where it may fail keeps its margin everywhere else.
"""

from collections.abc import Callable

import numpy as np

from flexgams.core.arrays import Floats
from flexgams.core.tolerances import FEASIBLE
from flexgams.prove.general.fit import Fitted
from flexgams.prove.general.region import Region, peak

LARGEST_CORNER = 0.75
"""The share of a region up to which a corner may be given up."""
ROOM = 0.5
"""The share of its miss by which a corner is made larger, to leave the fit some freedom."""
LEAST_CORNERS = (0.05, 0.2, 0.4)
"""The shares to which smaller corners are widened, in turn. A tiny one asks for a steep rule."""
BINDS = 0.01
"""The weight from which a row counts."""


def relieved(
    region: Region, refit: Callable[[Floats], Fitted], effects: Floats, fitted: Fitted
) -> tuple[Fitted, Floats] | None:
    """The fit under which the rows fail in a few corners only, and the cuts that keep those.

    `refit` takes the forms by which each inequality may be missed. `effects` are the inequalities'
    slopes in the decisions that a rule may move freely.
    """
    groups, corners = np.zeros((0, len(fitted.weights))), np.zeros((0, fitted.terms.shape[1]))
    best: tuple[Fitted, Floats] | None = None
    for least in LEAST_CORNERS:
        for group in _conflicts(effects, fitted.weights):
            corner = group @ fitted.terms
            if groups[:, group > 0].any() or not peak(corner) > 0:
                continue
            corner[0] += ROOM * peak(corner)
            if region.share(corner[None]) >= LARGEST_CORNER:
                return best
            groups, corners = np.vstack([groups, group]), np.vstack([corners, corner])
        if not len(corners):
            return None
        widened = corners * np.array([[min(1, region.share(c[None]) / least)] for c in corners])
        widened[:, 0] += peak(corners) - peak(widened)
        fitted = refit((groups > 0).T @ widened)
        if best is None or fitted.miss < best[0].miss:
            best = fitted, widened
        if fitted.miss <= FEASIBLE:
            break
    return best


def _conflicts(effects: Floats, weights: Floats) -> list[Floats]:
    """The weights of binding rows, taken apart into blends on which the `effects` cancel."""
    from scipy.optimize import nnls  # slow to import

    groups, left = [], np.where(weights > BINDS, weights, 0.0)
    while left.max() > 3 * BINDS:
        group = 1.0 * (np.arange(len(left)) == left.argmax())
        others = (left > 0) & (group == 0)
        if others.any() and effects.size:
            group[others] = nnls(effects[others].T, -group @ effects)[0]
        group *= group > BINDS
        groups.append(group / group.sum())
        left = np.where(group > 0, 0, left)
    return groups
