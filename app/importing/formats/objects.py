"""A column of Python's own values, as JSON and workbooks give them."""

import json
from datetime import date, datetime

import numpy as np

from app.arrays import Floats
from app.importing.table import Rows, TypedColumn

_EXACT_WHOLE_NUMBERS = 2**53


def text_of(value: object) -> str:
    """The cell as a CSV file would have it. Workbooks and frames store the id 101 as 101.0."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) <= _EXACT_WHOLE_NUMBERS:
        return str(int(value))
    if isinstance(value, bool | list | dict):
        return json.dumps(value, ensure_ascii=False, default=text_of)
    if isinstance(value, date):
        return value.isoformat(" ") if isinstance(value, datetime) else value.isoformat()
    if isinstance(value, bytes):
        text = value.decode(errors="replace")
        return text if text.isprintable() and "\ufffd" not in text else value.hex()
    return str(value)


class Objects(TypedColumn):
    """`fractions_are_ids` is false where an id like 1.5 is more likely a mistake than a name."""

    def __init__(self, cells: list[object], fractions_are_ids: bool) -> None:
        self._cells = cells
        self._types = set(map(type, cells))
        self._fractions_are_ids = fractions_are_ids

    def texts(self) -> list[str]:
        return list(map(str if self._types <= {str, int} else text_of, self._cells))

    def words(self) -> list[str]:
        return [cell for cell in self._cells if type(cell) is str] if str in self._types else []

    def numbers(self) -> tuple[Floats, list[str] | None]:
        if self._types <= {int, float, type(None)}:
            return np.array(self._cells, np.float64), None
        numbers = [cell if type(cell) in (int, float) else None for cell in self._cells]
        others = ["" if type(cell) in (int, float) else text_of(cell) for cell in self._cells]
        return np.array(numbers, np.float64), others if any(others) else None

    def values(self, rows: Rows) -> list[object]:
        return [self._cells[row] for row in rows]

    def unfit_for_ids(self) -> list[int]:
        if self._fractions_are_ids or self._types.isdisjoint({float, list, dict}):
            return []
        return [
            row
            for row, cell in enumerate(self._cells)
            if isinstance(cell, list | dict)
            or (isinstance(cell, float) and not text_of(cell).lstrip("-").isdigit())
        ]
