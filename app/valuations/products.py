"""Valuations that need one number per item: a sum of means, or 1 − Π (1 − B)."""

import math
from abc import abstractmethod
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from app import limits
from app.arrays import Floats
from app.kernels import curves
from app.valuations.base import Curve, Valuation
from app.valuations.points import Points, corners_of, least_reaching
from app.valuations.relaxation import (
    Relaxation,
    Survey,
    coverage_link,
    coverage_loads,
    linear_link,
    mean_loads,
)
from app.valuations.supports import Supports


def _ray(slope: float) -> Floats:
    return np.array([[0.0], [0.0], [slope]])


class SumCurve(Curve):
    def plus(self, item: Supports) -> Curve:
        return self


class Sum(Valuation):
    """The sum of the values."""

    type: Literal["sum"] = "sum"
    convex: ClassVar[bool] = True

    def empty(self) -> Curve:
        return SumCurve(curves.ONE_POLYLINE, _ray(1.0))

    def value(self, items: Supports) -> float:
        return float(items.means().sum())

    def replicated(self, items: Supports, copies: int) -> Floats:
        return copies * items.means()

    def relaxation(self, survey: Survey) -> Relaxation:
        return Relaxation(np.ones(1), linear_link, mean_loads)


class ProductCurve(Curve):
    """G(y) = alone(y) · Π (1 − Bᵢ), with B = E alone(Y). `missed` is that product."""

    def __init__(self, valuation: "ProductValuation", missed: float) -> None:
        super().__init__(*valuation.curve_form(missed))
        self._valuation = valuation
        self._missed = missed

    def plus(self, item: Supports) -> Curve:
        return ProductCurve(self._valuation, max(0.0, self._missed - self.gain(item)))


class ProductValuation(Valuation):
    """f = 1 − Π (1 − alone(xᵢ))."""

    @abstractmethod
    def alone(self, values: Floats) -> Floats: ...

    @abstractmethod
    def curve_form(self, missed: float) -> tuple[Floats, Floats]:
        """The formula and the table of missed · alone(y)."""

    @property
    def degree(self) -> float | None:
        return None

    def empty(self) -> Curve:
        return ProductCurve(self, 1.0)

    def value(self, items: Supports) -> float:
        hits = np.minimum(items.expect(self.alone), 1)
        return min(1.0, float(hits[0] + (hits[1:] * (1 - hits[:-1]).cumprod()).sum()))

    def replicated(self, items: Supports, copies: int) -> Floats:
        return -np.expm1(-copies * self._loads(items)[:, 0])

    def relaxation(self, survey: Survey) -> Relaxation:
        return Relaxation(np.ones(1), coverage_link, self._loads)

    def enclose(self, value: float, spread: Supports, excess: float) -> tuple[float, float]:
        lower, upper = super().enclose(value, spread, excess)
        return lower, min(upper, 1.0)

    def _loads(self, items: Supports) -> Floats:
        return coverage_loads(items.expect(self.alone))[:, None]


class Saturation(ProductValuation):
    """1 − e^(−rate · z) of the sum z."""

    type: Literal["saturation"] = "saturation"
    rate: float = Field(1.0, ge=1 / limits.LARGEST_NUMBER, le=limits.LARGEST_NUMBER)
    convex: ClassVar[bool] = False

    def alone(self, values: Floats) -> Floats:
        return -np.expm1(-self.rate * values)

    def curve_form(self, missed: float) -> tuple[Floats, Floats]:
        return np.array([curves.SATURATING, self.rate, missed]), np.zeros((0, 0))

    def alone_inverse(self, worth: float) -> float:
        return -math.log1p(-worth) / self.rate if worth < 1 else math.inf


class Success(ProductValuation):
    """The chance that at least one item succeeds: 1 − Π (1 − p(xᵢ)).

    Without `points`, each value is itself a probability.
    """

    type: Literal["success"] = "success"
    points: Points | None = Field(
        None,
        description="p, as [value, chance] pairs of a concave line from the origin. "
        "It is flat after the last.",
        examples=[[[10, 0.5], [30, 0.8]]],
        exclude_if=lambda points: points is None,
    )

    @field_validator("points")
    @classmethod
    def _stay_chances(cls, points: list[list[float]] | None) -> list[list[float]] | None:
        if points and (highest := points[-1][1]) > 1:
            raise ValueError(f"the last chance is {highest:g}. Keep the chances from 0 to 1.")
        return points

    @property
    def convex(self) -> bool:
        return self.points is None

    @property
    def unit_interval(self) -> bool:
        return self.points is None

    def alone(self, values: Floats) -> Floats:
        return values if self.points is None else np.interp(values, *corners_of(self.points))

    def alone_inverse(self, worth: float) -> float:
        return worth if self.points is None else least_reaching(self.points, worth)

    def curve_form(self, missed: float) -> tuple[Floats, Floats]:
        if self.points is None:
            return curves.ONE_POLYLINE, _ray(missed)
        knots, chances = corners_of(self.points)
        slopes = np.append(np.diff(chances) / np.diff(knots), 0.0)
        return curves.ONE_POLYLINE, np.array([knots, missed * chances, missed * slopes])
