"""The fitted prior: what an item of this collection is likely to be, by empirical Bayes.

An item's learned distribution is its posterior predictive. That is its own samples, plus
pseudo-samples on the bins' values from the templates that it resembles.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from app.arrays import Floats, Indices
from app.learning import posterior
from app.learning.ageing import Samples
from app.learning.bins import Bins, cut_into_bins
from app.learning.covariates import Covariates, fit_covariates
from app.learning.estimation import fit_templates
from app.learning.templates import LOCATION_SCORES, ORDINARY, Counts, Templates, normalized

# One item counts for at most this many samples in the pool, so that none decides the bins alone.
_MOST_IN_POOL = 1_000.0
# Within the top bin, its pooled value counts as this many samples against those above the pool.
_TOP_STRENGTH = 2.0


class Update(NamedTuple):
    """What the prior makes of a batch. Each item's masses of both kinds sum to one."""

    sample_masses: Floats  # (all samples,)
    bin_masses: Floats  # (items, bins)
    uncertainty: Floats  # (items, posterior.WIDTH)


class Prior(NamedTuple):
    bins: Bins
    templates: Templates
    covariates: Covariates
    cut_errors: Floats  # (bins,): the standard error of the cut points about each bin

    def update(self, samples: Samples, groups: Sequence[str | None]) -> Update:
        """An item's result does not depend on the others in the batch."""
        templates, values = self.templates, self.bins.values
        evidence, bins = samples.total(), self.bins.of(samples.values)
        probabilities = templates.probabilities()
        counts = Counts(samples.by_bin(bins, values.size))
        weights, _ = normalized(
            counts.log_likelihoods(probabilities * templates.concentrations)
            + templates.log_shares(*self.covariates.scores(evidence, groups))
        )
        totals = templates.concentrations + evidence[:, None]
        trust = weights * templates.concentrations / totals
        # Unlike a matrix product, einsum rounds each row alike whatever the number of rows.
        bin_masses = np.einsum("it,bt->ib", trust, probabilities)
        sample_masses = samples.weights * (weights / totals).sum(axis=1)[samples.owners]
        self._pass_top_to_samples(samples, bin_masses, sample_masses)
        uncertainty = self._uncertainty(samples, weights, totals, probabilities, bin_masses)
        return Update(sample_masses, bin_masses, uncertainty)

    def _pass_top_to_samples(
        self, samples: Samples, bin_masses: Floats, sample_masses: Floats
    ) -> None:
        """Where an item has samples above all that the fit saw, they take over its top bin."""
        beyond = samples.values > self.bins.tops[-1]
        if beyond.any():
            each = bin_masses[:, -1] / (samples.total(beyond) + _TOP_STRENGTH)
            sample_masses += beyond * samples.weights * each[samples.owners]
            bin_masses[:, -1] = each * _TOP_STRENGTH

    def _uncertainty(
        self,
        samples: Samples,
        weights: Floats,
        totals: Floats,
        probabilities: Floats,
        bin_masses: Floats,
    ) -> Floats:
        templates, unit = self.templates, self.bins.values[-1]
        values, own = self.bins.values / unit, np.minimum(samples.values / unit, 1e50)
        chances, sums, squares = (
            (templates.concentrations * (pooled @ probabilities) + samples.total(term)[:, None])
            / totals
            for pooled, term in ((values > 0, own > 0), (values, own), (values**2, own**2))
        )
        trust = (weights * templates.concentrations / totals).sum(axis=1)
        centres = (weights * templates.locations).sum(axis=1, keepdims=True)
        unknown = trust**2 * (weights * (templates.locations - centres) ** 2).sum(axis=1)
        noise = (weights * templates.spreads**2).sum(axis=1)
        worth = bin_masses * values + 1e-300
        fit_error = trust * (worth * self.cut_errors).sum(axis=1) / worth.sum(axis=1)
        return posterior.describe(
            posterior.Dirichlets(weights, totals, chances, sums, squares),
            location_share=unknown / (unknown + noise),
            shared_share=fit_error**2 / (1 + fit_error**2),
        )

    def to_json(self) -> dict[str, Any]:
        templates = self.templates._asdict() | {"cuts": self.templates.cuts.tolist()}
        return {
            "bins": {name: column.tolist() for name, column in self.bins._asdict().items()},
            "templates": templates,
            "covariates": self.covariates._asdict(),
            "cut_errors": self.cut_errors.tolist(),
        }

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Prior":
        templates = fields["templates"]
        return cls(
            Bins(**{name: np.array(column) for name, column in fields["bins"].items()}),
            Templates(**templates | {"cuts": np.array(templates["cuts"])}),
            Covariates(**fields["covariates"]),
            np.array(fields["cut_errors"]),
        )


def fit_prior(samples: Samples, groups: Sequence[str | None]) -> Prior:
    """The prior of these items. It is the same whenever they are given in the same order."""
    if not (samples.weights * samples.values).any():
        return _hopeful_prior(float(samples.weights.sum()))
    evidence = samples.total()
    in_pool = (_MOST_IN_POOL / np.maximum(evidence, _MOST_IN_POOL))[samples.owners]
    pool_weights = samples.weights * in_pool
    bins = cut_into_bins(samples.values, pool_weights)
    numbers = bins.of(samples.values)
    pooled = np.maximum(np.bincount(numbers, pool_weights / pool_weights.sum()), 1e-12)
    counts, item_weights = _whole_counts(samples, numbers, pooled.size)
    templates = fit_templates(counts, item_weights, pooled)

    pseudo_counts = templates.probabilities() * templates.concentrations
    log_weights = Counts(counts).log_likelihoods(pseudo_counts)
    log_weights += templates.log_shares(np.zeros(1), np.ones(1))
    weights, _ = normalized(log_weights[:, ORDINARY])
    means = weights @ LOCATION_SCORES
    variances = weights @ LOCATION_SCORES**2 - means**2
    covariates = fit_covariates(means, variances, item_weights, evidence, groups)
    return Prior(bins, templates, covariates, _cut_errors(pooled, float(pool_weights.sum())))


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
    # Six binary digits leave few distinct counts, and the fit's time goes by their number.
    fractions, exponents = np.frexp(counts)
    counts = np.ldexp(np.round(fractions * 64) / 64, exponents)
    return counts, item_weights / item_weights.max()


def _cut_errors(pooled: Floats, size: float) -> Floats:
    """The standard error of a sample quantile of a normal, in the middle of each bin."""
    tails = np.minimum(np.cumsum(pooled), np.cumsum(pooled[::-1])[::-1]) - pooled / 2
    densities = np.exp(-0.5 * special.ndtri(tails) ** 2) / np.sqrt(2 * np.pi)
    return np.minimum(np.sqrt(tails * (1 - tails) / (size + 1)) / densities, 1.0)


def _hopeful_prior(zeros: float) -> Prior:
    """Until a value above zero is seen, the pool is taken to hold half a sample of 1.

    A prior of nothing but zeros would leave `explore` with nothing to try.
    """
    values, hope = np.array([0.0, 1.0]), max(0.5 / (zeros + 1), 1e-12)
    pooled = np.array([1 - hope, hope])
    templates = fit_templates(np.zeros((0, 2)), np.zeros(0), pooled)
    return Prior(Bins(values, values), templates, Covariates(), _cut_errors(pooled, zeros))
