"""Users' files, as they really save them, to checked items. See docs/importing.md."""

from app.importing.json_lines import EXPORT_FORMAT
from app.importing.options import ImportOptions
from app.importing.reader import read_items
from app.importing.report import ColumnRole, Imported, Skipped
from app.importing.source import is_packed

__all__ = [
    "EXPORT_FORMAT",
    "ColumnRole",
    "ImportOptions",
    "Imported",
    "Skipped",
    "is_packed",
    "read_items",
]
