"""What every valuation provides.

All of selection rests on one fact. Whatever the valuation, the gain of adding an item to a set S
is E G(Y) for a single increasing curve G(y) = E f(Y_S, y) − v(S), and G is convex or concave.
"""

from abc import ABC, abstractmethod

import numpy as np

from app.arrays import Floats
from app.kernels import curves
from app.specs import Spec
from app.valuations.relaxation import Relaxation, Survey
from app.valuations.supports import Supports

ROUNDING = 1e-10


class Curve(ABC):
    """The gain curve G of one set, in a form of `kernels.curves`. It never changes."""

    __slots__ = ("formula", "table")

    def __init__(self, formula: Floats, table: Floats) -> None:
        self.formula = formula
        self.table = table

    @abstractmethod
    def plus(self, item: Supports) -> "Curve":
        """The curve of the set with this one item added."""

    def gain(self, item: Supports) -> float:
        """v(S + i) − v(S) for this one item."""
        return curves.gain(self.formula, self.table, item.values[0], item.probabilities[0], 1.0)


class Valuation(Spec, ABC):
    """A monotone submodular f, with its JSON fields. It is also a `sketching.Shape`."""

    @property
    @abstractmethod
    def convex(self) -> bool:
        """Whether f is convex in each coordinate. If not, it is concave."""

    @abstractmethod
    def empty(self) -> Curve:
        """The gain curve of the empty set."""

    @abstractmethod
    def relaxation(self, survey: Survey) -> Relaxation:
        """A concave function of fractional sets that is at least v on whole ones."""

    def value(self, items: Supports) -> float:
        """v(S) = E f(Y_S), for at least one item."""
        curve, total = self.empty(), 0.0
        for item in items.each():
            total += curve.gain(item)
            curve = curve.plus(item)
        return total

    def replicated(self, items: Supports, copies: int) -> Floats:
        """Each item's test score: the value of that many independent copies of it."""
        return np.array(
            [
                self.value(Supports(*(part.repeat(copies, axis=0) for part in item)))
                for item in items.each()
            ]
        )

    def relative_error(self, size: int) -> float:
        """The most by which `value` can miss v, for a set of this size."""
        return ROUNDING

    def work(self, size: int, atoms: int) -> float:
        """Roughly how many array operations `value` takes."""
        return 10.0 * size * atoms

    def gain_work(self, atoms: int) -> float:
        """Roughly how many array operations one item's exact gain takes."""
        return 10.0 * atoms

    @property
    def steepest(self) -> float:
        """The largest slope of a convex f in any coordinate."""
        return 1.0

    @property
    def slope_bound(self) -> float:
        """`steepest` as the kernels take it: negative where f is concave."""
        return self.steepest if self.convex else -1.0

    @property
    def degree(self) -> float | None:
        return 1.0

    @property
    def unit_interval(self) -> bool:
        return False

    def alone(self, values: Floats) -> Floats:
        return values

    def alone_inverse(self, worth: float) -> float:
        return worth

    def sketches_like(self, other: "Valuation") -> bool:
        """Whether Algorithm 1 gives the same sketches under both."""
        return self == other if self.degree is None else self.degree == other.degree

    def enclose(self, value: float, spread: Supports, excess: float) -> tuple[float, float]:
        """Bounds on u(S), from v(Y) and the items' Z: Y ≤ X ≤ Z in convex order."""
        other = self.value(spread)
        error = self.relative_error(len(spread.values))
        if self.convex:
            low, high = value, max(value, other + self.steepest * excess)
        else:
            low, high = min(value, other), value
        return low * (1 - error), high * (1 + error)
