"""The fitted prior: what an item of this collection is likely to be, by empirical Bayes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from app.arrays import Floats, Indices
from app.learning.ageing import Samples
from app.learning.bins import Bins, cut_into_bins
from app.learning.counts import Counts
from app.learning.covariates import Covariates, fit_covariates
from app.learning.estimation import fit_templates
from app.learning.templates import LOCATION, ORDINARY, SCORES, Templates, normalized

# One item counts for at most this many samples in the pool, so that none decides the bins alone.
_MOST_IN_POOL = 1_000.0


class Prior(NamedTuple):
    bins: Bins
    templates: Templates
    covariates: tuple[Covariates, ...]  # one for each of the templates' scores
    cut_errors: Floats  # (bins - 1,): the standard errors of the cut points
    spread_error: float  # the relative standard error of how far items lie from each other

    def log_shares(self, evidence: Floats, groups: Sequence[str | None]) -> Floats:
        """(items, templates): what each item is likely to be, before its values are seen."""
        moments = np.stack([each.scores(evidence, groups) for each in self.covariates], axis=2)
        if (moments == moments[:, :1]).all():
            moments = moments[:, :1]
        return self.templates.log_shares(*moments)

    def to_json(self) -> dict[str, Any]:
        return {
            "bins": _plain(self.bins),
            "templates": _plain(self.templates),
            "covariates": [each._asdict() for each in self.covariates],
            "cut_errors": self.cut_errors.tolist(),
            "spread_error": self.spread_error,
        }

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Prior":
        return cls(
            Bins(**_with_arrays(fields["bins"])),
            Templates(**_with_arrays(fields["templates"])),
            tuple(Covariates(**each) for each in fields["covariates"]),
            np.array(fields["cut_errors"]),
            fields["spread_error"],
        )


def _plain(fields: Bins | Templates) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in fields._asdict().items()}


def _with_arrays(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: np.array(x) if isinstance(x, list) else x for name, x in fields.items()}


def fit_prior(samples: Samples, groups: Sequence[str | None]) -> Prior:
    """The prior of these items. It is the same whenever they are given in the same order."""
    evidence = samples.total()
    in_pool = (_MOST_IN_POOL / np.maximum(evidence, _MOST_IN_POOL))[samples.owners]
    pool_weights = samples.weights * in_pool
    if not pool_weights[samples.values > 0].sum() > 1e-100 * pool_weights.sum():
        return _hopeful_prior(float(evidence.sum()))
    bins = cut_into_bins(samples.values, pool_weights)
    numbers = bins.of(samples.values)
    pooled = np.maximum(np.bincount(numbers, pool_weights / pool_weights.sum()), 1e-12)
    counts, item_weights = _whole_counts(samples, numbers, pooled.size)
    templates = fit_templates(counts, item_weights, pooled, bins.first_positive)

    pseudo_counts = templates.probabilities() * templates.concentrations
    log_weights = Counts(counts).log_likelihoods(pseudo_counts) + templates.overall_log_shares()
    weights, _ = normalized(log_weights[:, ORDINARY])
    means = SCORES @ weights.T
    variances = SCORES**2 @ weights.T - means**2
    covariates = tuple(
        fit_covariates(mean, variance, item_weights, evidence, groups)
        for mean, variance in zip(means, variances, strict=True)
    )
    # As for a normal variance, when each item's samples reveal this share of its score.
    revealed = np.clip(1 - variances[LOCATION], 0.0, 1.0)
    spread_error = float(2 + 2 * item_weights @ revealed**2) ** -0.5
    cut_errors = _cut_errors(pooled, float(pool_weights.sum()))
    return Prior(bins, templates, covariates, cut_errors, spread_error)


def _whole_counts(samples: Samples, bins: Indices, count: int) -> tuple[Floats, Floats]:
    """Whole counts, as (items, bins), and each item's weight in the fit.

    Fractions of samples vary less than whole ones, and would make the items look too much alike.
    So each weight is rounded at random. An item whose weights are all small is scaled up first,
    and counts for that much less.
    """
    item_weights = np.full(samples.items, 1e-300)
    np.maximum.at(item_weights, samples.owners, np.minimum(samples.weights, 1.0))
    dither = np.random.default_rng(0).random(samples.weights.size)
    rounded = np.floor(samples.weights / item_weights[samples.owners] + dither)
    counts = samples._replace(weights=rounded).by_bin(bins, count)
    # Five binary digits leave few distinct counts, and the fit's time goes by their number.
    fractions, exponents = np.frexp(counts)
    counts = np.ldexp(np.round(fractions * 32) / 32, exponents)
    return counts, item_weights / item_weights.max()


def _cut_errors(pooled: Floats, size: float) -> Floats:
    """The standard error of a normal sample's quantile at each cut point, but at most 1."""
    tails = np.minimum(np.cumsum(pooled)[:-1], np.cumsum(pooled[::-1])[-2::-1])
    densities = np.exp(-0.5 * special.ndtri(tails) ** 2) / np.sqrt(2 * np.pi)
    return np.minimum(np.sqrt(tails * (1 - tails) / (size + 1)) / densities, 1.0)


def _hopeful_prior(zeros: float) -> Prior:
    """Until a value above zero is seen, the pool is taken to hold half a sample of 1.

    A prior of nothing but zeros would leave `explore` with nothing to try.
    """
    values, hope = np.array([0.0, 1.0]), max(0.5 / (zeros + 1), 1e-12)
    pooled = np.array([1 - hope, hope])
    templates = fit_templates(np.zeros((0, 2)), np.zeros(0), pooled, first_positive=1)
    covariates = (Covariates(),) * len(SCORES)
    return Prior(Bins(values, values, 2), templates, covariates, _cut_errors(pooled, zeros), 0.0)
