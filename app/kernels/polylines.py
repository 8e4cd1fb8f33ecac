"""Gain curves of the valuations of the largest values, which are convex polylines.

v = ∫ E W(N(t)) dt, where N(t) counts the items above t and W sums the first rank weights. So the
gain curve has slope E weights[N(t)]. A curve is its count of knots and of ranks, and then rows of
a number a knot: the knots, the heights, the slopes to their right, and P(N = n) there for each n.
"""

import numpy as np
from numpy.typing import NDArray

from app.arrays import Floats
from app.kernels.compiler import inner
from app.kernels.layout import Support
from app.kernels.machine import stack_cells

KNOTS, RANKS, ROWS = range(3)


def empty(first_weight: float) -> list[float]:
    return [1, 1, 0, 0, first_weight, 1]


@inner
def heights(
    lines: Floats, knots: int, points: Floats, scale: float, cells: NDArray[np.uint32], out: Floats
) -> None:
    """A polyline at the scaled points, and the knot before each.

    `lines` starts with three rows of `knots` numbers: the knots, the heights and the slopes.
    """
    for at in range(points.size):
        cells[at] = 0
    # All points take each step of the bisection together, so none waits for another.
    width, row = knots, np.uint32(knots)
    while width > 1:
        half = np.uint32(width // 2)
        for at in range(points.size):
            cells[at] += half * np.uint32(lines[cells[at] + half] <= points[at] * scale)
        width -= width // 2
    for at in range(points.size):
        cell = cells[at]
        out[at] = lines[cell + row] + lines[cell + row + row] * (points[at] * scale - lines[cell])


@inner
def size_with(weights: Floats, curve: Floats, item: Support) -> int:
    ranks = min(int(curve[RANKS]) + 1, weights.size)
    return ROWS + (3 + ranks) * (int(curve[KNOTS]) + item.values.size)


@inner
def add(
    weights: Floats,
    curve: Floats,
    item: Support,
    new: Floats,
    spare: Floats,
    passed: NDArray[np.uint32],
) -> float:
    """Write the curve with one more item to `new`, and return the item's gain.

    `spare` has room for two numbers an atom and two more, and `passed` for a number a new knot.
    """
    known, known_ranks, atoms = int(curve[KNOTS]), int(curve[RANKS]), item.values.size
    size, ranks, old = known + atoms, min(known_ranks + 1, weights.size), curve[ROWS:]
    new[KNOTS], new[RANKS] = size, ranks
    knots, levels, slopes = new[ROWS:], new[ROWS + size :], new[ROWS + 2 * size :]
    # The item's mass below and above each gap between its atoms.
    below, above = spare, spare[atoms + 1 :]
    for place in range(size):
        passed[place], slopes[place] = 0, 0
    cells, gain = stack_cells(), 0.0
    for start in range(0, atoms, cells.size):
        points, masses = item.values[start : start + cells.size], item.masses[start:]
        heights(old, known, points, item.scale, cells, spare)
        for at in range(points.size):
            gain += spare[at] * masses[at]
            passed[np.uintp(cells[at] + start + at + 1)] = 1
    low, high = item.zero_mass, 0.0
    for at in range(atoms):
        below[at], above[np.uintp(atoms - at)] = low, high
        low += item.factor * item.masses[at]
        high += item.factor * item.masses[np.uintp(atoms - 1 - at)]
    below[atoms], above[0] = low, high
    # `passed` turns from marking the item's atoms to counting those at or before each knot.
    count, last = np.uintp(0), 0.0
    for place in range(size):
        count += passed[place]
        passed[place] = count
        last = item.values[count - np.uintp(1)] * item.scale if count else 0.0
        knots[place] = max(old[np.uintp(place) - count], last)
    for rank in range(ranks):
        chances, weight = new[ROWS + (3 + rank) * size :], weights[rank]
        staying, rising = old[(3 + rank) * known :], old[(2 + rank) * known :]
        for place in range(size):
            gap, chance = passed[place], 0.0
            if rank < known_ranks:
                chance = staying[np.uintp(place) - gap] * below[gap]
            if rank:
                chance += rising[np.uintp(place) - gap] * above[gap]
            chances[place] = chance
            slopes[place] += weight * chance
    level = levels[0] = 0.0
    for place in range(size - 1):
        level += (knots[place + 1] - knots[place]) * slopes[place]
        levels[place + 1] = level
    return gain * item.factor
