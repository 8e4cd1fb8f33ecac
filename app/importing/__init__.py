"""Users' files, as they really save them, to checked items. See docs/importing.md.

`reader.py` takes a file through the steps. A new format is one reader in `formats/`.
- `files/`: an upload to the bytes or the text of each file in it.
- `formats/`: a file to a `Table`, which is defined in `table.py`.
- `rules/`: a table to items, by the roles of its columns and the rules about rows.
- `cells/`: the cells of a column to numbers, times, labels or attributes.
"""

from app.importing.files.source import is_packed
from app.importing.formats.exports import EXPORT_FORMAT
from app.importing.options import ImportOptions
from app.importing.reader import read_items
from app.importing.report import THIN_SAMPLES, ColumnRole, FirstItem, Imported, Skipped

__all__ = [
    "EXPORT_FORMAT",
    "THIN_SAMPLES",
    "ColumnRole",
    "FirstItem",
    "ImportOptions",
    "Imported",
    "Skipped",
    "is_packed",
    "read_items",
]
