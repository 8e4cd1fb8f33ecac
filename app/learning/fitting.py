"""One pass over a collection, in bounded memory, to all that its items learn from each other.

The prior is fitted on the items whose ids hash lowest, so the order of the items does not matter.
"""

import heapq
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.items import Item
from app.learning.ageing import Aged, Samples, decay, latest, newest_time
from app.learning.posterior import hash_seed
from app.learning.prior import Prior, fit_prior
from app.learning.settings import Learning
from app.learning.summary import part_means, value_ranges

FITTED_ITEMS = 5_000
_SAMPLES_EACH = 500  # an item with more is summarized for the fit


@dataclass(frozen=True, slots=True, eq=False)
class Fit:
    newest: float | None  # the time of the collection's newest sample
    evidence: float  # the weight of all its samples, before ageing
    prior: Prior | None = None

    @property
    def public(self) -> "Fit":
        """The small part that API processes hold."""
        return self

    def to_bytes(self) -> bytes:
        prior = self.prior and self.prior.to_json()
        return json.dumps(
            {"newest": self.newest, "evidence": self.evidence, "prior": prior}
        ).encode()

    @classmethod
    def from_bytes(cls, stored: bytes) -> "Fit":
        fields = json.loads(stored)
        prior = fields["prior"] and Prior.from_json(fields["prior"])
        return cls(fields["newest"], fields["evidence"], prior)


def needs_fit(learning: Learning | None) -> bool:
    """Whether an item's learned distribution depends on the collection's other items."""
    return learning is not None and (
        learning.prior == "auto" or learning.half_life is not None or learning.segments is not None
    )


class _Kept(NamedTuple):
    priority: int
    id: str
    group: str | None
    aged: Aged


def fit(items: Iterable[Item], learning: Learning) -> Fit:
    half_life = learning.half_life_seconds
    newest, evidence = None, 0.0
    kept: list[_Kept] = []
    for item in items:
        if item.samples is None:
            continue
        newest = latest(newest, newest_time(item))
        evidence += item.samples.size if item.weights is None else float(item.weights.sum())
        if learning.prior != "auto":
            continue
        priority = -hash_seed(item.id)
        if len(kept) < FITTED_ITEMS or priority > kept[0].priority:
            keep = heapq.heappush if len(kept) < FITTED_ITEMS else heapq.heapreplace
            keep(kept, _Kept(priority, item.id, item.group, _shortened(Aged.of(item, half_life))))
    if learning.prior != "auto":
        return Fit(newest, evidence)
    kept.sort()
    factors = np.array([decay(each.aged.time, half_life, newest) for each in kept])
    samples = Samples.of([each.aged for each in kept], factors)
    return Fit(newest, evidence, fit_prior(samples, [each.group for each in kept]))


def _shortened(aged: Aged) -> Aged:
    """A copy, so that it holds on to no larger buffer."""
    if aged.values.size <= _SAMPLES_EACH:
        return Aged(aged.values.copy(), aged.weights.copy(), aged.time)
    values, weights = aged.values[aged.weights > 0], aged.weights[aged.weights > 0]
    parts = np.unique(value_ranges(values, weights, _SAMPLES_EACH), return_inverse=True)[1]
    return Aged(part_means(parts, values, weights), np.bincount(parts, weights), aged.time)
