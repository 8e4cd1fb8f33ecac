"""Valuations of the largest values: v = ∫ E W(N(t)) dt, where N(t) counts the items above t."""

from abc import abstractmethod
from functools import lru_cache, partial
from itertools import pairwise
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator
from scipy import special

from app import limits
from app.arrays import Floats
from app.kernels import polylines
from app.kernels.curves import RANKED, Formula, formula_of
from app.valuations.base import Valuation
from app.valuations.grid import fit_knots, spread
from app.valuations.relaxation import (
    Relaxation,
    Survey,
    coverage_link,
    coverage_loads,
    piecewise_link,
)
from app.valuations.supports import Supports

_POISSON_RANKS = 20


@lru_cache(maxsize=256)
def _ranked_formula(weights: tuple[float, ...]) -> Formula:
    return formula_of(RANKED, weights[0], weights, polylines.empty(weights[0]))


def _poisson_link(weights: Floats, totals: Floats) -> tuple[Floats, Floats]:
    """E W(N) for a Poisson N with each of these means, and its slope."""
    worth, slope = coverage_link(totals)
    at_least, exactly = worth, slope
    worth, slope = weights[0] * worth, weights[0] * slope
    for rank in range(1, weights.size):
        exactly = exactly * totals / rank
        at_least = at_least - exactly
        worth += weights[rank] * at_least
        slope += weights[rank] * exactly
    return worth, slope


class OrderValuation(Valuation):
    convex: ClassVar[bool] = True

    @abstractmethod
    def _rank_weights(self) -> list[float]:
        """What the largest value counts for, the second largest, and so on."""

    @property
    def _weights(self) -> Floats:
        return np.array(self._rank_weights())

    @property
    def steepest(self) -> float:
        return self._rank_weights()[0]

    @property
    def formula(self) -> Formula:
        return _ranked_formula(tuple(self._rank_weights()))

    def replicated(self, items: Supports, copies: int) -> Floats:
        reached = np.minimum(items.probabilities[:, ::-1].cumsum(axis=1)[:, ::-1], 1)
        widths = np.diff(items.values, axis=1, prepend=0.0)
        scores = np.zeros(len(widths))
        for rank, weight in enumerate(self._weights[:copies]):
            scores += weight * (widths * special.bdtrc(rank, copies, reached)).sum(axis=1)
        return scores

    def relaxation(self, survey: Survey) -> Relaxation:
        """v of the items spread on a grid, which convexity puts above v itself."""
        knots = fit_knots(np.append(survey.sample.values, survey.largest), survey.columns)
        weights, widths = self._weights, np.diff(knots)

        def above(items: Supports) -> Floats:
            masses = spread(items, knots, knots.size + 1)
            return masses[:, -2:0:-1].cumsum(axis=1)[:, ::-1]

        # N is at most a Poisson count with mean Σ −ln(1 − p). That is exact for one rank, and
        # the closer model while most of the set ranks too low to count. Else Jensen's is.
        if weights.size == 1 or weights.size <= min(_POISSON_RANKS, survey.set_size / 2):
            link = partial(_poisson_link, weights)
            return Relaxation(widths, link, lambda items: coverage_loads(above(items)))
        ranks = np.arange(weights.size + 1.0)
        return Relaxation(widths, piecewise_link(ranks, np.append(0.0, weights.cumsum())), above)


class Max(OrderValuation):
    """The largest value: the user takes the one item that they like best."""

    type: Literal["max"] = "max"

    def _rank_weights(self) -> list[float]:
        return [1.0]


class TopH(OrderValuation):
    """The sum of the `h` largest values."""

    type: Literal["top_h"] = "top_h"
    h: int = Field(ge=1, le=limits.SET_SIZE, examples=[3])

    def _rank_weights(self) -> list[float]:
        return [1.0] * self.h


class Ranked(OrderValuation):
    """Each weight times the value of that rank, largest first."""

    type: Literal["ranked"] = "ranked"
    weights: list[Annotated[float, Field(ge=0, le=limits.LARGEST_SCALE)]] = Field(
        min_length=1, max_length=limits.SET_SIZE, examples=[[1, 0.63, 0.5]]
    )

    @field_validator("weights")
    @classmethod
    def _never_rise(cls, weights: list[float]) -> list[float]:
        if any(later > earlier for earlier, later in pairwise(weights)):
            raise ValueError("a weight is above the one before it. List them from the largest.")
        return weights

    def _rank_weights(self) -> list[float]:
        return self.weights
