"""A hierarchical model of items' samples over ordered bins, fitted by empirical Bayes.

An item's scores are normal, around what its covariates say. The scores choose a template, and the
item's own probabilities are Dirichlet around that.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from app.arrays import Floats
from app.learning.ageing import Samples
from app.learning.bins import Bins
from app.learning.counts import Counts
from app.learning.covariates import Covariates, Normals, fit_covariates
from app.learning.estimation import Problem
from app.learning.templates import LOCATION, Templates, normalized, row_products


class Ordinal(NamedTuple):
    bins: Bins
    templates: Templates
    covariates: tuple[Covariates, ...]  # one for each of the templates' scores
    cut_errors: Floats  # (bins - 1,): the standard errors of the cut points
    spread_error: float  # the relative standard error of how far items lie from each other

    def expected_scores(self, evidence: Floats, groups: Sequence[str | None]) -> Normals:
        """(items, scores): what each item is likely to be, before its values are seen."""
        return Normals(*np.stack([each.scores(evidence, groups) for each in self.covariates], 2))

    def log_likelihoods(self, counts: Floats) -> Floats:
        """(items, templates), of counts that are (items, bins)."""
        pseudo_counts = self.templates.probabilities() * self.templates.concentrations
        return Counts(counts).log_likelihoods(pseudo_counts)

    def log_weights(self, log_likelihoods: Floats, expected: Normals) -> Floats:
        """(items, templates): the posterior, but for a constant."""
        if all((column == column[:1]).all() for column in expected):
            expected = Normals(expected.means[:1], expected.variances[:1])
        return log_likelihoods + self.templates.log_shares(*expected)

    def seen_scores(self, log_likelihoods: Floats, expected: Normals) -> Normals:
        """(items, scores): the posterior of each item's scores, if it is an ordinary item."""
        grid = self.templates.grid
        weights, _ = normalized(self.log_weights(log_likelihoods, expected)[:, grid.ordinary])
        means = row_products(weights, grid.scores.T)
        return Normals(means, np.maximum(row_products(weights, grid.scores.T**2) - means**2, 0.0))

    def to_json(self) -> dict[str, Any]:
        return {
            "bins": _plain(self.bins),
            "templates": _plain(self.templates),
            "covariates": [each._asdict() for each in self.covariates],
            "cut_errors": self.cut_errors.tolist(),
            "spread_error": self.spread_error,
        }

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Ordinal":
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


class Fitted(NamedTuple):
    """The model, and (items,) arrays of how each item's location differs from what was expected."""

    model: Ordinal
    surprises: Floats  # the move of its mean, in standard deviations of its prior
    revealed: Floats  # the share of the prior's variance that its samples took away
    item_weights: Floats


def fit_ordinal(
    samples: Samples, bins: Bins, pooled: Floats, evidence: Floats, groups: Sequence[str | None]
) -> Fitted:
    """`pooled` is the weight in each bin over all the items, and `evidence` is (items,)."""
    shares = np.maximum(pooled / pooled.sum(), 1e-12)
    counts, item_weights = _whole_counts(samples, bins)
    problem = Problem(counts, item_weights, shares)
    templates = problem.solve()
    silent = (Covariates(),) * len(templates.grid.scores)
    model = Ordinal(bins, templates, silent, _cut_errors(shares, float(pooled.sum())), 0.0)

    def scores(model: Ordinal) -> list[tuple[Normals, Normals]]:
        """For each score, the items' before and after their samples."""
        expected = model.expected_scores(evidence, groups)
        seen = model.seen_scores(model.log_likelihoods(counts), expected)
        return [(expected.column(at), seen.column(at)) for at in range(len(silent))]

    def with_covariates(model: Ordinal, pairs: list[tuple[Normals, Normals]]) -> Ordinal:
        fitted = (fit_covariates(*pair, item_weights, evidence, groups) for pair in pairs)
        return model._replace(covariates=tuple(fitted))

    pairs = scores(model)
    # As for a normal variance, when each item's samples reveal this share of its score.
    _, revealed = moves(*pairs[LOCATION])
    model = model._replace(spread_error=float(2 + 2 * item_weights @ revealed**2) ** -0.5)
    if counts.any():
        model = with_covariates(model, pairs)
    if any(each.informative for each in model.covariates):
        # What the covariates explain was taken for scatter around the templates, so fit both again.
        leanings = templates.log_shares(*model.expected_scores(evidence, groups))
        model = model._replace(templates=problem.solve(leanings - templates.overall_log_shares()))
        model = with_covariates(model, scores(model))
        pairs = scores(model)
    return Fitted(model, *moves(*pairs[LOCATION]), item_weights)


def moves(before: Normals, after: Normals) -> tuple[Floats, Floats]:
    """The `surprises` and `revealed` of `Fitted`."""
    surprises = (after.means - before.means) / np.sqrt(before.variances)
    return surprises, np.clip(1 - after.variances / before.variances, 0.0, 1.0)


def _whole_counts(samples: Samples, bins: Bins) -> tuple[Floats, Floats]:
    """Whole counts, as (items, bins), and each item's weight in the fit.

    Fractions of samples vary less than whole ones, and would make the items look too much alike.
    So each weight is rounded at random. An item whose weights are all small is scaled up first,
    and counts for that much less.
    """
    item_weights = np.full(samples.items, 1e-300)
    np.maximum.at(item_weights, samples.owners, np.minimum(samples.weights, 1.0))
    dither = np.random.default_rng(0).random(samples.weights.size)
    rounded = np.floor(samples.weights / item_weights[samples.owners] + dither)
    counts = samples._replace(weights=rounded).by_bin(bins.of(samples.values), bins.values.size)
    # Five binary digits leave few distinct counts, and the fit's time goes by their number.
    fractions, exponents = np.frexp(counts)
    counts = np.ldexp(np.round(fractions * 32) / 32, exponents)
    return counts, item_weights / item_weights.max(initial=1e-300)


def _cut_errors(shares: Floats, size: float) -> Floats:
    """The standard error of a normal sample's quantile at each cut point, but at most 1."""
    tails = np.minimum(np.cumsum(shares)[:-1], np.cumsum(shares[::-1])[-2::-1])
    densities = np.exp(-0.5 * special.ndtri(tails) ** 2) / np.sqrt(2 * np.pi)
    return np.minimum(np.sqrt(tails * (1 - tails) / (size + 1)) / densities, 1.0)
