"""Any piecewise-linear concave function of the sum, by convolution on lattices.

g(z) = Σⱼ cⱼ min(z, bⱼ), with a term for each corner bⱼ. Corners within a factor of two share a
lattice, so each is resolved to a fixed share of itself however far apart they lie. An atom's
mass is split between its two lattice points with the mean kept.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from app.arrays import Floats
from app.kernels import curves
from app.valuations.base import Curve, Valuation
from app.valuations.grid import spread
from app.valuations.points import Points, corners_of, least_reaching
from app.valuations.relaxation import Relaxation, Survey, mean_loads, piecewise_link
from app.valuations.supports import Supports

_CELLS = 4096
_TRANSFORM_NOISE = 1e-15


@dataclass(frozen=True, slots=True)
class Lattice:
    """The terms of g whose corners lie near one top, and the set's sum below that top."""

    points: Floats  # (_CELLS + 1,)
    rises: np.ndarray  # the transform of g's rise over each cell
    sums: np.ndarray  # the transform of P(z = point), for points below the top
    heights: Floats  # G at the points

    @classmethod
    def of(cls, corners: Floats, bends: Floats) -> "Lattice":
        points = np.linspace(0, corners.max(), _CELLS + 1)
        heights = np.minimum(points[:, None], corners) @ bends
        return cls(points, np.fft.rfft(np.diff(heights), 2 * _CELLS), np.ones(1), heights)

    def polyline(self) -> tuple[Floats, Floats, Floats]:
        return self.points, self.heights, np.append(np.diff(self.heights) / self.points[1], 0.0)

    def plus(self, item: Supports) -> "Lattice":
        masses = spread(item, self.points, _CELLS + 2)[0, :_CELLS]
        masses[0] += item.probabilities[item.values == 0].sum()
        below_top = np.fft.irfft(self.sums * np.fft.rfft(masses, 2 * _CELLS))[:_CELLS]
        below_top[below_top < _TRANSFORM_NOISE] = 0
        sums = np.fft.rfft(below_top, 2 * _CELLS)
        steps = np.maximum(np.fft.irfft(self.rises * sums.conj())[:_CELLS], 0)
        return Lattice(self.points, self.rises, sums, np.append(0.0, steps.cumsum()))


class ConcaveCurve(Curve):
    def __init__(self, lattices: list[Lattice]) -> None:
        rows = [row for lattice in lattices for row in lattice.polyline()]
        super().__init__(np.array([curves.POLYLINES, len(lattices)]), np.stack(rows))
        self._lattices = lattices

    def plus(self, item: Supports) -> Curve:
        return ConcaveCurve([lattice.plus(item) for lattice in self._lattices])


class Concave(Valuation):
    """The polyline from the origin through `points` ([sum, worth] pairs), flat after the last."""

    type: Literal["concave"] = "concave"
    points: Points = Field(examples=[[[10, 10], [30, 15]]])
    convex: ClassVar[bool] = False

    def _corner_groups(self) -> list[tuple[Floats, Floats]]:
        sums, heights = corners_of(self.points)
        bends = -np.diff(np.diff(heights) / np.diff(sums), append=0.0)
        corners, bends = sums[1:][bends > 0], bends[bends > 0]
        groups = []
        while corners.size:
            near = corners > corners[-1] / 2
            groups.append((corners[near], bends[near]))
            corners, bends = corners[~near], bends[~near]
        return groups

    def empty(self) -> Curve:
        return ConcaveCurve([Lattice.of(*group) for group in self._corner_groups()])

    def relaxation(self, survey: Survey) -> Relaxation:
        """Jensen: g of the sum of the means."""
        return Relaxation(np.ones(1), piecewise_link(*corners_of(self.points)), mean_loads)

    def relative_error(self, size: int) -> float:
        """Splitting adds noise of deviation ≤ √size / 2 cells, and costs half of it at a corner."""
        return (math.sqrt(size) / 2 + 2) / _CELLS

    def work(self, size: int, atoms: int) -> float:
        return size * len(self._corner_groups()) * (40.0 * _CELLS + 20 * atoms)

    def gain_work(self, atoms: int) -> float:
        return 20.0 * atoms * len(self._corner_groups())

    @property
    def degree(self) -> None:
        return None

    def alone(self, values: Floats) -> Floats:
        return np.interp(values, *corners_of(self.points))

    def alone_inverse(self, worth: float) -> float:
        return least_reaching(self.points, worth)
