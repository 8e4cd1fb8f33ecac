"""The one rule for totals: a label suggests it, and in any doubt the numbers must bear it out.

Rows are judged together with the others of the same label. They hold totals if
- the label is one that no item has, such as "Grand total", or the row names no item; or
- each of them is the sum (under "All" or "Mean", perhaps the mean) of all the other rows, or of
  those between it and the next such row above or below.
A label that fails both tests stays data, with a note. The columns of a wide table are judged in
the same way, by their names and row by row.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Indices, Mask
from app.errors import quoted
from app.importing.cells.labels import column_key
from app.importing.cells.numbers import NumberReader
from app.importing.cells.spelling import has_amount
from app.importing.report import Report
from app.importing.rules.marks import Mark, mark_of, may_have_marks, subject_of
from app.importing.table import Batch, Table, Wanted, capitalized

# Totals are often made from more digits than the rows show.
_TOLERANCE = 1e-3
# A table with more marked cells than this uses the words as data.
_MOST_MARKED_CELLS = 2_000_000
_OTHER_COLUMNS = 20
_IF_DATA = "If it is data, set totals=keep."


class _Label(NamedTuple):
    column: int
    text: str  # empty for a row that names no item and has no mark
    mark: Mark
    nameless: bool  # the row has no id, in a table where it should


class _Marked(NamedTuple):
    label: _Label
    row: int  # counted over the whole table
    place: str
    own: Floats  # (columns,)
    above: Floats  # (2, columns): the sums and counts of the unmarked rows above it


class TotalRows:
    """Leaves totals out of each batch. At the first marked row it looks through the whole table.

    `labels` are the columns in which to look for marks, `item` is that of the ids in a long table,
    and `wanted` is what the main pass reads.
    """

    def __init__(
        self,
        table: Table,
        labels: Sequence[int],
        item: int | None,
        wanted: Wanted,
        numbers: NumberReader,
        report: Report,
    ) -> None:
        self._table = table
        self._labels = labels
        self._item = item
        self._wanted = wanted
        self._numbers = numbers
        self._report = report
        self._names = set(map(column_key, table.names))
        self._rows: Indices | None = None
        self._passed = 0
        self.labels: set[str] = set()  # of the rows that hold totals

    def leave_out(self, batch: Batch) -> None:
        start, self._passed = self._passed, self._passed + len(batch)
        if self._rows is None and self._marks(batch, whole_rows=False):
            self._rows = np.array(self._survey(), np.intp)
        if self._rows is not None:
            first, last = np.searchsorted(self._rows, [start, self._passed])
            batch.left_out[self._rows[first:last] - start] = True

    def _marks(self, batch: Batch, whole_rows: bool = True) -> dict[int, _Label]:
        found: dict[int, _Label] = {}
        for column in self._labels:
            cells = batch.cells(column)
            if not may_have_marks(words := cells.words()):
                continue
            marks = {
                word: mark
                for word in set(words)
                if may_have_marks([word]) and (mark := mark_of(word))
            }
            for row, text in enumerate(cells.texts if marks else ()):
                mark = marks.get(text, Mark.NONE)
                if mark == Mark.OPENING:
                    near = {
                        other.strip().lower() for other in cells.texts[max(row - 1, 0) : row + 2]
                    }
                    opens = column != self._item or subject_of(text) in self._names | near
                    mark = Mark.PHRASE if opens else Mark.NONE
                if mark > (found[row].mark if row in found else Mark.NONE):
                    found[row] = _Label(column, text.strip(), mark, False)
        if self._item is not None:
            self._mark_nameless(batch, self._item, found, whole_rows)
        return found

    def _mark_nameless(
        self, batch: Batch, item: int, found: dict[int, _Label], whole_rows: bool
    ) -> None:
        ids = batch.cells(item)
        if not found and {"", " ", "-", "--", " --"}.isdisjoint(ids.coded()[0]):
            return
        dashes = {text for text in set(ids.texts) if not text.strip(" -–—")}
        rows = [
            row for row, text in enumerate(ids.texts) if text in dashes and not batch.left_out[row]
        ]
        # Such a row may have its mark in any cell, even in one past the header's end.
        width = min(len(batch.names), _OTHER_COLUMNS) + 1 if whole_rows and rows else 0
        columns = [batch.cells(at).texts for at in range(width)]
        for row in rows:
            labels = [
                _Label(at, c[row].strip(), mark_of(c[row]), True) for at, c in enumerate(columns)
            ]
            label = max(labels, key=lambda each: each.mark, default=None)
            if label and label.mark:
                found[row] = label
            elif not ids.texts[row].strip() or not whole_rows:
                found[row] = _Label(item, "", Mark.NONE, False)

    def _survey(self) -> list[int]:
        table, own = self._table, list(self._wanted.numbers)
        every = range(len(table.names))
        # A rate does not add up, but the counts beside it do.
        others = [
            at
            for at in (every[:_OTHER_COLUMNS] if self._item is not None else ())
            if at not in (*own, self._item) and has_amount(table.preview[at])
        ]
        judged = own[:1] if self._item is not None else own
        columns = [*own, *others]
        numbers = self._numbers.another()
        marked: list[_Marked] = []
        running, start = np.zeros((2, len(columns))), 0
        looked_at = sorted({*every[:_OTHER_COLUMNS], *self._labels, *self._wanted.columns})
        for batch in table.look_through(self._wanted._replace(columns=looked_at)):
            marks = self._marks(batch)
            values = numbers.read(batch.cells(*columns)) if columns else np.zeros(0)
            values = values.reshape(len(batch), len(columns))
            counts = ~np.isnan(values)
            counts[list(marks)] = False
            above = running + np.cumsum(np.stack([np.where(counts, values, 0), counts], 1), axis=0)
            for row, label in sorted(marks.items()):
                place = batch.where(row)
                marked.append(
                    _Marked(label, start + row, place, values[row].copy(), above[row].copy())
                )
            running, start = above[-1], start + len(batch)
            if len(marked) * (len(columns) + 8) > _MOST_MARKED_CELLS:
                self._report.note(
                    f"Rows such as {marked[0].place} are too many for totals, and are data."
                )
                return []
        return self._judge(marked, running, start, len(judged)) if marked else []

    def _judge(
        self, marked: list[_Marked], whole: Floats, row_count: int, judged: int
    ) -> list[int]:
        """The rows that hold totals. The first `judged` columns hold the samples."""
        by_label: dict[_Label, list[int]] = {}
        for at, each in enumerate(marked):
            by_label.setdefault(each.label, []).append(at)
        own = np.array([each.own for each in marked])
        may_be_mean = np.array([each.label.mark == Mark.AVERAGE for each in marked])
        spans = _spans(marked, whole)
        is_total = np.zeros(len(marked), np.bool_)
        # A second round counts the marked rows that proved to be data, such as "Colgate Total".
        for _ in range(2):
            matched = np.max(
                [_rows_summed(own, span, may_be_mean, judged) for span in spans], axis=0
            )
            for label, rows in by_label.items():
                needed = 1 if label.mark == Mark.PHRASE else 2
                adds_up = matched[rows].min() >= 1 and matched[rows].max() >= needed
                is_total[rows] |= adds_up or self._is_plain(label, len(rows), row_count)
            kept = np.stack([np.nan_to_num(own), ~np.isnan(own)], 1) * ~is_total[:, None, None]
            spans = [whole + kept.sum(axis=0) - kept]
        for label, rows in by_label.items():
            self._tell(label, marked[rows[0]].place, len(rows), bool(is_total[rows[0]]), row_count)
        return [each.row for each, total in zip(marked, is_total, strict=True) if total]

    def _is_plain(self, label: _Label, rows: int, row_count: int) -> bool:
        """Whether the label alone settles it. One that most rows have is a category."""
        if label.nameless:
            return True
        alone = self._item is None and rows == 1 and label.mark >= Mark.AVERAGE
        return (alone or label.mark == Mark.CERTAIN) and 2 * rows <= row_count

    def _tell(self, label: _Label, place: str, rows: int, is_total: bool, row_count: int) -> None:
        sign = f"is marked {quoted(label.text)}" if label.text else "names no item, and adds up"
        if is_total:
            self.labels.add(label.text.lower())
            reason = f"{capitalized(place)} holds totals: it {sign}."
            self._report.skip(
                "rows",
                None,
                reason if label.nameless or not label.text else f"{reason} {_IF_DATA}",
                rows,
            )
        elif label.text and (rows == 1 or (label.mark >= Mark.WORD and 2 * rows <= row_count)):
            kept_as = "an item" if label.column == self._item else "data"
            self._report.note(
                f"{quoted(label.text)} on {place} might be a total, but is not the sum of the "
                f"other rows, so it was read as {kept_as}."
            )


def _spans(marked: list[_Marked], whole: Floats) -> list[Floats]:
    """Sums and counts, each (marked, 2, columns), of the rows that a marked one may stand for."""
    above = np.array([each.above for each in marked])
    upward, downward = above.copy(), whole - above
    columns = np.array([each.label.column for each in marked])
    for column in np.unique(columns):
        same = np.flatnonzero(columns == column)
        upward[same[1:]] = downward[same[:-1]] = np.diff(above[same], axis=0)
    return [np.broadcast_to(whole, above.shape), upward, downward]


def _rows_summed(own: Floats, span: Floats, may_be_mean: Mask, judged: int) -> Floats:
    """For each marked row, how many rows it sums up in this span; 0 if it does not."""
    sums, counts = span[:, 0], span[:, 1]
    agrees = _agrees(own, sums, counts, may_be_mean[:, None]) & (counts > 0)
    telling = np.nan_to_num(own) != 0
    most = 2 * (agrees & telling)[:, :judged].sum(axis=1) > telling[:, :judged].sum(axis=1)
    beside = (agrees & telling & (counts > 1))[:, judged:].sum(axis=1) >= 2
    all_zero = ~telling[:, :judged].any(axis=1) & agrees[:, :judged].any(axis=1)
    return np.where(most | beside, counts.max(axis=1, initial=0), all_zero)


def _agrees(own: Floats, sums: Floats, counts: Floats, may_be_mean: Mask | bool) -> Mask:
    means = sums / np.maximum(counts, 1)
    return np.isclose(own, sums, _TOLERANCE) | (may_be_mean & np.isclose(own, means, _TOLERANCE))


class TotalColumns:
    """Follows the marked columns of a wide table, to say at its end which hold totals."""

    def __init__(self, names: Sequence[str], report: Report) -> None:
        self._names = names
        self._report = report
        marks = {at: mark_of(name) for at, name in enumerate(names) if may_have_marks([name])}
        self._marks = {at: mark for at, mark in marks.items() if mark}
        self._differs: set[int] = set()
        self._adds_up: set[int] = set()

    def watch(self, columns: Sequence[int], values: Floats) -> None:
        """`values` is (rows, columns)."""
        marks = np.array([self._marks.get(at, 0) for at in columns] if self._marks else [])
        for place in np.flatnonzero(marks).tolist():
            others = marks <= Mark.OPENING
            others[place] = False
            own, rest = values[:, place], values[:, others]
            sums, counts = np.nansum(rest, axis=1), (~np.isnan(rest)).sum(axis=1)
            agrees = _agrees(own, sums, counts, bool(marks[place] == Mark.AVERAGE))
            if not (agrees | np.isnan(own)).all():
                self._differs.add(columns[place])
            if (agrees & (own != 0)).any() and others.sum() > 1:
                self._adds_up.add(columns[place])

    def among(self, columns: Sequence[int], row_labels: set[str]) -> list[int]:
        """`row_labels` marked rows of totals. A pivot table has the same word on both margins."""
        totals = []
        for at in (at for at in columns if at in self._marks and len(columns) > 1):
            name, mark = self._names[at], self._marks[at]
            plain = mark == Mark.CERTAIN or name.lower() in row_labels
            if plain or at in self._adds_up - self._differs:
                totals.append(at)
                self._report.skip(
                    "column", name, f"It holds totals of the other columns. {_IF_DATA}"
                )
            elif mark > Mark.OPENING:
                self._report.note(
                    f"{quoted(name)} might be a total, but is not the sum of the other columns, so "
                    "it was read as an item. If it is none, name it in ignore_columns."
                )
        return totals
