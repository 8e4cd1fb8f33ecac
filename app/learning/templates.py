"""Templates: the distributions over the bins that an item may resemble.

They start as an ordered probit. A sample is a normal variable, of the template's location and
spread, that falls between two cut points. Over the whole collection it is about N(0, 1). Fitted
tilts then bend that shape to the ways in which this collection's items really differ. An item's
own probabilities are Dirichlet around one template.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from app.arrays import Floats

# An ordinary item has three scores, each N(0, 1) among the items: location, spread and tail.
LOCATION, SPREAD, TAIL = range(3)
FARTHEST_SCORE = 4.2

# Unusual items can lie anywhere, and soon speak for themselves. Without them, one outstanding item
# among thousands of alike ones would be shrunk to nothing.
_UNUSUAL_LOCATIONS = np.linspace(-4.0, 4.0, 17)
_UNUSUAL_SPREAD = 0.8
_UNUSUAL_CONCENTRATION = 5.0
_UNUSUAL_LOG_SHARES = special.log_softmax(-0.5 * (_UNUSUAL_LOCATIONS / 1.5) ** 2)

_LEAST_PROBABILITY = 1e-12


class Grid(NamedTuple):
    """The scores of the ordinary templates."""

    scores: Floats  # (scores, ordinary templates)
    log_shares: Floats  # (ordinary templates,), but for a constant, where the scores are N(0, 1)
    # What the tilts multiply, as (scores + 1, templates): the scores, and a square that lets the
    # best items differ from the middle more than the worst do.
    factors: Floats

    @classmethod
    def of(cls, dimensions: int) -> "Grid":
        """Locations are even, and the other scores lie at the nodes of a Gauss-Hermite rule."""
        locations, nodes = np.linspace(-1, 1, 29) * FARTHEST_SCORE, np.sqrt(3) * np.arange(-1, 2)
        axes = np.meshgrid(locations, *[nodes] * (dimensions - 1), indexing="ij")
        scores = np.reshape(axes, (dimensions, -1))
        log_shares = np.log(4) * (scores[SPREAD:] == 0).sum(axis=0) - scores[LOCATION] ** 2 / 2
        factors = np.vstack((scores, (scores[LOCATION] ** 2 - 1) / 4))
        return cls(scores, log_shares, np.pad(factors, ((0, 0), (0, _UNUSUAL_LOCATIONS.size))))

    @property
    def ordinary(self) -> slice:
        return slice(self.log_shares.size)

    @property
    def spread_scores(self) -> Floats:
        return np.asarray(self.scores[SPREAD:TAIL].sum(axis=0))


_LOCATIONS_ONLY, _ALL_SCORES = Grid.of(1), Grid.of(3)


def grid_for(bins: int) -> Grid:
    """Over two bins, a distribution has a location and nothing more."""
    return _ALL_SCORES if bins > 2 else _LOCATIONS_ONLY


class Templates(NamedTuple):
    """The fitted parameters. The properties are (templates,), with the ordinary ones first."""

    cuts: Floats  # (bins - 1,), ascending
    between: float  # the share of the probit's variance that lies between items, not within them
    spread_variation: float  # the standard deviation of the logarithm of an item's spread
    concentration: float  # an ordinary template counts as this many samples
    unusual: float  # the share of unusual items
    tilts: Floats  # (bins, factors): what each of the grid's factors adds to the log-probabilities

    @property
    def grid(self) -> Grid:
        return grid_for(self.cuts.size + 1)

    @property
    def locations(self) -> Floats:
        ordinary = np.sqrt(self.between) * self.grid.scores[LOCATION]
        return np.concatenate((ordinary, _UNUSUAL_LOCATIONS))

    @property
    def spreads(self) -> Floats:
        variation = np.exp(self.spread_variation * self.grid.spread_scores)
        return _then_unusual(np.sqrt(1 - self.between) * variation, _UNUSUAL_SPREAD)

    @property
    def concentrations(self) -> Floats:
        ordinary = np.full(self.grid.ordinary.stop, self.concentration)
        return _then_unusual(ordinary, _UNUSUAL_CONCENTRATION)

    def standard_cuts(self) -> Floats:
        """The cut points in each template's own standard units, as (bins - 1, templates)."""
        return (self.cuts[:, None] - self.locations) / self.spreads

    def untilted(self) -> Floats:
        """The probit's probabilities, as (bins, templates)."""
        steps = np.diff(special.ndtr(self.standard_cuts()), axis=0, prepend=0.0, append=1.0)
        return np.maximum(steps, 0.0) + _LEAST_PROBABILITY

    def probabilities(self) -> Floats:
        """(bins, templates)."""
        tilted = self.untilted() * np.exp(self.tilts @ self.grid.factors)
        return np.asarray(tilted / tilted.sum(axis=0))

    def log_shares(self, means: Floats, variances: Floats) -> Floats:
        """(items, templates): the prior of items with these normal (items, scores)."""
        scores, log_shares, _ = self.grid
        terms = np.hstack((means / variances, 0.5 - 0.5 / variances))
        exponents = log_shares + row_products(terms, np.vstack((scores, scores**2)))
        ordinary = exponents + (np.log1p(-self.unusual) - normalized(exponents)[1])[:, None]
        unusual = np.tile(_UNUSUAL_LOG_SHARES + np.log(self.unusual), (len(means), 1))
        return np.hstack((ordinary, unusual))

    def overall_log_shares(self) -> Floats:
        """(templates,): the prior of an item of which nothing is known."""
        shape = (1, len(self.grid.scores))
        return np.ravel(self.log_shares(np.zeros(shape), np.ones(shape)))


def _then_unusual(ordinary: Floats, unusual: float) -> Floats:
    return np.concatenate((ordinary, np.full(_UNUSUAL_LOCATIONS.size, unusual)))


def row_products(rows: Floats, matrix: Floats) -> Floats:
    """rows @ matrix, one row at a time, so that no row's rounding depends on the others."""
    return np.asarray(np.ascontiguousarray(rows)[:, None, :] @ matrix)[:, 0]


def normalized(log_weights: Floats) -> tuple[Floats, Floats]:
    """Each row as probabilities, and the logarithm of what it summed to."""
    peaks = log_weights.max(axis=1, keepdims=True)
    weights = log_weights - peaks
    # The floor keeps exp away from subnormal numbers, which are slow.
    np.exp(np.maximum(weights, -80.0, out=weights), out=weights)
    totals = weights.sum(axis=1, keepdims=True)
    weights /= totals
    return weights, (peaks + np.log(totals))[:, 0]
