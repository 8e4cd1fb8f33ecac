"""A grid of values that many items share, and their masses moved onto it."""

import numpy as np

from app.arrays import Floats
from app.valuations.supports import Supports

SMALLEST_KNOT = 1e-250


def fit_knots(atoms: Floats, count: int) -> Floats:
    """At most `count` ascending knots from 0, dense where the given atoms are."""
    points = np.sort(atoms[atoms > SMALLEST_KNOT])
    if not points.size:
        return np.array([0.0, 1.0])
    distinct = points[np.append(True, points[1:] > points[:-1])]
    if distinct.size < count // 2:
        between = np.geomspace(distinct[0] / 4, distinct[-1], count - 1 - distinct.size)
        return np.unique(np.concatenate(([0.0], distinct, between)))
    # Half the knots follow the atoms' ranks. The rest follow their logarithms, with wide gaps
    # shortened, so that one extreme item takes few of them.
    gaps = np.minimum(np.diff(np.log(distinct)), 0.25)
    progress = np.append(0.0, np.cumsum(gaps + gaps.mean()))
    picked = progress.searchsorted(np.arange(count - 2) * (progress[-1] / (count - 2)))
    return np.unique(np.concatenate(([0.0], distinct[picked], distinct[-1:])))


def spread(items: Supports, knots: Floats, columns: int) -> Floats:
    """(items, columns) masses on the knots. Atoms at 0 are left out; G(0) is 0.

    An atom above the last knot counts as if it were on it. `columns` exceeds the knots' count.
    """
    count = len(items.values)
    position = np.interp(items.values, knots, np.arange(knots.size, dtype=np.float64))
    cell = position.astype(np.intp)
    position -= cell
    position *= items.probabilities
    staying = items.probabilities - position
    staying[items.values == 0] = 0
    cell += np.arange(0, count * columns, columns)[:, None]
    masses = np.bincount(cell.ravel(), staying.ravel(), count * columns)
    masses[1:] += np.bincount(cell.ravel(), position.ravel(), count * columns)[:-1]
    return masses.reshape(count, columns).astype(np.float64, copy=False)
