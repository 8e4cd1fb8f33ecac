"""Sketches in numbered rows, and the table that bounds their gains.

A row never changes while a query may read it. A replaced item gets another row, and its old one
is used again only after every query that began before the change has ended. So a long query
runs in a thread, on one revision, without a lock and without copying the collection.
"""

import sys
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Indices, Mask, Singles
from app.catalog.arena import Arena
from app.catalog.attributes import AttributeTable
from app.catalog.entry import Entry, PackedSketch, Traits
from app.kernels import screening, shelves
from app.kernels.screening import COLUMNS, NO_PATCH
from app.selection.pool import Pool, sample_by_mean, screen_knots
from app.valuations import Supports

_COLUMNS = {
    "ids": object,
    "groups": object,
    "group_codes": np.int64,
    "alive": bool,
    "fingerprints": np.int64,
    "means": float,
    "costs": float,
    "excesses": float,
    "maxima": float,
    "threshold_masses": float,
}
_ATOMS_PER_SLICE = 32_768


def group_code(group: str | None) -> int:
    return 0 if group is None else hash(group)


class Screen(NamedTuple):
    knots: Floats
    table: Singles

    @classmethod
    def blank(cls, knots: Floats, capacity: int) -> "Screen":
        return cls(knots, np.zeros((capacity, COLUMNS), np.float32))


class Rows:
    def __init__(self) -> None:
        self.atoms = 1  # the most that any item has had
        self.columns = {name: np.zeros(0, kind) for name, kind in _COLUMNS.items()}
        self.attributes = AttributeTable()
        self._arena = Arena()
        self._used = 0
        self._free: list[int] = []
        self._screen = Screen.blank(np.array([0.0, 1.0]), 0)
        # A screen on newer knots, filled up to `_refilled` and not yet in use.
        self._next_screen: Screen | None = None
        self._refilled = 0
        self._writes_until_refit = 0
        self._retired: deque[tuple[int, int]] = deque()  # (clock, row)
        self._clock = 0
        self._readers: Counter[int] = Counter()

    def alive(self) -> Mask:
        """A copy, so that it keeps telling which rows this revision has."""
        return self.columns["alive"][: self._used].copy()

    def supports(self, rows: Indices) -> Supports:
        return Supports(*shelves.gather(self._arena.shelf, rows, False))

    def spreads(self, rows: Indices) -> Supports:
        return Supports(*shelves.gather(self._arena.shelf, rows, True))

    def pool(self, rows: Indices | slice, deadline: float) -> Pool:
        """A slice from 0 shares the arrays; other rows are copied from them."""

        def part(array: np.ndarray) -> np.ndarray:
            return array[rows] if isinstance(rows, slice) else array.take(rows, axis=0)

        columns, (numbers, places, scales), screen = self.columns, self._arena.shelf, self._screen
        return Pool(
            part(columns["ids"]),
            part(columns["means"]),
            part(columns["fingerprints"]),
            (numbers, part(places), scales),
            (screen.knots, part(screen.table), *NO_PATCH),
            self.atoms,
            deadline,
        )

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Keep the rows that are alive now as they are."""
        began = self._clock
        self._readers[began] += 1
        try:
            yield
        finally:
            self._readers -= Counter({began: 1})

    def switch(self, shown: Sequence[int], retired: Sequence[int]) -> None:
        self.columns["alive"][np.array(shown, np.intp)] = True
        self.columns["alive"][np.array(retired, np.intp)] = False
        self._retired.extend((self._clock, row) for row in retired)
        self._clock += 1

    def copy(self, rows: Sequence[int], traits: Sequence[Traits]) -> list[int]:
        """New rows with the same sketches and these traits. They are not alive until `switch`."""
        (numbers, places, _), columns, entries = self._arena.shelf, self.columns, []
        for row, own in zip(rows, traits, strict=True):
            start, atoms, spread_atoms = places[row].tolist()
            ends = start + np.cumsum([0, atoms, atoms, spread_atoms, spread_atoms])
            a, b, c, d = (numbers[ends[at] : ends[at + 1]].tobytes() for at in range(4))
            facts = [columns[name][row] for name in ("excesses", "means", "maxima")]
            sketch = PackedSketch((a, b, c, d), *facts, columns["threshold_masses"][row], 1.0)
            entries.append(Entry(sketch, own))
        copies = self.add([columns["ids"][row] for row in rows], entries)
        self.columns["alive"][copies] = False
        return copies

    def add(self, ids: Sequence[str], entries: Sequence[Entry]) -> list[int]:
        rows = self._claim(len(entries))
        self._arena.store(rows, [entry.sketch.arrays for entry in entries])
        self.atoms = max(self.atoms, max(len(entry.sketch.arrays[0]) for entry in entries) // 8)
        self.attributes.store(rows, [entry.traits for entry in entries])
        at = np.array(rows)
        for name, column in {
            "ids": ids,
            "groups": [entry.traits.group and sys.intern(entry.traits.group) for entry in entries],
            "group_codes": [group_code(entry.traits.group) for entry in entries],
            "alive": True,
            "fingerprints": [hash(entry.sketch.arrays[:2]) for entry in entries],
            "costs": [entry.traits.cost for entry in entries],
            "excesses": [entry.sketch.excess for entry in entries],
            "maxima": [entry.sketch.maximum for entry in entries],
            "threshold_masses": [entry.sketch.threshold_mass for entry in entries],
        }.items():
            self.columns[name][at] = column
        for start in range(0, len(rows), self._slice):
            part = at[start : start + self._slice]
            self.columns["means"][part] = self.supports(part).means()
        for screen in filter(None, (self._screen, self._next_screen)):
            screen.table[at] = screening.rows(screen.knots, self._arena.shelf, at)
        self._writes_until_refit -= len(rows)
        return rows

    @property
    def untidy(self) -> bool:
        """Knots are fitted again once a quarter as many rows were written as they were fitted to.

        So upkeep adds a constant to the cost of a write.
        """
        return self._writes_until_refit < 0 or self._next_screen is not None

    def tidy(self) -> None:
        """Do about a millisecond of the upkeep that `untidy` asks for."""
        if self._next_screen is None:
            alive = np.flatnonzero(self.alive())
            self._writes_until_refit = alive.size // 4
            if not alive.size:
                return
            sample = alive[sample_by_mean(self.columns["means"][alive], 256)]
            knots = screen_knots(self._arena.shelf, sample)
            self._next_screen = Screen.blank(knots, len(self._screen.table))
            self._refilled = 0
        knots, table = self._next_screen
        start = self._refilled
        self._refilled = stop = min(start + self._slice, self._used)
        table[start:stop] = screening.rows(knots, self._arena.shelf, np.arange(start, stop))
        if stop == self._used:
            self._screen, self._next_screen = self._next_screen, None

    @property
    def _slice(self) -> int:
        return max(1, _ATOMS_PER_SLICE // max(self.atoms, COLUMNS))

    def _claim(self, count: int) -> list[int]:
        oldest_reader = min(self._readers, default=self._clock)
        while self._retired and self._retired[0][0] < oldest_reader:
            self._free.append(self._retired.popleft()[1])
            self._arena.release(self._free[-1])
        rows = [self._free.pop() for _ in range(min(count, len(self._free)))]
        needed = self._used + count - len(rows)
        if needed > len(self._screen.table):
            self._grow(needed + needed // 2)
        rows += range(self._used, needed)
        self._used = needed
        return rows

    def _grow(self, capacity: int) -> None:
        used = self._used

        def grown(array: np.ndarray) -> np.ndarray:
            larger = np.zeros((capacity, *array.shape[1:]), array.dtype)
            larger[:used] = array[:used]
            return larger

        self.columns = {name: grown(column) for name, column in self.columns.items()}
        self._arena.grow(capacity)
        self._screen = self._screen._replace(table=grown(self._screen.table))
        if self._next_screen is not None:
            self._next_screen = self._next_screen._replace(table=grown(self._next_screen.table))
