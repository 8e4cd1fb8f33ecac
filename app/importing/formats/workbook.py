"""Workbooks (xlsx, xlsb, xls and ods), through calamine in a process of its own.

Calamine holds a sheet whole and dense, so a tiny file with two far-apart cells can ask for any
amount of memory. `workbook_process.py` therefore runs under a cap, and hands over plain rows.
"""

import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, NamedTuple

from app import limits
from app.errors import InvalidRequest, TooLarge, counted, quoted
from app.importing.files.archives import is_workbook, members, opened_zip
from app.importing.files.source import ZIP, Allowance, Source
from app.importing.formats.body import body
from app.importing.formats.header import (
    HEAD_ROWS,
    Row,
    header_at,
    holds_values,
    likeliest_header,
    named_header,
)
from app.importing.formats.objects import Objects, text_of
from app.importing.options import ImportOptions
from app.importing.report import Report
from app.importing.table import Batch, Origin, Table, Wanted

WORKBOOK_MEMORY = 2048 * limits.MIB

_PROGRAM = str(Path(__file__).with_name("workbook_process.py"))
_SHEETS_NAMED = 12
# Calamine gives these cells as empty ones.
_UNREAD_CELLS = {
    "an error, such as #DIV/0!": re.compile(rb' t="e"[ >]'),
    "a formula that was never worked out": re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>"),
}


class _Block(NamedTuple):
    lines: list[int]
    rows: list[list[object]]

    def row(self, at: int) -> list[str]:
        return list(map(text_of, self.rows[at]))

    def column(self, at: int) -> Objects:
        cells = [row[at] if at < len(row) else "" for row in self.rows]
        return Objects(cells, fractions_are_ids=True)

    def widths(self) -> set[int]:
        return {len(self.rows[0])}


class _Sheet(NamedTuple):
    name: str
    is_hidden: bool
    offsets: list[int]  # of its blocks in `spool`
    spool: IO[bytes]

    def blocks(self, after_line: int) -> Iterator[_Block]:
        for offset in self.offsets:
            self.spool.seek(offset)
            lines, rows = pickle.load(self.spool)
            above = sum(line <= after_line for line in lines) if lines[0] <= after_line else 0
            if above < len(lines):
                yield _Block(lines[above:], rows[above:])

    def head(self, options: ImportOptions) -> list[Row]:
        rows: list[Row] = []
        for block in self.blocks((options.header_line or 1) - 1):
            count = min(len(block.lines), HEAD_ROWS - len(rows))
            rows += [Row(block.lines[at], block.row(at)) for at in range(count)]
            if len(rows) == HEAD_ROWS:
                break
        return rows


def read_workbook(
    source: Source, options: ImportOptions, allowance: Allowance, stack: ExitStack, report: Report
) -> Table:
    if source.starts_with(ZIP):
        _look_inside(source, allowance, report)
    spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    sheet, rows, found = _choose(_sheets(source, spool, allowance), options, report)
    header = header_at(found, rows, options, report)
    origin = Origin(source.name, "row")

    def batches(wanted: Wanted, report: Report) -> Iterator[Batch]:
        return (batch for _, batch in body(sheet.blocks(header.line), header, origin, report))

    line = header.line if options.header else None
    return Table(header.names, batches, origin, line, point_is_decimal=False)


def _look_inside(source: Source, allowance: Allowance, report: Report) -> None:
    """Measures the unpacked workbook, and counts the cells that calamine would not show."""
    counts = dict.fromkeys(_UNREAD_CELLS, 0)
    with opened_zip(source) as archive:
        if not is_workbook(archive):
            raise InvalidRequest("The file is a zip inside a zip. Unpack one of the two.")
        for member in members(archive, archive.namelist(), allowance):
            for chunk in member.chunks():
                allowance.spend(len(chunk))
                for kind, pattern in _UNREAD_CELLS.items() if "sheets/" in member.name else ():
                    counts[kind] += len(pattern.findall(chunk))
    for kind, count in counts.items():
        if count:
            report.note(f"The workbook has {counted(count, 'cell')} with {kind}, read as empty.")


def _sheets(source: Source, spool: IO[bytes], allowance: Allowance) -> list[_Sheet]:
    with tempfile.TemporaryFile() as copy:
        copy.writelines(source.chunks())
        copy.flush()
        # The program imports nothing of ours, and so starts in a few milliseconds.
        command = [sys.executable, "-P", _PROGRAM, str(WORKBOOK_MEMORY), str(limits.IMPORT_BYTES)]
        outcome = subprocess.run(command, stdin=copy, stdout=spool, stderr=subprocess.PIPE)
    if outcome.returncode < 0 or b"MemoryError" in outcome.stderr:
        raise TooLarge(
            "The workbook unpacks past the limit. Remove stray cells far from its table, or save "
            "the table as CSV."
        )
    if outcome.returncode:
        raise InvalidRequest(
            "The file is a damaged Excel workbook, has a password, or is another kind of "
            "document. Save its table as CSV, and import that."
        )
    spool.seek(-8, 2)
    spool.seek(int.from_bytes(spool.read(8), "little"))
    return [_Sheet(name, hidden, offsets, spool) for name, hidden, offsets in pickle.load(spool)]


def _choose(
    sheets: list[_Sheet], options: ImportOptions, report: Report
) -> tuple[_Sheet, list[Row], Row]:
    """The sheet to read, its first rows and its header."""
    listed = ", ".join(quoted(sheet.name) for sheet in sheets[:_SHEETS_NAMED])
    if options.sheet is None:
        candidates = [sheet for sheet in sheets if not sheet.is_hidden]
    else:
        name = options.sheet.strip().casefold()
        candidates = [sheet for sheet in sheets if sheet.name.strip().casefold() == name]
        candidates += [sheet for number, sheet in enumerate(sheets, 1) if str(number) == name]
        if not (candidates := candidates[:1]):
            raise InvalidRequest(
                f"There is no sheet {quoted(options.sheet)}. Set sheet to one of {listed}."
            )
    filled = [(sheet, rows) for sheet in candidates if (rows := sheet.head(options))]
    if not filled:
        raise InvalidRequest(f"The sheet has no rows to read. The workbook's sheets are {listed}.")
    named = [(sheet, rows, row) for sheet, rows in filled if (row := named_header(rows, options))]
    # Otherwise the first with numbers in several rows, since a sheet of notes often comes first.
    sheet, rows = max(filled, key=lambda pair: min(2, sum(holds_values(r.cells) for r in pair[1])))
    chosen = named[0] if named else (sheet, rows, likeliest_header(rows, options))
    if len(filled) > 1:
        report.note(
            f"Of the sheets {listed}, {quoted(chosen[0].name)} was read. For another, set sheet."
        )
    return chosen
