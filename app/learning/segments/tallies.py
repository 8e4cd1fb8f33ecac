"""Each item's cells, placed in the segments of a fit, and then moved to agree with its prior."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Indices
from app.distributions import Empirical
from app.items import Item
from app.learning.segments.cells import cells_of, flat_item
from app.learning.segments.segmentation import Segmentation

# A piece of a distribution with less than this share of the mass above it is only rounding.
_SLIVER = 1e-9


class Placed(NamedTuple):
    """One item's cells. Each array is (cells,)."""

    values: Floats
    weights: Floats
    segments: Indices


class Tally(NamedTuple):
    items: list[Item]  # as plain weighted samples, already aged
    placed: list[Placed | None]  # None for an item that is the same in every segment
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
                    placed = Placed(cells.values[counts], weights[counts], segments)
            if placed is None:
                item = flat_item(item, cells.values, weights)
            else:
                lacking = segmentation.weight_lacking(placed.weights)
                item = flat_item(item, placed.values, placed.weights, lacking)
        result.items.append(item)
        result.placed.append(placed)
    return result


def moved(placed: Placed, learned: Empirical, segmentation: Segmentation) -> Placed:
    """The cells, absent zeros included, each moved to the same quantiles of `learned`.

    Together they then have the learned distribution, and each segment keeps its rank. Adding the
    prior's pseudo-samples to every segment would instead make the segments alike, though a prior
    says nothing of how they differ.
    """
    count = segmentation.count
    values, weights, segments = _with_ranked_zeros(placed, segmentation)
    # Quantiles count from the top, where small masses would otherwise be lost in rounding.
    ranks = np.unique(-values, return_inverse=True)[1]
    pairs, places = np.unique(ranks * count + segments, return_inverse=True)
    ranks, segments, weights = pairs // count, pairs % count, np.bincount(places, weights)
    rank_weights = np.bincount(ranks, weights)
    targets, places = np.unique(-learned.samples, return_inverse=True)
    rank_ends, target_ends = _ends(rank_weights), _ends(np.bincount(places, learned.weights))

    # A piece is the overlap of one rank's quantiles with one target's.
    ends = np.sort(np.concatenate((rank_ends, target_ends)))
    masses = ends - np.concatenate(([0.0], ends[:-1]))
    ends, masses = ends[masses > _SLIVER * ends], masses[masses > _SLIVER * ends]
    piece_ranks = rank_ends.searchsorted(ends)
    piece_values = 0.0 - targets[target_ends.searchsorted(ends)]

    # Each piece is shared among the segments that hold its rank.
    firsts = ranks.searchsorted(piece_ranks)
    holders = ranks.searchsorted(piece_ranks, side="right") - firsts
    pieces = np.repeat(np.arange(ends.size), holders)
    at = np.arange(pieces.size) + (firsts + holders - np.cumsum(holders))[pieces]
    shared = weights[at] / rank_weights[ranks[at]] * masses[pieces] * weights.sum()
    return Placed(piece_values[pieces], shared, segments[at])


def _with_ranked_zeros(placed: Placed, segmentation: Segmentation) -> Placed:
    """Each segment's zeros as two cells, of which the first, at 0, outranks the second, at −1.

    The first's share of them is the mean of this item's chance there and a typical item's. So a
    prior that raises the item's chance does so where it is likely, not where nothing sells.
    """
    count, positive = segmentation.count, placed.values > 0
    values, weights, segments = (array[positive] for array in placed)
    above = np.bincount(segments, weights, count)
    if segmentation.absent_is_zero:
        seen = segmentation.public.shares * segmentation.weight
    else:
        seen = np.bincount(placed.segments, placed.weights, count)
    holding = np.flatnonzero(seen - above > _SLIVER * seen)
    zeros = (seen - above)[holding]
    chances = (above[holding] / seen[holding] + segmentation.chances[holding]) / 2
    return Placed(
        np.concatenate((values, np.repeat([0.0, -1.0], holding.size))),
        np.concatenate((weights, zeros * chances, zeros * (1 - chances))),
        np.concatenate((segments, holding, holding)),
    )


def _ends(masses: Floats) -> Floats:
    sums = np.cumsum(masses)
    return sums / sums[-1]
