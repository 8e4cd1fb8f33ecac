"""The pipeline: bytes, then a table, then roles for its columns, then items."""

from contextlib import ExitStack
from typing import IO

from app.errors import InvalidRequest
from app.importing.files.archives import files_in, naming
from app.importing.files.source import Allowance
from app.importing.formats import Opened, in_doubt, open_file
from app.importing.formats.exports import Export, read_exports
from app.importing.formats.parts import joined
from app.importing.options import ImportOptions
from app.importing.report import Imported, Report
from app.importing.rules.long import LongLayout
from app.importing.rules.wide import WideLayout
from app.importing.table import Table
from app.learning.settings import Learning


def read_items(
    file: IO[bytes], options: ImportOptions, learning: Learning | None = None
) -> Imported:
    """The items in a seekable file, for a collection that has this `learning`.

    Raises InvalidRequest or TooLarge, whatever is wrong with its bytes.
    """
    options.check()
    report, allowance = Report(), Allowance()
    with ExitStack() as stack:
        opened: list[Opened] = []
        for source in files_in(file, allowance, stack, report):
            with naming(source.name):
                opened.append(open_file(source, options, allowance, stack, report))
        doubt = next((each.doubt for each in opened if each.doubt), None)
        try:
            imported = _read(
                [each.content for each in opened if each.content], options, learning, report
            )
        except InvalidRequest as error:
            raise in_doubt(error, doubt) from None
    texts = (f"{item.id}{item.group}{item.attributes}" for item in imported.items)
    if doubt and not all(map(str.isascii, texts)):
        raise InvalidRequest(doubt)
    return imported


def _read(
    contents: list[Table | Export],
    options: ImportOptions,
    learning: Learning | None,
    report: Report,
) -> Imported:
    tables = [each for each in contents if isinstance(each, Table)]
    exports = [each for each in contents if isinstance(each, Export)]
    if not contents:
        raise InvalidRequest("The file is empty. Send one that holds a table or items.")
    if tables and exports:
        raise InvalidRequest("Some files hold tables, and others whole items. Import them apart.")
    if exports:
        return read_exports(exports, options, report)
    is_wide = options.layout == "wide"
    layout = WideLayout if is_wide else LongLayout
    return report.result(layout(joined(tables, is_wide), options, learning, report).read())
