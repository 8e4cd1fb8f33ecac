"""The wide layout: one column for each item."""

import re
from hashlib import blake2b

import numpy as np

from app.arrays import Floats, Hashes, Mask
from app.errors import InvalidRequest, quoted
from app.importing.cells.labels import Labels, column_key
from app.importing.cells.numbers import not_a_number
from app.importing.cells.spelling import has_amount, has_number, is_boolean, is_missing
from app.importing.formats.body import named_width
from app.importing.options import WIDE_ROLES, ImportOptions
from app.importing.report import Report
from app.importing.rules.index import index_columns, is_named_as_id
from app.importing.rules.reading import Reading
from app.importing.rules.roles import (
    described,
    find_column,
    likely_time_column,
    listed_columns,
    no_such_column,
    with_columns,
)
from app.importing.rules.samples import Sampled, Samples
from app.importing.rules.totals import TotalColumns
from app.importing.table import Batch, Table, TypedColumn, Wanted, capitalized
from app.items import Item
from app.items.scenarios import hash_scenario
from app.learning.settings import Learning

_DATE = re.compile(r"\d[-/.:]\d+[-/.]\d|\d:\d\d|^\d{4}[-/ ]?[qw]?\d|^\d\d?[- ]\w{3,}|\w{3}[- ]\d\d")
_SPOILT_NUMBER = re.compile(r"[+-]?inf(?:inity)?|[$€£¥] ?-?[\d.,' ]+|-?[\d.,'_ ]+[$€£¥%]|\d+_\d{3}")
_IF_NO_ITEM = "If the column is not an item, name it in ignore_columns."
_LABEL_COLUMNS = 16  # at each end of a row


class WideLayout:
    """A column's first filled cells make it an item or text. The rest of it must agree."""

    def __init__(
        self, table: Table, options: ImportOptions, learning: Learning | None, report: Report
    ) -> None:
        if {"item", "value"} <= set(map(column_key, table.names)):
            raise InvalidRequest(
                f'{table.header} has the columns "item" and "value", so the file has one row '
                "for each sample. Use layout=long."
            )
        self._table = table
        self._options = options
        self._report = report
        self._words = options.mapped_values()
        ignored = list(listed_columns(table, options.ignore_columns, "ignore_columns"))
        self._index = index_columns(table, ignored)
        left_out = self._index | dict.fromkeys(ignored, "It is named in ignore_columns.")
        numeric = {at for at, cells in enumerate(table.preview) if has_amount(cells)}
        roles = _roles(table, options, learning, numeric - left_out.keys(), ignored)
        for at, reason in sorted(left_out.items()):
            if at not in roles.values():
                report.skip("column", table.names[at], reason)
        self._width = named_width(table.names)
        self._undecided = [
            at for at in range(self._width) if at not in left_out and at not in roles.values()
        ]
        texts = {at for at in self._undecided if at not in numeric}
        texts -= {at for at in texts if all(map(is_missing, table.preview[at]))}
        numbers = [at for at in self._undecided if at not in texts] or self._undecided
        # Beside numbers, a column of true and false is more likely a flag than an item.
        self._booleans_count = numeric.isdisjoint(self._undecided)
        labels = [
            at
            for at in range(self._width)
            if at in left_out or at not in numeric or at in roles.values()
        ]
        labels = sorted({0, *labels[:_LABEL_COLUMNS], *labels[-_LABEL_COLUMNS:]})
        wanted = Wanted([*self._undecided, *range(self._width, len(table.names))], numbers)
        self._reading = Reading(table, roles, wanted, labels, options, learning, report)
        self._totals = TotalColumns(table.names if options.totals == "skip" else [], report)
        self._texts: dict[int, str] = {}  # by column: its refusal, should a number follow
        self._codes: dict[int, int] = {}  # of each item's column
        self._ids = Labels("items", report, exact=table.exact_labels)
        self._samples = Samples(self._ids.names, options, report)
        self._missing = np.zeros(self._width, np.int64)
        self._row_count = 0
        self._rows_are_scenarios = bool(learning and learning.segments) and "scenario" not in roles
        self._digest = blake2b()

    def read(self) -> list[Item]:
        for batch in self._reading.batches():
            self._add(batch)
        names = self._table.names
        for column in self._undecided:
            if names[column]:
                self._report.skip("column", names[column], "It is empty.")
        totals = self._totals.among(list(self._codes), self._reading.totals.labels)
        columns = {code: at for at, code in self._codes.items() if at not in totals}
        for code, at in columns.items():
            self._reading.tell_of_missing(self._ids.names[code], int(self._missing[at]))
            if is_named_as_id(column_key(names[at])):
                self._report.note(f"{quoted(names[at])} was read as an item. {_IF_NO_ITEM}")
        if self._rows_are_scenarios:
            self._name_scenarios()
        # A column that starts with gaps is recognised late.
        found = sorted(
            self._samples.by_item([self._codes[at] for at in totals]),
            key=lambda pair: columns[pair[0]],
        )
        items = [Item(self._ids.names[code], **sampled._asdict()) for code, sampled in found]
        self._note_unmarked_totals(items)
        self._reading.tell_of_roles()
        roles = dict.fromkeys(self._index, "index") | dict.fromkeys(self._codes, "item")
        roles |= dict.fromkeys(totals, "total") | {
            at: role for role, at in self._reading.roles.items()
        }
        self._report.columns = described(self._table, roles)
        return items

    def _add(self, batch: Batch) -> None:
        self._check_unnamed_end(batch)
        self._undecided = [at for at in self._undecided if not self._classify(batch, at)]
        if self._texts and has_number(batch.cells(*self._texts).texts):
            column = next(at for at in self._texts if has_number(batch.cells(at).texts))
            raise InvalidRequest(self._texts[column])
        columns = list(self._codes)
        values = np.zeros((len(batch), 0))
        if columns:
            advice = _IF_NO_ITEM
            if not self._row_count and self._table.header_line:
                advice += " If the line belongs to the header, remove it or set header_line."
            values = self._reading.values(batch.cells(*columns), advice).reshape(len(batch), -1)
        missing = np.isnan(values)
        has_sample = (
            np.logical_or(~missing.all(axis=1), self._options.missing == "zero") & ~batch.left_out
        )
        times = self._reading.times(batch, has_sample)
        scenarios = self._reading.scenarios(batch, has_sample)

        good = self._reading.good_rows(batch)
        self._totals.watch(columns, values[good])
        self._missing += np.count_nonzero(good)
        self._missing[columns] -= np.count_nonzero(~missing[good], axis=0)
        kept = good[:, None] & ~missing
        if self._options.missing == "zero":
            values, kept = np.where(missing, 0.0, values), good[:, None] & np.ones_like(missing)
        if self._rows_are_scenarios:
            scenarios = self._row_numbers(good, values[kept])
        self._row_count += int(np.count_nonzero(good))
        of_rows = Sampled(None, None, times, scenarios).each(
            lambda row: np.repeat(row, len(columns))
        )
        codes = np.tile(np.array(list(self._codes.values()), np.int32), len(batch))
        self._samples.add(codes, of_rows._replace(samples=values.ravel()), kept.ravel())

    def _row_numbers(self, good: Mask, values: Floats) -> Hashes:
        self._digest.update(values.tobytes())
        return (self._row_count + np.cumsum(good) - 1).astype(np.uint64)

    def _name_scenarios(self) -> None:
        """By the file's values and the row's number, so that rows of two files stay apart."""
        file = self._digest.hexdigest()[:32]
        hashes = [hash_scenario(f"{file} row {row}") for row in range(self._row_count)]
        scenarios = self._samples.scenarios()
        scenarios[:] = np.array(hashes, np.uint64)[scenarios]
        self._report.note("Each row is a scenario. To name them by a column, set scenario_column.")

    def _check_unnamed_end(self, batch: Batch) -> None:
        beyond = range(self._width, len(self._table.names))
        if beyond and any(texts := batch.cells(*beyond).texts):
            numbers = [index for index, cell in enumerate(texts) if cell and has_number([cell])]
            if numbers:
                raise InvalidRequest(
                    f"{capitalized(batch.where(numbers[0] // len(beyond)))} has a number beyond "
                    "the last column that the header names. Name that column or remove it."
                )

    def _classify(self, batch: Batch, column: int) -> bool:
        """Decide what the column holds, unless it is empty in this batch too."""
        cells, name = batch.cells(column), batch.names[column]
        if isinstance(typed := cells.picked[0], TypedColumn):
            numbers = np.flatnonzero(~np.isnan(typed.numbers()[0]) & ~batch.left_out)
            if numbers.size:
                self._codes[column] = self._new_item(column, batch.where(int(numbers[0])))
                return True
        filled = (at for at, cell in enumerate(cells.texts) if cell and not is_missing(cell))
        if (first := next(filled, None)) is None:
            if self._options.missing == "zero" and name:
                self._codes[column] = self._new_item(column, batch.where(0))
            return column in self._codes
        cell = cells.texts[first].strip()
        if (
            cell.isdecimal()
            or has_amount([cell])
            or has_number(cells.texts)
            or cell.casefold() in self._words
            or (
                self._booleans_count
                and all(is_boolean(c) or is_missing(c) for c in set(cells.texts))
            )
            or _SPOILT_NUMBER.fullmatch(cell.lower())
        ):
            self._codes[column] = self._new_item(column, batch.where(first))
        else:
            self._texts[column] = cells.about(first, not_a_number(_IF_NO_ITEM))
            holds = "dates or times" if _DATE.search(cell.lower()) else "no numbers, but text"
            self._report.skip("column", name, f"It holds {holds}, such as {quoted(cell, 30)}.")
        return True

    def _new_item(self, column: int, first_number: str) -> int:
        name, known = self._table.names[column], len(self._ids.names)
        place = f"{self._table.header}, column {column + 1}"
        if not name:
            raise InvalidRequest(
                f"{place}: it has no name, but a number on {first_number}. Name it or remove it."
            )
        if fault := self._ids.fault(name):
            raise InvalidRequest(f"{place}: {fault}")
        if (code := self._ids[name]) < known:
            raise InvalidRequest(
                f"{place}: another column is also named {quoted(name)}. Rename one of them."
            )
        return code

    def _note_unmarked_totals(self, items: list[Item]) -> None:
        columns = [item.samples for item in items if item.samples is not None]
        for end, word in ((-1, "last"), (0, "first")):
            if columns and all(
                column.size > 3
                and column[end]
                and np.isclose(2 * column[end], column.sum(), 5e-5, 0)
                for column in columns
            ):
                self._report.note(
                    f"The {word} row is the sum of the other rows, and was read as samples. "
                    "If it holds totals, remove it."
                )


def _roles(
    table: Table,
    options: ImportOptions,
    learning: Learning | None,
    items: set[int],
    ignored: list[int],
) -> dict[str, int]:
    """A column that looks like an item takes a role unasked only where the collection uses it."""
    used = {"time": learning and learning.half_life, "scenario": learning and learning.segments}
    roles = {}
    for role in WIDE_ROLES:
        name = options.column(role)
        at = find_column(table, name or role, role) if name != "" else None
        if name and at is None:
            raise with_columns(InvalidRequest(no_such_column([role], table, options)), table, {})
        if at is not None and (name or (at not in ignored and (used[role] or at not in items))):
            roles[role] = at
    ages = used["time"] and options.time_column is None and "time" not in roles
    if ages and (at := likely_time_column(table, {*items, *ignored})) is not None:
        roles["time"] = at
    return roles
