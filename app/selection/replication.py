"""The test-score sketch of Sekar, Vojnović and Yun, which the paper compares itself against.

a[i, j] is the value of j independent copies of item i. A set is ordered by taking the best
a[·, 1], then the best a[·, 2] of the rest, and so on, and is scored Σⱼ a[πⱼ, j] / j. Greedy on
that score picks in the same order.
"""

from collections.abc import Sequence

import numpy as np

from app.arrays import Floats, Indices
from app.kernels.frontier import TIE
from app.selection.curve import Curve
from app.selection.greedy import PartialSet, picked
from app.selection.pool import Pool
from app.selection.rules import Rules
from app.valuations import Valuation

_FIRST_BATCH = 16
CLOSED = -np.inf


def _best_score(pool: Pool, valuation: Valuation, copies: int, bounds: Floats) -> int:
    """The open item with the best score. Bounds that had to be evaluated are overwritten."""

    def scores(positions: Indices) -> Floats:
        return valuation.replicated(pool.supports(positions), copies)

    waiting, batch, best = np.flatnonzero(bounds > 0), _FIRST_BATCH, 0.0
    while waiting.size:
        if waiting.size > batch:
            waiting = waiting[bounds[waiting].argpartition(-batch)]
        waiting, tried = waiting[:-batch], waiting[-batch:]
        bounds[tried] = pool.measure(scores, tried)
        best = max(best, bounds[tried].max())
        waiting = waiting[bounds[waiting] >= best * (1 - TIE)]
        batch *= 8
    tied = np.flatnonzero(bounds >= best * (1 - TIE))
    return int(tied[pool.ids[tied].argmin()])


def by_test_scores(
    pool: Pool, valuation: Valuation, rules: Rules, start: Sequence[int]
) -> PartialSet:
    picking = picked(pool, valuation, rules, start)
    bounds, copies, allowed = np.zeros(pool.size), 1, np.flatnonzero(rules.allowed)
    bounds[allowed] = Curve.empty(pool, valuation).bounds(allowed)
    while picking.rules.slots > 0 and picking.rules.allowed.any():
        # a[i, j] is concave in j, so a[i, j] / j only falls.
        rank = len(picking.positions) + 1
        bounds *= rank / copies
        bounds[~picking.rules.allowed] = CLOSED
        copies = rank
        picking.take(_best_score(pool, valuation, copies, bounds))
    return picking
