"""The words by which a label suggests that its row or column holds totals."""

import enum
import re
from collections.abc import Sequence

_TOTAL = (
    r"(?:totals?|totale|totaal|totalt|sum|summe|suma|somme|gesamt|итого|всего|合计|合計|总计|総計)"
)
_AVERAGE = r"(?:all|overall|average|avg|mean|durchschnitt|mittelwert|moyenne|promedio)"
_CERTAIN = re.compile(
    r"grand[ _]?totals?|(?:sub|sous)[ -]?totals?|totals? ?: ?\S.*|totale? (?:g[eé]n[eé]rale?|geral)"
    r"|gesamt(?:ergebnis|summe)|zwischensumme|eindtotaal|общий итог"
)
_ALONE = re.compile(rf"\W*{_TOTAL}\W*")
_AVERAGE_ALONE = re.compile(rf"\W*{_AVERAGE}\W*")
_AT_THE_END = re.compile(r".*[\s_-]\(?(?:(?:sub)?totals?|ergebnis|summe|gesamt)\W*")
_AT_THE_START = re.compile(rf"(?:sub)?{_TOTAL}[\s_-]+(.+)")
_WHOLE = re.compile(r"(?:for|of|all|de|[(\d–—-]).*|accounts?|sales|results?|amount|revenue")
_LONGEST_MARK = 200
# One of these is in any text that a pattern above matches, and they are quick to look for.
_STEMS = ("tota", "sum", "somme", "gesamt", "ergebnis", "итог", "всего", "合", "总计", "総計")
_AVERAGE_STEMS = tuple(_AVERAGE[3:-1].split("|"))


class Mark(enum.IntEnum):
    NONE = 0
    OPENING = 1  # "Total tea", but also "Total Recall"
    PHRASE = 2  # "tea Total", "Total for May"
    AVERAGE = 3  # "All", "Mean"
    WORD = 4  # "Total"
    CERTAIN = 5  # "Grand total", "Total: Account"


def may_have_marks(cells: Sequence[str]) -> bool:
    text = "\n".join(cells).lower()
    # Most columns of ids and dates lack the letters of most stems, which is quickest to tell.
    return any(
        stem[0] in text and stem[-1] in text and stem in text for stem in _STEMS + _AVERAGE_STEMS
    )


def mark_of(cell: str) -> Mark:
    text = cell.strip().lower()
    if len(text) > _LONGEST_MARK:
        return Mark.NONE
    for pattern, mark in (
        (_CERTAIN, Mark.CERTAIN),
        (_ALONE, Mark.WORD),
        (_AVERAGE_ALONE, Mark.AVERAGE),
        (_AT_THE_END, Mark.PHRASE),
    ):
        if pattern.fullmatch(text):
            return mark
    if opening := _AT_THE_START.fullmatch(text):
        return Mark.PHRASE if _WHOLE.fullmatch(opening[1]) else Mark.OPENING
    return Mark.NONE


def subject_of(cell: str) -> str:
    """What follows the word in an OPENING mark, in lower case."""
    opening = _AT_THE_START.fullmatch(cell.strip().lower())
    return opening[1] if opening else ""
