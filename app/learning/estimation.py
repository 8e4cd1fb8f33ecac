"""Fitting the templates to items' counts, by penalized marginal likelihood.

The penalties are weak normal priors. They decide only what the data cannot, as with one item, and
they keep the variation between items above zero, so that samples always count for something.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from app.arrays import Floats
from app.learning.counts import Counts
from app.learning.templates import (
    FACTORS,
    LOCATION,
    ORDINARY,
    SCORES,
    SPREAD,
    TAIL,
    Templates,
    normalized,
)

_ITERATIONS = 50
# A tilt is a sum of soft steps at these normal scores of the values above zero.
_KNOTS = np.arange(-1.5, 3.0)
# Before any data, the tail score steps up at the last two. That is what makes it the tail score.
_TAIL_STEPS = np.array([0.0, 0.0, 0.0, 0.25, 0.25])
_REACH = 5.0  # standard deviations of its prior that a parameter may stray


class _Parameters(NamedTuple):
    """What the optimizer moves. All are flat arrays, and the last four hold one number each."""

    shift: Floats  # of all the cut points, from the pooled histogram's
    log_stretches: Floats  # of each gap between them
    steps: Floats  # the tilts, as (steps, factors)
    logit_between: Floats
    log_spread_variation: Floats
    log_concentration: Floats
    logit_unusual: Floats


def fit_templates(
    counts: Floats, item_weights: Floats, pooled: Floats, first_positive: int
) -> Templates:
    """`counts` is (items, bins) of whole numbers, and `pooled` is each bin's share, above zero."""
    problem = Problem(counts, item_weights, pooled, first_positive)
    start = np.zeros(problem.units.size)
    if pooled.size == 1:
        return problem.templates(start)
    reach = _REACH * problem.widths / problem.units
    result = optimize.minimize(
        problem.loss,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(-reach, reach),
        options={"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS, "gtol": 0.05, "ftol": 1e-7},
    )
    return problem.templates(result.x)


def _soft_steps(pooled: Floats, first_positive: int) -> Floats:
    """(bins, steps): one at each knot, and one from zero to above it. Each averages to zero."""
    shares = pooled[first_positive:] / pooled[first_positive:].sum()
    scores = special.ndtri(np.clip(np.cumsum(shares) - shares / 2, 1e-9, 1 - 1e-9))
    steps = special.ndtr(2 * (scores[:, None] - _KNOTS))
    steps = np.column_stack((steps - shares @ steps, np.ones(shares.size)))
    steps = np.pad(steps, ((first_positive, 0), (0, 0)))
    return np.asarray(steps - pooled @ steps)


class Problem:
    """A point is the parameters' distance from their priors' centres.

    It is measured in `units` of about one standard error, so that the optimizer needs few steps.
    """

    def __init__(
        self, counts: Floats, item_weights: Floats, pooled: Floats, first_positive: int
    ) -> None:
        self._counts, self._item_weights = Counts(counts), item_weights
        below, above = np.cumsum(pooled)[:-1], np.cumsum(pooled[::-1])[-2::-1]
        cuts = np.where(below < above, special.ndtri(below), -special.ndtri(above))
        self._gaps = np.maximum(np.diff(cuts), 1e-9)
        self._middle = int(np.abs(cuts).argmin()) if cuts.size else 0
        self._anchor = cuts[self._middle : self._middle + 1]
        self._basis = _soft_steps(pooled, first_positive)
        steps = np.zeros((self._basis.shape[1], len(FACTORS)))
        steps[: _KNOTS.size, TAIL] = _TAIL_STEPS

        items, in_bins = item_weights.sum(), item_weights @ np.minimum(counts, 10.0)
        about_steps = np.repeat(in_bins @ self._basis**2 / 10, len(FACTORS))
        # Each prior's centre and standard deviation, and roughly the data's Fisher information.
        table = (
            (0.0, 1.0, 4 * items),
            (np.zeros(self._gaps.size), 1.0, in_bins[1:-1]),
            (steps.ravel(), 0.5, about_steps),
            (special.logit(0.2), 1.5, items / 5),
            (np.log(0.1), 0.6, items / 20),
            (np.log(50.0), 1.5, items / 20),
            (special.logit(0.005), 1.0, items / 200),
        )
        blocks = [np.reshape(np.broadcast_arrays(*row), (3, -1)) for row in table]
        self._ends = np.cumsum([block.shape[1] for block in blocks])[:-1]
        self._centres, self.widths, information = np.hstack(blocks)
        self.units = (information + self.widths**-2) ** -0.5

    def templates(self, point: Floats) -> Templates:
        given = _Parameters(*np.split(self._centres + self.units * point, self._ends))
        rises = np.cumsum(np.concatenate(([0.0], self._gaps * np.exp(given.log_stretches))))
        return Templates(
            cuts=self._anchor + given.shift + rises - rises[self._middle],
            between=special.expit(given.logit_between).item(),
            spread_variation=np.exp(given.log_spread_variation).item(),
            concentration=np.exp(given.log_concentration).item(),
            unusual=special.expit(given.logit_unusual).item(),
            tilts=self._basis @ given.steps.reshape(-1, len(FACTORS)),
        )

    def loss(self, point: Floats) -> tuple[float, Floats]:
        """The negative log-posterior, and its gradient."""
        templates = self.templates(point)
        pseudo_counts = templates.probabilities() * templates.concentrations
        log_weights = self._counts.log_likelihoods(pseudo_counts)
        log_weights += templates.overall_log_shares()
        weights, likelihoods = normalized(log_weights)
        weights *= self._item_weights[:, None]
        gradient = np.hstack(self._gradient(templates, pseudo_counts, weights))
        strays = point * self.units / self.widths
        loss = float(strays @ strays / 2 - self._item_weights @ likelihoods)
        return loss, (strays / self.widths - gradient) * self.units

    def _gradient(
        self, templates: Templates, pseudo_counts: Floats, weights: Floats
    ) -> _Parameters:
        """The log-likelihood's, by the chain rule. `by_x` is its derivative by x."""
        by_log_count = self._counts.gradient(pseudo_counts, weights) * pseudo_counts
        by_tilt = by_log_count - pseudo_counts / templates.concentrations * by_log_count.sum(axis=0)
        standard, between = templates.standard_cuts(), templates.between
        densities = np.exp(-0.5 * standard**2) / np.sqrt(2 * np.pi)
        by_standard = -np.diff(by_tilt / templates.untilted(), axis=0) * densities
        by_cut = (by_standard / templates.spreads).sum(axis=1)
        by_location = -(by_standard / templates.spreads).sum(axis=0)[ORDINARY]
        by_log_spread = -(by_standard * standard).sum(axis=0)[ORDINARY]
        by_gap = by_cut.sum() * (np.arange(self._gaps.size) >= self._middle) - by_cut.cumsum()[:-1]
        through_locations = np.sqrt(between) * (1 - between) * (by_location @ SCORES[LOCATION])
        shares = weights.sum(axis=0)
        return _Parameters(
            shift=by_cut.sum(),
            log_stretches=by_gap * np.diff(templates.cuts),
            steps=(self._basis.T @ by_tilt @ FACTORS.T).ravel(),
            logit_between=(through_locations - between * by_log_spread.sum()) / 2,
            log_spread_variation=templates.spread_variation * (by_log_spread @ SCORES[SPREAD]),
            log_concentration=by_log_count[:, ORDINARY].sum(),
            logit_unusual=(1 - templates.unusual) * shares.sum() - shares[ORDINARY].sum(),
        )
