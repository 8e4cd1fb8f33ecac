"""The result of an import, and the account of what it left out."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from app import limits
from app.errors import InvalidRequest, counted, quoted
from app.items import Item

Kind = Literal["column", "item", "cells", "rows"]

_LISTED_PER_KIND = 25


class Skipped(BaseModel):
    """A part of the file that was left out."""

    model_config = ConfigDict(frozen=True)

    kind: Kind
    name: str | None = Field(description="The column or item concerned, if it is a single one.")
    count: int = Field(description="How many columns, items, cells or rows.")
    reason: str


class ColumnRole(BaseModel):
    """A column of the file, and what it was read as."""

    name: str
    role: str | None
    examples: list[str]


@dataclass(frozen=True, slots=True)
class Imported:
    items: list[Item]
    skipped: list[Skipped] = field(default_factory=list)
    clipped: int = 0  # negative samples of `items` that count as zero
    samples: int = 0  # held by `items`
    notes: list[str] = field(default_factory=list)  # guesses that a user may want to check
    collection: dict[str, Any] | None = None  # an export's settings, unparsed
    columns: list[ColumnRole] = field(default_factory=list)

    def report(self, dry_run: bool = False) -> dict[str, Any]:
        """This import's part of the reply."""
        return {
            "samples": self.samples,
            "clipped": self.clipped,
            "skipped": [entry.model_dump() for entry in self.skipped],
            "notes": [*self.notes],
            "columns": [column.model_dump() for column in self.columns],
        }


class Report:
    """Collects omissions and notes while a file is read. Its size does not grow with the file."""

    def __init__(self) -> None:
        self._notes: list[str] = []
        self._skipped: list[Skipped] = []
        self._entries: Counter[Kind] = Counter()
        self._unlisted: Counter[Kind] = Counter()

    def note(self, text: str) -> None:
        self._notes.append(text)

    def skip(self, kind: Kind, name: str | None, reason: str, count: int = 1) -> None:
        if not count:
            return
        self._entries[kind] += 1
        if self._entries[kind] > _LISTED_PER_KIND:
            self._unlisted[kind] += count
        else:
            name = name[: limits.ID_LENGTH] if name else None
            self._skipped.append(Skipped(kind=kind, name=name, count=count, reason=reason))

    def skip_short_item(self, name: str, samples: int, min_samples: int) -> None:
        if samples:
            reason = f"It has {counted(samples, 'sample')}, and min_samples is {min_samples:,}."
        else:
            reason = "All its values are missing."
        self.skip("item", name, reason)

    def result(
        self, items: list[Item], clipped: int, collection: dict[str, Any] | None = None
    ) -> Imported:
        """The finished import, which later notes still reach. Only an export may be empty."""
        if not items and collection is None:
            raise InvalidRequest(self._why_empty())
        rest = [
            Skipped(kind=kind, name=None, count=count, reason="More of this kind, not listed.")
            for kind, count in self._unlisted.items()
        ]
        samples = sum(item.samples.size for item in items if item.samples is not None)
        return Imported(items, self._skipped + rest, clipped, samples, self._notes, collection)

    def _why_empty(self) -> str:
        for kind in ("item", "column"):
            for entry in self._skipped:
                if entry.kind == kind and entry.name:
                    return (
                        f"No item is left to import. The {kind} {quoted(entry.name)}, for one, "
                        f"was left out: {entry.reason} Check the file and the options."
                    )
        return "The file holds no samples. Check that it was saved in full."
