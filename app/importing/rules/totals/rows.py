"""Rows that hold totals. Those that have the same label are judged together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Indices, Mask
from app.errors import quoted
from app.importing.cells.numbers import NumberReader
from app.importing.cells.spelling import has_amount
from app.importing.report import Report
from app.importing.rules.totals.marks import IF_DATA, Mark, adds_up, mark_of, may_have_marks
from app.importing.table import Batch, Table, Wanted, capitalized

# A table with more marked cells than this uses the words as data.
_MOST_MARKED_CELLS = 2_000_000
_COLUMNS_LOOKED_AT = 20
_WORDS_REMEMBERED = 200_000
_NO_ID = {"", " ", "-", "--", " -", " --", "–", "—"}


class _Label(NamedTuple):
    column: int
    text: str  # empty for a row that has neither an id nor a mark
    lacks_id: bool = False


class _Marked(NamedTuple):
    label: _Label
    mark: Mark
    row: int  # counted over the whole table
    place: str
    own: Floats  # (columns,)
    above: Floats  # (2, columns): the sums and counts of the unmarked rows above it


class _Evidence(NamedTuple):
    """What is known of the rows that share a label."""

    mark: Mark
    lacks_id: bool
    names_item: bool  # the label stands in a long table's column of ids
    is_wide: bool
    is_common: bool  # most rows have the label, so it is a category
    is_lone_edge: bool  # one row has it, at the table's top or bottom
    cannot_add_up: bool  # that row has no numbers, or larger ones than the others' sums
    rows_summed: Floats  # for each of the rows, how many others it is the sum of

    def shows_total(self) -> bool:
        is_plain_edge = self.is_lone_edge and self.mark == Mark.WORD
        if self.lacks_id or (is_plain_edge and self.cannot_add_up):
            return True
        # No row of a wide table names an item, so less is asked of its label.
        is_wide_edge = self.is_wide and self.is_lone_edge and self.mark in (Mark.WORD, Mark.AVERAGE)
        if (self.mark == Mark.CERTAIN or is_wide_edge) and not self.is_common:
            return True
        # A row equals one other by chance too often for a vague label to be believed.
        is_clear = is_plain_edge or self.mark == Mark.SUBTOTAL
        is_clear |= self.mark == Mark.PHRASE and not self.names_item
        return self.rows_summed.min() >= 1 and self.rows_summed.max() >= (1 if is_clear else 2)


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
        # The column in which a total may have a gap: the ids, or a wide table's days or the like.
        self._key = item
        if item is None and 0 not in wanted.numbers:
            cells = table.preview[0]
            self._key = 0 if 4 * cells.count("") <= len(cells) + 1 else None
        self._wanted = wanted
        self._numbers = numbers
        self._report = report
        self._rows: Indices | None = None
        self._passed = 0
        self._unmarked: set[str] = set()
        self.labels: set[str] = set()  # of the rows that hold totals, in lower case

    def leave_out(self, batch: Batch) -> None:
        start, self._passed = self._passed, self._passed + len(batch)
        if self._rows is None and (self._marks(batch) or self._rows_without_id(batch)):
            self._rows = np.array(self._survey(), np.intp)
        if self._rows is not None:
            first, last = np.searchsorted(self._rows, [start, self._passed])
            batch.left_out[self._rows[first:last] - start] = True

    def _marks(self, batch: Batch) -> dict[int, tuple[Mark, _Label]]:
        """By row."""
        found: dict[int, tuple[Mark, _Label]] = {}
        for column in self._labels:
            cells = batch.cells(column)
            suspects = self._suspects(cells.words())
            for row, text in enumerate(cells.texts if suspects else ()):
                if text in suspects:
                    mark = mark_of(text, cells.texts[max(row - 1, 0) : row + 2])
                    if mark > Mark.TITLE or column != self._item:
                        label = mark, _Label(column, text.strip())
                        found[row] = max(label, found.get(row, label))
        return found

    def _suspects(self, words: list[str]) -> set[str]:
        if not may_have_marks(words):
            return set()
        if len(self._unmarked) > _WORDS_REMEMBERED:
            self._unmarked.clear()
        fresh = set(words) - self._unmarked
        suspects = set(filter(mark_of, fresh))
        self._unmarked |= fresh - suspects
        return suspects

    def _rows_without_id(self, batch: Batch) -> list[int]:
        if self._key is None or _NO_ID.isdisjoint((ids := batch.cells(self._key)).coded()[0]):
            return []
        return [
            row for row, cell in enumerate(ids.texts) if cell in _NO_ID and not batch.left_out[row]
        ]

    def _marks_without_id(self, batch: Batch) -> dict[int, tuple[Mark, _Label]]:
        """Such a row may have its mark in any cell, even in one past the header's end."""
        if self._key is None or not (rows := self._rows_without_id(batch)):
            return {}
        ids = batch.cells(self._key).texts
        width = min(len(batch.names), _COLUMNS_LOOKED_AT) + 1
        columns = [batch.cells(at).texts for at in range(width)]
        found = {}
        for row in rows:
            mark, at = max((mark_of(cells[row]), at) for at, cells in enumerate(columns))
            is_blank = not ids[row].strip()
            # A dash may be an id, so it takes a clearer word.
            if mark >= (Mark.PHRASE if is_blank else Mark.WORD):
                found[row] = mark, _Label(at, columns[at][row].strip(), lacks_id=True)
            elif is_blank:
                found[row] = Mark.NONE, _Label(self._key, "")
        return found

    def _survey(self) -> list[int]:
        """The rows that hold totals, counted over the whole table."""
        table, columns = self._table, list(self._wanted.numbers)
        leading = range(min(len(table.names), _COLUMNS_LOOKED_AT))
        sample_columns = len(columns)
        if self._item is not None:
            # A rate does not add up, but the counts beside it do.
            others = set(leading) - {*columns, self._item}
            columns += sorted(at for at in others if has_amount(table.preview[at]))
            sample_columns = min(sample_columns, 1)
        numbers = self._numbers.another()
        marked: list[_Marked] = []
        running, start = np.zeros((2, len(columns))), 0
        wanted = self._wanted._replace(columns=sorted({*leading, *self._wanted.columns}))
        for batch in table.look_through(wanted):
            marks = self._marks(batch) | self._marks_without_id(batch)
            values = numbers.read(batch.cells(*columns)) if columns else np.zeros(0)
            values = values.reshape(len(batch), len(columns))
            counts = ~np.isnan(values)
            counts[list(marks)] = False
            above = running + np.cumsum(np.stack([np.where(counts, values, 0), counts], 1), axis=0)
            for row, (mark, label) in sorted(marks.items()):
                sums = values[row].copy(), above[row].copy()
                marked.append(_Marked(label, mark, start + row, batch.where(row), *sums))
            running, start = above[-1], start + len(batch)
            if len(marked) * (len(columns) + 8) > _MOST_MARKED_CELLS:
                self._report.note(f"Rows like {marked[0].place} are too many to be totals.")
                return []
        return self._judge(marked, running, start, sample_columns) if marked else []

    def _judge(
        self, marked: list[_Marked], whole: Floats, row_count: int, sample_columns: int
    ) -> list[int]:
        by_label: dict[_Label, list[int]] = {}
        for at, each in enumerate(marked):
            by_label.setdefault(each.label, []).append(at)
        own = np.array([each.own for each in marked])
        marks = np.array([each.mark for each in marked])
        # A row is at an edge if only marked rows stand above it, or below it.
        unmarked_above = np.array([each.row for each in marked]) - np.arange(len(marked))
        at_edge = (unmarked_above == 0) | (unmarked_above == row_count - len(marked))
        may_be_mean = at_edge & (marks == Mark.AVERAGE)
        # A report of the top rows alone has a total that exceeds their sum, in several columns.
        exceeds = ((own > whole[0]) & (whole[1] > 2)).sum(axis=1) > 1
        is_empty = np.isnan(own).all(axis=1) & (own.size > 0)
        spans = _spans(marked, whole)
        is_total = np.zeros(len(marked), np.bool_)
        # A second round counts the marked rows that proved to be data, such as "Colgate Total".
        for _ in range(2):
            summed = np.max([_rows_summed(own, s, may_be_mean, sample_columns) for s in spans], 0)
            for label, rows in by_label.items():
                evidence = _Evidence(
                    mark=marks[rows].max(),
                    lacks_id=label.lacks_id,
                    names_item=label.column == self._item,
                    is_wide=self._item is None,
                    is_common=2 * len(rows) > row_count,
                    is_lone_edge=len(rows) == 1 and at_edge[rows[0]],
                    cannot_add_up=exceeds[rows[0]] or is_empty[rows[0]],
                    rows_summed=summed[rows],
                )
                is_total[rows] |= evidence.shows_total()
            kept = np.stack([np.nan_to_num(own), ~np.isnan(own)], 1) * ~is_total[:, None, None]
            spans = [whole + kept.sum(axis=0) - kept]
        if (at_edge & is_total & np.isclose(2 * own, whole[0]).all(axis=1) & own.any(axis=1)).any():
            self._report.note(
                "The other rows add up to twice the total, so some may be subtotals without a "
                "label, as in a pivot table's compact form. If so, remove them."
            )
        for rows in by_label.values():
            self._report_label(marked[rows[0]], len(rows), bool(is_total[rows[0]]), row_count)
        return [each.row for each, total in zip(marked, is_total, strict=True) if total]

    def _report_label(self, first: _Marked, rows: int, is_total: bool, row_count: int) -> None:
        label = first.label
        if is_total:
            self.labels.add(label.text.lower())
            sign = f"is marked {quoted(label.text)}" if label.text else "names no item, and adds up"
            cure = f" {IF_DATA}" if label.text and not label.lacks_id else ""
            reason = f"{capitalized(first.place)} holds totals: it {sign}.{cure}"
            self._report.skip("rows", None, reason, rows)
        elif first.mark > Mark.TITLE and (
            rows == 1 or (first.mark >= Mark.WORD and 2 * rows <= row_count)
        ):
            kept_as = "an item" if label.column == self._item else "data"
            self._report.note(
                f"{quoted(label.text)} on {first.place} might be a total, but is not the sum of "
                f"the other rows, so it was read as {kept_as}. If it is a total, remove its row."
            )


def _spans(marked: list[_Marked], whole: Floats) -> list[Floats]:
    """What a marked row may stand for: all the others, or those up or down to the next like it.

    Each span is (marked rows, 2, columns), with sums and counts.
    """
    above = np.array([each.above for each in marked])
    upward, downward = above.copy(), whole - above
    columns = np.array([each.label.column for each in marked])
    for column in np.unique(columns):
        same = np.flatnonzero(columns == column)
        upward[same[1:]] = downward[same[:-1]] = np.diff(above[same], axis=0)
    return [np.broadcast_to(whole, above.shape), upward, downward]


def _rows_summed(own: Floats, span: Floats, may_be_mean: Mask, sample_columns: int) -> Floats:
    """For each marked row, how many rows it sums up in this span; 0 if it does not."""
    sums, counts = span[:, 0], span[:, 1]
    agrees = adds_up(own, sums, counts, may_be_mean[:, None]) & (counts > 0)
    telling = np.nan_to_num(own) != 0
    samples, others = slice(sample_columns), slice(sample_columns, None)
    most_samples = 2 * (agrees & telling)[:, samples].sum(axis=1) > telling[:, samples].sum(axis=1)
    two_others = (agrees & telling & (counts > 1))[:, others].sum(axis=1) >= 2
    # Zero over zeros is no evidence, and no objection either.
    all_zero = ~telling[:, samples].any(axis=1) & agrees[:, samples].any(axis=1)
    return np.where(most_samples | two_others, counts.max(axis=1, initial=0), all_zero)
