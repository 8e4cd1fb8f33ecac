"""Takes a file through each step: bytes, text, format, items."""

from typing import BinaryIO

from app.errors import InvalidRequest
from app.importing.header import find_header
from app.importing.json_lines import is_json, read_json_lines
from app.importing.long import read_long
from app.importing.options import ImportOptions
from app.importing.report import Imported, Report
from app.importing.source import Source
from app.importing.text import Text
from app.importing.wide import read_wide
from app.learning.settings import Learning


def read_items(
    file: BinaryIO, options: ImportOptions, learning: Learning | None = None
) -> Imported:
    """The items in a seekable file of CSV or JSON Lines, plain or gzipped.

    Raises InvalidRequest or TooLarge, whatever is wrong with its bytes.
    """
    _check_layout(options)
    report = Report()
    text = Text(Source(file), options.encoding, report)
    try:
        imported = _read(text, options, report)
    except InvalidRequest as error:
        # The wrong code page may be why a column was not found.
        if text.doubt and not (str(error).isascii() and "\\u" not in str(error)):
            raise InvalidRequest(f"{text.doubt} As it was read: {error}") from None
        raise
    if text.doubt and not all(f"{item.id}{item.group}".isascii() for item in imported.items):
        raise InvalidRequest(text.doubt)
    return imported


def _check_layout(options: ImportOptions) -> None:
    if options.layout == "wide" and (named := options.named_roles()):
        raise InvalidRequest(
            f"{named[0]}_column does not go with layout=wide, where every column is an item. "
            "Remove one of the two."
        )
    if options.layout == "long" and options.ignore_columns:
        raise InvalidRequest("ignore_columns goes with layout=wide. Set that, or remove it.")


def _read(text: Text, options: ImportOptions, report: Report) -> Imported:
    start = text.start()
    if not start:
        raise InvalidRequest("The file is empty. Send one that holds CSV or JSON Lines.")
    if is_json(start) and options.header_line is None:
        if options.layout == "wide":
            raise InvalidRequest("The file is JSON, and layout=wide is for CSV. Remove the option.")
        return read_json_lines(text, options, report)
    read_table = read_wide if options.layout == "wide" else read_long
    return read_table(text, find_header(text, options, report), options, report)
