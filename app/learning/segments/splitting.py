"""What each item is within each segment: a chance of being above zero, and its values there.

An item's cells in one segment are few, so each segment keeps only a part of its own. It puts
the rest into the item's pool, where the prior's pseudo-samples also go, and draws as much back.
How much it keeps follows from an analysis of variance: all, if the item never varies within a
segment, and none, if the segments do not differ. As the pool only moves weight about, with
`absent: zero` the segments together still give exactly the item's samples and prior.

The segments that keep none of their values share the pool's sketch, and if all do, that is the
item's own. Items whose values above zero are all the same, such as clicks, need no other.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Indices
from app.distributions import Empirical, Source
from app.items import Item
from app.learning.segments.cells import cells_of, flat_item
from app.learning.segments.segmentation import Segmentation

# With `absent: zero` the pool counts as at most this many cells in a segment. Every scenario
# then speaks of every item, and a larger pool would put back the independence that overclaims.
_STRONGEST_POOL = 0.25
# A segment's values get a sketch of their own only if they outweigh the pool by this much.
_LEAST_OWN_SHARE = 0.4
# Within such a sketch the pool is coarsened to bins that end at these quantiles.
_POOL_BIN_ENDS = np.concatenate((np.linspace(0, 0.9, 13)[1:], 1 - np.geomspace(0.05, 1e-4, 8)))


class SegmentSources(NamedTuple):
    """As `catalog.entry.BySegment`, before sketching. None of `sources` has a zero."""

    chances: Floats
    source_numbers: Indices
    sources: tuple[Source, ...] = ()

    def unshared(self, source: Source) -> "SegmentSources":
        """The same, with number 0 replaced by a copy of the item's `source` without its zeros."""
        assert isinstance(source, Empirical)
        assert source.weights is not None
        positive = source.samples > 0
        if self.source_numbers.all() or not positive.any():
            return self
        copy = Empirical(source.samples[positive], source.weights[positive])
        numbers = np.where(self.source_numbers, self.source_numbers, len(self.sources) + 1)
        return SegmentSources(self.chances, numbers, (*self.sources, copy))


class Split(NamedTuple):
    source: Source  # over all the segments together
    by_segment: SegmentSources


class _Placed(NamedTuple):
    """One item's cells. Each array is (cells,)."""

    values: Floats
    weights: Floats
    segments: Indices


class Tally(NamedTuple):
    items: list[Item]  # as plain weighted samples, already aged
    placed: list[_Placed | None]  # None for an item that is the same in every segment
    segmentation: Segmentation


def tally(items: Sequence[Item], segmentation: Segmentation) -> Tally:
    """Find each item's cells in the fit. Scenarios that came after it wait for the next one."""
    sampling, table = segmentation.sampling, segmentation.scenarios
    result = Tally([], [], segmentation)
    for item in items:
        cells, placed = cells_of(item, sampling.half_life), None
        if cells.values.size:
            weights = sampling.weights(cells)
            if table.size:
                places = np.minimum(table.searchsorted(cells.scenarios), table.size - 1)
                counts = table[places] == cells.scenarios
                if sampling.cutoff > -np.inf:
                    counts &= sampling.priorities(cells) > sampling.cutoff
                if segmentation.absent_is_zero or counts.any():
                    segments = segmentation.labels[places[counts]].astype(np.intp)
                    placed = _Placed(cells.values[counts], weights[counts], segments)
            if placed is None:
                item = flat_item(item, cells.values, weights)
            else:
                lacking = segmentation.weight_lacking(placed.weights)
                item = flat_item(item, placed.values, placed.weights, lacking)
        result.items.append(item)
        result.placed.append(placed)
    return result


def split(tally: Tally, priors: Sequence[Empirical | None]) -> list[Split | None]:
    """Each item by segment, or None where it is the same in all.

    `priors` has each item's pseudo-samples, with weights that count samples.
    """
    segmentation = tally.segmentation
    results: list[Split | None] = [None] * len(tally.items)
    chosen = {
        position: placed
        for position, placed in enumerate(tally.placed)
        if placed is not None and placed.values.any()
    }
    if segmentation.public.shares.size == 1 or not chosen:
        return results
    pseudo = [_pseudo_samples(priors[position]) for position in chosen]
    plan = _plan(list(chosen.values()), pseudo, segmentation)
    for row, (position, placed) in enumerate(chosen.items()):
        own = _Plan(*(table[row] for table in plan))
        results[position] = _split(placed, pseudo[row], own, segmentation.public.shares)
    return results


def _pseudo_samples(prior: Empirical | None) -> tuple[Floats, Floats]:
    if prior is None:
        return np.empty(0), np.empty(0)
    return prior.samples, np.ones(prior.samples.size) if prior.weights is None else prior.weights


class _Plan(NamedTuple):
    """Each array is (items, segments), or (segments,) for one item."""

    chances: Floats
    kept: Floats  # the share of the weight of its cells above zero that a segment keeps
    own_chances: Floats  # the part of `chances` that those account for


def _pool_strengths(weights: Floats, sums: Floats, squares: Floats) -> Floats:
    """(items, 1): the variance within segments over that between them, or infinity.

    `weights` and `sums` are (items, segments), and `squares` is the (items,) sums of squares.
    """
    total, groups = weights.sum(axis=1), np.count_nonzero(weights, axis=1)
    level = sums.sum(axis=1) ** 2 / total
    between = np.nansum(sums**2 / weights, axis=1) - level
    within = squares - level - between
    within = np.where(within > 1e-9 * squares, within / np.maximum(total - groups, 1e-9), 0.0)
    signal = between - (groups - 1) * within
    size = total - (weights**2).sum(axis=1) / total
    return np.where(signal > 1e-9 * squares, within * size / signal, np.inf)[:, None]


def _plan(
    placed: list[_Placed], pseudo: list[tuple[Floats, Floats]], segmentation: Segmentation
) -> _Plan:
    shares, sizes = segmentation.public.shares, [each.values.size for each in placed]
    values, weights, segments = map(np.concatenate, zip(*placed, strict=True))
    places = np.repeat(np.arange(len(placed)) * shares.size, sizes) + segments
    values = values / np.repeat([each.values.max() for each in placed], sizes)

    def table(terms: np.ndarray) -> Floats:
        return np.bincount(places, terms, len(placed) * shares.size).reshape(-1, shares.size)

    above = table(weights * (values > 0))
    if segmentation.absent_is_zero:
        seen, strongest = np.maximum(shares * segmentation.weight, above), _STRONGEST_POOL
    else:
        seen, strongest = table(weights), np.inf
    prior_weight = np.array([[masses.sum()] for _, masses in pseudo])
    prior_above = np.array([[masses[points > 0].sum()] for points, masses in pseudo])
    total = seen.sum(axis=1, keepdims=True)
    from_samples = total / (total + prior_weight)
    with np.errstate(all="ignore"):
        strengths = np.minimum(_pool_strengths(seen, above, above.sum(axis=1)), strongest)
        kept = np.nan_to_num(seen / (seen + strengths))
        pooled = ((1 - kept) * seen).sum(axis=1, keepdims=True) + prior_weight
        pooled_above = ((1 - kept) * above).sum(axis=1, keepdims=True) + prior_above
        overall = above.sum(axis=1, keepdims=True) / total
        pool_chance = np.where(pooled > 0, pooled_above / pooled, overall)
        rates = from_samples * np.nan_to_num(above / seen)
        chances = kept * rates + (1 - kept * from_samples) * pool_chance

        squares = table(weights * values**2).sum(axis=1)
        strengths = _pool_strengths(above, table(weights * values), squares)
        stands_out = above / (above + strengths) >= _LEAST_OWN_SHARE
        stands_out &= table(values > 0) >= segmentation.fewest_own_cells
        kept = np.minimum(kept, above / (above + np.minimum(strengths, strongest)))
        kept = np.where(stands_out, kept, 0.0)
    return _Plan(np.minimum(chances, 1.0), kept, kept * rates)


def _split(placed: _Placed, pseudo: tuple[Floats, Floats], plan: _Plan, shares: Floats) -> Split:
    positive, prior_positive = placed.values > 0, pseudo[0] > 0
    values, weights, segments = (array[positive] for array in placed)
    points = np.concatenate((values, pseudo[0][prior_positive]))
    pool = np.concatenate(((1 - plan.kept[segments]) * weights, pseudo[1][prior_positive]))
    if not pool.any():
        pool[: weights.size] = weights
    pool /= pool.sum()
    from_pool = np.maximum(plan.chances - plan.own_chances, 0.0)
    masses = pool * (shares * from_pool).sum()
    numbers, sources = np.zeros(shares.size, np.intp), []
    if plan.kept.any():
        own = weights / np.bincount(segments, weights)[segments] * plan.own_chances[segments]
        masses[: own.size] += own * shares[segments]
        coarse_points, coarse_pool = _coarsened(points, pool)
        for segment in np.flatnonzero(plan.own_chances).tolist():
            inside = segments == segment
            samples = np.concatenate((values[inside], coarse_points))
            parts = np.concatenate((own[inside], from_pool[segment] * coarse_pool))
            sources.append(Empirical(samples, parts))
            numbers[segment] = len(sources)
        if (sharing := (numbers == 0) & (plan.chances > 0)).any():
            sources.append(Empirical(points, pool))
            numbers[sharing] = len(sources)
    at_zero = (shares * (1 - plan.chances)).sum()
    whole = Empirical(np.append(points, 0.0), np.append(masses, at_zero * (at_zero > 1e-14)))
    return Split(whole, SegmentSources(plan.chances, numbers, tuple(sources)))


def _coarsened(points: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """The same mean on few points. If there are few distinct ones already, they stay."""
    distinct, places = np.unique(points, return_inverse=True)
    masses = np.bincount(places, masses)
    if distinct.size > _POOL_BIN_ENDS.size:
        bins = _POOL_BIN_ENDS.searchsorted(np.cumsum(masses) - masses / 2)
        sums, masses = np.bincount(bins, masses * distinct), np.bincount(bins, masses)
        distinct = np.clip(sums / np.where(masses > 0, masses, 1.0), distinct[0], distinct[-1])
    return distinct[masses > 0], masses[masses > 0]
