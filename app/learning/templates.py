"""Templates: the distributions over the bins that an item may resemble.

They are an ordered probit. A sample is a normal variable, of the template's location and spread,
that falls between two cut points. Over the whole collection that variable is about N(0, 1). An
item's own probabilities are Dirichlet around one template, so its counts are Dirichlet-multinomial.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from app.arrays import Floats, Indices

# Ordinary items: a grid of locations, in standard deviations among the items, times three spreads
# at the nodes of a Gauss-Hermite rule.
_LOCATIONS = np.linspace(-4.4, 4.4, 45)
_SPREADS, _SPREAD_SHARES = np.sqrt(3) * np.array([-1.0, 0.0, 1.0]), np.array([1, 4, 1]) / 6
LOCATION_SCORES = np.repeat(_LOCATIONS, _SPREADS.size)
SPREAD_SCORES = np.tile(_SPREADS, _LOCATIONS.size)
ORDINARY = slice(LOCATION_SCORES.size)

# Unusual items can lie anywhere, and soon speak for themselves. Without them, one outstanding item
# among thousands of alike ones would be shrunk to nothing.
_UNUSUAL_LOCATIONS = np.linspace(-4.0, 4.0, 17)
_UNUSUAL_SPREAD = 0.8
_UNUSUAL_CONCENTRATION = 5.0
_UNUSUAL_LOG_SHARES = special.log_softmax(-0.5 * (_UNUSUAL_LOCATIONS / 1.5) ** 2)

_LEAST_PROBABILITY = 1e-12


class Templates(NamedTuple):
    """The fitted parameters. The properties are (templates,), with the ordinary ones first."""

    cuts: Floats  # (bins - 1,), ascending
    between: float  # the share of the variance that lies between items, not within them
    spread_variation: float  # the standard deviation of the logarithm of an item's spread
    concentration: float  # an ordinary template counts as this many samples
    unusual: float  # the share of unusual items

    @property
    def locations(self) -> Floats:
        return np.concatenate((np.sqrt(self.between) * LOCATION_SCORES, _UNUSUAL_LOCATIONS))

    @property
    def spreads(self) -> Floats:
        ordinary = np.sqrt(1 - self.between) * np.exp(self.spread_variation * SPREAD_SCORES)
        return _then_unusual(ordinary, _UNUSUAL_SPREAD)

    @property
    def concentrations(self) -> Floats:
        ordinary = np.full(LOCATION_SCORES.size, self.concentration)
        return _then_unusual(ordinary, _UNUSUAL_CONCENTRATION)

    def scores(self) -> Floats:
        """The cut points in each template's own standard units, as (bins - 1, templates)."""
        return (self.cuts[:, None] - self.locations) / self.spreads

    def probabilities(self) -> Floats:
        """(bins, templates)."""
        steps = np.diff(special.ndtr(self.scores()), axis=0, prepend=0.0, append=1.0)
        return np.maximum(steps, 0.0) + _LEAST_PROBABILITY

    def log_shares(self, means: Floats, variances: Floats) -> Floats:
        """(items, templates): the prior of items whose location scores are normal like this."""
        exponents = -0.5 * (_LOCATIONS - means[:, None]) ** 2 / variances[:, None]
        by_location = special.log_softmax(exponents, axis=1) + np.log1p(-self.unusual)
        ordinary = by_location[:, :, None] + np.log(_SPREAD_SHARES)
        unusual = np.tile(_UNUSUAL_LOG_SHARES + np.log(self.unusual), (means.size, 1))
        return np.hstack((ordinary.reshape(means.size, -1), unusual))


def _then_unusual(ordinary: Floats, unusual: float) -> Floats:
    return np.concatenate((ordinary, np.full(_UNUSUAL_LOCATIONS.size, unusual)))


class Counts:
    """Items' counts in the bins, arranged so that each distinct (bin, count) is worked out once.

    A fractional count has the log-likelihood of the whole counts around it, interpolated.
    """

    def __init__(self, counts: Floats) -> None:
        """`counts` is (items, bins). One more column is added, for their sum."""
        items, self._width = counts.shape[0], counts.shape[1] + 1
        counts = np.column_stack((counts, counts.sum(axis=1)))
        rows, columns = counts.nonzero()
        whole, fraction = np.divmod(counts[rows, columns], 1.0)
        sides = np.column_stack((whole, whole + 1)).ravel()
        shares = np.column_stack((1 - fraction, fraction)).ravel()
        used = np.flatnonzero((sides > 0) & (shares > 0))
        rows, columns = rows[used // 2], columns[used // 2]
        sizes, size_numbers = np.unique(sides[used], return_inverse=True)
        terms, term_numbers = np.unique(size_numbers * self._width + columns, return_inverse=True)
        self._columns: Indices = terms % self._width
        self._sizes = sizes[terms // self._width, None]
        signed = np.where(columns == self._width - 1, -1.0, 1.0) * shares[used]
        self._uses = sparse.csr_array((signed, (rows, term_numbers)), shape=(items, terms.size))

    def log_likelihoods(self, pseudo_counts: Floats) -> Floats:
        """(items, templates), for Dirichlet parameters that are (bins, templates)."""
        start = np.vstack((pseudo_counts, pseudo_counts.sum(axis=0)))
        # Beyond this a sample's likelihood would be lost in the rounding of the others'.
        sizes = np.minimum(self._sizes, 1e11)
        rising = special.gammaln(start[self._columns] + sizes)
        return np.asarray(self._uses @ (rising - special.gammaln(start)[self._columns]))

    def gradient(self, pseudo_counts: Floats, weights: Floats) -> Floats:
        """The derivative of Σ weights × log-likelihoods by each of the Dirichlet parameters."""
        start = np.vstack((pseudo_counts, pseudo_counts.sum(axis=0)))
        slopes = special.digamma(start[self._columns] + self._sizes)
        slopes -= special.digamma(start)[self._columns]
        by_column = np.eye(self._width)[:, self._columns] @ (slopes * (self._uses.T @ weights))
        return np.asarray(by_column[:-1] + by_column[-1])


def normalized(log_weights: Floats) -> tuple[Floats, Floats]:
    """Each row as probabilities, and the logarithm of what it summed to."""
    peaks = log_weights.max(axis=1, keepdims=True)
    # The floor keeps exp away from subnormal numbers, which are slow.
    weights = np.exp(np.maximum(log_weights - peaks, -80.0))
    totals = weights.sum(axis=1, keepdims=True)
    return weights / totals, (peaks + np.log(totals))[:, 0]
