"""Fitting the templates to items' counts, by penalized marginal likelihood.

The penalties are weak priors. They decide only what the data cannot, as with one item, and they
keep the variation between items above zero, so that samples always count for something.
"""

import numpy as np
from scipy import optimize, special

from app.arrays import Floats
from app.learning.templates import (
    LOCATION_SCORES,
    ORDINARY,
    SPREAD_SCORES,
    Counts,
    Templates,
    normalized,
)

# Normal priors on logit(between), log(spread_variation), log(concentration) and logit(unusual).
_CENTRES = np.array([special.logit(0.2), np.log(0.1), np.log(50.0), special.logit(0.005)])
_WIDTHS = np.array([1.5, 1.0, 1.5, 1.0])
_RANGES = [(-9.0, 5.0), (-5.0, 0.0), (-3.0, 9.0), (-9.0, 0.0)]
_GAP_WIDTH = 1.0  # the same on the logarithm of each gap between cut points, around the pooled one
_ITERATIONS = 60


def fit_templates(counts: Floats, item_weights: Floats, pooled: Floats) -> Templates:
    """`counts` is (items, bins) of whole numbers, and `pooled` is each bin's share, above zero."""
    problem = _Problem(counts, item_weights, pooled)
    if pooled.size == 1:
        return problem.templates(np.zeros(problem.units.size))
    reach = [(-3.0, 3.0)] * (pooled.size - 1) + _RANGES
    bounds = (np.array(reach) - problem.origin[:, None]) / problem.units[:, None]
    result = optimize.minimize(
        problem.loss,
        np.zeros(problem.units.size),
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS, "gtol": 0.03, "ftol": 1e-8},
    )
    return problem.templates(result.x)


class _Problem:
    """The parameters are a shift of all cut points, a log stretch of each gap, and the other four.

    The optimizer sees them in `units` of about one standard error, so that it needs few steps.
    """

    def __init__(self, counts: Floats, item_weights: Floats, pooled: Floats) -> None:
        self._counts, self._item_weights = Counts(counts), item_weights
        below, above = np.cumsum(pooled)[:-1], np.cumsum(pooled[::-1])[-2::-1]
        cuts = np.where(below < above, special.ndtri(below), -special.ndtri(above))
        self._gaps = np.maximum(np.diff(cuts), 1e-9)
        self._middle = int(np.abs(cuts).argmin()) if cuts.size else 0
        self._anchor = cuts[self._middle : self._middle + 1]
        self.origin = np.concatenate((np.zeros(cuts.size), _CENTRES))
        self._widths = np.concatenate((np.full(cuts.size, _GAP_WIDTH), _WIDTHS))
        items, in_bins = item_weights.sum(), item_weights @ np.minimum(counts, 10.0)
        information = np.concatenate(
            ([4 * items][: cuts.size], in_bins[1:-1], items * np.array([0.2, 0.05, 0.05, 0.005]))
        )
        self.units = (information + self._widths**-2) ** -0.5

    def templates(self, point: Floats) -> Templates:
        numbers = self.origin + self.units * point
        steps = np.cumsum(np.concatenate(([0.0], self._gaps * np.exp(numbers[1:-4]))))
        cuts = self._anchor + numbers[0] + steps - steps[self._middle]
        between, unusual = special.expit(numbers[[-4, -1]]).tolist()
        spread_variation, concentration = np.exp(numbers[-3:-1]).tolist()
        return Templates(cuts, between, spread_variation, concentration, unusual)

    def loss(self, point: Floats) -> tuple[float, Floats]:
        templates = self.templates(point)
        pseudo_counts = templates.probabilities() * templates.concentrations
        log_shares = templates.log_shares(np.zeros(1), np.ones(1))
        weights, likelihoods = normalized(self._counts.log_likelihoods(pseudo_counts) + log_shares)
        weights *= self._item_weights[:, None]
        by_pseudo_count = self._counts.gradient(pseudo_counts, weights)
        gradient = np.concatenate(
            (
                self._shape_gradient(templates, by_pseudo_count * templates.concentrations),
                [(by_pseudo_count * pseudo_counts)[:, ORDINARY].sum()],
                [(1 - templates.unusual) * weights.sum() - weights[:, ORDINARY].sum()],
            )
        )
        strays = point * self.units / self._widths
        loss = float(strays @ strays / 2 - self._item_weights @ likelihoods)
        return loss, (strays / self._widths - gradient) * self.units

    def _shape_gradient(self, templates: Templates, by_probability: Floats) -> Floats:
        """The chain rule from the bins' probabilities to the cut points, between and spreads."""
        scores, between = templates.scores(), templates.between
        by_score = -np.diff(by_probability, axis=0) * np.exp(-0.5 * scores**2) / np.sqrt(2 * np.pi)
        by_shift = by_score / templates.spreads
        by_cut = by_shift.sum(axis=1)
        by_location = -by_shift.sum(axis=0)[ORDINARY]
        by_log_spread = -(by_score * scores).sum(axis=0)[ORDINARY]
        by_gap = by_cut.sum() * (np.arange(self._gaps.size) >= self._middle) - by_cut.cumsum()[:-1]
        by_between = (
            np.sqrt(between) * (1 - between) * (by_location @ LOCATION_SCORES)
            - between * by_log_spread.sum()
        ) / 2
        by_variation = templates.spread_variation * (by_log_spread @ SPREAD_SCORES)
        return np.concatenate(
            ([by_cut.sum()], by_gap * np.diff(templates.cuts), [by_between, by_variation])
        )
