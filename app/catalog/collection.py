"""One collection in memory: which items it has, and the state of each."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from app.catalog.entry import Entry
from app.catalog.rows import Rows
from app.catalog.settings import CollectionSettings


class Update(NamedTuple):
    """The new state of one item."""

    id: str
    # The revisions of its oldest and newest writes that are not sketched yet, if there are any.
    waiting: tuple[int, int] | None = None
    # With neither of these, the item keeps the sketch that it has.
    entry: Entry | None = None
    failure: str | None = None
    deleted: bool = False


class Collection:
    def __init__(self, name: str, settings: CollectionSettings, incarnation: bytes = b"") -> None:
        self.name = name
        self.settings = settings
        # Tells this collection from an earlier one of the same name.
        self.incarnation = incarnation
        # Of the last change that a query can see.
        self.revision = 0
        self.rows = Rows()
        self.row_of: dict[str, int] = {}
        self.waiting: dict[str, tuple[int, int]] = {}
        self.failures: dict[str, str] = {}
        self._waiting_spans: Counter[tuple[int, int]] = Counter()

    def apply(self, updates: Iterable[Update]) -> None:
        """Each item may appear once."""
        sketched: dict[str, Entry] = {}
        for item, waiting, entry, failure, deleted in updates:
            self._set_waiting(item, waiting)
            self.failures.pop(item, None)
            if (entry or failure or deleted) and item in self.row_of:
                self.rows.retire(self.row_of.pop(item))
            if entry:
                sketched[item] = entry
            elif failure:
                self.failures[item] = failure
        if sketched:
            rows = self.rows.add(list(sketched), list(sketched.values()))
            self.row_of.update(zip(sketched, rows, strict=True))

    def shows(self, revision: int) -> bool:
        """Whether queries see the write that was given this revision."""
        return self.revision >= revision and not any(
            first <= revision <= last for first, last in self._waiting_spans
        )

    def has_sketched(self, item: str, revision: int) -> bool:
        """Whether the worker is done with the item's writes up to this revision."""
        return item not in self.waiting or self.waiting[item][0] > revision

    def counts(self) -> dict[str, int]:
        """A replaced item counts as pending, though its old sketch still answers."""
        replaced = len(self.waiting.keys() & self.row_of.keys())
        return {
            "ready": len(self.row_of) - replaced,
            "pending": len(self.waiting),
            "failed": len(self.failures),
        }

    def _set_waiting(self, item: str, waiting: tuple[int, int] | None) -> None:
        if before := self.waiting.pop(item, None):
            self._waiting_spans[before] -= 1
            if not self._waiting_spans[before]:
                del self._waiting_spans[before]
        if waiting:
            self.waiting[item] = waiting
            self._waiting_spans[waiting] += 1
