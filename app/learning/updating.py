"""Bayes' rule for a batch of items under the fitted prior.

An item's learned distribution is its posterior predictive: its own samples, plus pseudo-samples on
the bins' values from the templates that it resembles. No item's result depends on the others.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from app.arrays import Floats
from app.learning import posterior
from app.learning.ageing import Samples
from app.learning.counts import Counts
from app.learning.prior import Prior
from app.learning.templates import normalized, row_products

# The likelihood is ruled by the many middling samples, and cannot tell whether the templates are
# right about an item's rare large ones. So an item's own samples take over its tail as it comes
# to have enough: half of it at this many values above zero, where four fall in an average tail.
_OWN_TAIL_SAMPLES = 60.0
# Within the top bin, the pooled value counts as this many samples against those above the pool.
_TOP_STRENGTH = 2.0


class Update(NamedTuple):
    """An item's masses of both kinds sum to one."""

    sample_masses: Floats  # (all samples,)
    bin_masses: Floats  # (items, bins)
    uncertainty: Floats  # (items, posterior.WIDTH)


def update(prior: Prior, samples: Samples, groups: Sequence[str | None]) -> Update:
    batch = _Batch(prior, samples, groups)
    batch.pass_top_to_samples()
    own_tails = batch.pass_tail_to_samples()
    return Update(batch.sample_masses, batch.bin_masses, batch.uncertainty(own_tails))


class _Batch:
    def __init__(self, prior: Prior, samples: Samples, groups: Sequence[str | None]) -> None:
        self._prior, self._samples = prior, samples
        self._evidence, self._bins = samples.total(), prior.bins.of(samples.values)
        self._probabilities = prior.templates.probabilities()
        concentrations = prior.templates.concentrations
        self._pseudo_counts = self._probabilities * concentrations
        counts = Counts(samples.by_bin(self._bins, prior.bins.values.size))
        log_weights = counts.log_likelihoods(self._pseudo_counts)
        log_weights += prior.log_shares(self._evidence, groups)
        # Both are (items, templates): each one's posterior probability, and its concentration.
        self._weights = normalized(log_weights)[0]
        self._totals = concentrations + self._evidence[:, None]
        per_sample = self._weights / self._totals
        self.bin_masses = row_products(per_sample, self._pseudo_counts.T)
        self.sample_masses = samples.weights * per_sample.sum(axis=1)[samples.owners]

    def pass_top_to_samples(self) -> None:
        """Where an item has samples above all that the fit saw, they take over its top bin."""
        samples = self._samples
        beyond = samples.values > self._prior.bins.tops[-1]
        each = self.bin_masses[:, -1] / (samples.total(beyond) + _TOP_STRENGTH)
        self.sample_masses += beyond * samples.weights * each[samples.owners]
        self.bin_masses[:, -1] = each * _TOP_STRENGTH

    def pass_tail_to_samples(self) -> Floats:
        """Returns the share of each item's tail that is now its own. Its chance stays as it is."""
        samples, bins, owners = self._samples, self._prior.bins, self._samples.owners
        if bins.first_tail == bins.values.size:
            return np.zeros(samples.items)
        positive, body = samples.values > 0, slice(bins.first_positive, bins.first_tail)
        in_tail = self._bins >= bins.first_tail
        in_body = positive & ~in_tail
        seen = np.maximum(samples.total(positive), 1e-100)
        own = 1 / (1 + (_OWN_TAIL_SAMPLES / seen) ** 2)
        masses = samples._replace(weights=self.sample_masses)
        body_mass = self.bin_masses[:, body].sum(axis=1) + masses.total(in_body)
        tail_mass = self.bin_masses[:, bins.first_tail :].sum(axis=1) + masses.total(in_tail)
        per_sample = own * (body_mass + tail_mass) / seen
        stretch = 1 - own + per_sample * samples.total(in_body) / np.maximum(body_mass, 1e-300)
        self.bin_masses[:, body] *= stretch[:, None]
        self.bin_masses[:, bins.first_tail :] *= 1 - own[:, None]
        self.sample_masses *= np.select([in_body, in_tail], [stretch[owners], 1 - own[owners]], 1.0)
        self.sample_masses += in_tail * samples.weights * per_sample[owners]
        return own

    def uncertainty(self, own_tails: Floats) -> Floats:
        prior, samples, weights = self._prior, self._samples, self._weights
        unit = prior.bins.values[-1]
        values, own = prior.bins.values / unit, np.minimum(samples.values / unit, 1e50)
        moments = [
            (pooled @ self._pseudo_counts + samples.total(term)[:, None]) / self._totals
            for pooled, term in ((values > 0, own > 0), (values, own), (values**2, own**2))
        ]
        rows = posterior.describe(posterior.Dirichlets(weights, self._totals, *moments))
        rows[:, posterior.ROUGHNESS] += own_tails**2 / (self._evidence + 1)
        if values.size > 1:
            self._describe_locations(rows, values)
        return rows

    def _describe_locations(self, rows: Floats, values: Floats) -> None:
        """Measure ignorance where it matters: at the cut with half of the item's mean above it."""
        worth = np.cumsum(self.bin_masses * values, axis=1)
        cuts = np.maximum((worth < worth[:, -1:] / 2).sum(axis=1), 1) - 1
        below = np.cumsum(self._probabilities, axis=0)[:-1]
        scores = special.ndtri(np.clip(below, 1e-6, 1 - 1e-6))
        theirs = scores[cuts]
        centres = (self._weights * theirs).sum(axis=1)
        variances = (self._weights * (theirs - centres[:, None]) ** 2).sum(axis=1)
        overall = scores @ np.exp(self._prior.templates.overall_log_shares())
        # The fit errs in the pooled histogram, and in how far items lie from it.
        errors = self._prior.cut_errors[cuts] ** 2
        errors += (self._prior.spread_error * (centres - overall[cuts])) ** 2
        trust = self.bin_masses.sum(axis=1) ** 2
        for column, variance in (
            (posterior.LOCATION_SHARE, variances),
            (posterior.SHARED_SHARE, errors),
        ):
            rows[:, column] = trust * variance / (1 + trust * variance)
