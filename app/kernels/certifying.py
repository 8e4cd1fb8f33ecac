"""What certificates need of each candidate, in one pass over its atoms."""

import numpy as np

from app.arrays import Floats, Indices
from app.kernels.compiler import compiled, inner
from app.kernels.layout import Items, Support, sketch_at, sketch_in, spread_of, support_of
from app.kernels.machine import larger, new_floats


@inner
def _cell_means(steps: Support, knots: Floats, per_width: Floats, out: Floats) -> None:
    """The mean of P(Y > t) between the knots, and last its integral beyond them."""
    cell, height, ending, area = np.uintp(knots.size - 1), 0.0, 0.0, 0.0
    # Walking down keeps the tail's small masses.
    for back in range(steps.values.size):
        at = np.uintp(steps.values.size - 1 - back)
        point = steps.values[at] * steps.scale
        while cell and point < knots[cell]:
            out[cell] = (height + area * per_width[cell]) * steps.factor
            cell, height, area = cell - np.uintp(1), ending, 0.0
        ending += steps.masses[at]
        area += steps.masses[at] * (point - knots[cell])
    out[cell] = (height + area * per_width[cell]) * steps.factor
    for lower in range(cell):
        out[lower] = ending * steps.factor


@inner
def _invert_widths(knots: Floats, out: Floats) -> None:
    for at in range(knots.size - 1):
        out[at] = 1 / (knots[at + 1] - knots[at])
    out[knots.size - 1] = 1


@compiled
def survival_means(
    items: Items, positions: Indices, segment: int, spread: bool, knots: Floats
) -> Floats:
    """(items, knots): the mean of P(Y > t), or of P(Z > t), from each knot to the next.

    The knots ascend from 0, and the last column is the integral beyond the last.
    """
    result, per_width, edges = np.empty((positions.size, knots.size)), new_floats(knots.size), 0
    _invert_widths(knots, per_width)
    for at in range(positions.size if spread else 0):
        edges = larger(edges, sketch_at(sketch_in(items, positions[at], segment)[0]).edges)
    spare = new_floats(edges)
    for at in range(positions.size):
        item = support_of(items, positions[at], segment)
        if spread:
            item = spread_of(sketch_in(items, positions[at], segment)[0], item, spare)[0]
        _cell_means(item, knots, per_width, result[at])
    return result


@compiled
def step_means(breaks: Floats, drops: Floats, knots: Floats) -> Floats:
    """As `survival_means`, of each row's function Σⱼ drops[j] · 1[t < breaks[j]]. Breaks ascend."""
    result, per_width = np.empty((len(breaks), knots.size)), new_floats(knots.size)
    _invert_widths(knots, per_width)
    for row in range(len(breaks)):
        _cell_means(Support(breaks[row], drops[row], 1.0, 1.0, 0.0), knots, per_width, result[row])
    return result


@compiled
def largest_gaps(
    values: Floats, masses: Floats, spread_values: Floats, spread_masses: Floats
) -> Floats:
    """For each item, the most by which E (Z − t)⁺ exceeds E (Y − t)⁺, or else 0. Rows ascend."""
    gaps = new_floats(len(values))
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
            gap = larger(gap, moment_surplus - mass_surplus * value)
        gaps[row] = gap
    return gaps
