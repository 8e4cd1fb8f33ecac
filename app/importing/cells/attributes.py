"""Cells to the values of an attribute. In text, the whole column decides their type."""

import ast
import re
from collections.abc import Sequence

from app.importing.cells.labels import tidy
from app.importing.cells.numbers import NumberReader
from app.importing.cells.spelling import has_amount, is_missing
from app.importing.table import Batch, Cells, Origin

_TRUTHS = {"true": True, "false": False}
# A code such as 007, or one too long for a float, is text though it has only digits.
_CODE = re.compile(r"0\d|\d{16}")
_QUOTED = r"""(?:"(?:[^"\\\n]|\\["\\n]|\\u[0-9a-ce-f][0-9a-f]{3})*"|'(?:[^'\\\n]|\\['\\n])*')"""
_LIST = re.compile(rf"\[ *(?:{_QUOTED}(?:, *{_QUOTED})*)? *\]")


def typed_values(
    name: str,
    texts: list[str],
    lines: Sequence[int],
    numbers: NumberReader,
    list_separator: str | None,
) -> list[object]:
    """Booleans, lists or numbers if all the cells are, with None for a missing one; else text."""
    texts = list(map(tidy, texts))
    filled = {text for text in set(texts) if not is_missing(text)}
    if not filled:
        return list(texts)
    if all(text.lower() in _TRUTHS for text in filled):
        return [_TRUTHS.get(text.lower()) for text in texts]
    if all(map(_LIST.fullmatch, filled)):
        return [ast.literal_eval(text) if text in filled else None for text in texts]
    if list_separator and any(list_separator in text for text in filled):
        return [split(text, list_separator) for text in texts]
    if not any(map(_CODE.match, filled)) and all(has_amount([text]) for text in filled):
        batch = Batch([name], lines, lambda _: texts, Origin())
        cells = Cells(batch, [0])
        values = numbers.another(lambda: iter([cells])).read(cells).tolist()
        if not batch.flaws:
            return [plain(value) for value in values]
    return list(texts)


def split(text: str, separator: str) -> list[str]:
    return [entry for entry in map(str.strip, text.split(separator)) if entry]


def plain(value: object) -> object:
    """None for NaN, and 3 for 3.0, which is how workbooks and frames store whole numbers."""
    if not isinstance(value, float):
        return value
    return (
        None
        if value != value
        else int(value)
        if value.is_integer() and abs(value) < 2**53
        else value
    )
