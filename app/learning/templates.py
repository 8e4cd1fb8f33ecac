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

# An ordinary item has three scores, each N(0, 1) among the items: location, spread and tail. The
# templates are a grid of them, with the last two at the nodes of a Gauss-Hermite rule.
LOCATION, SPREAD, TAIL = range(3)
_NODES = np.sqrt(3) * np.array([-1.0, 0.0, 1.0])
SCORES = np.reshape(np.meshgrid(np.linspace(-4.2, 4.2, 29), _NODES, _NODES, indexing="ij"), (3, -1))
ORDINARY = slice(SCORES.shape[1])
_LOG_SHARES = np.log(4) * (SCORES[SPREAD:] == 0).sum(axis=0) - SCORES[LOCATION] ** 2 / 2

# Unusual items can lie anywhere, and soon speak for themselves. Without them, one outstanding item
# among thousands of alike ones would be shrunk to nothing.
_UNUSUAL_LOCATIONS = np.linspace(-4.0, 4.0, 17)
_UNUSUAL_SPREAD = 0.8
_UNUSUAL_CONCENTRATION = 5.0
_UNUSUAL_LOG_SHARES = special.log_softmax(-0.5 * (_UNUSUAL_LOCATIONS / 1.5) ** 2)

# What the tilts multiply, as (4, templates): the scores, and a square that lets the best items
# differ from the middle more than the worst do.
FACTORS = np.pad([*SCORES, (SCORES[LOCATION] ** 2 - 1) / 4], ((0, 0), (0, _UNUSUAL_LOCATIONS.size)))

_LEAST_PROBABILITY = 1e-12


class Templates(NamedTuple):
    """The fitted parameters. The properties are (templates,), with the ordinary ones first."""

    cuts: Floats  # (bins - 1,), ascending
    between: float  # the share of the probit's variance that lies between items, not within them
    spread_variation: float  # the standard deviation of the logarithm of an item's spread
    concentration: float  # an ordinary template counts as this many samples
    unusual: float  # the share of unusual items
    tilts: Floats  # (bins, 4): what each of the FACTORS adds to the bins' log-probabilities

    @property
    def locations(self) -> Floats:
        return np.concatenate((np.sqrt(self.between) * SCORES[LOCATION], _UNUSUAL_LOCATIONS))

    @property
    def spreads(self) -> Floats:
        ordinary = np.sqrt(1 - self.between) * np.exp(self.spread_variation * SCORES[SPREAD])
        return _then_unusual(ordinary, _UNUSUAL_SPREAD)

    @property
    def concentrations(self) -> Floats:
        return _then_unusual(np.full(ORDINARY.stop, self.concentration), _UNUSUAL_CONCENTRATION)

    def standard_cuts(self) -> Floats:
        """The cut points in each template's own standard units, as (bins - 1, templates)."""
        return (self.cuts[:, None] - self.locations) / self.spreads

    def untilted(self) -> Floats:
        """The probit's probabilities, as (bins, templates)."""
        steps = np.diff(special.ndtr(self.standard_cuts()), axis=0, prepend=0.0, append=1.0)
        return np.maximum(steps, 0.0) + _LEAST_PROBABILITY

    def probabilities(self) -> Floats:
        """(bins, templates)."""
        tilted = self.untilted() * np.exp(self.tilts @ FACTORS)
        return np.asarray(tilted / tilted.sum(axis=0))

    def log_shares(self, means: Floats, variances: Floats) -> Floats:
        """(items, templates): the prior of items whose scores are normal, given as (items, 3)."""
        terms = np.hstack((means / variances, 0.5 - 0.5 / variances))
        exponents = _LOG_SHARES + row_products(terms, np.vstack((SCORES, SCORES**2)))
        ordinary = exponents + (np.log1p(-self.unusual) - normalized(exponents)[1])[:, None]
        unusual = np.tile(_UNUSUAL_LOG_SHARES + np.log(self.unusual), (len(means), 1))
        return np.hstack((ordinary, unusual))

    def overall_log_shares(self) -> Floats:
        """(templates,): the prior of an item of which nothing is known."""
        return np.ravel(self.log_shares(np.zeros((1, len(SCORES))), np.ones((1, len(SCORES)))))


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
