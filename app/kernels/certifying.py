"""The inner loops of certificates. Each is one flat pass over arrays that numpy has prepared."""

import numpy as np
from numpy.typing import NDArray

from app.arrays import Floats, Indices, Mask
from app.kernels.compiler import compiled, inlined

_LOOKUP_BITS = 10


@compiled
def cell_means(breaks: Floats, drops: Floats, knots: Floats) -> Floats:
    """The mean of each row's step function Σⱼ drops[j] · 1[t < breaks[j]] between the knots.

    Both arrays are (rows, steps), and the knots ascend from 0. The result is (rows, knots), and
    its last column is the integral beyond the last knot. With an item's values as the breaks and
    their masses as the drops, the function is P(Y > t).
    """
    last, result = knots.size - 1, np.empty((len(breaks), knots.size))
    # Positive floats are ordered as their bits are, so a table on the high bits finds the cell.
    lowest, shift = np.float64(knots[1]).view(np.int64) - 1, 0
    while (np.float64(knots[last]).view(np.int64) - lowest) >> shift >> _LOOKUP_BITS:
        shift += 1
    lookup, cell = np.empty(1 << _LOOKUP_BITS, np.uintp), 0
    for entry in range(lookup.size):
        start = lowest + (entry << shift)
        while cell < last and np.float64(knots[cell + 1]).view(np.int64) <= start:
            cell += 1
        lookup[entry] = cell
    ending, areas = np.empty(knots.size), np.empty(knots.size)
    for at in range(knots.size):
        ending[at] = areas[at] = 0.0
    one = np.uintp(1)
    for row in range(len(breaks)):
        for step in range(breaks.shape[1]):
            point = breaks[row, step]
            entry = max(np.float64(point).view(np.int64) - lowest, 0) >> shift
            place = lookup[np.uintp(min(entry, lookup.size - 1))]
            while place < last and knots[place + one] <= point:
                place += one
            ending[place] += drops[row, step]
            areas[place] += drops[row, step] * (point - knots[place])
        result[row, last], height = areas[last], ending[last]
        ending[last] = areas[last] = 0.0
        for back in range(last):
            place = np.uintp(last - 1 - back)
            result[row, place] = height + areas[place] / (knots[place + one] - knots[place])
            height += ending[place]
            ending[place] = areas[place] = 0.0
    return result


@compiled
def largest_gaps(
    values: Floats, masses: Floats, spread_values: Floats, spread_masses: Floats
) -> Floats:
    """For each item, the most by which E (Z − t)⁺ exceeds E (Y − t)⁺, or else 0. Rows ascend."""
    gaps = np.empty(len(values))
    for row in range(len(values)):
        edge, gap, mass_surplus, moment_surplus = spread_values.shape[1] - 1, 0.0, 0.0, 0.0
        # The difference peaks only at atoms of Y. Walking down keeps the tail's small masses.
        for back in range(values.shape[1]):
            atom = values.shape[1] - 1 - back
            value = values[row, atom]
            while edge >= 0 and spread_values[row, edge] >= value:
                mass_surplus += spread_masses[row, edge]
                moment_surplus += spread_masses[row, edge] * spread_values[row, edge]
                edge -= 1
            mass_surplus -= masses[row, atom]
            moment_surplus -= masses[row, atom] * value
            gap = max(gap, moment_surplus - mass_surplus * value)
        gaps[row] = gap
    return gaps


@inlined
def _sift_down(keys: Floats, positions: Indices, size: int, at: int) -> None:
    key, position = keys[at], positions[at]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and keys[child + 1] > keys[child]
        if keys[child] <= key:
            break
        keys[at], positions[at], at = keys[child], positions[child], child
    keys[at], positions[at] = key, position


@compiled
def best_within_classes(
    scores: Floats,
    allowed: Mask,
    slots: int,
    classes: NDArray[np.int32],
    minimums: Indices,
    maximums: Indices,
) -> tuple[Indices, bool]:
    """The at most `slots` items with the largest total score, and whether they meet the minimums.

    Each item is in one class, or in none (−1). `classes` is empty if there are none at all.
    Taking items by falling score is then optimal, if slots are kept back for the minimums.
    """
    counts, unmet = np.empty(minimums.size, np.intp), 0
    for at in range(counts.size):
        counts[at] = 0
        unmet += max(minimums[at], 0)
    keys, positions, size = np.empty(scores.size), np.empty(scores.size, np.intp), 0
    for at in range(scores.size):
        keys[size], positions[size] = scores[at], at
        size += allowed[at] and (unmet > 0 or scores[at] > 0)
    for at in range(size // 2):
        _sift_down(keys, positions, size, size // 2 - 1 - at)
    chosen, taken, spare = np.empty(max(min(slots, size), 0), np.intp), 0, slots - unmet
    while size and spare >= 0 and (unmet or (spare and keys[0] > 0)):
        position, worthwhile = positions[0], spare > 0 and keys[0] > 0
        own = classes[position] if classes.size else -1
        needed = own >= 0 and counts[own] < minimums[own]
        if needed or (worthwhile and (own < 0 or counts[own] < maximums[own])):
            chosen[taken] = position
            taken, unmet, spare = taken + 1, unmet - needed, spare - (not needed)
            if own >= 0:
                counts[own] += 1
        size -= 1
        keys[0], positions[0] = keys[size], positions[size]
        _sift_down(keys, positions, size, 0)
    return chosen[:taken], unmet == 0
